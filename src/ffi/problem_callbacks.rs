//! Describing a problem by callbacks: an assembly routine, or matrices that stay with the caller.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use super::arguments::{deliver, natural, required};
use super::barrier::guard;
use super::last_error;
use super::problem::problem_flags;
use super::status::ck_status;
use crate::error::error;
use crate::{CallbackError, Operator, Problem};

/// Describes K(sigma) and b(sigma) by ck_problem_add_* calls with term 0 on scratch, an empty
/// problem that is lent for this call alone. Returns 0 for success.
pub type ck_assemble_fn = Option<
    unsafe extern "C" fn(context: *mut c_void, sigma: *const f64, scratch: *mut Problem) -> i32,
>;

/// Overwrites y with K_term x. Both are [columns][local_rows]. Returns 0 for success.
pub type ck_apply_fn = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        term: i32,
        columns: i64,
        x: *const f64,
        y: *mut f64,
    ) -> i32,
>;

/// Overwrites x with the solution of K(sigma) x = b, to the relative residual accuracy. Both are
/// [columns][local_rows]. sigma seldom changes, so keep the preconditioner until it does.
/// Returns 0 for success.
pub type ck_solve_fn = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        sigma: *const f64,
        accuracy: f64,
        columns: i64,
        b: *const f64,
        x: *mut f64,
    ) -> i32,
>;

/// Replaces count values by their sums over all processes, bit for bit the same on each.
/// Returns 0 for success.
pub type ck_sum_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, count: i64, values: *mut f64) -> i32>;

fn run(callback: impl FnOnce() -> i32) -> Result<(), CallbackError> {
    match last_error::behind(callback) {
        (0, _) => Ok(()),
        (code, None) => Err(format!("it returned {code}").into()),
        (_, Some(message)) => Err(message.into()),
    }
}

fn present<F>(callback: Option<F>, name: &str) -> crate::Result<F> {
    callback.ok_or_else(|| error!(InvalidArgument, "{name} is NULL, but must be a function"))
}

struct CallbackOperator {
    apply: unsafe extern "C" fn(*mut c_void, i32, i64, *const f64, *mut f64) -> i32,
    solve: unsafe extern "C" fn(*mut c_void, *const f64, f64, i64, *const f64, *mut f64) -> i32,
    sum: ck_sum_fn,
    context: *mut c_void,
}

// SAFETY: the context is only handed back to the callbacks, on the thread that calls ck_build.
unsafe impl Send for CallbackOperator {}
// SAFETY: as for Send; a caller who builds on two threads at once answers for the callbacks.
unsafe impl Sync for CallbackOperator {}

impl Operator for CallbackOperator {
    fn apply(
        &self,
        term: usize,
        columns: usize,
        x: &[f64],
        y: &mut [f64],
    ) -> Result<(), CallbackError> {
        let (x, y) = (x.as_ptr(), y.as_mut_ptr());
        // SAFETY: the blocks have the sizes that the callback's type documents.
        run(|| unsafe { (self.apply)(self.context, term as i32, columns as i64, x, y) })
    }

    fn solve(
        &self,
        sigma: &[f64],
        accuracy: f64,
        columns: usize,
        b: &[f64],
        x: &mut [f64],
    ) -> Result<(), CallbackError> {
        let (sigma, b, x) = (sigma.as_ptr(), b.as_ptr(), x.as_mut_ptr());
        // SAFETY: the blocks have the sizes that the callback's type documents.
        run(|| unsafe { (self.solve)(self.context, sigma, accuracy, columns as i64, b, x) })
    }

    fn sum(&self, values: &mut [f64]) -> Result<(), CallbackError> {
        let Some(sum) = self.sum else { return Ok(()) };
        // SAFETY: the count is the slice's length.
        run(|| unsafe { sum(self.context, values.len() as i64, values.as_mut_ptr()) })
    }
}

/// Extracts the terms and loads from a code that can assemble only K(sigma) and b(sigma).
///
/// Set the range first. The callback runs for n_params + 1 values of sigma inside it, and again
/// to check that the dependence is affine. It must not use problem, nor free scratch.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_problem_assemble(
    problem: Option<&mut Problem>,
    assemble: ck_assemble_fn,
    context: *mut c_void,
) -> ck_status {
    guard(|| {
        let problem = required(problem, "problem")?;
        let assemble = present(assemble, "assemble")?;
        problem.assemble(|sigma, scratch| {
            // SAFETY: sigma holds n_params values, and scratch outlives the call.
            run(|| unsafe { assemble(context, sigma.as_ptr(), scratch) })
        })
    })
}

/// Starts a matrix-free problem, of which this process owns local_rows >= 0 rows from the 0-based
/// row first_row. Free it with ck_problem_free.
///
/// Loads, outputs and solutions hold the local rows. sum may be NULL where there is one process.
/// Every process must call ck_build, and gets the same callbacks in the same order. A callback
/// that fails must still take its part in the communication that the others wait for.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ck_problem_new_operator(
    local_rows: i64,
    first_row: i64,
    n_params: i32,
    apply: ck_apply_fn,
    solve: ck_solve_fn,
    sum: ck_sum_fn,
    context: *mut c_void,
    out: Option<&mut MaybeUninit<*mut Problem>>,
) -> ck_status {
    let make = || {
        let operator = CallbackOperator {
            apply: present(apply, "apply")?,
            solve: present(solve, "solve")?,
            sum,
            context,
        };
        Problem::with_operator(
            natural(local_rows, "local_rows")?,
            natural(first_row, "first_row")? as u64,
            natural(n_params, "n_params")?,
            Box::new(operator),
        )
    };
    guard(|| deliver(out, make).map(drop))
}

/// Says that a matrix-free problem has the matrix K_term. flags: CK_SEMIDEFINITE.
#[unsafe(no_mangle)]
pub extern "C" fn ck_problem_declare_term(
    problem: Option<&mut Problem>,
    term: i32,
    flags: u32,
) -> ck_status {
    guard(|| {
        required(problem, "problem")?.declare_term(natural(term, "term")?, problem_flags(flags)?)
    })
}
