//! A second reduction, for one σ: a rational Krylov space of a few dozen vectors, diagonalised.

use std::collections::BTreeMap;

use faer::{Mat, MatRef};

use super::demands::Demands;
use super::pattern::Factor;
use super::pencil::Pencil;
use super::purpose::Purpose;
use crate::error::{Result, ensure, error, spell_sigma};
use crate::linalg::orthonormal::Orthonormal;
use crate::linalg::{dense, maximum, norm};
use crate::tuning::transient::modes::{
    MANY_ROWS, MASSLESS, NEGATIVE, PATIENCE, PRECISION, SHIFT_RATIOS, STEPS, UNSHIFTED,
};

/// A vector that does not change in time.
#[derive(Clone)]
pub(crate) struct Constant {
    /// Its coordinate for each mode.
    pub along: Vec<f64>,
    /// The norm of the rest.
    pub across: f64,
}

impl Constant {
    pub fn zero(modes: &Modes) -> Self {
        Self {
            along: vec![0.0; modes.len()],
            across: 0.0,
        }
    }

    pub fn norm(&self) -> f64 {
        norm(self.along.iter().copied()).hypot(self.across)
    }
}

/// `lag q′ + q = gains v` for each mode's coordinate q, under the channels' signals v.
///
/// The *state* is v followed by q′. The solution and every residual are linear in it.
pub(crate) struct Modes {
    /// The time constants, the slowest first. All are positive.
    pub lags: Vec<f64>,
    /// One of up to this is rounding, and belongs to a direction without mass.
    pub least_lag: f64,
    pub gains: Mat<f64>,
    pub offset: Constant,
    /// Orthonormal in unit coordinates.
    pub shapes: Mat<f64>,
    /// `K⁻¹ (loads v − M z′)` in unit coordinates, from the state. That is z, were the modes exact.
    pub settled: Mat<f64>,
}

impl Modes {
    /// Resolves the pencil to this share of the tolerance, or as far as rounding allows.
    pub fn new(pencil: &Pencil, (purpose, share): (&Purpose, f64), theta: &[f64]) -> Result<Self> {
        let mut space = Orthonormal::plain(pencil.dim())?;
        let mut images = dense::zeros(pencil.dim(), 0)?;
        let mut directions = dense::copied(pencil.responses.as_ref())?;
        let (mut shifts, mut best, mut idle) = (None, f64::INFINITY, 0);
        let mut ratios = &SHIFT_RATIOS[usize::from(pencil.factored_rows() < MANY_ROWS)..];
        loop {
            let known = space.len();
            space.absorb(directions, PRECISION)?;
            let added = space.vectors.subcols(known, space.len() - known);
            dense::append(&mut images, pencil.lag(added)?.as_ref())?;
            let modes = Self::within(pencil, (&space, &images), purpose, theta)?;
            let demands = Demands::new(&modes, purpose)?;
            let errors = dense::product(modes.defects()?.as_ref(), demands.states.as_ref())?;
            let worst = maximum(Demands::sizes(errors.as_ref()));
            idle = if worst < PATIENCE.1 * best {
                0
            } else {
                idle + 1
            };
            best = best.min(worst);
            if worst <= share {
                return Ok(modes);
            }
            if space.len() == known || idle >= PATIENCE.0 {
                // Shifts that lie far apart can stall where some unknowns have no mass.
                if shifts.take().is_none() {
                    return Ok(modes);
                }
                ratios = &ratios[1..];
            }
            let Some(&ratio) = ratios.first() else {
                return Ok(modes);
            };
            let shifts = shifts.get_or_insert_with(|| Shifts {
                slowest: modes.slowest(),
                ratio,
                factors: BTreeMap::new(),
            });
            let bands = shifts.factors.len();
            directions = shifts.directions(pencil, (&demands, errors.as_ref(), share), theta)?;
            // Faster modes have brought higher frequencies, whose errors have yet to fall.
            if shifts.factors.len() > bands {
                (best, idle) = (worst, 0);
            }
        }
    }

    /// The Ritz pairs in a space, given its images under [`Pencil::lag`].
    fn within(
        pencil: &Pencil,
        (space, images): (&Orthonormal, &Mat<f64>),
        purpose: &Purpose,
        theta: &[f64],
    ) -> Result<Self> {
        let (mut lags, rotation) = match space.len() {
            0 => (Vec::new(), dense::zeros(0, 0)?),
            _ => dense::eigen(space.coordinates(images.as_ref())?.as_ref())?,
        };
        let longest = maximum(lags.iter().map(|lag| lag.abs())).max(purpose.scales.shortest);
        if lags.last().is_some_and(|&lag| lag < -NEGATIVE * longest) {
            return Err(negative_mass(theta));
        }
        // Any positive value gives a function whose residual can be measured, also without a mass.
        lags.iter_mut()
            .for_each(|lag| *lag = lag.max(f64::EPSILON * longest));
        let shapes = dense::product(space.vectors.as_ref(), rotation.as_ref())?;
        let mut settled = dense::copied(pencil.responses.as_ref())?;
        let negated = dense::scaled(rotation, -1.0);
        dense::append_product(&mut settled, images.as_ref(), negated.as_ref())?;
        let mut across = dense::copied(pencil.offset.as_ref())?;
        space.deflate(&mut across)?;
        let along = dense::product(shapes.transpose(), pencil.offset.as_ref())?;
        ensure!(
            settled.is_all_finite() && along.is_all_finite(),
            NotFinite,
            "the solution overflows at sigma = {}; rescale the problem",
            spell_sigma(theta)
        );
        Ok(Self {
            lags,
            least_lag: MASSLESS * longest,
            gains: dense::product(shapes.transpose(), pencil.responses.as_ref())?,
            offset: Constant {
                along: along.col_as_slice(0).to_vec(),
                across: across.norm_l2(),
            },
            shapes,
            settled,
        })
    }

