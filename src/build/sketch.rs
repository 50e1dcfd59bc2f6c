//! Gives a reference its probes' products with the basis, the loads and the outputs.

use faer::MatRef;

use super::basis::Basis;
use super::job::{Job, Purpose};
use crate::error::Result;
use crate::linalg::dense;
use crate::linalg::simd::{Tile, flat_mut};
use crate::memory;
use crate::model::{Phase, Reference, SKETCH_ROWS};

/// The number of probes, and the factor on their root mean square. With either pair the result
/// falls short of the norm with a probability below 4e-12, from the χ² distribution. Probes are
/// dear without a factor, so there the bound trades some sharpness for fewer.
pub(super) fn plan(job: &Job) -> (usize, f64) {
    if job.system.layout().direct {
        (SKETCH_ROWS, 2.2)
    } else {
        (40, 3.0)
    }
}

/// Draws fresh probes for the reference, whose matrix must be the one factored.
pub(super) fn draw(job: &mut Job, basis: &Basis, reference: &mut Reference) -> Result<()> {
    let (dim, terms) = (basis.dim(), job.terms().len());
    let (count, safety) = plan(job);
    let scale = safety / (count as f64).sqrt();
    reference.images = memory::zeros(dim * terms)?;
    reference.loads = memory::zeros(job.loads.len())?;
    reference.outputs = memory::zeros(job.outputs.len())?;
    // Estimates the diagonal of M⁻¹, by which rounding errors in a residual are weighed.
    let mut variances: Vec<f64> = memory::zeros(job.system.layout().unknowns.len())?;

    let width = job.block_width() * if dim >= 8 * job.block_width() { 2 } else { 1 };
    let mut probes = job.system.block(0)?;
    for first in (0..count).step_by(width) {
        job.monitor.announce(Phase::Certify)?;
        probes.resize(width.min(count - first))?;
        job.draw_probes(Purpose::Probes, &mut probes)?;
        let store = |tiles: &mut [Tile], stride: usize, products: MatRef<f64>| {
            for (tile, products) in tiles.iter_mut().step_by(stride).zip(products.row_iter()) {
                let entries = flat_mut(tile)[first..].iter_mut().zip(products.iter());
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
                reference.images.get_mut(term..).unwrap_or_default(),
                terms,
                products.as_ref(),
            );
        }
        for (tiles, vectors) in [
            (&mut reference.loads, &job.loads),
            (&mut reference.outputs, &job.outputs),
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
    Ok(())
}

/// Carries a reference over to the basis `V rotation`.
pub(super) fn rotate(reference: &mut Reference, rotation: MatRef<f64>) -> Result<()> {
    let (dim, terms) = (rotation.nrows(), reference.spectra.weights.len());
    let images = bytemuck::cast_slice_mut(&mut reference.images);
    let old = MatRef::from_column_major_slice(images, terms * SKETCH_ROWS, dim);
    let new = dense::product(old, rotation)?;
    let entries = new.col_iter().flat_map(|column| column.iter());
    images
        .iter_mut()
        .zip(entries)
        .for_each(|(old, &new)| *old = new);
    let mixed =
        |j: usize| crate::linalg::norm((0..dim).map(|i| rotation[(i, j)] * reference.roughness[i]));
    reference.roughness = (0..rotation.ncols()).map(mixed).collect();
    Ok(())
}

pub(super) fn truncate(reference: &mut Reference, dim: usize) {
    reference
        .images
        .truncate(dim * reference.spectra.weights.len());
    reference.roughness.truncate(dim);
}
