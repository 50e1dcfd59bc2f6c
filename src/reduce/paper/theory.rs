//! The a-priori theory of Antti Autio and Antti Hannukainen, "Compound Krylov subspace methods for
//! parametric linear systems".
//!
//! With `K̄ = R Rᵀ`, let `A_i = R⁻¹ K_i R⁻ᵀ` and `b = R⁻¹ b_0`. A constant term is one more `A_i`,
//! whose σ is 1. The load must not depend on σ. The relative energy error of order `j` is then at most
//!
//! ```text
//! 2 ((√κ − 1) / (√κ + 1))^j  +  Σ_k w_k δ_k,      κ = λ_max / λ_min,  k = 1 … j − 1
//! ```
//!
//! [`order`] makes the first term small, [`cutoffs`] the second, and [`bound`] adds them.
//! [`Method::Auto`] needs none of this.

use std::f64::consts::PI;

use crate::Method;
use crate::error::{Result, ensure, error};
use crate::host;
use crate::tuning::paper::ROUNDING_LEVEL;

/// Beyond this order the coefficients overflow, whatever the spectrum.
const HIGHEST_ORDER: usize = 1029;

/// What the theorems need to know of a problem. Each bound must hold for every σ of interest.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Constants {
    /// A positive lower bound on the eigenvalues of `A(σ)`.
    pub lambda_min: f64,
    /// An upper bound on the eigenvalues of `A(σ)`.
    pub lambda_max: f64,
    /// An upper bound on `‖σ‖₂`, counting the 1 of a constant term.
    pub sigma_norm: f64,
    /// An upper bound on `‖[A_1 … A_s]‖₂`. It only locates the rounding level.
    pub term_norm: f64,
    /// `√(b_0ᵀ K̄⁻¹ b_0)`, which is the norm of the reduced load of any of the paper's models.
    pub load_norm: f64,
}

impl Constants {
    /// The constants of positive semidefinite terms on the positive box `[lower, upper]`, with
    /// `K̄ = K(reference)`. The spectrum lies between the extremes of `σ_i / reference_i`.
    pub fn for_range(
        lower: &[f64],
        upper: &[f64],
        reference: &[f64],
        has_constant_term: bool,
        load_norm: f64,
    ) -> Result<Self> {
        host::enter(|| Self::enclosing(lower, upper, reference, has_constant_term, load_norm))
    }

    fn enclosing(
        lower: &[f64],
        upper: &[f64],
        reference: &[f64],
        has_constant_term: bool,
        load_norm: f64,
    ) -> Result<Self> {
        ensure!(
            !lower.is_empty() && lower.len() == upper.len() && lower.len() == reference.len(),
            InvalidArgument,
            "lower, upper and reference hold {}, {} and {} values; give each one for every parameter",
            lower.len(),
            upper.len(),
            reference.len()
        );
        let mut constants = Self {
            lambda_min: f64::INFINITY,
            lambda_max: 0.0,
            sigma_norm: 0.0,
            term_norm: 0.0,
            load_norm,
        };
        if has_constant_term {
            constants.include(1.0, 1.0, 1.0);
        }
        for (parameter, ((&lower, &upper), &reference)) in
            (1..).zip(lower.iter().zip(upper).zip(reference))
        {
            ensure!(
                [lower, upper, reference]
                    .iter()
                    .all(|value| value.is_finite()),
                NotFinite,
                "σ_{parameter} has the range [{lower}, {upper}] and the reference {reference}; all must be finite"
            );
            ensure!(
                lower <= upper,
                InvalidArgument,
                "the range [{lower}, {upper}] of σ_{parameter} is reversed; swap its ends"
            );
            ensure!(
                lower > 0.0 && reference > 0.0,
                InvalidArgument,
                "σ_{parameter} has the range [{lower}, {upper}] and the reference {reference}, but only \
                 positive weights bound the spectrum; fill in the constants from what you know of the problem"
            );
            constants.include(lower, upper, reference);
        }
        constants.check()?;
        Ok(constants)
    }

    /// The bound `λ_max / λ_min` on the condition number of `A(σ)`.
    pub fn condition(&self) -> f64 {
        host::with_default_arithmetic(|| self.lambda_max / self.lambda_min)
    }

    fn include(&mut self, lower: f64, upper: f64, reference: f64) {
        self.lambda_min = self.lambda_min.min(lower / reference);
        self.lambda_max = self.lambda_max.max(upper / reference);
        self.sigma_norm = self.sigma_norm.hypot(upper);
        // Σ reference_i A_i = I gives Σ A_i² ⪯ Σ A_i / reference_i ⪯ I / min reference_i².
        self.term_norm = self.term_norm.max(1.0 / reference);
    }

