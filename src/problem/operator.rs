//! Matrices that stay with the caller and are reached through callbacks.

/// Why a callback failed. Its text goes into the build's error.
pub type CallbackError = Box<dyn std::error::Error + Send + Sync>;

/// A parametric matrix that the caller applies and inverts, on one process or many.
///
/// A block holds `columns` vectors of this process's rows, one after another. Every process
/// receives the same calls in the same order, on the thread that called [`build`](crate::build).
/// A method that fails must still take its part in the communication that the others wait for.
pub trait Operator: Send + Sync {
    /// Overwrites `y` with `K_term x`.
    fn apply(
        &self,
        term: usize,
        columns: usize,
        x: &[f64],
        y: &mut [f64],
    ) -> Result<(), CallbackError>;

    /// Overwrites `x` with `K(sigma)⁻¹ b`, to the relative residual `accuracy`.
    ///
    /// The library checks the residual and calls again for a correction where it is too large.
    /// `sigma` seldom changes between calls, so keep the preconditioner until it does.
    fn solve(
        &self,
        sigma: &[f64],
        accuracy: f64,
        columns: usize,
        b: &[f64],
        x: &mut [f64],
    ) -> Result<(), CallbackError>;

    /// Replaces `values` by their sum over all processes, bit for bit the same on each.
    /// The default serves a single process.
    fn sum(&self, _values: &mut [f64]) -> Result<(), CallbackError> {
        Ok(())
    }
}
