//! Merges a local space into a small global basis, where that is faster on-line.
//!
//! A few compact parts move together, so that some dozens of vectors hold all solutions. The work is
//! all at the reduced size, and only those vectors are extended to the full one.

use faer::{Mat, MatRef};

use super::compression::Tested;
use super::references::References;
use super::{Build, lifting};
use crate::error::Result;
use crate::estimate::{Certificate, SHEET_PROBES};
use crate::linalg::least_squares::triangular_factor;
use crate::linalg::{dense, maximum};
use crate::model::local::LocalSystem;
use crate::model::{Loads, Offset, Projected, Reduced};
use crate::parameters::select;
use crate::random::Purpose;
use crate::reduce::samples::Samples;
use crate::reduce::validation::smallest_passing;
use crate::report::Phase;
use crate::tuning::merging::{
    AIM, ATTEMPTS, BEYOND_AN_INTERIOR, DISPENSABLE, FEW_TERMS, HOPELESS, LARGEST_SPACE,
    LOCAL_OVERHEAD, SHRINKAGE, SNAPSHOTS_BEYOND, WITNESSES,
};
use crate::tuning::validation::BOUND_SAMPLES;

/// A global basis that has passed its test.
pub(super) struct Merged {
    pub reduced: Reduced,
    pub certificate: Certificate,
    /// Its vectors' coordinates in the whole local space.
    pub vectors: Mat<f64>,
    /// `Vᵀ l`, one output after another.
    pub functionals: Vec<f64>,
}

impl Build<'_> {
    /// `None` where a local model would be faster, or much sharper.
    pub(super) fn merge(
        &mut self,
        samples: &mut Samples,
        reference: &[f64],
    ) -> Result<Option<Merged>> {
        if self.setting.terms.len() > FEW_TERMS || self.rom().dim() > LARGEST_SPACE {
            return Ok(None);
        }
        // The more vectors there are, the fewer references fit, and the bound needs enough of those.
        let paying = self.most_that_pay();
        let mut sharp = paying;
        while sharp > 0
            && References::choose(self, &mut samples.sampler, reference, sharp)?.is_none()
        {
            sharp /= 2;
        }
        let most = paying.min(2 * sharp);
        if most as f64 <= BEYOND_AN_INTERIOR * self.largest_interior().unwrap_or_default() as f64 {
            return Ok(None);
        }
        let (mut aim, mut failed, tolerance) =
            (AIM * self.goal.tolerance, Vec::new(), self.goal.tolerance);
        for _ in 0..ATTEMPTS {
            self.grow(samples, &failed, aim)?;
            self.monitor.announce(Phase::Compress)?;
            let Some(snapshots) = self.snapshots(samples, most)? else {
                return Ok(None);
            };
            let vectors = self.modes(snapshots, reference)?;
            let Some(references) =
                References::choose(self, &mut samples.sampler, reference, vectors.ncols())?
            else {
                return Ok(None);
            };
            let whole = self.cut(&self.sketches()?, &self.space.sizes())?;
            let mut merged = Merged::new(&whole, vectors)?;
            merged.certificate = references.certify(
                &whole,
                merged.vectors.as_ref(),
                self.streams.fresh(Purpose::Probes),
            )?;
            let sigmas = samples.for_testing(self.rom_of(&merged.reduced), BOUND_SAMPLES)?;
            let (dim, bounds) =
                smallest_passing(self.rom_of(&merged.reduced), &merged.certificate, &sigmas)?;
            failed = select(&sigmas, self.setting.n_params, |index| {
                bounds[index] > tolerance
            })?;
            if failed.is_empty() && dim > most {
                break;
            } else if failed.is_empty() {
                let mut report = self.monitor.report();
                (report.error, report.samples) = (maximum(bounds.iter().copied()), bounds.len());
                return merged.truncated(dim).map(Some);
            }
            failed
                .chunks(self.setting.n_params)
                .take(WITNESSES)
                .for_each(|sigma| samples.sampler.remember(sigma));
            aim *= 0.5;
        }
        Ok(None)
    }

    /// The most vectors with which an output costs less than in the local model, or else fields gain
    /// more than outputs lose.
    fn most_that_pay(&self) -> usize {
        let (system, terms) = (&self.projection.system, self.setting.terms.len());
        let parts = system.layout.parts.iter().zip(&system.numbering.places);
        let sketched: usize = parts
            .map(|(part, own)| part.sides.len() * part.fragments.len() * own.len())
            .sum();
        let whole = SHRINKAGE * system.solve_flops() + (2 * SHEET_PROBES * sketched) as f64;
        let output = SHRINKAGE * whole + LOCAL_OVERHEAD;
        let values = SHRINKAGE * lifting::values_a_row(self.fom, system);
        let pays = |&dim: &usize| {
            let own = Reduced::flops(dim, terms) + (2 * SHEET_PROBES * terms * dim) as f64;
            own * (dim as f64 / values).min(1.0) < output
        };
        (1..=self.goal.max_dim.min(self.rom().dim()))
            .take_while(pays)
            .count()
    }

    /// Solutions over their scales. `None` as soon as some lie far outside the span of `most` others.
    fn snapshots(&self, samples: &mut Samples, most: usize) -> Result<Option<Mat<f64>>> {
        let mut draw = |count: usize| {
            let sigmas = samples.for_training(self.rom(), count)?;
            Result::Ok(self.trials(&sigmas, self.goal.tolerance)?.z)
        };
        let mut z = draw(most + WITNESSES)?;
        let r = triangular_factor(z.as_ref())?;
        let is_far = |&j: &usize| r[(j, j)].abs() > HOPELESS * self.goal.tolerance;
        if 2 * (most..most + WITNESSES).filter(is_far).count() > WITNESSES {
            return Ok(None);
        }
        dense::append(&mut z, draw(SNAPSHOTS_BEYOND.max(most))?.as_ref())?;
        Ok(Some(z))
    }

    /// Their proper orthogonal decomposition, orthonormal in K̄ and after any offset.
    fn modes(&self, z: Mat<f64>, reference: &[f64]) -> Result<Mat<f64>> {
        let system = &self.projection.system;
        let (forth, back) =
            dense::orthonormalising_pair(matrix_at(system, &system.terms.weights(reference))?)?;
        let mut snapshots = dense::product(forth.as_ref(), in_pieces(system, z.as_ref()))?;
        let mut modes = dense::zeros(snapshots.nrows(), 0)?;
        if let Some((_, coordinates)) = &system.offset {
            let unit = MatRef::from_column_major_slice(coordinates, coordinates.len(), 1);
            modes = dense::product(forth.as_ref(), in_pieces(system, unit))?;
            let along = dense::product(modes.transpose(), snapshots.as_ref())?;
            dense::add_product(&mut snapshots, -1.0, modes.as_ref(), along.as_ref())?;
        }
        let (values, mut found) = dense::left_singular(snapshots.as_ref())?;
        let least = (DISPENSABLE.0 * self.goal.tolerance).max(DISPENSABLE.1 * values[0]);
        let count = values
            .partition_point(|&value| value > least)
            .min(found.nrows() - modes.ncols());
        let along = dense::product(modes.transpose(), found.as_ref())?;
        dense::add_product(&mut found, -1.0, modes.as_ref(), along.as_ref())?;
        dense::append(&mut modes, found.subcols(0, count))?;
        dense::product(back.as_ref(), modes.as_ref())
    }
}

