//! The caller's input, checked and made canonical.

mod canonical;
mod operator;

pub(crate) use canonical::{Canonical, Domain, Matrices, SparseVector, Term};
pub use operator::{CallbackError, Operator};
