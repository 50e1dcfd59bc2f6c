//! The coarse system of the reduced solver, which is factored for each σ.
//!
//! It holds the leading, *primal* coordinates of each piece. Where that is all of them, it is the
//! whole system. Otherwise it is the coarse level of Dohrmann's BDDC, on the reduced unknowns.

use std::ops::Range;

use faer::Mat;

use super::balancing::Duals;
use super::interpolation::Interpolant;
use super::modes::{Pair, Tuned};
use super::numbering::Numbering;
use super::system::Matrices;
use crate::error::Result;
use crate::linalg::dense;
use crate::linalg::elimination::Elimination;
use crate::linalg::simd::{LANES, Lanes, ZERO, with_simd};
use crate::memory;
use crate::parameters::Parts;
use crate::random::{Stream, gaussian};
use crate::threads::Threads;
use crate::tuning::balancing::{
    EXACT_STEP, EXTRA_PRIMAL, ITERATIONS, PRODUCT_SPEEDUP, SHARING_CONTRAST, SOFTNESS_PROBES,
    USUAL_CONTRAST, USUAL_NODES, WIDE_SPEEDUP,
};
use crate::tuning::costs::{DENSE_SPEEDUP, ORDERING_A_SIDE, REDUCED_OVERHEAD};

pub(crate) struct Coarse {
    /// For each piece, how many of its coordinates are primal.
    pub primal: Vec<usize>,
    /// Whether all others are the modes of interiors, so that nothing needs to iterate.
    pub is_direct: bool,
    pub elimination: Elimination,
    /// The coordinate of each coarse unknown.
    pub homes: Vec<u32>,
    pub(super) parts: Vec<CoarsePart>,
    /// Roughly the operations of one solve.
    pub flops: f64,
    /// Normal random numbers, for each coarse unknown.
    pub(super) noise: Vec<[f64; SOFTNESS_PROBES]>,
}

pub(super) struct CoarsePart {
    /// Its coarse unknowns.
    pub unknowns: Vec<u32>,
    /// Where the factor holds each entry of their lower triangle, and each fragment's values there.
    pub places: Vec<u32>,
    triangles: Vec<Vec<f64>>,
    pub duals: Option<Duals>,
}

impl Coarse {
    /// The cheapest choice of primal coordinates that holds the `kept` ones, where no part's
    /// fragments differ by more than `contrast`.
    pub fn choose(
        layout: &Parts,
        numbering: &Numbering,
        (kept, contrast): (&[usize], f64),
        threads: Threads,
    ) -> Result<Vec<usize>> {
        let sizes = numbering.sizes();
        let threads = threads.for_work(ORDERING_A_SIDE * layout.sides.len() as f64);
        let mut choices = vec![sizes.clone()];
        choices.extend(
            EXTRA_PRIMAL
                .into_iter()
                .rev()
                .map(|extra| Self::with_extra(layout, (kept, &sizes), extra)),
        );
        choices.dedup();
        let choices = threads.map(choices.into_iter(), |primal| {
            let elimination = eliminate(layout, &primal)?;
            Ok((
                flops(layout, &sizes, (&primal, &elimination), contrast),
                primal,
            ))
        })?;
        let best = choices.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        Ok(best.unwrap_or_default().1)
    }

    /// So many beside each piece's kept ones, but none in an interior with modes.
    pub fn with_extra(
        layout: &Parts,
        (kept, sizes): (&[usize], &[usize]),
        extra: usize,
    ) -> Vec<usize> {
        let of = |piece: usize| match has_modes(layout, piece) {
            true => kept[piece],
            false => kept[piece].saturating_add(extra),
        };
        (0..sizes.len())
            .map(|piece| of(piece).min(sizes[piece]))
            .collect()
    }

