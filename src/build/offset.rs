//! Takes a large offset, such as 293.15 K, out of the loads, and warns where rounding defeats that.

use super::basis::Basis;
use super::coercivity::Coercivity;
use super::compress::{by_falling, distinct};
use super::directions::Directions;
use super::job::{Job, Purpose};
use super::load_cases::LoadCases;
use super::residuals::Residuals;
use super::sampler::Sampler;
use super::variation::{Grain, Scales, Variation};
use super::verdict::{self, Obstacle};
use crate::error::Result;
use crate::linalg::block::Block;
use crate::linalg::{dense, maximum, norm};
use crate::model::{Certificate, Loads, Offset, Phase, Solved};
use crate::problem::SparseVector;

/// A solution this many times its variation would cost the reduced system too many digits.
const WORTH_REMOVING: f64 = 100.0;

/// The root mean square of a relative rounding error.
const ROUNDING: f64 = 0.3 * f64::EPSILON;

/// The audit looks at σ whose solution is this many times its variation, and warns where the error
/// is this many times the tolerance.
const DOMINANT: f64 = 10.0;
const AUDIT_SLACK: f64 = 3.0;

/// The σ that the audit looks at, and the most that it solves for.
const AUDITED: (usize, usize) = (96, 4);

/// Studies the loads on a small basis of their own. If there is an offset worth removing, the
/// job's loads become those beside it, and it becomes the first vector of the empty `basis`.
pub(super) fn prepare(
    job: &mut Job,
    basis: &mut Basis,
    sampler: &Sampler,
    coercivity: &Coercivity,
) -> Result<()> {
    let reference = &coercivity.reference;
    job.load_cases = LoadCases::new(job, sampler);
    let Some(mut variation) = Variation::new(job, sampler, coercivity.base_spectra())? else {
        return Ok(());
    };
    let mut pilot = Basis::new(job, basis.reference.clone(), usize::MAX)?;
    pilot.reduced.surely_definite = basis.reduced.surely_definite;
    let mut residuals = Residuals::new(job)?;
    residuals.absorb_loads(job, &mut pilot, 1e-14)?;
    let anchor = anchor(job, sampler, &variation.directions, reference);
    LoadCases::examine(job, sampler, &pilot.reduced, &anchor)?;
    if job.weights(&anchor) != basis.reference {
        job.factor(&anchor)?;
        for _ in 0..2 {
            residuals.of_solutions(job, &pilot, &anchor, |_| (1.0, 1.0))?;
            let measured = residuals.measure(job)?;
            residuals.enrich(job, &mut pilot, &measured, |_| 0.0)?;
        }
    }
    let dim = pilot.dim();
    let solution =
        pilot
            .reduced
            .tabulate(&anchor, dim, dim + 1, job.threads(), |solved, row| {
                row[..dim].copy_from_slice(solved.z);
                row[dim] = solved.norm;
            })?;
    let (z, whole) = (&solution[..dim], solution[dim]);
    let change = find_motions(
        job,
        &pilot,
        &mut residuals,
        (&variation.directions, &anchor),
        z,
    )?;
    job.factor(reference)?;
    if whole > WORTH_REMOVING * change {
        let mut vector = job.system.block(1)?;
        vector.assign_product(
            &pilot.vectors,
            dense::from_fn(dim, 1, |i, _| z[i] / whole)?.as_ref(),
        )?;
        let size = whole * normalise(job, &mut vector, &basis.reference)?;
        variation.grain = Some(grain(
            job,
            &variation.directions,
            (size, &vector),
            residuals.solutions(),
            &basis.reference,
        )?);
        remove(job, basis, (size, vector))?;
    }
    job.variation = Some(variation);
    Ok(())
}

/// The σ whose solution stands for the offset: K̄'s if that obeys the range's relations, with the
/// loads that vary on their own as near to zero as they can be.
fn anchor(job: &Job, sampler: &Sampler, directions: &Directions, reference: &[f64]) -> Vec<f64> {
    let (region, centre) = (sampler.region, sampler.centre());
    let mut anchor = directions.nearest(reference, &centre);
    let agrees = |(a, b): (f64, f64)| (a - b).abs() <= 1e-7 * b.abs();
    let is_reference = job
        .weights(&anchor)
        .into_iter()
        .zip(job.weights(reference))
        .all(agrees);
    if !is_reference {
        anchor = centre;
    }
    for (i, value) in anchor.iter_mut().enumerate() {
        if job.terms().contains(&(i + 1)) {
            *value = if is_reference { reference[i] } else { *value };
        } else if directions.followers.iter().all(|follower| follower.0 != i) {
            *value = 0.0_f64.clamp(region.lower[i], region.upper[i]);
        }
    }
    anchor
}

