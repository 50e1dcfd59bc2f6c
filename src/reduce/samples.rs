//! The σ that a build learns from and is tested on.

use super::load_cases::LoadCases;
use super::surrogate::Rom;
use crate::error::Result;
use crate::memory;
use crate::parameters::{Sampler, nth, select};
use crate::tuning::validation::{FEWEST_SAMPLES, MOST_OF_A_SET, SET_FLOPS, TEST_FLOPS};

/// Draws from the domain, of which some are moved to hard load cases.
pub(super) struct Samples<'a> {
    pub sampler: Sampler<'a>,
    pub load_cases: LoadCases,
}

impl<'a> Samples<'a> {
    pub fn new(sampler: Sampler<'a>) -> Self {
        Self {
            sampler,
            load_cases: LoadCases::default(),
        }
    }

    /// A fair sample.
    pub fn fresh(&mut self, rom: Rom, count: usize) -> Result<Vec<f64>> {
        let mut sigmas = self.sampler.draw(count)?;
        self.load_cases
            .harden(rom, &mut self.sampler, &mut sigmas, false)?;
        Ok(sigmas)
    }

    /// A sample that favours what has proved hard.
    pub fn for_training(&mut self, rom: Rom, count: usize) -> Result<Vec<f64>> {
        let mut sigmas = self.sampler.draw_for_training(count)?;
        self.load_cases
            .harden(rom, &mut self.sampler, &mut sigmas, false)?;
        Ok(sigmas)
    }

    /// The centre, and then σ whose matrices are not far from its, to make up `count`.
    pub fn around(&mut self, rom: Rom, centre: &[f64], count: usize) -> Result<Vec<f64>> {
        let mut sigmas = centre.to_vec();
        (1..count).for_each(|_| sigmas.extend(self.sampler.neighbour(centre)));
        self.load_cases
            .harden(rom, &mut self.sampler, &mut sigmas[centre.len()..], true)?;
        Ok(sigmas)
    }

    /// Fresh σ to test a model on: up to `most`, fewer where each takes long, and all of a set if
    /// that is affordable. Those where the loads cancel are left out: there is nothing to resolve.
    pub fn for_testing(&mut self, rom: Rom, most: usize) -> Result<Vec<f64>> {
        let affordable = |flops: f64| (flops / rom.reduced.solve_flops()) as usize;
        let whole_set = self
            .sampler
            .draws_to_cover()
            .min(affordable(SET_FLOPS))
            .min(MOST_OF_A_SET);
        let count = affordable(TEST_FLOPS)
            .clamp(FEWEST_SAMPLES, most)
            .max(whole_set);
        let (mut sigmas, s, region) =
            (self.fresh(rom, count)?, rom.n_params(), self.sampler.region);
        // Users try these two first, and for a random field they are the rare extremes.
        if self.sampler.is_box() {
            memory::reserve(&mut sigmas, 2 * s)?;
            sigmas.extend(region.lower.iter().chain(&region.upper));
        }
        select(&sigmas, s, |index| {
            rom.reduced.is_loaded(nth(&sigmas, s, index))
        })
    }
}
