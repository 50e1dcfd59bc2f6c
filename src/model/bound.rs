//! The bound on a reduced solution's relative error.

use super::loads::Loading;
use super::solving::Solved;
use crate::estimate::{Certificate, ErrorBound, Errors, Trial};
use crate::tuning::bound::SMALLEST_RELATIVE_ERROR;

impl Solved<'_> {
    /// An upper bound on the relative energy error; infinite where none can be established.
    pub fn relative_bound(&self, error: Option<ErrorBound>) -> f64 {
        let error = match (self.loading, error) {
            (Loading::Absent, _) => return 0.0,
            (_, None) => return f64::INFINITY,
            // Zero is wrong by all of x*, however little that is.
            (Loading::Cancelled, _) => return 1.0,
            (Loading::Present, Some(error)) => error,
        };
        // A Galerkin solution is no longer than the exact one, but for rounding.
        let bound = (error.total() + error.lift_rounding) / (self.norm - error.allowance());
        if bound >= 0.0 {
            bound + SMALLEST_RELATIVE_ERROR
        } else {
            f64::INFINITY
        }
    }
}

/// Bounds on the absolute energy errors of a group.
pub(crate) fn errors_of(group: &[Solved], certificate: &Certificate) -> Errors {
    certificate.solution_errors(group.iter().map(|solved| Trial {
        weights: solved.weights,
        load_weights: solved.load_weights,
        offset: solved.offset,
        z: solved.z,
    }))
}
