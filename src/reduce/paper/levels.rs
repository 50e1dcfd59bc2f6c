//! The recursion that all of the paper's methods share.
//!
//! Splitting K̄ = R Rᵀ is the same as working in the K̄ inner product with A_t = K̄⁻¹ K_t. Level k
//! takes the carried columns C to `[A_1 C, …, A_s C]`, and adds to the space what is new in that
//! above the cut-off. This follows the definitions to the letter, with dense SVDs, on the small
//! orthonormal coordinates in a scaffold that holds every level.

use faer::Mat;

use super::scaffold::Scaffold;
use super::truncation::{Truncation, joined, padded, without};
use crate::error::Result;
use crate::estimate::Spectra;
use crate::fom::Fom;
use crate::linalg::{dense, norm};
use crate::reduce::options::Options;
use crate::reduce::surrogate::Surrogate;
use crate::tuning::paper::{ABOVE_NOISE, DENSE_ROUNDING, INDEPENDENT_LOADS, SHARE_OF_CUTOFF};

pub(super) struct Levels<'a, 'f> {
    scaffold: Scaffold<'a, 'f>,
    pub options: &'a Options,
    /// The space so far, as orthonormal columns.
    space: Mat<f64>,
}

/// One level, once its new directions are in the space.
pub(super) struct Level {
    linearised: Mat<f64>,
    /// Its part outside the earlier space.
    pub new: Truncation,
    /// The level's cut-off, and the size below which the scaffold does not hold it.
    cutoff: f64,
    resolved: f64,
}

impl Level {
    /// A factor of the normal form `L_k L_kᵀ`.
    pub fn whole_factor(&self) -> Result<Mat<f64>> {
        Truncation::of(self.linearised.as_ref(), self.resolved)?.factor()
    }

    /// The same above the cut-off.
    pub fn truncated_factor(&self) -> Result<Mat<f64>> {
        Truncation::of(self.linearised.as_ref(), self.cutoff)?.factor()
    }
}

impl<'a, 'f> Levels<'a, 'f> {
    /// The space of order 1: the span of the loads.
    pub fn start(
        surrogate: &'a mut Surrogate<Fom<'f>>,
        spectra: &'a Spectra,
        options: &'a Options,
    ) -> Result<Self> {
        let mut levels = Self {
            scaffold: Scaffold::of_loads(surrogate, spectra)?,
            options,
            space: Mat::new(),
        };
        levels.space =
            Truncation::of(levels.unit_loads()?.as_ref(), INDEPENDENT_LOADS)?.directions()?;
        Ok(levels)
    }

    pub fn loads(&self) -> Result<Mat<f64>> {
        self.scaffold.loads()
    }

    pub fn unit_loads(&self) -> Result<Mat<f64>> {
        let mut loads = self.loads()?;
        for j in 0..loads.ncols() {
            let norm = loads.col(j).norm_l2().max(f64::MIN_POSITIVE);
            loads
                .col_as_slice_mut(j)
                .iter_mut()
                .for_each(|entry| *entry /= norm);
        }
        Ok(loads)
    }

    pub fn normalise_terms(&mut self) {
        let scale = |size: f64| if size.is_normal() { 1.0 / size } else { 1.0 };
        self.scaffold.scales = self.scaffold.term_sizes().map(scale).collect();
    }

    /// Adds levels 1 to j − 1, starting from the columns `carried`. `carry` gives the next ones.
    pub fn climb(
        &mut self,
        mut carried: Mat<f64>,
        cutoff: impl Fn(usize) -> f64,
        carry: impl Fn(&Level) -> Result<Mat<f64>>,
    ) -> Result<()> {
        let (order, growth) = (
            self.options.order,
            norm(self.scaffold.term_sizes()).max(1.0),
        );
        for k in 1..order {
            // What one level leaves out, the later ones may amplify.
            let reach = |later: usize| cutoff(later) / growth.powi((later - k) as i32);
            let aim = SHARE_OF_CUTOFF * (k..order).map(reach).fold(cutoff(k), f64::min);
            let level = self.add_level(&carried, cutoff(k), aim)?;
            if k + 1 < order {
                carried = carry(&level)?;
            }
        }
        Ok(())
    }

    fn add_level(&mut self, carried: &Mat<f64>, cutoff: f64, aim: f64) -> Result<Level> {
        let (linearised, noise) = self.scaffold.linearise(carried, aim)?;
        let space = padded(self.space.as_ref(), linearised.nrows())?;
        let rounding = (ABOVE_NOISE * noise).max(DENSE_ROUNDING * linearised.norm_l2());
        let projected = without(space.as_ref(), dense::copied(linearised.as_ref())?)?;
        let new = Truncation::of(projected.as_ref(), cutoff.max(rounding))?;
        self.space = joined(space, new.directions()?)?;
        self.scaffold
            .monitor()
            .report()
            .singular_values
            .push(new.values.clone());
        Ok(Level {
            linearised,
            new,
            cutoff: cutoff.max(rounding),
            resolved: (rounding / ABOVE_NOISE).max(aim),
        })
    }

    /// Leaves the space in the basis. True if the largest dimension cut it short.
    pub fn finish(self) -> Result<bool> {
        let (dim, max_dim) = (self.space.ncols(), self.options.max_dim);
        self.scaffold.monitor().report().grown_dim = dim;
        let limited = self.scaffold.is_full() || dim > max_dim;
        self.scaffold
            .keep(self.space.subcols(0, dim.min(max_dim)))?;
        Ok(limited)
    }
}
