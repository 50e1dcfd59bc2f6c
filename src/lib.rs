//! Solves `(K_0 + Σ σ_i K_i) x = b_0 + Σ σ_i b_i`, symmetric positive definite, for many σ.

mod build;
mod error;
mod ffi;
mod linalg;
mod memory;
mod model;
mod problem;
mod random;
mod system;
mod threads;

pub use build::{Method, Options, Progress, build, build_with_progress, theory};
pub use error::{Error, ErrorKind, Result};
pub use model::{Contents, Coverage, Model, Phase, Report};
pub use problem::{CallbackError, Flags, Index, MatrixFileSize, Operator, Problem, read_size};