    /// `None` if some part is not definite with its primal coordinates held.
    pub fn new(matrices: Matrices, primal: Vec<usize>, threads: Threads) -> Result<Option<Self>> {
        let Matrices {
            layout, numbering, ..
        } = matrices;
        let elimination = eliminate(layout, &primal)?;
        if u32::try_from(elimination.entries()).is_err() {
            return Err(memory::exhausted(
                elimination.entries() as u128 * size_of::<Lanes>() as u128,
            ));
        }
        let mut homes = memory::zeros(elimination.size())?;
        for (piece, &count) in primal.iter().enumerate() {
            let pairs = homes[elimination.firsts[piece]..]
                .iter_mut()
                .zip(numbering.of(piece));
            pairs
                .take(count)
                .for_each(|(home, coordinate)| *home = coordinate as u32);
        }
        let work: f64 = numbering
            .places
            .iter()
            .map(|places| (places.len() as f64).powi(3))
            .sum();
        let threads = dense::threads_with_room(threads.for_work(4.0 * work / DENSE_SPEEDUP), 0);
        let parts = threads.map(0..layout.parts.len(), |part| {
            CoarsePart::new(matrices, part, &primal, &elimination)
        })?;
        let mut generator = Stream(0).generator();
        let noise = memory::collect(
            homes
                .iter()
                .map(|_| std::array::from_fn(|_| gaussian(&mut generator))),
        )?;
        let flops = flops(
            layout,
            &numbering.sizes(),
            (&primal, &elimination),
            USUAL_CONTRAST,
        );
        let parts: Option<Vec<CoarsePart>> = parts.into_iter().collect();
        let is_direct =
            |(piece, size): (usize, usize)| primal[piece] == size || has_modes(layout, piece);
        let is_direct = numbering.sizes().into_iter().enumerate().all(is_direct);
        Ok(parts.map(|parts| Self {
            is_direct,
            primal,
            elimination,
            homes,
            parts,
            flops,
            noise,
        }))
    }

    /// The modes of each part for which there is a [mean](Parts::means).
    pub(super) fn tune(&self, weights: &[Lanes], means: &[Lanes]) -> Vec<Option<Tuned>> {
        let of = |(part, &mean): (&CoarsePart, &Lanes)| {
            Some(part.duals.as_ref()?.modes.as_ref()?.tune(weights, mean))
        };
        self.parts.iter().zip(means).map(of).collect()
    }

    /// The matrix at one σ, before any modes are eliminated.
    pub fn sum(&self, layout: &Parts, weights: &[Lanes]) -> Result<Vec<f64>> {
        let mut sum: Vec<f64> = memory::zeros(self.elimination.entries())?;
        for (part, own) in layout.parts.iter().zip(&self.parts) {
            let weights = weights[part.fragments.clone()].iter().map(|own| own.0[0]);
            for (weight, triangle) in weights.zip(&own.triangles).filter(|own| own.0 != 0.0) {
                let entries = own.places.iter().zip(triangle);
                entries.for_each(|(&place, value)| sum[place as usize] += weight * value);
            }
        }
        Ok(sum)
    }

    /// Forms and factors it for these weights of the fragments. Tells which lanes were definite.
    pub(super) fn factor(
        &self,
        layout: &Parts,
        (weights, tuned): (&[Lanes], &[Option<Tuned>]),
        members: Range<usize>,
        factor: &mut [Lanes],
    ) -> Result<[bool; LANES]> {
        factor.fill(ZERO);
        with_simd!(
            |simd| for (part, own) in layout.parts.iter().zip(&self.parts) {
                for (&weights, triangle) in
                    weights[part.fragments.clone()].iter().zip(&own.triangles)
                {
                    for (&place, &value) in own.places.iter().zip(triangle) {
                        factor[place as usize] =
                            factor[place as usize].add_scaled(simd, value, weights);
                    }
                }
            }
        );
        for (part, tuned) in self.parts.iter().zip(tuned) {
            let modes = part.duals.as_ref().and_then(|duals| duals.modes.as_ref());
            if let Some((modes, tuned)) = modes.zip(tuned.as_ref()) {
                modes.condense(tuned, members.clone(), (&part.places, factor));
            }
        }
        self.elimination.factor_lanes(factor, members)
    }
}

fn eliminate(layout: &Parts, primal: &[usize]) -> Result<Elimination> {
    Elimination::new(
        primal,
        (0..layout.parts.len()).map(|part| layout.pieces_of(part).collect()),
    )
}

/// Whether a piece is an interior that is solved exactly without being primal.
fn has_modes(layout: &Parts, piece: usize) -> bool {
    piece < layout.parts.len() && Pair::of(layout, piece).is_some()
}

