//! Solves `(K_0 + Σ σ_i K_i) x = b_0 + Σ σ_i b_i`, symmetric positive definite, for many σ.

mod error;
mod memory;
mod problem;

pub use error::{Error, ErrorKind, Result};
pub use problem::{CallbackError, Flags, Index, MatrixFileSize, Operator, Problem, read_size};
