//! The one error type: a kind to branch on and a message for a person.

/// The result of every call that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// The causes that a caller would handle differently.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A size, flag, option or array length is not allowed.
    InvalidArgument,
    /// Indices or row pointers do not describe a matrix of the problem's size.
    InvalidIndex,
    /// A value is NaN or infinite.
    NotFinite,
    /// A term is not symmetric.
    NotSymmetric,
    /// K(σ) is indefinite or singular for some σ.
    NotPositiveDefinite,
    /// The problem lacks a matrix, a load, a range or an output that the call needs.
    Incomplete,
    /// Boundary values contradict each other or vary with σ.
    Constraint,
    /// An assembly callback does not depend affinely on σ.
    NotAffine,
    /// A file could not be opened, read or written.
    Io,
    /// A file is damaged or not in the expected format.
    FileFormat,
    /// A model file comes from a newer release.
    FileVersion,
    /// Memory ran out.
    OutOfMemory,
    /// The progress callback asked to stop.
    Cancelled,
    /// A callback failed, here or on another process.
    Callback,
    /// The model was saved without its basis, and the call needs it.
    NoBasis,
    /// Double precision cannot deliver what was asked, or a solve failed its residual check.
    Numerical,
    /// A defect in this library.
    Internal,
}

/// A failure, with a message that names the cause, the place and the remedy.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
        }
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

/// Makes an [`Error`] from a kind's name and a format string.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::error::Error::new($crate::error::ErrorKind::$kind, format!($($message)+))
    };
}

/// Returns early with an [`Error`] unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::error!($kind, $($message)+));
        }
    };
}

pub(crate) use {ensure, error};

/// Spells a parameter vector for a message, with digits enough to reproduce it.
pub(crate) fn spell_sigma(sigma: &[f64]) -> String {
    let values: Vec<String> = sigma
        .iter()
        .map(|&value| {
            if value == 0.0 || (1e-4..1e7).contains(&value.abs()) {
                format!("{value}")
            } else {
                format!("{value:e}")
            }
        })
        .collect();
    format!("({})", values.join(", "))
}
