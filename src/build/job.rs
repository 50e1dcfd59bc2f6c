//! What every stage of one build works with.

use super::monitor::Monitor;
use super::options::Options;
use crate::error::Result;
use crate::linalg::block::Block;
use crate::linalg::simd::LANES;
use crate::model::{Phase, weights_at};
use crate::problem::SparseVector;
use crate::random::Stream;
use crate::system::System;
use crate::threads::Threads;

/// With so many operations a row, as in 3D, a narrow solve mostly waits for the factor to be read.
const HEAVY_SOLVE: f64 = 2000.0;

/// Each use of random numbers has its own stream. The probes' must be independent of the rest.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Samples,
    Spectra,
    Levels,
    Probes,
}

pub(super) struct Job<'a, 'm> {
    pub system: Box<dyn System + 'a>,
    pub options: &'a Options,
    pub monitor: &'a mut Monitor<'m>,
    pub n_params: usize,
    /// The loads that are not zero, in the system's rows, and their terms.
    pub loads: Vec<SparseVector>,
    pub load_terms: Vec<usize>,
    /// For each, a number of the size of its entries.
    pub load_sizes: Vec<f64>,
    pub outputs: Vec<SparseVector>,
    pub factored: Option<Vec<f64>>,
    pub streams_drawn: u64,
}

impl Job<'_, '_> {
    pub fn terms(&self) -> &[usize] {
        &self.system.layout().terms
    }

    pub fn weights(&self, sigma: &[f64]) -> Vec<f64> {
        weights_at(self.terms(), sigma)
    }

    pub fn threads(&self) -> Threads {
        self.system.layout().threads
    }

    /// A stream that has not been used before.
    pub fn fresh_stream(&mut self, purpose: Purpose) -> Stream {
        self.streams_drawn += 1;
        Stream(self.options.seed)
            .child(purpose as u64)
            .child(self.streams_drawn)
    }

    /// The columns that keep the solver busy. All processes must agree, whatever their threads.
    pub fn block_width(&self) -> usize {
        if self.system.layout().direct {
            LANES * self.threads().count().clamp(2, 8)
        } else {
            LANES
        }
    }

    /// The columns of a block that meets a basis of `dim` vectors. A wider one reads the basis and
    /// the factor less often, but takes memory and overshoots further.
    pub fn width_beside(&self, dim: usize) -> usize {
        let narrow = self.block_width();
        let layout = self.system.layout();
        let is_heavy = layout.solve_flops > HEAVY_SOLVE * layout.unknowns.len() as f64;
        let (medium, large) = if layout.direct && is_heavy {
            (32, 64)
        } else {
            (96, 400)
        };
        let wide = if dim < medium {
            narrow
        } else if dim < large {
            32
        } else {
            64
        };
        wide.clamp(narrow, 4 * narrow)
    }

    /// Makes solves with K(σ) ready, unless they are.
    pub fn factor(&mut self, sigma: &[f64]) -> Result<()> {
        if self.factored.as_deref() == Some(sigma) {
            return Ok(());
        }
        let phase = self.monitor.progress.phase;
        self.monitor.announce(Phase::Factor)?;
        self.factored = None;
        self.monitor.report.factorisations += 1;
        let outcome = self.system.factor(sigma);
        self.monitor.switch(phase);
        self.factored = outcome.is_ok().then(|| sigma.to_vec());
        outcome
    }

    pub fn solve(&mut self, b: &Block, x: &mut Block, accuracy: f64) -> Result<()> {
        self.monitor.report.solves += b.cols();
        self.system.solve(b, x, accuracy)
    }

    /// Fills the block with fresh Gaussian vectors whose covariance is at least K⁻¹.
    pub fn draw_probes(&mut self, purpose: Purpose, probes: &mut Block) -> Result<()> {
        self.monitor.report.solves += probes.cols();
        let stream = self.fresh_stream(purpose);
        self.system.draw_probes(stream, probes)
    }
}
