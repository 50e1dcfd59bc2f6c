//! The reduced system on the leading vectors of each piece, with its allowance for rounding.

use faer::{Mat, MatRef};

use super::offset::TakenOffset;
use super::space::{Space, traces_of};
use super::unfit;
use crate::error::Result;
use crate::fom::parts::{Part, PartsFom};
use crate::linalg::panels::Panels;
use crate::linalg::{dense, maximum};
use crate::memory;
use crate::model::Loads;
use crate::model::local::{Allowance, Coarse, LocalSystem, Matrices, Numbering, PartGrain};
use crate::parameters::Terms;
use crate::problem::{Equations, SparseVector};
use crate::tuning::allowance::{FACTORING, INTERPOLATING, SCHUR};
use crate::tuning::balancing::ACCURACY;

/// What a reduced system needs beside the space.
pub(super) struct Setting {
    pub n_params: usize,
    pub terms: Terms,
    /// With an offset, those of the loads beside it. The space holds the caller's after them.
    pub load_terms: Terms,
    pub offset: Option<TakenOffset>,
    /// For each part, the lift's norm in its diagonal.
    lifts: Vec<f64>,
    /// The typical one within a part.
    pub contrast: f64,
    /// That of the build's own reduced solves.
    pub accuracy: f64,
    /// Whether the reduced system must be solved without iterating, as runs in time need.
    pub is_direct: bool,
}

pub(super) struct Projection {
    pub system: LocalSystem,
    pub allowance: Allowance,
}

pub(super) fn terms_with(loads: &[SparseVector]) -> Terms {
    let numbers = (0..loads.len()).filter(|&term| !loads[term].rows.is_empty());
    numbers.collect::<Vec<_>>().into()
}

impl Setting {
    pub fn new(
        fom: &PartsFom,
        (n_params, terms): (usize, Terms),
        equations: &Equations,
    ) -> Result<Self> {
        let mut lift: Vec<f64> = memory::zeros(fom.size)?;
        equations
            .lift
            .iter()
            .for_each(|(row, value)| lift[row] = value);
        Ok(Self {
            n_params,
            terms,
            load_terms: terms_with(&equations.loads),
            offset: None,
            lifts: fom
                .parts
                .iter()
                .map(|part| part.diagonal_norm(&lift))
                .collect(),
            contrast: 1.0,
            accuracy: ACCURACY,
            is_direct: false,
        })
    }
}

/// One part's share of a projection.
struct OnPart {
    fragments: Vec<Panels>,
    loads: Mat<f64>,
    grain: PartGrain,
}

impl Projection {
    pub fn whole(fom: &PartsFom, space: &Space, setting: &Setting) -> Result<Self> {
        Self::new(fom, space, setting, &space.sizes())
    }

    pub fn new(fom: &PartsFom, space: &Space, setting: &Setting, sizes: &[usize]) -> Result<Self> {
        let (layout, taken, threads) = (
            fom.layout.clone(),
            setting.offset.as_ref(),
            fom.schedule.threads,
        );
        let numbering = Numbering::new(&layout, sizes, taken.is_some())?;
        if numbering.vectors() == 0 {
            return Err(unfit());
        }
        let on_parts = threads.map(0..fom.parts.len(), |part| {
            OnPart::new(fom, (space, part), setting, sizes)
        })?;
        let count = setting.load_terms.len() + taken.map_or(0, |taken| taken.given_terms.len());
        let mut loads = (0..count)
            .map(|_| memory::zeros(numbering.dim()))
            .collect::<Result<Vec<_>>>()?;
        let (mut fragments, mut grains) = (Vec::new(), Vec::new());
        for ((own, part), places) in on_parts
            .into_iter()
            .zip(&space.parts)
            .zip(&numbering.places)
        {
            add_columns(&mut loads, &part.load_places, places, own.loads.as_ref());
            fragments.extend(own.fragments);
            grains.push(own.grain);
        }
        let given = loads.split_off(setting.load_terms.len());
        let offset = taken.map(|taken| taken.projected(&numbering, given));
        let primal = match setting.is_direct {
            true => Coarse::with_extra(&layout, (&space.kept, sizes), usize::MAX),
            false => Coarse::choose(
                &layout,
                &numbering,
                (&space.kept, setting.contrast),
                threads,
            )?,
        };
        let matrices = Matrices {
            layout: &layout,
            numbering: &numbering,
            fragments: &fragments,
        };
        let system = LocalSystem {
            n_params: setting.n_params,
            terms: setting.terms.clone(),
            loads: Loads::sparse(setting.load_terms.clone(), loads),
            offset,
            coarse: Coarse::new(matrices, primal, threads)?.ok_or_else(unfit)?,
            accuracy: setting.accuracy,
            layout,
            numbering,
            fragments,
        };
        Ok(Self {
            system,
            allowance: allowance(fom, grains),
        })
    }
}