    fn check(&self) -> Result<()> {
        check_spectrum(self.lambda_min, self.lambda_max)?;
        check_positive("sigma_norm", self.sigma_norm)?;
        check_positive("term_norm", self.term_norm)?;
        check_positive("load_norm", self.load_norm)
    }
}

/// The least order `j` with `2 ((√κ − 1) / (√κ + 1))^j ≤ tolerance`, where κ is `condition`.
pub fn order(condition: f64, tolerance: f64) -> Result<usize> {
    host::enter(|| least_order(condition, tolerance))
}

fn least_order(condition: f64, tolerance: f64) -> Result<usize> {
    check_positive("the condition number", condition)?;
    ensure!(
        condition >= 1.0,
        InvalidArgument,
        "the condition number is {condition}; give λ_max / λ_min, which is at least 1"
    );
    check_tolerance(tolerance)?;
    let order = ((tolerance / 2.0).ln() / log_rate(condition))
        .ceil()
        .max(1.0);
    ensure!(
        order <= f64::from(i32::MAX),
        Numerical,
        "the condition number {condition:e} needs the order {order:.1e}; narrow the range or use the automatic method"
    );
    Ok(order as usize)
}

/// `γ_j0, …, γ_jj`: the Chebyshev polynomial of degree `j = order` on `[lambda_min, lambda_max]`,
/// scaled to be 1 at 0, in powers of its argument.
pub fn coefficients(lambda_min: f64, lambda_max: f64, order: usize) -> Result<Vec<f64>> {
    host::enter(|| chebyshev_coefficients(lambda_min, lambda_max, order))
}

fn chebyshev_coefficients(lambda_min: f64, lambda_max: f64, order: usize) -> Result<Vec<f64>> {
    check_spectrum(lambda_min, lambda_max)?;
    check_order(order)?;
    let unrepresentable = || {
        error!(
            Numerical,
            "the Chebyshev coefficients of order {order} on [{lambda_min:e}, {lambda_max:e}] do not fit \
             double precision; lower the order or use the automatic method"
        )
    };
    if order > HIGHEST_ORDER {
        return Err(unrepresentable());
    }
    // Multiplying out Π (1 − t / root) adds numbers of one sign only, so nothing cancels.
    let mut gamma = vec![0.0; order + 1];
    gamma[0] = 1.0;
    for degree in 1..=order {
        let angle = PI * (2 * degree - 1) as f64 / (4 * order) as f64;
        let root = lambda_min + (lambda_max - lambda_min) * angle.sin().powi(2);
        for k in (1..=degree).rev() {
            gamma[k] -= gamma[k - 1] / root;
        }
    }
    if gamma.iter().all(|value| value.is_normal()) {
        Ok(gamma)
    } else {
        Err(unrepresentable())
    }
}

/// Cut-offs `δ_1, …, δ_{j−1}` with which truncation adds at most `tolerance` to the relative error
/// of [`Method::Ck1`] or [`Method::Ck2TwoStage`] of order `j`.
///
/// Fails with [`Numerical`](crate::ErrorKind::Numerical) where no cut-offs above rounding level do.
pub fn cutoffs(
    method: Method,
    constants: &Constants,
    order: usize,
    tolerance: f64,
) -> Result<Vec<f64>> {
    host::enter(|| share_tolerance(method, constants, order, tolerance))
}

fn share_tolerance(
    method: Method,
    constants: &Constants,
    order: usize,
    tolerance: f64,
) -> Result<Vec<f64>> {
    check_tolerance(tolerance)?;
    let levels = levels(method, constants, order)?;
    let unavoidable: f64 = levels.iter().map(|level| level.weight * level.noise).sum();
    ensure!(
        unavoidable <= tolerance,
        Numerical,
        "at order {order} the tolerance {tolerance:e} needs cut-offs below rounding level, where the \
         theorem still allows an error of {unavoidable:.1e}; lower the order, narrow the range or use the automatic method"
    );
    let share = (tolerance - unavoidable) / levels.len() as f64;
    Ok(levels
        .iter()
        .map(|level| level.noise + share / level.weight)
        .collect())
}

/// The theorems' bound on the relative energy error of a model of this method and order.
///
/// `cutoffs` holds one δ for all levels, or `order − 1`. One below rounding level counts as that
/// level. [`Method::Exact`] ignores them, and gets the bound of `order` conjugate gradient steps.
pub fn bound(method: Method, constants: &Constants, order: usize, cutoffs: &[f64]) -> Result<f64> {
    host::enter(|| add_errors(method, constants, order, cutoffs))
}

