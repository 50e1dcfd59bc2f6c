//! Reads a run's residual from the probes of the parts, so that their contrast drops out.
//!
//! The residual is orthogonal to the basis, which holds the parts' kernels. So each part's share of
//! it is balanced, as that of a steady solution is.

use faer::Mat;

use super::modes::Modes;
use super::pencil::Pencil;
use super::residual::Reading;
use crate::error::Result;
use crate::estimate::SHEET_PROBES;
use crate::linalg::simd::{LANES, Lanes, columns_side_by_side};
use crate::linalg::{dense, maximum, norm};
use crate::memory;
use crate::model::Projected;
use crate::model::local::{Allowance, LocalCertificate, LocalSystem, Softness};
use crate::tuning::allowance::STORED;
use crate::tuning::transient::modes::VECTORS_IN_USE;

type Certified<'a> = (&'a LocalSystem, &'a LocalCertificate);

/// `None` where the parts give no bound.
pub(super) fn read(
    (system, certificate): Certified,
    (pencil, modes): (&Pencil, &Modes),
    (settled, shapes): (&Mat<f64>, &Mat<f64>),
) -> Result<Option<Reading>> {
    let (layout, allowance) = (&system.layout, &certificate.allowance);
    let rows = SHEET_PROBES
        * (layout.parts.len() * settled.ncols().div_ceil(LANES) + LANES * LANES)
        + VECTORS_IN_USE * system.dim();
    memory::ensure_headroom(pencil.threads.count() * rows * size_of::<Lanes>())?;
    let weights = [&pencil.stiffness_weights];
    let (weights, sizes) = (layout.weigh(&weights), layout.sizes(&weights));
    let softness = allowance.softness_of(system, [&weights, &sizes], &pencil.factor.primal[..]);
    let (trace, contrast) = (softness.trace.0[0], softness.contrast.0[0]);
    let kept = 1.0 - allowance.lacking(trace, contrast);
    let vectors = (settled, shapes);
    let found = sketch((system, certificate), (pencil, &softness), vectors)?;
    let Some((sketch, unseen)) = found.filter(|_| kept > 0.0) else {
        return Ok(None);
    };
    let noise = |entry: usize| {
        let size = graininess(
            system,
            (pencil, &softness),
            (entry, settled.col_as_slice(entry)),
        );
        let energy = modes.settled.col(entry).norm_l2();
        (allowance.rounding(size, energy, (trace, contrast)) + unseen[entry]) / kept
    };
    let offset = allowance.in_diagonal(&softness.levels, |part| part.offset);
    let lift = allowance.in_diagonal(&softness.levels, |part| part.lift);
    let size = system.offset().map_or(0.0, |offset| offset.size.abs());
    Ok(Some(Reading {
        sketch: dense::scaled(sketch, 1.0 / kept.sqrt()),
        noise: (0..settled.ncols()).map(noise).collect(),
        offset_noise: STORED * (size * offset.0[0] + lift.0[0]),
        stiffening: maximum(softness.levels.iter().map(|level| level.0[0])),
    }))
}

/// The probes' products for each entry of the state, and the size of what they do not see.
fn sketch(
    (system, certificate): Certified,
    (pencil, softness): (&Pencil, &Softness),
    (settled, shapes): (&Mat<f64>, &Mat<f64>),
) -> Result<Option<(Mat<f64>, Vec<f64>)>> {
    let (layout, channels, entries) = (&system.layout, &pencil.channels, settled.ncols());
    let rate = |i: usize, j: usize| {
        j.checked_sub(channels.ncols())
            .map_or(0.0, |j| shapes[(i, j)])
    };
    let rates = dense::from_fn(shapes.nrows(), entries, rate)?;
    let stiffnesses = layout.weigh(&[&pencil.stiffness_weights]);
    let masses = layout.weigh(&[&pencil.mass_weights]);
    let groups = pencil.threads.map((0..entries).step_by(LANES), |first| {
        let [settled, rates] =
            [settled, &rates].map(|own| columns_side_by_side(own.as_ref(), first));
        let source = |load: usize| {
            Lanes::from_fn(|lane| match first + lane {
                channel if channel < channels.ncols() => channels[(load, channel)],
                _ => 0.0,
            })
        };
        let (members, parts) = (
            0..LANES.min(entries - first),
            (system, &softness.strengths[..]),
        );
        let images = [(&stiffnesses[..], &settled[..]), (&masses[..], &rates[..])];
        Ok(certificate.read(parts, members, &images, source))
    })?;
    if groups.iter().any(|(_, least)| least.0[0] <= 0.0) {
        return Ok(None);
    }
    let reading = |entry: usize, part: usize, probe: usize| {
        groups[entry / LANES].0[part][probe].0[entry % LANES]
    };
    let seen = |i: usize, j: usize| reading(j, i / SHEET_PROBES, i % SHEET_PROBES);
    let unseen =
        |j: usize| norm((0..layout.parts.len()).map(|part| reading(j, part, SHEET_PROBES)));
    let sketch = dense::from_fn(SHEET_PROBES * layout.parts.len(), entries, seen)?;
    Ok(Some((sketch, (0..entries).map(unseen).collect())))
}

/// `√(Σ N_j z_j²)` for an entry of the state, with the rounding of its loads before they cancel.
fn graininess(
    system: &LocalSystem,
    (pencil, softness): (&Pencil, &Softness),
    (entry, z): (usize, &[f64]),
) -> f64 {
    let mut loads = vec![0.0; z.len()];
    for place in (0..pencil.channels.nrows()).filter(|_| entry < pencil.channels.ncols()) {
        for (first, run) in system.loads.runs(place) {
            let entries = loads[first..].iter_mut().zip(run);
            entries.for_each(|(sum, own)| *sum += (pencil.channels[(place, entry)] * own).abs());
        }
    }
    let parts = z.iter().zip(&loads).zip(&softness.grain);
    norm(parts.map(|((&z, &load), grain)| Allowance::roughness(z, load, grain.0[0])))
}
