//! Double-double numbers, for sums that cancel.

use std::ops::{Add, Mul};

/// The unevaluated sum `high + low`, with about 32 significant digits.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Wide {
    pub high: f64,
    low: f64,
}

impl Wide {
    /// Needs `|high| >= |low|`.
    fn normalised(high: f64, low: f64) -> Self {
        let sum = high + low;
        Self {
            high: sum,
            low: low - (sum - high),
        }
    }
}

impl From<f64> for Wide {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let sum = self.high + other.high;
        let absorbed = sum - self.high;
        let lost = (self.high - (sum - absorbed)) + (other.high - absorbed);
        Self::normalised(sum, lost + self.low + other.low)
    }
}

impl Mul<f64> for Wide {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        let product = self.high * factor;
        let lost = self.high.mul_add(factor, -product);
        Self::normalised(product, lost + self.low * factor)
    }
}

pub(crate) fn widen(x: &[f64]) -> Vec<Wide> {
    x.iter().map(|&value| value.into()).collect()
}

pub(crate) fn round(x: &[Wide]) -> Vec<f64> {
    x.iter().map(|value| value.high).collect()
}
