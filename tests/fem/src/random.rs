//! Seeded random numbers and parameter vectors.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Case;

/// A seeded source of numbers, and of σ from a case's range.
pub struct Sampler(Xoshiro256PlusPlus);

impl Sampler {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Uniform in `[lower, upper]`.
    pub fn between(&mut self, lower: f64, upper: f64) -> f64 {
        (lower + (upper - lower) * self.0.random::<f64>()).clamp(lower, upper)
    }

    /// Uniform in `0..count`.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// `n` values, uniform in `[-1, 1]`.
    pub fn vector(&mut self, n: usize) -> Vec<f64> {
        (0..n).map(|_| self.between(-1.0, 1.0)).collect()
    }

    pub fn uniform(&mut self, case: &Case) -> Vec<f64> {
        self.each_parameter(case, Self::between)
    }

    /// A range from 0 is sampled over its top six decades, and one with negative values uniformly.
    pub fn log_uniform(&mut self, case: &Case) -> Vec<f64> {
        self.each_parameter(case, |sampler, lower, upper| {
            if lower < 0.0 || upper == 0.0 {
                return sampler.between(lower, upper);
            }
            let least = if lower > 0.0 { lower } else { 1e-6 * upper };
            sampler
                .between(least.ln(), upper.ln())
                .exp()
                .clamp(lower, upper)
        })
    }

    pub fn corner(&mut self, case: &Case) -> Vec<f64> {
        self.each_parameter(case, |sampler, lower, upper| {
            [lower, upper][sampler.below(2)]
        })
    }

    /// `count` σ: uniform, log-uniform and corners in turn.
    pub fn mixed(&mut self, case: &Case, count: usize) -> Vec<Vec<f64>> {
        let kinds = [Self::uniform, Self::log_uniform, Self::corner];
        (0..count)
            .map(|index| kinds[index % 3](self, case))
            .collect()
    }

    fn each_parameter(
        &mut self,
        case: &Case,
        draw: impl Fn(&mut Self, f64, f64) -> f64,
    ) -> Vec<f64> {
        (case.lower.iter().zip(&case.upper))
            .map(|(&lower, &upper)| draw(self, lower, upper))
            .collect()
    }
}
