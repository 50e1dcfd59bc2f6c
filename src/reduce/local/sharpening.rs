//! Finds the errors of reduced solutions, where a part has several fragments.
//!
//! There one solve on each part is only a rough step towards the error, and a basis of such steps is
//! mostly detours. So conjugate gradients go on from it: preconditioned by the same solves, and
//! deflated by the basis. A step costs one solve, and leaves no vector behind.

use faer::Mat;

use super::interior;
use super::part_space::{Condensed, Response};
use super::residuals::{
    Sharing, Trials, by_sigma, emphasis, on_borders, residuals_of, response_weights, shares_of,
};
use super::space::{Candidates, Space, traces_of};
use crate::error::Result;
use crate::fom::parts::PartsFom;
use crate::linalg::block::Block;
use crate::linalg::simd::{LANES, Lanes, ZERO, columns_side_by_side};
use crate::linalg::{dense, dot, maximum};
use crate::memory;
use crate::model::local::{Group, LocalSystem};
use crate::monitor::Monitor;
use crate::report::Phase;
use crate::tuning::screening::{DEFLATING, MOST_STEPS};

/// The errors to within `accuracy`, as vectors to add, and the number of steps that they took.
pub(super) fn errors_of(
    fom: &PartsFom,
    space: &Space,
    trials: &Trials,
    (accuracy, monitor): (f64, &Monitor),
) -> Result<(Candidates, usize)> {
    let (system, count) = (trials.system, trials.z.ncols());
    let sharing = Sharing::new(system, trials.sigmas)?;
    let mut factors = (0..count.div_ceil(LANES))
        .map(|_| memory::filled(system.coarse.elimination.entries(), ZERO))
        .collect::<Result<Vec<_>>>()?;
    let mut deflation = Deflation::new(fom, trials, &mut factors)?;
    let mut residual = residuals_of(fom, space, trials, &sharing.weights)?;
    let (mut direction, mut error) = (zeros_like(fom, &residual)?, zeros_like(fom, &residual)?);
    let (mut before, mut lengths, mut steps) = (vec![0.0; count], vec![0.0; count], 0);
    let ones = vec![1.0; count];
    loop {
        monitor.announce(Phase::Grow)?;
        let (borders, squares) = sharing.respond(fom, space, &residual, true)?;
        let turns = quotients(&squares, &before);
        mix(
            fom,
            &mut direction,
            &turns,
            (&residual.0, &borders),
            |piece| match piece < fom.parts.len() {
                true => sharing.compliances.row(piece).iter().copied().collect(),
                false => ones.clone(),
            },
        )?;
        let is_near = maximum(squares.iter().copied()).sqrt() <= accuracy;
        if steps == MOST_STEPS || (is_near && steps > 0) {
            // The last length is a good guess at the next, which saves its solve.
            add(fom, &mut error, &lengths, &direction)?;
            break;
        }
        let (images, loads) = images_of(fom, space, system, (&direction, &sharing.weights))?;
        let mut z = deflation.solve(fom, &loads)?;
        let mut curvatures = dots(&direction, &images, count);
        for (j, curvature) in curvatures.iter_mut().enumerate() {
            *curvature -= dot(z.col_as_slice(j), loads.col_as_slice(j));
        }
        lengths = quotients(&squares, &curvatures);
        // The residual moves by the image, less the part of it that the basis takes up.
        let backwards: Vec<f64> = lengths.iter().map(|length| -length).collect();
        add(fom, &mut error, &lengths, &direction)?;
        add(fom, &mut residual, &backwards, &images)?;
        drop(images);
        dense::scale_columns(&mut z, &backwards);
        let within = Trials {
            z,
            load_weights: dense::zeros(0, count)?,
            ..*trials
        };
        let within = residuals_of(fom, space, &within, &sharing.weights)?;
        add(fom, &mut residual, &ones, &within)?;
        (before, steps) = (squares, steps + 1);
    }
    drop((residual, direction));
    let emphasis = by_sigma(system, trials.sigmas, emphasis)?;
    let of = |piece: usize| emphasis.row(piece).iter().copied().collect::<Vec<_>>();
    fom.schedule.map(&mut error.0, |part, inside| {
        inside.scale_columns(&of(part));
        interior::deflate(&space.parts[part].inside, inside)
    })?;
    for (piece, border) in error.1.iter_mut().enumerate() {
        dense::scale_columns(border, &of(piece));
    }
    Ok((error, steps))
}

/// The reduced systems at the trials' σ, factored once for all steps.
struct Deflation<'a>(Vec<Group<'a>>);

impl<'a> Deflation<'a> {
    fn new(fom: &PartsFom, trials: &Trials<'a>, factors: &'a mut [Vec<Lanes>]) -> Result<Self> {
        let (system, s) = (trials.system, trials.system.n_params);
        let tasks = trials.sigmas.chunks(LANES * s).zip(factors);
        let groups = fom.schedule.threads.map(tasks, |(sigmas, factor)| {
            let weights: Vec<_> = sigmas
                .chunks(s)
                .map(|at| system.terms.weights(at))
                .collect();
            let by_fragment = [system.layout.weigh(&weights), system.layout.sizes(&weights)];
            Group::new(system, by_fragment, 0..weights.len(), factor)
        });
        groups.map(Self)
    }

