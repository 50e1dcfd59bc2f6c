//! What a guest in another program must take care of: its floating-point environment, its stacks,
//! its CPUs and its arrays.
//!
//! Every public call that computes runs inside [`enter`], and runs the caller's code through
//! [`call_back`]. Like `ffi`, this folder is a boundary with the process, and so may be `unsafe`.

#![allow(unsafe_code)]

mod cpus;
mod destination;
mod float;
mod registers;
mod stack;

pub(crate) use self::cpus::Cpus;
pub(crate) use self::destination::Destination;
pub(crate) use self::float::with_default_arithmetic;
pub(crate) use self::stack::STACK_BYTES;
use crate::error::Result;

/// Runs `work` with the default arithmetic, on a stack of the library's own. Calls may nest.
pub(crate) fn enter<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    with_default_arithmetic(|| stack::on_own(work))
}

/// Runs the caller's code on the caller's stack, in the caller's floating-point environment.
pub(crate) fn call_back<T>(callback: impl FnOnce() -> T) -> T {
    stack::on_callers(|| float::with_callers_arithmetic(callback))
}