/// Without the row of an offset.
pub(super) fn in_pieces<'a>(system: &LocalSystem, columns: MatRef<'a, f64>) -> MatRef<'a, f64> {
    let rows = system.numbering.vectors();
    columns.subrows(columns.nrows() - rows, rows)
}

/// Vectors of coordinates as the columns of a matrix, without the row of an offset.
pub(super) fn as_columns(system: &LocalSystem, vectors: &[Vec<f64>]) -> Result<Mat<f64>> {
    let first = system.dim() - system.numbering.vectors();
    dense::from_fn(system.numbering.vectors(), vectors.len(), |i, j| {
        vectors[j][first + i]
    })
}

/// The dense reduced matrix for these weights of the terms.
pub(super) fn matrix_at(system: &LocalSystem, weights: &[f64]) -> Result<Mat<f64>> {
    let size = system.numbering.vectors();
    let (mut matrix, first) = (dense::zeros(size, size)?, system.dim() - size);
    for (part, places) in system.layout.parts.iter().zip(&system.numbering.places) {
        for fragment in part.fragments.clone() {
            let (weight, own) = (
                system.layout.fragments[fragment].recipe.weight(weights),
                &system.fragments[fragment],
            );
            for (j, &col) in places.iter().enumerate().filter(|_| weight != 0.0) {
                let column = matrix.col_as_slice_mut(col as usize - first);
                (0..)
                    .zip(places)
                    .for_each(|(i, &row)| column[row as usize - first] += weight * own.entry(i, j));
            }
        }
    }
    Ok(matrix)
}

/// Each term times the vectors.
pub(super) fn images(system: &LocalSystem, vectors: MatRef<f64>) -> Result<Vec<Mat<f64>>> {
    let of = |place: usize| {
        dense::product(
            matrix_at(system, &system.terms.alone(place))?.as_ref(),
            vectors,
        )
    };
    (0..system.terms.len()).map(of).collect()
}

impl Merged {
    /// As yet without a certificate.
    fn new(whole: &Tested, vectors: Mat<f64>) -> Result<Self> {
        let (system, dim) = (&whole.system, vectors.ncols());
        let project = |own: &[Vec<f64>]| {
            dense::product(vectors.transpose(), as_columns(system, own)?.as_ref())
        };
        let loads = |own: &Loads| {
            let (mut loads, products) = (Loads::new(own.terms.clone()), project(&own.vectors)?);
            loads.vectors = (0..products.ncols())
                .map(|j| products.col_as_slice(j).to_vec())
                .collect();
            Result::Ok(loads)
        };
        let mut reduced = Reduced::new(
            system.n_params,
            system.terms.clone(),
            system.loads.terms.clone(),
        );
        reduced.resize(dim)?;
        for (place, image) in images(system, vectors.as_ref())?.iter().enumerate() {
            let matrix = dense::product(vectors.transpose(), image.as_ref())?;
            (0..dim).for_each(|j| {
                (j..dim).for_each(|i| reduced.set_entry(place, i, j, matrix[(i, j)]))
            });
        }
        reduced.loads = loads(&system.loads)?;
        let mut functionals = project(&whole.functionals)?;
        if let Some(offset) = system.offset() {
            reduced.offset = Some(Offset {
                size: offset.size,
                given: loads(&offset.given)?,
            });
            whole
                .functionals
                .iter()
                .enumerate()
                .for_each(|(j, own)| functionals[(0, j)] = own[0]);
        }
        let functionals = functionals
            .col_iter()
            .flat_map(|column| column.iter().copied())
            .collect();
        Ok(Self {
            reduced,
            certificate: Certificate::default(),
            vectors,
            functionals,
        })
    }

    fn truncated(mut self, dim: usize) -> Result<Self> {
        let each = self.functionals.chunks(self.reduced.dim());
        self.functionals = each.flat_map(|own| &own[..dim]).copied().collect();
        self.reduced.resize(dim)?;
        self.certificate
            .references
            .iter_mut()
            .for_each(|reference| reference.truncate(dim));
        self.vectors.truncate(self.vectors.nrows(), dim);
        Ok(self)
    }
}
