//! The on-line stage of a basis that is local to the parts. `docs/method.md` has the mathematics.
//!
//! Eight σ are solved at once, one in each lane, so that every product is a matrix product.

mod allowance;
mod balancing;
mod certificate;
mod coarse;
mod export;
mod group;
mod interior;
mod interpolation;
mod modes;
mod numbering;
mod patches;
mod system;
#[cfg(test)]
pub(super) mod tests;

use std::sync::OnceLock;

pub(super) use self::allowance::Softness;
pub(crate) use self::allowance::{Allowance, PartGrain};
pub(crate) use self::certificate::{LocalCertificate, PartSketch};
pub(crate) use self::coarse::Coarse;
use self::export::Orthonormalising;
pub(crate) use self::group::{Group, Solutions};
pub(super) use self::interior::Interior;
pub(crate) use self::numbering::Numbering;
pub(crate) use self::patches::{Patch, Patches};
pub(crate) use self::system::{LocalSystem, Matrices};

pub(crate) struct Local {
    pub system: LocalSystem,
    pub certificate: LocalCertificate,
    /// The terms' weights in K̄, in whose inner product the caller is shown an orthonormal basis.
    pub reference: Vec<f64>,
    orthonormalising: OnceLock<Orthonormalising>,
}

impl Local {
    pub fn new(system: LocalSystem, certificate: LocalCertificate, reference: Vec<f64>) -> Self {
        Self {
            system,
            certificate,
            reference,
            orthonormalising: OnceLock::new(),
        }
    }
}
