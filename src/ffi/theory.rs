//! The paper's a-priori theory.

use std::mem::MaybeUninit;

use super::arguments::{input, natural, output, required};
use super::barrier::guard;
use super::options::method_of;
use super::status::ck_status;
use crate::Result;
use crate::theory::{self, Constants};

/// What the paper's theorems need to know of a problem, for every sigma of interest.
/// A_i and A(sigma) are K_i and K(sigma), preconditioned on both sides by the reference's factor.
#[repr(C)]
pub struct ck_theory_constants {
    /// A positive lower bound on the eigenvalues of A(sigma).
    pub lambda_min: f64,
    /// An upper bound on the eigenvalues of A(sigma).
    pub lambda_max: f64,
    /// An upper bound on the 2-norm of sigma, counting the 1 of a constant term.
    pub sigma_norm: f64,
    /// An upper bound on the 2-norm of [A_1 ... A_s]. It only locates the rounding level.
    pub term_norm: f64,
    /// The 2-norm of the preconditioned load, which is that of ck_model_reduced_load.
    pub load_norm: f64,
}

fn constants_of(constants: Option<&ck_theory_constants>) -> Result<Constants> {
    let given = required(constants, "constants")?;
    Ok(Constants {
        lambda_min: given.lambda_min,
        lambda_max: given.lambda_max,
        sigma_norm: given.sigma_norm,
        term_norm: given.term_norm,
        load_norm: given.load_norm,
    })
}

/// Works out the constants of semidefinite terms on a positive box, with the reference matrix
/// K(reference). Each array holds n_params values. has_constant_term is 0 where K_0 is absent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_theory_constants_for_range(
    n_params: i32,
    lower: *const f64,
    upper: *const f64,
    reference: *const f64,
    has_constant_term: i32,
    load_norm: f64,
    constants: Option<&mut MaybeUninit<ck_theory_constants>>,
) -> ck_status {
    guard(|| {
        let shape = [natural(n_params, "n_params")?];
        // SAFETY: the header's rules.
        let (lower, upper, reference) = unsafe {
            (
                input(lower, &shape, "lower")?,
                input(upper, &shape, "upper")?,
                input(reference, &shape, "reference")?,
            )
        };
        let found =
            Constants::for_range(lower, upper, reference, has_constant_term != 0, load_norm)?;
        required(constants, "constants")?.write(ck_theory_constants {
            lambda_min: found.lambda_min,
            lambda_max: found.lambda_max,
            sigma_norm: found.sigma_norm,
            term_norm: found.term_norm,
            load_norm: found.load_norm,
        });
        Ok(())
    })
}

/// The least order j at which the Chebyshev bound for this condition number meets the tolerance.
#[unsafe(no_mangle)]
pub extern "C" fn ck_theory_order(
    condition: f64,
    tolerance: f64,
    order: Option<&mut MaybeUninit<i32>>,
) -> ck_status {
    guard(|| {
        required(order, "order")?.write(theory::order(condition, tolerance)? as i32);
        Ok(())
    })
}

/// Writes gamma[order + 1]: the Chebyshev polynomial of this order on [lambda_min, lambda_max],
/// scaled to be 1 at 0, in rising powers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_theory_coefficients(
    lambda_min: f64,
    lambda_max: f64,
    order: i32,
    gamma: *mut f64,
) -> ck_status {
    guard(|| {
        let found = theory::coefficients(lambda_min, lambda_max, natural(order, "order")?)?;
        // SAFETY: the header's rules.
        unsafe { output(gamma, &[found.len()], "gamma")? }.copy_from(&found);
        Ok(())
    })
}

/// Writes deltas[order - 1]: cut-offs with which truncation adds at most tolerance to the error of
/// CK_METHOD_CK1 or CK_METHOD_CK2_TWO_STAGE. CK_ERR_NUMERICAL where they fall below rounding level.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_theory_cutoffs(
    method: i32,
    constants: Option<&ck_theory_constants>,
    order: i32,
    tolerance: f64,
    deltas: *mut f64,
) -> ck_status {
    guard(|| {
        let (method, order) = (method_of(method)?, natural(order, "order")?);
        let found = theory::cutoffs(method, &constants_of(constants)?, order, tolerance)?;
        // SAFETY: the header's rules.
        unsafe { output(deltas, &[found.len()], "deltas")? }.copy_from(&found);
        Ok(())
    })
}

/// The theorems' bound on the relative energy error of a method, for count cut-offs: one for all
/// levels, or order - 1. CK_METHOD_EXACT needs none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_theory_bound(
    method: i32,
    constants: Option<&ck_theory_constants>,
    order: i32,
    count: i32,
    deltas: *const f64,
    error_bound: Option<&mut MaybeUninit<f64>>,
) -> ck_status {
    guard(|| {
        let (method, order) = (method_of(method)?, natural(order, "order")?);
        // SAFETY: the header's rules.
        let deltas = unsafe { input(deltas, &[natural(count, "count")?], "deltas")? };
        let found = theory::bound(method, &constants_of(constants)?, order, deltas)?;
        required(error_bound, "error_bound")?.write(found);
        Ok(())
    })
}