/// Leaves in `residuals` the derivatives of the solution `V z` at σ, whose matrix is factored, and
/// returns the largest of their norms.
fn find_motions(
    job: &mut Job,
    pilot: &Basis,
    residuals: &mut Residuals,
    (directions, sigma): (&Directions, &[f64]),
    z: &[f64],
) -> Result<f64> {
    let changes = directions.at(sigma);
    let steps = |terms: &[usize]| {
        let step = |t: usize, j: usize| terms[t].checked_sub(1).map_or(0.0, |i| changes[j][i]);
        dense::from_fn(terms.len(), changes.len(), step)
    };
    residuals.start(job, steps(&job.load_terms)?.as_ref())?;
    let z = dense::from_fn(z.len(), changes.len(), |i, _| z[i])?;
    residuals.subtract(
        job,
        pilot,
        (steps(job.terms())?.as_ref(), &[1.0; Directions::COUNT]),
        z.as_ref(),
    )?;
    Ok(residuals.measure(job)?.largest())
}

/// Brings a vector of moderate size to the K̄ norm 1, and returns the norm that it had.
fn normalise(job: &Job, vector: &mut Block, reference: &[f64]) -> Result<f64> {
    let mut image = job.system.block(1)?;
    job.system.multiply(reference, vector, &mut image)?;
    let length = job.system.dots(vector, &image)?[0].sqrt();
    vector.scale_rows(|_| 1.0 / length);
    Ok(length)
}

/// Simulates the rounding of the offset, in the rows that move with σ. That leaves out those that
/// a penalty holds, whose last digits have much energy but harm nothing.
fn grain(
    job: &mut Job,
    directions: &Directions,
    (size, vector): (f64, &Block),
    motions: &Block,
    reference: &[f64],
) -> Result<Grain> {
    let stream = job.fresh_stream(Purpose::Spectra);
    let (conditioning, layout) = (job.system.conditioning(), job.system.layout());
    let (vector, motions, diagonal) = (
        vector.panels()[0],
        motions.panels()[0],
        &conditioning.diagonal,
    );
    let motion = |row: usize| diagonal[row].sqrt() * norm(motions[row].0.into_iter());
    let squares = (0..vector.len()).map(|row| motion(row).powi(2)).sum();
    let typical = (job.system.summed(vec![squares])?[0] / layout.global_rows as f64).sqrt();
    let mut errors = job.system.block(1)?;
    errors.randomise(stream);
    // With no motion at all the quotient is NaN, and every row counts.
    errors.scale_rows(|row| ROUNDING * size * vector[row].0[0] * (motion(row) / typical).min(1.0));
    // The caller's products with the offset round as well, and the inverse amplifies that.
    let amplified = if layout.direct {
        1.0
    } else {
        4.0 * conditioning.inverse_mean
    };
    let energies = job.system.project(&errors, &errors, 0)?;
    Ok(Grain {
        energies: energies
            .iter()
            .map(|energy| amplified * energy[(0, 0)])
            .collect(),
        in_data: f64::EPSILON / ROUNDING * (conditioning.inverse_norm / amplified).sqrt(),
        reference: reference.to_vec(),
        surely_varies: !directions.has_ties() && has_unresisted_load(job, directions)?,
    })
}

fn remove(job: &mut Job, basis: &mut Basis, (size, vector): (f64, Block)) -> Result<()> {
    let (given_terms, none) = (job.load_terms.clone(), SparseVector::default());
    let mut loads = Vec::new();
    for term in 0..=job.n_params {
        let given = given_terms.iter().position(|&other| other == term);
        let given = given.map_or(&none, |place| &job.loads[place]);
        loads.push(match job.terms().iter().position(|&other| other == term) {
            Some(index) => job.system.load_beside(index, given, (size, &vector))?,
            None => given.try_clone()?,
        });
    }
    job.given_loads = std::mem::take(&mut job.loads);
    job.set_loads(loads)?;
    let offset = Offset {
        size,
        given: Loads::new(given_terms),
    };
    basis.start_from(job, offset, vector)
}

/// Whether the constant load acts on a row that only varying terms can balance. The solution then
/// varies with σ, however little of that rounding leaves to be seen.
fn has_unresisted_load(job: &Job, directions: &Directions) -> Result<bool> {
    let fixed = |&term: &usize| f64::from(directions.leaves(term));
    let mut forces = job.system.block(1)?;
    let mut generic = job.system.block(1)?;
    generic.randomise(crate::random::Stream(0));
    job.system.multiply(
        &job.terms().iter().map(fixed).collect::<Vec<_>>(),
        &generic,
        &mut forces,
    )?;
    let constant = job.loads.iter().take(usize::from(job.load_terms[0] == 0));
    let rows = constant.flat_map(SparseVector::iter);
    let forces = forces.panels()[0];
    let count = rows.filter(|&(row, _)| forces[row].0[0] == 0.0).count();
    Ok(!directions.varying.is_empty() && job.system.summed(vec![count as f64])?[0] > 0.0)
}