fn add_errors(method: Method, constants: &Constants, order: usize, cutoffs: &[f64]) -> Result<f64> {
    constants.check()?;
    check_order(order)?;
    let krylov = 2.0 * (order as f64 * log_rate(constants.condition())).exp();
    if method == Method::Exact {
        return Ok(krylov);
    }
    let levels = levels(method, constants, order)?;
    ensure!(
        cutoffs.len() == 1 || cutoffs.len() == levels.len(),
        InvalidArgument,
        "{} cut-offs were given for order {order}; give one for all levels, or {}",
        cutoffs.len(),
        levels.len()
    );
    for (level, &cutoff) in (1..).zip(cutoffs) {
        ensure!(
            cutoff.is_finite(),
            NotFinite,
            "the cut-off δ_{level} is {cutoff}; it must be finite"
        );
        ensure!(
            cutoff >= 0.0,
            InvalidArgument,
            "the cut-off δ_{level} is {cutoff}; it must not be negative"
        );
    }
    let truncations = levels.iter().zip(cutoffs.iter().cycle());
    Ok(krylov
        + truncations
            .map(|(level, cutoff)| level.weight * cutoff.max(level.noise))
            .sum::<f64>())
}

/// What truncating one level costs.
struct Level {
    /// The relative error for each unit of the cut-off.
    weight: f64,
    /// The least cut-off that means anything.
    noise: f64,
}

/// Levels `1 … order − 1`. One Chebyshev polynomial, that of the whole interval, serves every σ.
fn levels(method: Method, constants: &Constants, order: usize) -> Result<Vec<Level>> {
    constants.check()?;
    // In the second kind, every later level inherits a truncation, multiplied by A(σ).
    let inheritance = match method {
        Method::Ck1 => 0.0,
        Method::Ck2TwoStage => constants.lambda_max,
        Method::Ck2 => {
            return Err(error!(
                InvalidArgument,
                "no theorem covers CK2 with one truncation a level; use two-stage CK2 or CK1"
            ));
        }
        Method::Auto | Method::Exact => {
            return Err(error!(
                InvalidArgument,
                "the method {method:?} has no cut-offs; the theorems cover CK1 and two-stage CK2"
            ));
        }
    };
    let gamma = coefficients(constants.lambda_min, constants.lambda_max, order)?;
    // ‖e‖_A ≤ √λ_max ‖e‖₂ and ‖x‖_A ≥ ‖b‖₂ / √λ_max.
    let to_relative = constants.lambda_max / constants.load_norm;
    let mut amplification = 0.0;
    let mut levels = Vec::new();
    for k in (1..order).rev() {
        amplification = gamma[k + 1].abs() + inheritance * amplification;
        let weight = to_relative * amplification * constants.sigma_norm.powi(k as i32);
        let noise = ROUNDING_LEVEL * constants.load_norm * constants.term_norm.powi(k as i32);
        ensure!(
            weight.is_normal() && noise.is_normal(),
            Numerical,
            "the theorem's factor for level {k} of order {order} does not fit double precision; lower \
             the order, or scale the terms so that σ is near 1"
        );
        levels.push(Level { weight, noise });
    }
    levels.reverse();
    Ok(levels)
}

/// `ln((√κ − 1) / (√κ + 1))`, accurate for large κ too.
fn log_rate(condition: f64) -> f64 {
    (-2.0 / (condition.sqrt() + 1.0)).ln_1p()
}

fn check_positive(name: &str, value: f64) -> Result<()> {
    ensure!(
        value.is_finite(),
        NotFinite,
        "{name} is {value}; it must be finite"
    );
    ensure!(
        value > 0.0,
        InvalidArgument,
        "{name} is {value}; it must be positive"
    );
    Ok(())
}

fn check_spectrum(lambda_min: f64, lambda_max: f64) -> Result<()> {
    check_positive("lambda_min", lambda_min)?;
    check_positive("lambda_max", lambda_max)?;
    ensure!(
        lambda_min <= lambda_max,
        InvalidArgument,
        "lambda_min = {lambda_min} exceeds lambda_max = {lambda_max}; swap them"
    );
    Ok(())
}

fn check_order(order: usize) -> Result<()> {
    ensure!(
        order >= 1,
        InvalidArgument,
        "the order is 0; the least is 1, the span of the load"
    );
    Ok(())
}

fn check_tolerance(tolerance: f64) -> Result<()> {
    check_positive("the tolerance", tolerance)?;
    ensure!(
        tolerance < 1.0,
        InvalidArgument,
        "the tolerance is {tolerance}; it is a relative error, so it must be below 1"
    );
    Ok(())
}
