//! Shares the residuals of reduced solutions out among the parts. One solve on each part then gives
//! both a bound on the errors and the directions to add (Mandel's balancing).

use faer::Mat;

use super::space::{Candidates, Space};
use crate::error::Result;
use crate::fom::parts::PartsFom;
use crate::linalg::block::Block;
use crate::linalg::dense;
use crate::linalg::simd::{LANES, Lanes};
use crate::model::local::LocalSystem;
use crate::parameters::Parts;

/// Solutions, one a column, with their loads' weights. Both are divided by the solution's scale.
pub(super) struct Trials<'a> {
    pub system: &'a LocalSystem,
    pub sigmas: &'a [f64],
    pub z: Mat<f64>,
    pub load_weights: Mat<f64>,
}

pub(super) struct Residuals {
    /// Relative to the scales.
    pub errors: Vec<f64>,
    /// Each about as long as what it would take from the errors.
    pub corrections: Candidates,
}

/// How the parts share their borders, with a column for each σ.
pub(super) struct Sharing {
    /// Those of the fragments.
    pub weights: Mat<f64>,
    /// The reciprocal of each part's strength.
    pub compliances: Mat<f64>,
    /// Those of the sides.
    shares: Mat<f64>,
}

/// A column for each σ of what `of` makes of the fragments' weights.
pub(super) fn by_sigma(
    system: &LocalSystem,
    sigmas: &[f64],
    of: impl Fn(&Parts, Vec<Lanes>) -> Vec<Lanes>,
) -> Result<Mat<f64>> {
    let weights: Vec<_> = sigmas
        .chunks(system.n_params)
        .map(|sigma| system.terms.weights(sigma))
        .collect();
    by_weights(&system.layout, &weights, of)
}

/// The same for each list of the terms' weights.
pub(super) fn by_weights(
    layout: &Parts,
    weights: &[impl AsRef<[f64]>],
    of: impl Fn(&Parts, Vec<Lanes>) -> Vec<Lanes>,
) -> Result<Mat<f64>> {
    let group = |weights| of(layout, layout.weigh(weights));
    let groups: Vec<Vec<Lanes>> = weights.chunks(LANES).map(group).collect();
    dense::from_lanes(groups.first().map_or(0, Vec::len), weights.len(), &groups)
}

/// What a unit of each piece's vectors adds to the bound where it is left out.
pub(super) fn emphasis(layout: &Parts, weights: Vec<Lanes>) -> Vec<Lanes> {
    let levels = stiffening(layout, &layout.levels(&weights)).into_iter();
    let pairs = levels.zip(stiffening(layout, &layout.strengths(&weights)));
    let of = |level: f64, strength: f64| level / strength.sqrt();
    pairs
        .map(|(level, strength)| level.zip(strength, of))
        .collect()
}

/// Each piece's stiffness with these multiples of the parts, over that with none changed.
pub(super) fn stiffening(layout: &Parts, multiples: &[Lanes]) -> Vec<Lanes> {
    let plain = layout.totals(&vec![Lanes::splat(1.0); multiples.len()]);
    let totals = layout.totals(multiples).into_iter().zip(plain);
    totals
        .map(|(total, plain)| total.zip(plain, |total, plain| total / plain))
        .collect()
}

impl Residuals {
    /// The errors alone, for less work.
    pub fn errors(fom: &PartsFom, space: &Space, trials: &Trials) -> Result<Vec<f64>> {
        let sharing = Sharing::new(trials.system, trials.sigmas)?;
        let loads = residuals_of(fom, space, trials, &sharing.weights)?;
        let squares = sharing.respond(fom, space, &loads, false)?.1;
        Ok(squares.into_iter().map(f64::sqrt).collect())
    }

    pub fn new(fom: &PartsFom, space: &Space, trials: &Trials) -> Result<Self> {
        let sharing = Sharing::new(trials.system, trials.sigmas)?;
        let loads = residuals_of(fom, space, trials, &sharing.weights)?;
        let (mut borders, squares) = sharing.respond(fom, space, &loads, true)?;
        let (errors, mut insides) = (squares.into_iter().map(f64::sqrt).collect(), loads.0);
        let stiffening = by_sigma(trials.system, trials.sigmas, |layout, weights| {
            stiffening(layout, &layout.strengths(&weights))
        })?;
        let roots = |all: &Mat<f64>, row: usize| -> Vec<f64> {
            all.row(row).iter().map(|own| own.sqrt()).collect()
        };
        for (part, inside) in insides.iter_mut().enumerate() {
            inside.scale_columns(&roots(&sharing.compliances, part));
        }
        for (piece, border) in borders.iter_mut().enumerate() {
            dense::scale_columns(border, &roots(&stiffening, piece));
        }
        Ok(Self {
            errors,
            corrections: (insides, borders),
        })
    }
}