/// What the audit knows of one σ, in the energy norm.
struct Audited {
    whole: f64,
    variation: f64,
    /// A variation below this may be made of rounding errors alone.
    noise: f64,
    grain: f64,
    bound: f64,
}

/// Warns if an offset's rounding leaves the solution's variation short of the tolerance.
///
/// Loads are taken at the ends of their ranges: a load that tends to zero always ends in rounding.
pub(super) fn audit(
    job: &mut Job,
    (basis, certificate): (&Basis, &Certificate),
    sampler: &mut Sampler,
    coercivity: &Coercivity,
) -> Result<()> {
    if job.variation.is_none() || job.monitor.report.tolerance_warning.is_some() {
        return Ok(());
    }
    job.monitor.announce(Phase::Certify)?;
    let mut sigmas = sampler.draw(AUDITED.0)?;
    sampler.push_to_ends(&mut sigmas, &job.load_cases.pure);
    let audited = examine(job, (basis, certificate), &sigmas)?;
    let is_hidden = |at: &Audited| at.variation > at.noise && at.whole > DOMINANT * at.variation;
    let relative = |error: fn(&Audited) -> f64| -> Vec<f64> {
        let of = |at: &Audited| {
            if is_hidden(at) {
                error(at) / at.variation
            } else {
                0.0
            }
        };
        audited.iter().map(of).collect()
    };
    let (mut error, bounds) = (maximum(relative(|at| at.grain)), relative(|at| at.bound));
    let grain = job
        .variation
        .as_ref()
        .and_then(|variation| variation.grain.as_ref());
    if grain.is_some_and(|grain| grain.surely_varies)
        && audited.iter().all(|at| at.variation <= at.noise)
    {
        error = maximum(audited.iter().map(|at| (at.grain / at.variation).min(1.0)));
    }
    let limit = AUDIT_SLACK * job.options.tolerance;
    for index in distinct(&sigmas, job.n_params, by_falling(&bounds)).take(AUDITED.1) {
        let sigma = &sigmas[index * job.n_params..][..job.n_params];
        if error <= limit
            && bounds[index] > limit
            && verdict::factor_if_conditioned(job, coercivity, sigma)?
        {
            let at = &audited[index];
            error = error
                .max(verdict::true_error(job, basis, sigma)?.of_solution * at.whole / at.variation);
        }
    }
    if error > limit {
        job.monitor.report.error = job.monitor.report.error.max(error.min(1.0));
        let finding =
            format!("its error reached {error:.2e} of the solution's variation with sigma");
        job.monitor.report.tolerance_warning =
            Some(verdict::warning(job, Obstacle::Offset, &finding));
    }
    Ok(())
}

fn examine(
    job: &Job,
    (basis, certificate): (&Basis, &Certificate),
    sigmas: &[f64],
) -> Result<Vec<Audited>> {
    const FIELDS: usize = 5;
    let (reduced, variation) = (&basis.reduced, job.variation.as_ref());
    let scales = Scales::new(variation, reduced, basis.dim())?;
    let grain = variation.and_then(|variation| variation.grain.as_ref());
    // Errors of one sign, as a regular mesh makes, outgrow the allowance for random ones.
    let systematic = (job.system.conditioning().inverse_norm.sqrt() / 8.0).max(1.0);
    let fill = |group: &[Solved], rows: &mut [f64]| {
        let errors = certificate.solution_errors(group);
        for ((solved, error), row) in group.iter().zip(errors).zip(rows.chunks_mut(FIELDS)) {
            let of = |grain: &Grain| (grain.norm(solved.weights), grain.noise(solved.weights));
            let (norm, noise) = grain.map_or((0.0, 0.0), of);
            let rounding = error.map_or(0.0, |error| error.rounding);
            let noise = noise + systematic * rounding;
            let bound = error.map_or(f64::INFINITY, |error| error.truncation + error.rounding);
            row.copy_from_slice(&[solved.norm, scales.ideal(solved), noise, norm, bound]);
        }
    };
    let table = reduced.tabulate_groups(sigmas, basis.dim(), FIELDS, job.threads(), &fill)?;
    let audited = |&[whole, variation, noise, grain, bound]: &[f64; FIELDS]| Audited {
        whole,
        variation,
        noise,
        grain,
        bound,
    };
    Ok(table.as_chunks().0.iter().map(audited).collect())
}