    pub fn len(&self) -> usize {
        self.lags.len()
    }

    pub fn channels(&self) -> usize {
        self.gains.ncols()
    }

    pub fn slowest(&self) -> f64 {
        self.lags.first().copied().unwrap_or(0.0)
    }

    pub fn fastest(&self) -> f64 {
        self.lags.last().copied().unwrap_or(f64::INFINITY)
    }

    /// The energy norm of the response to a harmonic signal.
    pub fn amplitude(&self, channel: usize, frequency: f64) -> f64 {
        let parts = self.gains.col_as_slice(channel).iter().zip(&self.lags);
        norm(parts.map(|(gain, lag)| gain / (frequency * lag).hypot(1.0)))
    }

    /// The offset, with the steady response to channel 0.
    pub fn steady_state(&self) -> Constant {
        let parts = self.offset.along.iter().zip(self.gains.col_as_slice(0));
        Constant {
            along: parts.map(|(offset, gain)| offset + gain).collect(),
            across: self.offset.across,
        }
    }

    /// What the modes leave of the pencil's residual, in unit coordinates, from the state.
    pub fn defects(&self) -> Result<Mat<f64>> {
        let (channels, mut defects) = (self.channels(), dense::copied(self.settled.as_ref())?);
        let steady = defects.subcols_mut(0, channels);
        dense::add_product(steady, -1.0, self.shapes.as_ref(), self.gains.as_ref())?;
        for (mode, lag) in self.lags.iter().enumerate() {
            let entries = defects.col_as_slice_mut(channels + mode).iter_mut();
            entries
                .zip(self.shapes.col_as_slice(mode))
                .for_each(|(entry, shape)| *entry += lag * shape);
        }
        Ok(defects)
    }
}

pub(crate) fn negative_mass(theta: &[f64]) -> crate::Error {
    error!(
        NotPositiveDefinite,
        "M(sigma) is not positive semidefinite at sigma = {}, so a run would grow without limit; \
         check the masses' signs and weights, and do not lump quadratic elements by row sums",
        spell_sigma(theta)
    )
}

/// One shift for each band of frequencies, factored when it is first needed. Band 0 has none.
struct Shifts {
    slowest: f64,
    ratio: f64,
    factors: BTreeMap<u32, Factor>,
}

impl Shifts {
    fn band(&self, frequency: f64) -> u32 {
        (frequency * self.slowest / UNSHIFTED)
            .log(self.ratio)
            .ceil()
            .max(0.0) as u32
    }

    /// Some Krylov steps from each channel's largest error in each band, where that is too large.
    fn directions(
        &mut self,
        pencil: &Pencil,
        (demands, errors, share): (&Demands, MatRef<f64>, f64),
        theta: &[f64],
    ) -> Result<Mat<f64>> {
        let mut worst: BTreeMap<u32, BTreeMap<usize, (f64, usize)>> = BTreeMap::new();
        for (index, size) in Demands::sizes(errors).into_iter().enumerate() {
            let demand = demands.each[index];
            if size > share {
                let is_imaginary = errors.col(2 * index).norm_l2() < 0.7 * size;
                let band = worst.entry(self.band(demand.frequency)).or_default();
                let known = band.entry(demand.channel).or_default();
                if size > known.0 {
                    *known = (size, 2 * index + usize::from(is_imaginary));
                }
            }
        }
        let known = |(band, channels)| (band, channels, self.factors.remove(&band));
        // Band 0 is the least work, and comes last.
        let bands: Vec<_> = worst.into_iter().rev().map(known).collect();
        let found = pencil
            .threads
            .map(bands.into_iter(), |(band, channels, mut factor)| {
                if band > 0 && factor.is_none() {
                    factor = Some(self.factor(pencil, band, theta)?);
                }
                let columns: Vec<usize> = channels.values().map(|own| own.1).collect();
                let error = |i: usize, j: usize| errors[(i, columns[j])];
                let mut latest = dense::from_fn(pencil.dim(), columns.len(), error)?;
                let mut steps = dense::zeros(pencil.dim(), 0)?;
                for step in 0..STEPS {
                    latest = match (&factor, step) {
                        (None, 0) => latest,
                        (None, _) => pencil.lag(latest.as_ref())?,
                        (Some(factor), _) => pencil.resolve(factor, latest.as_ref())?,
                    };
                    dense::append(&mut steps, latest.as_ref())?;
                }
                Ok((band, factor, steps))
            })?;
        let mut directions = dense::zeros(pencil.dim(), 0)?;
        for (band, factor, steps) in found.into_iter().rev() {
            self.factors.extend(factor.map(|factor| (band, factor)));
            dense::append(&mut directions, steps.as_ref())?;
        }
        Ok(directions)
    }

    fn factor(&self, pencil: &Pencil, band: u32, theta: &[f64]) -> Result<Factor> {
        let shift = UNSHIFTED * self.ratio.powf(f64::from(band) - 0.5) / self.slowest;
        // Rounding leaves a singular mass slightly negative, which a large shift would show.
        let factor = match pencil.shifted(shift)? {
            Some(factor) => Some(factor),
            None => pencil.shifted(shift.min(1.0 / (NEGATIVE * self.slowest)))?,
        };
        factor.ok_or_else(|| negative_mass(theta))
    }
}
