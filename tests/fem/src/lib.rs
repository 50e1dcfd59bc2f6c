//! Finite element problems and independent solvers for the tests and benchmarks.
//!
//! Nothing here depends on ckrylov, so its answers can judge ckrylov's. Misuse panics.

mod assembly;
mod case;
mod csr;
mod direct;
mod generators;
mod grid;
mod hole;
mod hole_mesh;
pub mod matrix_market;
mod mesh;
mod plate;
mod public_data;
mod random;
mod wide;

pub use case::Case;
pub use csr::Csr;
pub use direct::{Direct, Reference};
pub use generators::{checkerboard, cube, elasticity, random_field, random_system, robin};
pub use hole::Hole;
pub use plate::{Plate, Side};
pub use public_data::{PublicCase, data_folder};
pub use random::Sampler;
