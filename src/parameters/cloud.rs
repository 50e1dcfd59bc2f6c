//! The σ that count as near a set of samples.

use crate::error::Result;
use crate::linalg::maximum;
use crate::memory;
use crate::tuning::cloud::{FAR, FEW_ONE_IN, MOST_LANDMARKS, ONE_IN, OUTLYING, REACH, RECOMPUTED};

/// The σ within `radius` of a landmark, in the coordinates of a frame.
#[derive(Debug, Clone)]
pub(crate) struct Cloud {
    pub frame: Frame,
    /// Every [`stride`](Self::stride)-th sample, then the outliers that those do not cover.
    pub landmarks: Vec<f64>,
    pub radius: f64,
}

/// A box, and the coordinates that map it to the unit cube.
#[derive(Debug, Clone)]
pub(crate) struct Frame {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Frame {
    /// The bounding box of at least one σ.
    pub fn around<'a>(mut sigmas: impl Iterator<Item = &'a [f64]>) -> Self {
        let first = sigmas.next().unwrap_or_default();
        let (mut lower, mut upper) = (first.to_vec(), first.to_vec());
        for sigma in sigmas {
            for (i, &value) in sigma.iter().enumerate() {
                (lower[i], upper[i]) = (lower[i].min(value), upper[i].max(value));
            }
        }
        Self { lower, upper }
    }

    /// Logarithmic along the positive sides, linear along the others. Along a side of no length,
    /// any other value is far away.
    pub fn coordinates(&self, sigma: &[f64]) -> Vec<f64> {
        let sides = self.lower.iter().zip(&self.upper);
        let coordinate = |(&value, (&lower, &upper)): (&f64, (&f64, &f64))| {
            let rounding = slack(lower) + slack(upper);
            if upper - lower <= rounding {
                let apart = (value - lower).abs() > 2.0 * rounding;
                f64::from(apart) * FAR * (value - lower)
                    / value.abs().max(lower.abs()).max(f64::MIN_POSITIVE)
            } else if lower <= 0.0 {
                (value - lower) / (upper - lower)
            } else if value > 0.0 {
                (value / lower).ln() / (upper / lower).ln()
            } else {
                FAR * (value / lower - 1.0)
            }
        };
        sigma.iter().zip(sides).map(coordinate).collect()
    }
}

pub(super) fn slack(end: f64) -> f64 {
    RECOMPUTED * end.abs()
}

impl Cloud {
    pub fn stride(samples: usize) -> usize {
        samples.div_ceil(MOST_LANDMARKS)
    }

    /// Outliers set neither the radius nor the frame, where one would stretch both.
    pub fn of_samples(sigmas: &[f64], n_params: usize) -> Result<Self> {
        let samples = || sigmas.chunks(n_params);
        let mut cloud = Self::in_frame(Frame::around(samples()), sigmas)?;
        let mut gaps = memory::collect(samples().map(|sigma| cloud.gap(sigma)))?;
        let limit = outlying_gap(&gaps)?;
        if gaps.iter().any(|&gap| gap > limit) {
            let ordinary = samples().zip(&gaps).filter(|&(_, &gap)| gap <= limit);
            cloud = Self::in_frame(Frame::around(ordinary.map(|(sigma, _)| sigma)), sigmas)?;
            gaps = memory::collect(samples().map(|sigma| cloud.gap(sigma)))?;
        }
        let limit = outlying_gap(&gaps)?;
        cloud.radius = REACH * maximum(gaps.iter().copied().filter(|&gap| gap <= limit));
        for (sigma, _) in samples().zip(&gaps).filter(|&(_, &gap)| gap > limit) {
            if !cloud.contains(sigma) {
                memory::reserve(&mut cloud.landmarks, n_params)?;
                cloud.landmarks.extend(cloud.frame.coordinates(sigma));
            }
        }
        Ok(cloud)
    }

    fn in_frame(frame: Frame, sigmas: &[f64]) -> Result<Self> {
        let samples = sigmas.chunks(frame.lower.len());
        let chosen = samples.clone().step_by(Self::stride(samples.len()));
        Ok(Self {
            landmarks: memory::collect(chosen.flat_map(|sigma| frame.coordinates(sigma)))?,
            frame,
            radius: 0.0,
        })
    }

    /// The distance to the nearest landmark that is another σ.
    fn gap(&self, sigma: &[f64]) -> f64 {
        let others = self.squared_distances(sigma).filter(|&square| square > 0.0);
        others.reduce(f64::min).unwrap_or(0.0).sqrt()
    }

    pub fn contains(&self, sigma: &[f64]) -> bool {
        self.squared_distances(sigma)
            .any(|square| square <= self.radius.powi(2))
    }

    /// To each landmark.
    pub fn squared_distances(&self, sigma: &[f64]) -> impl Iterator<Item = f64> + use<'_> {
        let point = self.frame.coordinates(sigma);
        self.landmarks.chunks(point.len()).map(move |landmark| {
            let differences = landmark.iter().zip(&point);
            differences.map(|(a, b)| (a - b).powi(2)).sum()
        })
    }
}

/// The largest gap that is not an outlier's. Of few samples, one or two may still be.
fn outlying_gap(gaps: &[f64]) -> Result<f64> {
    let mut gaps = memory::copied(gaps)?;
    let last = gaps.len() - 1;
    let outliers = last.div_ceil(ONE_IN).max(last.div_ceil(FEW_ONE_IN).min(2));
    let rank = last - outliers;
    Ok(OUTLYING * *gaps.select_nth_unstable_by(rank, f64::total_cmp).1)
}