    fn solve(&mut self, fom: &PartsFom, loads: &Mat<f64>) -> Result<Mat<f64>> {
        let (dim, count) = loads.shape();
        let tasks = self.0.iter_mut().zip((0..count).step_by(LANES));
        let solved = fom.schedule.threads.map(tasks, |(group, first)| {
            let members = 0..LANES.min(count - first);
            let loads = columns_side_by_side(loads.as_ref(), first);
            Ok(group.solve(loads, members, Lanes::splat(DEFLATING)).z)
        })?;
        dense::from_lanes(dim, count, &solved)
    }
}

/// Each vector times the matrix at its σ, and the products of those images with the basis.
fn images_of(
    fom: &PartsFom,
    space: &Space,
    system: &LocalSystem,
    ((insides, borders), weights): (&Candidates, &Mat<f64>),
) -> Result<(Candidates, Mat<f64>)> {
    let count = weights.ncols();
    let whole = dense::from_fn(fom.layout.sides.len(), count, |_, _| 1.0)?;
    let found = fom.schedule.map(insides, |index, inside| {
        let (part, own) = (&fom.parts[index], &space.parts[index]);
        let values = shares_of(fom, index, (borders, &whole))?;
        let factors = response_weights(fom, (space, index), &[weights])?;
        let level: Vec<f64> = factors.row(0).iter().copied().collect();
        let mut flux = dense::product(part.factor.schur(), values.as_ref())?;
        dense::scale_columns(&mut flux, &level);
        let (mut image, mut on_inside) = (part.factor.block(0)?, Mat::new());
        if !part.is_plain() {
            image.append(inside)?;
            image.resize(count)?;
            image.set_rows(part.factor.interior, values.as_ref());
            part.factor.extend(&mut image);
            let others = dense::from_fn(part.fragments.len(), count, |fragment, j| {
                let is_its = |own: &Response| own.fragment == Some(fragment);
                own.responses
                    .iter()
                    .position(is_its)
                    .map_or(0.0, |r| factors[(r, j)])
            })?;
            let others = Condensed::of(part, part.images(others.as_ref(), &image)?)?;
            flux += others.border;
            image = others.inside;
            if inside.cols() > 0 {
                image.mix(&vec![1.0; count], &level, inside);
            }
            on_inside = own.inside.inner(&image)?;
        }
        let traces = traces_of(fom, &space.traces, index);
        let products = own.products(&traces, on_inside.as_ref(), flux.as_ref())?;
        Ok((products, (image, flux)))
    })?;
    let (products, (images, fluxes)): (Vec<_>, (Vec<_>, Vec<_>)) = found.into_iter().unzip();
    let mut loads = dense::zeros(system.numbering.dim(), count)?;
    for ((own, products), places) in space
        .parts
        .iter()
        .zip(products)
        .zip(&system.numbering.places)
    {
        for j in 0..count {
            let pairs = own.columns.iter().flatten().zip(places);
            pairs.for_each(|(&row, &place)| loads[(place as usize, j)] += products[(row, j)]);
        }
    }
    Ok((
        (images, on_borders(fom, space, &fluxes, |_, _| 1.0)?),
        loads,
    ))
}

fn zeros_like(fom: &PartsFom, (insides, borders): &Candidates) -> Result<Candidates> {
    let insides = fom.parts.iter().zip(insides);
    let borders = borders
        .iter()
        .map(|own| dense::zeros(own.nrows(), own.ncols()));
    Ok((
        insides
            .map(|(part, own)| part.factor.block(own.cols()))
            .collect::<Result<_>>()?,
        borders.collect::<Result<_>>()?,
    ))
}

/// Column j becomes `own[j]` times itself plus `theirs(piece)[j]` times the other's.
fn mix(
    fom: &PartsFom,
    (insides, borders): &mut Candidates,
    own: &[f64],
    other: (&[Block], &[Mat<f64>]),
    theirs: impl Fn(usize) -> Vec<f64> + Sync,
) -> Result<()> {
    fom.schedule.map(insides, |part, inside| {
        inside.mix(own, &theirs(part), &other.0[part]);
        Ok(())
    })?;
    for (piece, (border, other)) in borders.iter_mut().zip(other.1).enumerate() {
        for (j, theirs) in theirs(piece).into_iter().enumerate().take(border.ncols()) {
            let entries = border
                .col_as_slice_mut(j)
                .iter_mut()
                .zip(other.col_as_slice(j));
            entries.for_each(|(entry, other)| *entry = own[j] * *entry + theirs * other);
        }
    }
    Ok(())
}

/// Adds a multiple of each of the other's columns.
fn add(fom: &PartsFom, sum: &mut Candidates, multiples: &[f64], other: &Candidates) -> Result<()> {
    let ones = vec![1.0; multiples.len()];
    mix(fom, sum, &ones, (&other.0, &other.1), |_| {
        multiples.to_vec()
    })
}

fn dots(vectors: &Candidates, loads: &Candidates, count: usize) -> Vec<f64> {
    let mut sums = vec![0.0; count];
    for (vectors, loads) in vectors.0.iter().zip(&loads.0) {
        let pairs = sums.iter_mut().zip(vectors.dots(loads, |_| 1.0));
        pairs.for_each(|(sum, own)| *sum += own);
    }
    for (vectors, loads) in vectors.1.iter().zip(&loads.1) {
        for (j, sum) in sums.iter_mut().enumerate().take(vectors.ncols()) {
            *sum += dot(vectors.col_as_slice(j), loads.col_as_slice(j));
        }
    }
    sums
}

/// 0 where a column has nothing left.
fn quotients(above: &[f64], below: &[f64]) -> Vec<f64> {
    let of = |(above, below): (&f64, &f64)| if *below > 0.0 { above / below } else { 0.0 };
    above.iter().zip(below).map(of).collect()
}
