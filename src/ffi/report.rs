//! What the build did.

use std::ffi::c_char;

use super::arguments::{output, required};
use super::barrier::{guard, guard_value};
use super::model::count_of;
use super::status::ck_status;
use crate::error::error;
use crate::{Model, Phase, Result};

/// Checking the input, ordering the unknowns and establishing coercivity. A build may return to
/// any phase, this one included.
pub const CK_PHASE_PREPARE: i32 = 0;
/// Factoring K(sigma), at the reference and wherever else the build needs it.
pub const CK_PHASE_FACTOR: i32 = 1;
/// Growing the basis.
pub const CK_PHASE_GROW: i32 = 2;
/// Compressing the basis.
pub const CK_PHASE_COMPRESS: i32 = 3;
/// Preparing the bound and measuring the error.
pub const CK_PHASE_CERTIFY: i32 = 4;

fn phase_of(phase: i32) -> Result<Phase> {
    let found = Phase::ALL
        .iter()
        .copied()
        .find(|&known| known as i32 == phase);
    found.ok_or_else(|| {
        error!(
            InvalidArgument,
            "phase is {phase}, but must be one of the CK_PHASE_* constants"
        )
    })
}

fn singular_values(model: Option<&Model>, level: i32) -> Result<&[f64]> {
    let levels = &required(model, "model")?.report().singular_values;
    let index = usize::try_from(level).ok().and_then(|k| k.checked_sub(1));
    let values = index.and_then(|index| levels.get(index));
    values.map(Vec::as_slice).ok_or_else(|| {
        error!(
            InvalidArgument,
            "level is {level}, but must be from 1 to ck_report_levels, which is {}",
            levels.len()
        )
    })
}

/// The name of a CK_PHASE_*, such as "grow", or "unknown phase". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn ck_phase_name(phase: i32) -> *const c_char {
    let name = match phase {
        CK_PHASE_PREPARE => c"prepare",
        CK_PHASE_FACTOR => c"factor",
        CK_PHASE_GROW => c"grow",
        CK_PHASE_COMPRESS => c"compress",
        CK_PHASE_CERTIFY => c"certify",
        _ => c"unknown phase",
    };
    name.as_ptr()
}

/// The largest relative energy error that the build's tests measured or bounded, or +infinity where
/// it made none.
#[unsafe(no_mangle)]
pub extern "C" fn ck_report_error(model: Option<&Model>) -> f64 {
    guard_value(f64::NAN, || Ok(required(model, "model")?.report().error))
}

/// The number of samples on which that error was measured.
#[unsafe(no_mangle)]
pub extern "C" fn ck_report_samples(model: Option<&Model>) -> i64 {
    count_of(model, |model| model.report().samples)
}

/// The number of basis vectors before compression.
#[unsafe(no_mangle)]
pub extern "C" fn ck_report_grown_dim(model: Option<&Model>) -> i64 {
    count_of(model, |model| model.report().grown_dim)
}

/// The number of full-size factorisations that the build made.
#[unsafe(no_mangle)]
pub extern "C" fn ck_report_factorisations(model: Option<&Model>) -> i64 {
    count_of(model, |model| model.report().factorisations)
}

/// The number of full-size right-hand sides that the build solved for.
#[unsafe(no_mangle)]
pub extern "C" fn ck_report_solves(model: Option<&Model>) -> i64 {
    count_of(model, |model| model.report().solves)
}

/// The seconds that the build spent in a CK_PHASE_*. A loaded model gives 0.
#[unsafe(no_mangle)]
pub extern "C" fn ck_report_seconds(model: Option<&Model>, phase: i32) -> f64 {
    guard_value(f64::NAN, || {
        Ok(required(model, "model")?.report().seconds(phase_of(phase)?))
    })
}

/// The number of levels that have singular values: at most j - 1 for the paper's methods, one for
/// each round of growth for CK_METHOD_AUTO, and none for a loaded model.
#[unsafe(no_mangle)]
pub extern "C" fn ck_report_levels(model: Option<&Model>) -> i32 {
    count_of(model, |model| model.report().singular_values.len()) as i32
}

/// The number of singular values of a level, which counts from 1.
#[unsafe(no_mangle)]
pub extern "C" fn ck_report_singular_count(model: Option<&Model>, level: i32) -> i64 {
    guard_value(-1, || Ok(singular_values(model, level)?.len() as i64))
}

/// Writes the ck_report_singular_count singular values of a level, kept or not, largest first.
///
/// Those below 1e-4 times the cut-off are not accurate. CK_METHOD_EXACT reports those of terms and
/// loads rescaled to about norm 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_report_singular_values(
    model: Option<&Model>,
    level: i32,
    values: *mut f64,
) -> ck_status {
    guard(|| {
        let source = singular_values(model, level)?;
        // SAFETY: the header's rules.
        unsafe { output(values, &[source.len()], "values")? }.copy_from(source);
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_phase_has_its_rust_name() {
        for &phase in Phase::ALL {
            // SAFETY: the string is static.
            let name = unsafe { std::ffi::CStr::from_ptr(ck_phase_name(phase as i32)) };
            assert_eq!(name.to_str(), Ok(phase.name()));
        }
    }
}
