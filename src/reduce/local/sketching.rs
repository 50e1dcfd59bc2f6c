//! Draws each part's probes, and takes their products with all that a residual is made of.

use faer::{Mat, MatRef};

use super::interior;
use super::part_space::{Condensed, PartSpace, Response};
use super::projection::add_columns;
use super::space::{Space, traces_of};
use super::unfit;
use crate::error::Result;
use crate::estimate::SHEET_PROBES;
use crate::fom::parts::{Part, PartsFom, Sources};
use crate::linalg::block::Block;
use crate::linalg::dense;
use crate::linalg::panels::Panels;
use crate::memory;
use crate::model::local::{Numbering, PartSketch};
use crate::problem::SparseVector;
use crate::random::{Stream, gaussian};
use crate::tuning::neumann::KERNEL_REACH;
use crate::tuning::pieces::OUTPUTS_AT_ONCE;
use crate::tuning::sketch::PROBES_BY_CONTRAST;

/// For the whole space.
#[derive(Default)]
pub(super) struct Sketches {
    parts: Vec<OnPart>,
    loads: usize,
    outputs: usize,
}

struct OnPart {
    slots: Vec<usize>,
    /// The probes' products with each response's images, and with the sources.
    responses: Vec<Mat<f64>>,
    with_sources: Mat<f64>,
    sources: Vec<usize>,
    unseen: Vec<f64>,
    /// The vectors' products with the outputs among the sources.
    functionals: Mat<f64>,
}

/// The probes that see one part: its own in the interior, and on each open border those of every
/// part there.
struct Probes<'a> {
    inside: Block,
    /// Each with its side, and the first of the part's border rows that it meets.
    borders: Vec<(usize, usize, MatRef<'a, f64>)>,
}

/// The factor on each product: the safety factor, and one for the shift of the parts' factors.
pub(super) fn scale() -> f64 {
    let (count, safety) = PROBES_BY_CONTRAST[0].1;
    const { assert!(PROBES_BY_CONTRAST[0].1.0 == SHEET_PROBES) };
    safety * ((1.0 + 1.0 / KERNEL_REACH) / count as f64).sqrt()
}

impl Sketches {
    /// The space's first `loads` are those that it solves for.
    pub fn draw(
        fom: &PartsFom,
        space: &Space,
        (loads, outputs): (usize, &[SparseVector]),
        stream: Stream,
    ) -> Result<Self> {
        let on_borders =
            fom.schedule
                .threads
                .map(fom.parts.iter().enumerate(), |(index, part)| {
                    let Some(neumann) = &part.neumann else {
                        return Ok(None);
                    };
                    let mut generator = stream.child(2 * index as u64).generator();
                    let mut probes = dense::from_fn(part.factor.border(), SHEET_PROBES, |_, _| {
                        gaussian(&mut generator)
                    })?;
                    neumann.colour(&mut probes)?;
                    Ok(Some(probes))
                })?;
        let sources = fom.scatter(&outputs.iter().collect::<Vec<_>>())?;
        let parts = fom.schedule.map(sources, |part, sources| {
            let probes = Probes::new(
                fom,
                (space, part),
                &on_borders,
                stream.child(2 * part as u64 + 1),
            )?;
            OnPart::new(fom, (space, part), &probes, (loads, &sources))
        })?;
        Ok(Self {
            parts,
            loads,
            outputs: outputs.len(),
        })
    }

    /// The sketches of the leading vectors of each piece, and those vectors' products with each output.
    pub fn select(
        &self,
        fom: &PartsFom,
        space: &Space,
        numbering: &Numbering,
    ) -> Result<(Vec<PartSketch>, Vec<Vec<f64>>)> {
        let chosen = |part: usize| {
            space.parts[part].leading(
                fom.layout
                    .pieces_of(part)
                    .map(|piece| numbering.of(piece).len()),
            )
        };
        let parts = self.parts.iter().enumerate();
        let sketches = fom.schedule.threads.map(parts, |(index, own)| {
            own.select(&fom.parts[index], &space.parts[index], &chosen(index))
        })?;
        let mut functionals = (0..self.outputs)
            .map(|_| memory::zeros(numbering.dim()))
            .collect::<Result<Vec<_>>>()?;
        for (part, own) in self.parts.iter().enumerate() {
            let outputs: Vec<usize> = own
                .sources
                .iter()
                .filter_map(|source| source.checked_sub(self.loads))
                .collect();
            let chosen = chosen(part);
            let columns = dense::from_fn(chosen.len(), outputs.len(), |i, j| {
                own.functionals[(chosen[i], j)]
            })?;
            add_columns(
                &mut functionals,
                &outputs,
                &numbering.places[part],
                columns.as_ref(),
            );
        }
        Ok((sketches, functionals))
    }
}

impl<'a> Probes<'a> {
    fn new(
        fom: &PartsFom,
        (space, part): (&Space, usize),
        on_borders: &'a [Option<Mat<f64>>],
        stream: Stream,
    ) -> Result<Self> {
        let (factor, mut borders) = (&fom.parts[part].factor, Vec::new());
        let mut inside = factor.block(if space.is_open(fom, part) {
            SHEET_PROBES
        } else {
            0
        })?;
        inside.randomise(stream);
        for (piece, own) in fom
            .sides_of(part)
            .skip(1)
            .filter(|side| space.is_open(fom, side.0))
        {
            let before = borders.len();
            for (other, side, span) in fom.parts_at(piece) {
                let probes = on_borders[other].as_ref();
                borders.extend(
                    probes.map(|probes| (side, own.start, probes.subrows(span.start, span.len()))),
                );
            }
            if borders.len() == before {
                return Err(unfit());
            }
        }
        Ok(Self { inside, borders })
    }

