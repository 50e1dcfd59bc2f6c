//! The σ that a model was built for, and whether a batch keeps to them.

use crate::error::Result;
use crate::linalg::maximum;
use crate::memory;

/// A set of samples is remembered by at most this many, so that a solve's cost stays small.
const MOST_LANDMARKS: usize = 1024;

/// Whether the σ of a call lie in the range that the model was built for.
///
/// Outside it the results and their bounds still hold, but the tolerance may not.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coverage {
    /// All of them do, or the model was built without a range.
    Inside,
    /// Some do not.
    Outside {
        /// The index in the batch of the first such σ.
        first: usize,
        /// How many there are.
        count: usize,
    },
}

/// A box, infinite if there was no range, and within it perhaps only the σ near some samples.
#[derive(Debug, Clone)]
pub(crate) struct Region {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub cloud: Option<Cloud>,
}

/// The σ within `radius` of a landmark, in coordinates that map the box to the unit cube.
#[derive(Debug, Clone)]
pub(crate) struct Cloud {
    pub landmarks: Vec<f64>,
    pub radius: f64,
}

impl Region {
    pub fn of_box(lower: Vec<f64>, upper: Vec<f64>) -> Self {
        Self {
            lower,
            upper,
            cloud: None,
        }
    }

    /// Every `landmark_stride`-th sample is a landmark.
    pub fn landmark_stride(samples: usize) -> usize {
        samples.div_ceil(MOST_LANDMARKS)
    }

    pub fn of_samples(sigmas: &[f64], n_params: usize) -> Result<Self> {
        let extreme = |pick: fn(f64, f64) -> f64| -> Vec<f64> {
            let of = |i: usize| {
                sigmas[i..]
                    .iter()
                    .step_by(n_params)
                    .copied()
                    .fold(sigmas[i], pick)
            };
            (0..n_params).map(of).collect()
        };
        let mut region = Self::of_box(extreme(f64::min), extreme(f64::max));
        let stride = Self::landmark_stride(sigmas.len() / n_params);
        let chosen = sigmas.chunks(n_params).step_by(stride);
        let mut cloud = Cloud {
            landmarks: memory::collect(chosen.flat_map(|sigma| region.unit_coordinates(sigma)))?,
            radius: 0.0,
        };
        let gap = |sigma: &[f64]| {
            let point = region.unit_coordinates(sigma);
            let nearest = cloud
                .squared_distances(&point)
                .filter(|&square| square > 0.0);
            nearest.reduce(f64::min).unwrap_or(0.0).sqrt()
        };
        cloud.radius = 2.0 * maximum(sigmas.chunks(n_params).map(gap));
        region.cloud = Some(cloud);
        Ok(region)
    }

    /// Logarithmic along the positive sides of the box, linear along the others.
    pub fn unit_coordinates(&self, sigma: &[f64]) -> Vec<f64> {
        let sides = self.lower.iter().zip(&self.upper);
        let coordinate = |(&value, (&lower, &upper)): (&f64, (&f64, &f64))| {
            if upper - lower <= slack(lower) + slack(upper) {
                0.0
            } else if lower > 0.0 {
                (value / lower).ln() / (upper / lower).ln()
            } else {
                (value - lower) / (upper - lower)
            }
        };
        sigma.iter().zip(sides).map(coordinate).collect()
    }

    fn contains(&self, sigma: &[f64]) -> bool {
        let sides = self.lower.iter().zip(&self.upper);
        let within = |(&value, (&lower, &upper)): (&f64, (&f64, &f64))| {
            (lower - slack(lower)..=upper + slack(upper)).contains(&value)
        };
        sigma.iter().zip(sides).all(within)
            && self.cloud.as_ref().is_none_or(|cloud| {
                let point = self.unit_coordinates(sigma);
                cloud
                    .squared_distances(&point)
                    .any(|square| square <= cloud.radius.powi(2))
            })
    }

    pub fn coverage(&self, sigmas: &[f64]) -> Coverage {
        let each = sigmas.chunks(self.lower.len()).enumerate();
        let mut outside = each.filter(|(_, sigma)| !self.contains(sigma));
        match outside.next() {
            None => Coverage::Inside,
            Some((first, _)) => Coverage::Outside {
                first,
                count: 1 + outside.count(),
            },
        }
    }
}

/// An end of the range that a caller recomputes may be off by rounding.
fn slack(end: f64) -> f64 {
    1e-13 * end.abs()
}

impl Cloud {
    pub fn squared_distances(&self, point: &[f64]) -> impl Iterator<Item = f64> {
        let square = move |landmark: &[f64]| {
            landmark
                .iter()
                .zip(point)
                .map(|(a, b)| (a - b).powi(2))
                .sum()
        };
        self.landmarks.chunks(point.len()).map(square)
    }
}