/// Adds one part's columns, whose rows are these coordinates, to the vectors that they belong to.
/// Those of later vectors are left out.
pub(super) fn add_columns(
    vectors: &mut [Vec<f64>],
    indices: &[usize],
    places: &[u32],
    columns: MatRef<f64>,
) {
    let count = vectors.len();
    let pairs = indices.iter().zip(columns.col_iter());
    for (&index, column) in pairs.filter(|own| *own.0 < count) {
        let entries = places.iter().zip(column.iter());
        entries.for_each(|(&place, value)| vectors[index][place as usize] += value);
    }
}

impl OnPart {
    fn new(
        fom: &PartsFom,
        (space, index): (&Space, usize),
        setting: &Setting,
        sizes: &[usize],
    ) -> Result<Self> {
        let (part, own, traces) = (
            &fom.parts[index],
            &space.parts[index],
            traces_of(fom, &space.traces, index),
        );
        let sizes = fom.layout.pieces_of(index).map(|piece| sizes[piece]);
        let chosen = own.leading(sizes.clone());
        let fragment = |fragment: usize| {
            let signs = own.signs(part, fragment);
            let entry = |i: usize, j: usize| {
                signs
                    .iter()
                    .map(|&(r, sign)| sign * own.responses[r].matrix[(chosen[i], chosen[j])])
                    .sum()
            };
            Panels::of(dense::from_fn(chosen.len(), chosen.len(), entry)?.as_ref())
        };
        let loads = own.products(
            &traces,
            own.loads_inside.as_ref(),
            own.loads.border.as_ref(),
        )?;
        let (unit, mut coordinates) = (unit_of(part), Vec::new());
        for (side, ((span, vectors), size)) in traces.iter().zip(sizes).enumerate() {
            let diagonal = &part.diagonal[part.factor.interior + span.start..];
            let square = |j: usize| match side {
                0 => 1.0,
                _ => vectors
                    .col(j)
                    .iter()
                    .zip(diagonal)
                    .map(|(value, entry)| entry * value * value)
                    .sum(),
            };
            coordinates.extend((0..size).map(|j| unit * square(j)));
        }
        let offset = setting
            .offset
            .as_ref()
            .map_or(0.0, |taken| taken.norms[index]);
        Ok(Self {
            fragments: (0..part.fragments.len())
                .map(fragment)
                .collect::<Result<_>>()?,
            loads: dense::from_fn(chosen.len(), loads.ncols(), |i, j| loads[(chosen[i], j)])?,
            grain: PartGrain {
                coordinates,
                offset,
                lift: setting.lifts[index],
            },
        })
    }
}

/// A part's rows for each row of its border.
fn bulk(part: &Part) -> f64 {
    part.rows.len() as f64 / part.factor.border().max(1) as f64
}

/// The error of a reduced entry, over the product of its vectors' norms in the border's diagonal.
/// Random errors average out over the border. A misfit lies in every row, and may have one sign.
fn unit_of(part: &Part) -> f64 {
    let misfit = part
        .quality
        .misfit
        .map_or(0.0, |misfit| misfit.max(f64::EPSILON));
    let is_mixed = part.fragments.iter().filter(|own| own.carries).count() > 1;
    let entries = if is_mixed {
        INTERPOLATING * SCHUR
    } else {
        SCHUR
    };
    entries / (part.factor.border().max(1) as f64).sqrt() + misfit * bulk(part).sqrt()
}

fn allowance(fom: &PartsFom, parts: Vec<PartGrain>) -> Allowance {
    let largest = |of: &dyn Fn(&Part) -> f64| maximum(fom.parts.iter().map(of));
    let misfit = |part: &Part| part.quality.misfit.unwrap_or_default();
    Allowance {
        parts,
        factoring: largest(&|part| (FACTORING + misfit(part)) * part.quality.inverse_norm),
        extending: largest(&|part| SCHUR * (bulk(part) / unit_of(part)).sqrt()),
        slack: [
            largest(&|part| (part.quality.shift * bulk(part) + part.quality.dip) / unit_of(part)),
            largest(&|part| part.quality.shift * part.quality.inverse_norm),
        ],
    }
}
