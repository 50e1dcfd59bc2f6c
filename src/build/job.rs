//! What every stage of one build works with.

use super::load_cases::LoadCases;
use super::monitor::Monitor;
use super::options::Options;
use super::variation::Variation;
use crate::error::Result;
use crate::linalg::block::Block;
use crate::linalg::maximum;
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
    /// The caller's loads, where those above are what is left beside an offset.
    pub given_loads: Vec<SparseVector>,
    pub load_cases: LoadCases,
    pub variation: Option<Variation>,
    /// The boundary values that free unknowns are solved from.
    pub lift: SparseVector,
    pub outputs: Vec<SparseVector>,
    /// The latest σ whose matrix did not factor.
    pub refused: Option<Vec<f64>>,
    pub factored: Option<Vec<f64>>,
    pub streams_drawn: u64,
}

impl Job<'_, '_> {
    /// Takes those that are not zero of one load for each term.
    pub fn set_loads(&mut self, loads: Vec<SparseVector>) -> Result<()> {
        let largest = |load: &SparseVector| maximum(load.values.iter().map(|value| value.abs()));
        let sizes = self.system.summed(loads.iter().map(largest).collect())?;
        self.load_terms = (0..loads.len()).filter(|&term| sizes[term] > 0.0).collect();
        self.load_sizes = self.load_terms.iter().map(|&term| sizes[term]).collect();
        let present = loads.into_iter().zip(sizes).filter(|&(_, size)| size > 0.0);
        self.loads = present.map(|(load, _)| load).collect();
        Ok(())
    }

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
        self.refused = outcome.is_err().then(|| sigma.to_vec());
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