impl Sharing {
    pub fn new(system: &LocalSystem, sigmas: &[f64]) -> Result<Self> {
        let reciprocal = |strength: f64| if strength > 0.0 { 1.0 / strength } else { 0.0 };
        Ok(Self {
            weights: by_sigma(system, sigmas, |_, weights| weights)?,
            compliances: by_sigma(system, sigmas, |layout, weights| {
                let strengths = layout.strengths(&weights).into_iter();
                strengths.map(|own| own.map(reciprocal)).collect()
            })?,
            shares: by_sigma(system, sigmas, |layout, weights| {
                let strengths = layout.strengths(&weights);
                layout.shares(&strengths, &layout.totals(&strengths))
            })?,
        })
    }

    /// The borders' responses to balanced loads, if it `corrects`, and the squared bounds on the
    /// whole responses. An interior's is its load times its compliance.
    pub fn respond(
        &self,
        fom: &PartsFom,
        space: &Space,
        (insides, sums): &Candidates,
        corrects: bool,
    ) -> Result<(Vec<Mat<f64>>, Vec<f64>)> {
        let threads = fom.schedule.threads;
        let solved = threads.map(insides.iter().enumerate(), |(part, inside)| {
            let (mut solutions, mut squares) =
                solve_share(fom, part, (sums, &self.shares), corrects)?;
            let compliances: Vec<f64> = self.compliances.row(part).iter().copied().collect();
            let inner = inside.norms();
            for (j, (square, compliance)) in squares.iter_mut().zip(&compliances).enumerate() {
                let inner = inner.get(j).unwrap_or(&0.0) * compliance.sqrt();
                *square = *square * compliance + inner * inner;
            }
            dense::scale_columns(&mut solutions, &compliances);
            Ok((solutions, squares))
        })?;
        let (solutions, squares): (Vec<Mat<f64>>, Vec<Vec<f64>>) = solved.into_iter().unzip();
        let total = |j: usize| squares.iter().map(|own| own[j]).sum();
        let borders = match corrects {
            true => on_borders(fom, space, &solutions, |side, j| self.shares[(side, j)])?,
            false => Vec::new(),
        };
        Ok((borders, (0..self.shares.ncols()).map(total).collect()))
    }
}

/// The trials' residuals in each interior and on each border, for these weights of the fragments.
pub(super) fn residuals_of(
    fom: &PartsFom,
    space: &Space,
    trials: &Trials,
    weights: &Mat<f64>,
) -> Result<Candidates> {
    let found = fom.schedule.map(0..fom.parts.len(), |part, _| {
        let (places, images) = (
            &trials.system.numbering.places[part],
            [[weights, &trials.z]],
        );
        on_part(fom, (space, part), places, &trials.load_weights, &images)
    })?;
    let (insides, fluxes): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    Ok((insides, on_borders(fom, space, &fluxes, |_, _| 1.0)?))
}

/// The weights of a part's responses, for those of all fragments. The lists' columns follow each other.
pub(super) fn response_weights(
    fom: &PartsFom,
    (space, index): (&Space, usize),
    lists: &[&Mat<f64>],
) -> Result<Mat<f64>> {
    let (own, count) = (&space.parts[index], lists.iter().map(|list| list.ncols()));
    let mut factors = dense::zeros(own.responses.len(), count.sum())?;
    for (fragment, whole) in fom.layout.parts[index].fragments.clone().enumerate() {
        for (response, sign) in own.signs(&fom.parts[index], fragment) {
            let weights = lists.iter().flat_map(|list| list.row(whole).iter());
            let entries = factors.row_mut(response).iter_mut().zip(weights);
            entries.for_each(|(factor, weight)| *factor += sign * weight);
        }
    }
    Ok(factors)
}