fn flops(
    layout: &Parts,
    sizes: &[usize],
    (primal, elimination): (&[usize], &Elimination),
    contrast: f64,
) -> f64 {
    let (mut forming, mut step, mut exact, mut worst) = (0.0, 0.0, 0.0, 1.0_f64);
    for (index, part) in layout.parts.iter().enumerate() {
        let count = |sizes: &[usize]| {
            layout
                .pieces_of(index)
                .map(|piece| sizes[piece] as f64)
                .sum::<f64>()
        };
        let (all, held, fragments) = (count(sizes), count(primal), part.fragments.len() as f64);
        forming += 4.0 * fragments * held * held;
        step += 2.0 * ((fragments + 1.0) * all * all - held * held) / PRODUCT_SPEEDUP + 20.0 * all;
        if has_modes(layout, index) {
            let is_near = Pair::of(layout, index).is_some_and(|pair| pair.both_carry)
                && Interpolant::covers(contrast);
            let summed = if is_near { USUAL_NODES } else { f64::INFINITY };
            forming += (all - held).min(summed) * held * (held + 20.0) / PRODUCT_SPEEDUP;
            step += 2.0 * (all - held) * (all + held) / PRODUCT_SPEEDUP;
            exact += (sizes[index] - primal[index]) as f64;
            worst = worst.max(contrast.min(SHARING_CONTRAST));
        } else if fragments > 1.0 {
            worst = worst.max(contrast);
        }
    }
    let (all, held) = (
        sizes.iter().sum::<usize>() as f64,
        elimination.size() as f64,
    );
    let sweeps = 8.0 * elimination.entries() as f64;
    let steps = match all > held + exact {
        true => ITERATIONS * worst.sqrt() * ((all - exact) / held.max(1.0)).ln_1p(),
        false if Interpolant::covers(contrast) => EXACT_STEP,
        false => 2.0,
    };
    let iterating = if all > held {
        steps * (step + sweeps)
    } else {
        0.0
    };
    let speedup = if elimination.is_wide() {
        WIDE_SPEEDUP
    } else {
        1.0
    };
    REDUCED_OVERHEAD.0 + forming + elimination.flops() / speedup + 4.0 * sweeps + iterating
}

impl CoarsePart {
    fn new(
        matrices: Matrices,
        part: usize,
        primal: &[usize],
        elimination: &Elimination,
    ) -> Result<Option<Self>> {
        let (layout, mut next) = (matrices.layout, 0..);
        let (mut unknowns, mut held, mut free) = (Vec::new(), Vec::new(), Vec::new());
        for side in layout.parts[part].sides.clone() {
            let piece = layout.sides[side].piece;
            for (rank, own) in (0..matrices.numbering.of(piece).len()).zip(&mut next) {
                if rank < primal[piece] {
                    memory::push(&mut unknowns, (elimination.firsts[piece] + rank) as u32)?;
                    memory::push(&mut held, own)?;
                } else {
                    memory::push(&mut free, (own, side))?;
                }
            }
        }
        let lower = || (0..held.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let place = |(i, j): (usize, usize)| {
            elimination.place(unknowns[i] as usize, unknowns[j] as usize) as u32
        };
        let (mut duals, mut shapes) = (None, None);
        if !free.is_empty() && layout.has_carrier(part) {
            let Some(found) = Duals::new(matrices, part, &held, &free)? else {
                return Ok(None);
            };
            (duals, shapes) = (Some(found.0), found.1);
        }
        let triangle = |fragment: usize| {
            let matrix = &matrices.fragments[fragment];
            let Some::<&Mat<f64>>(shapes) = shapes.as_ref() else {
                return memory::collect(lower().map(|(i, j)| matrix.entry(held[i], held[j])));
            };
            let images = dense::product(matrix.to_matrix()?.as_ref(), shapes.as_ref())?;
            let projected = dense::product(shapes.transpose(), images.as_ref())?;
            memory::collect(lower().map(|(i, j)| projected[(i, j)]))
        };
        Ok(Some(Self {
            places: memory::collect(lower().map(place))?,
            triangles: layout.parts[part]
                .fragments
                .clone()
                .map(triangle)
                .collect::<Result<_>>()?,
            unknowns,
            duals,
        }))
    }
}
