//! Gives a reference its probes' products with the basis, the loads and the outputs.

use faer::MatRef;

use super::basis::Basis;
use super::job::{Job, Purpose};
use crate::error::Result;
use crate::linalg::dense;
use crate::linalg::simd::{Tile, flat_mut};
use crate::memory;
use crate::model::{Phase, Reference, SHEET_PROBES, Sheet};

/// A number of probes, and the factor on the root mean square of their products. The result falls
/// short of the norm with a probability below 4e-12, by the χ² distribution.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    probes: usize,
    pub safety: f64,
}

impl Plan {
    pub fn standard(job: &Job) -> Self {
        Self::for_contrast(job, 1.0)
    }

    /// The bound overshoots by about half the root of a σ's contrast. Where that is typically
    /// large, more probes allow a smaller safety factor. Without a factor they cost too much.
    pub fn for_contrast(job: &Job, typical: f64) -> Self {
        let (probes, safety) = match typical {
            _ if !job.system.layout().direct => (40, 3.0),
            ..=25.0 => (64, 2.2),
            ..=45.0 => (128, 1.7),
            _ => (256, 1.42),
        };
        Self { probes, safety }
    }
}

/// Draws the standard probes for the reference, whose matrix must be the one factored.
pub(super) fn draw(job: &mut Job, basis: &Basis, reference: &mut Reference) -> Result<()> {
    draw_planned(job, basis, reference, Plan::standard(job))
}

pub(super) fn draw_planned(
    job: &mut Job,
    basis: &Basis,
    reference: &mut Reference,
    plan: Plan,
) -> Result<()> {
    let (dim, terms) = (basis.dim(), job.terms().len());
    let scale = plan.safety / (plan.probes as f64).sqrt();
    reference.sheets.clear();
    for _ in 0..plan.probes.div_ceil(SHEET_PROBES) {
        reference.sheets.push(Sheet {
            images: memory::zeros(dim * terms)?,
            loads: memory::zeros(job.loads.len())?,
            outputs: memory::zeros(job.outputs.len())?,
        });
    }
    // Estimates the diagonal of M⁻¹, by which rounding errors in a residual are weighed.
    let mut variances: Vec<f64> = memory::zeros(job.system.layout().unknowns.len())?;

    // A power of two, so that no block straddles two sheets.
    let width = job.width_beside(dim).next_power_of_two().min(SHEET_PROBES);
    let mut probes = job.system.block(0)?;
    for first in (0..plan.probes).step_by(width) {
        let sheet = &mut reference.sheets[first / SHEET_PROBES];
        job.monitor.announce(Phase::Certify)?;
        probes.resize(width.min(plan.probes - first))?;
        job.draw_probes(Purpose::Probes, &mut probes)?;
        let store = |tiles: &mut [Tile], stride: usize, products: MatRef<f64>| {
            for (tile, products) in tiles.iter_mut().step_by(stride).zip(products.row_iter()) {
                let entries = flat_mut(tile)[first % SHEET_PROBES..]
                    .iter_mut()
                    .zip(products.iter());
                entries.for_each(|(entry, product)| *entry = scale * product);
            }
        };
        for (term, products) in job
            .system
            .project(&basis.vectors, &probes, 0)?
            .iter()
            .enumerate()
        {
            store(
                sheet.images.get_mut(term..).unwrap_or_default(),
                terms,
                products.as_ref(),
            );
        }
        for (tiles, vectors) in [
            (&mut sheet.loads, &job.loads),
            (&mut sheet.outputs, &job.outputs),
        ] {
            store(
                tiles,
                1,
                job.system
                    .sparse_products(vectors.iter(), &probes, 0)?
                    .as_ref(),
            );
        }
        if first == 0 {
            for panel in probes.panels() {
                for (variance, row) in variances.iter_mut().zip(panel) {
                    *variance += crate::linalg::dot(&row.0, &row.0) / probes.cols() as f64;
                }
            }
        }
    }
    let diagonal = &job.system.conditioning().diagonal;
    let weight = |row: usize| diagonal[row] * (diagonal[row] * variances[row]);
    let squares = job
        .system
        .summed(basis.vectors.dots(&basis.vectors, weight))?;
    reference.roughness = squares.into_iter().map(f64::sqrt).collect();
    reference.lift_size = crate::linalg::norm(
        job.lift
            .iter()
            .map(|(row, value)| value * diagonal[row].sqrt()),
    );
    Ok(())
}

/// Carries a reference over to the basis `V rotation`.
pub(super) fn rotate(reference: &mut Reference, rotation: MatRef<f64>) -> Result<()> {
    let (dim, terms) = (rotation.nrows(), reference.spectra.weights.len());
    for sheet in &mut reference.sheets {
        let images = bytemuck::cast_slice_mut(&mut sheet.images);
        let old = MatRef::from_column_major_slice(images, terms * SHEET_PROBES, dim);
        let new = dense::product(old, rotation)?;
        let entries = new.col_iter().flat_map(|column| column.iter());
        images
            .iter_mut()
            .zip(entries)
            .for_each(|(old, &new)| *old = new);
    }
    let mixed =
        |j: usize| crate::linalg::norm((0..dim).map(|i| rotation[(i, j)] * reference.roughness[i]));
    reference.roughness = (0..rotation.ncols()).map(mixed).collect();
    Ok(())
}

pub(super) fn truncate(reference: &mut Reference, dim: usize) {
    let images = dim * reference.spectra.weights.len();
    reference
        .sheets
        .iter_mut()
        .for_each(|sheet| sheet.images.truncate(images));
    reference.roughness.truncate(dim);
}