/// One part's residuals: in its interior, if they can be other than zero, and on its border.
///
/// Each is some loads less some `images`, which are given by the fragments' weights and by vectors
/// whose coordinates on this part lie at these `places`.
pub(super) fn on_part(
    fom: &PartsFom,
    (space, index): (&Space, usize),
    places: &[u32],
    load_weights: &Mat<f64>,
    images: &[[&Mat<f64>; 2]],
) -> Result<(Block, Mat<f64>)> {
    let (part, own, count) = (&fom.parts[index], &space.parts[index], load_weights.ncols());
    let loaded = |i: usize, j: usize| match own.load_places[i] {
        place if place < load_weights.nrows() => load_weights[(place, j)],
        _ => 0.0,
    };
    let load_weights = dense::from_fn(own.load_places.len(), count, loaded)?;
    let mut border = dense::product(own.loads.border.as_ref(), load_weights.as_ref())?;
    let mut inside = part
        .factor
        .block(if space.is_open(fom, index) { count } else { 0 })?;
    if inside.cols() > 0 {
        inside.add_product(&own.loads.inside, load_weights.as_ref())?;
    }
    let lists: Vec<&Mat<f64>> = images.iter().map(|[weights, _]| *weights).collect();
    let factors = dense::scaled(response_weights(fom, (space, index), &lists)?, -1.0);
    let mut rows = vec![0; own.len()];
    for (&column, &place) in own.columns.iter().flatten().zip(places) {
        rows[column] = place as usize;
    }
    for (r, response) in own.responses.iter().enumerate() {
        let z = dense::from_fn(rows.len(), count, |i, j| {
            let pairs = (j..).step_by(count).zip(images);
            pairs
                .map(|(at, [_, z])| factors[(r, at)] * z[(rows[i], j)])
                .sum()
        })?;
        dense::add_product(
            &mut border,
            1.0,
            response.images.border.as_ref(),
            z.as_ref(),
        )?;
        if inside.cols() > 0 && response.fragment.is_some() {
            inside.add_product(&response.images.inside, z.as_ref())?;
        } else if inside.cols() > 0 {
            let z = dense::from_fn(own.inside.cols(), count, |i, j| z[(own.columns[0][i], j)])?;
            inside.add_product(&own.inside, z.as_ref())?;
        }
    }
    Ok((inside, border))
}

/// For each open border, the sum of its parts' columns j there, each times `factor(side, j)`.
pub(super) fn on_borders(
    fom: &PartsFom,
    space: &Space,
    on_parts: &[Mat<f64>],
    factor: impl Fn(usize, usize) -> f64 + Sync,
) -> Result<Vec<Mat<f64>>> {
    fom.schedule
        .threads
        .map(0..fom.layout.pieces.len(), |piece| {
            let count = if space.is_open(fom, piece) {
                on_parts[0].ncols()
            } else {
                0
            };
            let mut sum = dense::zeros(space.traces[piece].vectors.nrows(), count)?;
            for (part, side, span) in fom.parts_at(piece) {
                for j in 0..count {
                    let (own, factor) = (
                        &on_parts[part].col_as_slice(j)[span.clone()],
                        factor(side, j),
                    );
                    sum.col_as_slice_mut(j)
                        .iter_mut()
                        .zip(own)
                        .for_each(|(sum, own)| *sum += factor * own);
                }
            }
            Ok(sum)
        })
}

/// A part's shares of the borders' residuals.
pub(super) fn shares_of(
    fom: &PartsFom,
    part: usize,
    (sums, shares): (&[Mat<f64>], &Mat<f64>),
) -> Result<Mat<f64>> {
    let mut loads = dense::zeros(fom.parts[part].factor.border(), shares.ncols())?;
    for (side, (piece, span)) in fom.layout.parts[part].sides.clone().zip(fom.sides_of(part)) {
        for j in 0..sums[piece].ncols() {
            let entries = loads.col_as_slice_mut(j)[span.clone()]
                .iter_mut()
                .zip(sums[piece].col_as_slice(j));
            entries.for_each(|(load, sum)| *load = shares[(side, j)] * sum);
        }
    }
    Ok(loads)
}

/// A part's solutions for its shares, if it `corrects`, and their squared energy norms.
fn solve_share(
    fom: &PartsFom,
    part: usize,
    (sums, shares): (&[Mat<f64>], &Mat<f64>),
    corrects: bool,
) -> Result<(Mat<f64>, Vec<f64>)> {
    let Some(neumann) = &fom.parts[part].neumann else {
        let none = dense::zeros(fom.parts[part].factor.border(), shares.ncols())?;
        return Ok((none, vec![0.0; shares.ncols()]));
    };
    let mut loads = shares_of(fom, part, (sums, shares))?;
    let squares = match corrects {
        true => neumann.solve(&mut loads)?,
        false => neumann.measure(&mut loads)?,
    };
    Ok((loads, squares))
}