    fn of_response(&self, space: &PartSpace, response: &Response) -> Result<Mat<f64>> {
        let inside = |probes: &Block| {
            if response.fragment.is_some() {
                return probes.inner(&response.images.inside);
            }
            let found = probes.inner(&space.inside)?;
            let mut all = dense::zeros(SHEET_PROBES, space.len())?;
            for (j, &col) in space.columns[0].iter().enumerate() {
                all.col_mut(col).copy_from(found.col(j));
            }
            Ok(all)
        };
        self.products(inside, response.images.border.as_ref())
    }

    /// `inside` is read only where the interior has probes.
    fn products(
        &self,
        inside: impl FnOnce(&Block) -> Result<Mat<f64>>,
        border: MatRef<f64>,
    ) -> Result<Mat<f64>> {
        let first = self.inside.cols();
        let mut products = dense::zeros(first + SHEET_PROBES * self.borders.len(), border.ncols())?;
        if first > 0 {
            products
                .subrows_mut(0, first)
                .copy_from(dense::scaled(inside(&self.inside)?, scale()));
        }
        for (row, &(_, start, probes)) in (first..).step_by(SHEET_PROBES).zip(&self.borders) {
            let own = border.subrows(start, probes.nrows());
            dense::add_product(
                products.subrows_mut(row, SHEET_PROBES),
                scale(),
                probes.transpose(),
                own,
            )?;
        }
        Ok(products)
    }
}

impl OnPart {
    fn new(
        fom: &PartsFom,
        (space, index): (&Space, usize),
        probes: &Probes,
        (loads, outputs): (usize, &Sources),
    ) -> Result<Self> {
        let (part, own) = (&fom.parts[index], &space.parts[index]);
        let responses = own
            .responses
            .iter()
            .map(|response| probes.of_response(own, response));
        let responses = responses.collect::<Result<Vec<_>>>()?;
        let interior = (probes.inside.cols() > 0).then_some(fom.layout.parts[index].sides.start);
        let solved_for = own
            .load_places
            .iter()
            .copied()
            .filter(|&place| place < loads);
        let mut found = Self {
            slots: interior
                .into_iter()
                .chain(probes.borders.iter().map(|border| border.0))
                .collect(),
            with_sources: dense::zeros(responses[0].nrows(), 0)?,
            responses,
            sources: solved_for
                .clone()
                .chain(outputs.iter().map(|output| loads + output.0))
                .collect(),
            unseen: Vec::new(),
            functionals: dense::zeros(own.len(), 0)?,
        };
        let mut copy = Condensed {
            inside: part.factor.block(0)?,
            border: dense::copied(own.loads.border.subcols(0, solved_for.count()))?,
        };
        copy.inside.append(&own.loads.inside)?;
        copy.inside.resize(copy.border.ncols())?;
        found.add_sources(probes, &own.inside, copy)?;
        for outputs in outputs.chunks(OUTPUTS_AT_ONCE) {
            let outputs = Condensed::of_sparse(part, outputs.iter().map(|output| &output.1))?;
            let (traces, inside) = (
                traces_of(fom, &space.traces, index),
                own.inside.inner(&outputs.inside)?,
            );
            dense::append(
                &mut found.functionals,
                own.products(&traces, inside.as_ref(), outputs.border.as_ref())?
                    .as_ref(),
            )?;
            found.add_sources(probes, &own.inside, outputs)?;
        }
        Ok(found)
    }

    /// For the vectors at these places, fragment by fragment.
    fn select(&self, part: &Part, space: &PartSpace, chosen: &[usize]) -> Result<PartSketch> {
        let (rows, first_source) = (
            self.with_sources.nrows(),
            part.fragments.len() * chosen.len(),
        );
        let mut products = Panels::zeros(rows, first_source + self.sources.len())?;
        let mut column = vec![0.0; rows];
        for fragment in 0..part.fragments.len() {
            let signs = space.signs(part, fragment);
            for (col, &j) in (fragment * chosen.len()..).zip(chosen) {
                column.fill(0.0);
                for &(response, sign) in &signs {
                    let entries = column
                        .iter_mut()
                        .zip(self.responses[response].col_as_slice(j));
                    entries.for_each(|(sum, entry)| *sum += sign * entry);
                }
                products.set_column(col, &column);
            }
        }
        for j in 0..self.sources.len() {
            products.set_column(first_source + j, self.with_sources.col_as_slice(j));
        }
        Ok(PartSketch {
            has_interior: part.factor.interior > 0,
            slots: self.slots.clone(),
            sources: self.sources.clone(),
            unseen: self.unseen.clone(),
            products,
            narrowing: Vec::new(),
        })
    }

    /// Where the interior has no probes, what its `vectors` miss of a source is all its residual.
    fn add_sources(
        &mut self,
        probes: &Probes,
        vectors: &Block,
        mut sources: Condensed,
    ) -> Result<()> {
        let products = probes.products(
            |probes| probes.inner(&sources.inside),
            sources.border.as_ref(),
        )?;
        dense::append(&mut self.with_sources, products.as_ref())?;
        if probes.inside.cols() == 0 {
            interior::deflate(vectors, &mut sources.inside)?;
            self.unseen.extend(sources.inside.norms());
        }
        self.unseen.resize(self.with_sources.ncols(), 0.0);
        Ok(())
    }
}
