//! Extends vectors of the pieces to the full size.

use faer::{Mat, MatRef};

use super::narrowing::Narrowing;
use super::offset::TakenOffset;
use super::space::{Candidates, Space};
use crate::error::{Result, error};
use crate::fom::parts::{Part, PartsFom};
use crate::linalg::block::Block;
use crate::linalg::dense;
use crate::linalg::orthonormal::Orthonormal;
use crate::linalg::simd::LANES;
use crate::memory;
use crate::model::local::{LocalSystem, Numbering, Patch, Patches};
use crate::tuning::pieces::LIFTED_AT_ONCE;

/// The vectors that meet in the average row.
pub(super) fn values_a_row(fom: &PartsFom, system: &LocalSystem) -> f64 {
    let parts = fom.parts.iter().zip(&system.numbering.places);
    parts
        .map(|(part, places)| (part.rows.len() * places.len()) as f64)
        .sum::<f64>()
        / fom.size as f64
}

/// The vectors with the coordinates z, piece by piece.
pub(super) fn in_pieces(
    fom: &PartsFom,
    space: &Space,
    numbering: &Numbering,
    z: MatRef<f64>,
) -> Result<Candidates> {
    let own = |piece: usize| z.subrows(numbering.of(piece).start, numbering.of(piece).len());
    let insides = fom.schedule.map(&space.parts, |part, space| {
        let mut inside = fom.parts[part].factor.block(z.ncols())?;
        let used = own(part);
        let all = dense::from_fn(space.inside.cols(), z.ncols(), |i, j| {
            if i < used.nrows() { used[(i, j)] } else { 0.0 }
        })?;
        inside.add_product(&space.inside, all.as_ref())?;
        Ok(inside)
    })?;
    let borders =
        fom.schedule
            .threads
            .map(space.traces.iter().enumerate(), |(piece, traces)| {
                match piece < fom.parts.len() {
                    true => dense::zeros(0, z.ncols()),
                    false => {
                        dense::product(traces.vectors.subcols(0, own(piece).nrows()), own(piece))
                    }
                }
            })?;
    Ok((insides, borders))
}

/// The same at full size.
pub(super) fn whole(fom: &PartsFom, (insides, borders): Candidates) -> Result<Mat<f64>> {
    let mut vectors = dense::zeros(fom.size, borders[0].ncols())?;
    let blocks = fom.schedule.map(insides, |part, mut block| {
        let factor = &fom.parts[part].factor;
        fom.sides_of(part).for_each(|(piece, span)| {
            block.set_rows(factor.interior + span.start, borders[piece].as_ref())
        });
        factor.extend(&mut block);
        Ok(block)
    })?;
    for (part, block) in fom.parts.iter().zip(blocks) {
        let panels = block.panels();
        for j in 0..block.cols() {
            part.rows
                .iter()
                .zip(panels[j / LANES])
                .for_each(|(&row, values)| vectors[(row as usize, j)] = values.0[j % LANES]);
        }
    }
    Ok(vectors)
}

/// One vector at full size. Each part is extended while its rows are in the cache.
pub(super) fn field(
    fom: &PartsFom,
    space: &Space,
    numbering: &Numbering,
    z: &[f64],
) -> Result<Vec<f64>> {
    let own = |piece: usize| {
        let own = &z[numbering.of(piece)];
        MatRef::from_column_major_slice(own, own.len(), 1)
    };
    let on_parts = fom.schedule.map(&space.parts, |part, vectors| {
        let factor = &fom.parts[part].factor;
        let mut block = factor.block(1)?;
        block.add_product(&vectors.inside, own(part))?;
        for (piece, span) in fom.sides_of(part).skip(1) {
            let values = dense::product(space.traces[piece].vectors.as_ref(), own(piece))?;
            block.set_rows(factor.interior + span.start, values.as_ref());
        }
        factor.extend(&mut block);
        memory::collect(block.panels()[0].iter().map(|row| row.0[0]))
    })?;
    fom.gather(on_parts)
}

/// The leading vectors of each piece, for a caller whose n unknowns include these `free` ones. Each
/// part's factor is let go once it has served. Also each part's errors of narrowing.
pub(super) fn into_patches(
    mut fom: PartsFom,
    space: Space,
    (numbering, offset, narrowing): (&Numbering, Option<&TakenOffset>, &Narrowing),
    (free, n): (&[u32], usize),
) -> Result<(Patches, Vec<Vec<f64>>)> {
    let Space { parts, traces, .. } = space;
    let insides: Vec<Block> = parts.into_iter().map(|part| part.inside).collect();
    let maker = Maker {
        free,
        offset: offset.map(|offset| &offset.vector[..]),
        numbering,
        traces: &traces,
        narrowing,
    };
    let mut patches = maker.borders(&fom)?;
    let parts = std::mem::take(&mut fom.parts).into_iter().zip(insides);
    let interior = |index, (part, inside)| maker.interior((&fom, index), &part, inside);
    let (interiors, errors): (Vec<_>, _) = fom.schedule.map(parts, interior)?.into_iter().unzip();
    patches.extend(interiors);
    Ok((maker.with_fixed_rows(patches, n)?, errors))
}

/// The same for a space that lives on, and has no offset.
pub(super) fn patches(
    fom: &PartsFom,
    space: &Space,
    numbering: &Numbering,
    (free, n): (&[u32], usize),
) -> Result<Patches> {
    let maker = Maker {
        free,
        offset: None,
        numbering,
        traces: &space.traces,
        narrowing: &Narrowing::NONE,
    };
    let mut patches = maker.borders(fom)?;
    patches.extend(fom.schedule.map(&space.parts, |index, own| {
        let mut inside = fom.parts[index].factor.block(0)?;
        inside.append(&own.inside)?;
        Ok(maker.interior((fom, index), &fom.parts[index], inside)?.0)
    })?);
    maker.with_fixed_rows(patches, n)
}

struct Maker<'a> {
    free: &'a [u32],
    offset: Option<&'a [f64]>,
    numbering: &'a Numbering,
    traces: &'a [Orthonormal],
    narrowing: &'a Narrowing,
}

impl Maker<'_> {
    fn borders(&self, fom: &PartsFom) -> Result<Vec<Patch>> {
        let mut patches = Vec::new();
        for (piece, own) in self.traces.iter().enumerate().skip(fom.parts.len()) {
            let columns = self.numbering.of(piece).map(|column| column as u32);
            let mut patch = self.patch(fom.rows_of(piece), columns)?;
            for j in 0..self.numbering.of(piece).len() {
                patch.values.set_column(j, own.vectors.col_as_slice(j));
            }
            memory::push(&mut patches, patch)?;
        }
        Ok(patches)
    }

    fn with_fixed_rows(&self, mut patches: Vec<Patch>, n: usize) -> Result<Patches> {
        let is_fixed = |row: &u32| self.free.binary_search(row).is_err();
        let rows = memory::collect((0..n as u32).filter(is_fixed))?;
        memory::push(&mut patches, Patch::new(rows, Vec::new())?)?;
        Patches::new(n, patches)?
            .ok_or_else(|| error!(Internal, "the parts do not hold each unknown once"))
    }

    /// For increasing rows. Only an offset's column is filled.
    fn patch(&self, rows: &[u32], columns: impl Iterator<Item = u32>) -> Result<Patch> {
        let columns = memory::collect(columns.chain(self.offset.map(|_| 0)))?;
        let own = memory::collect(rows.iter().map(|&row| self.free[row as usize]))?;
        let mut patch = Patch::new(own, columns)?;
        if let Some(offset) = self.offset {
            let column = memory::collect(rows.iter().map(|&row| offset[row as usize]))?;
            patch.values.set_column(patch.columns.len() - 1, &column);
        }
        Ok(patch)
    }

    /// `fom` need no longer hold the part.
    fn interior(
        &self,
        (fom, index): (&PartsFom, usize),
        part: &Part,
        mut inside: Block,
    ) -> Result<(Patch, Vec<f64>)> {
        let (numbering, places) = (self.numbering, &self.numbering.places[index]);
        inside.resize(numbering.of(index).len())?;
        let borders = fom.sides_of(index).skip(1).map(|(piece, span)| {
            let vectors = &self.traces[piece].vectors;
            (span.start, vectors.subcols(0, numbering.of(piece).len()))
        });
        let mut order = memory::collect(0..part.factor.interior as u32)?;
        order.sort_unstable_by_key(|&row| part.rows[row as usize]);
        let rows = memory::collect(order.iter().map(|&row| part.rows[row as usize]))?;
        let mut patch = self.patch(&rows, places.iter().copied())?;
        let (inner, mut panels) = (inside.cols(), inside.into_panels().into_iter());
        for first in (0..places.len()).step_by(LIFTED_AT_ONCE) {
            let (end, mut start) = (places.len().min(first + LIFTED_AT_ONCE), inner);
            let mut block = part.factor.block(end - first)?;
            block
                .panels_mut()
                .into_iter()
                .zip(&mut panels)
                .for_each(|(own, given)| own.copy_from_slice(given.lanes()));
            for (row, vectors) in borders.clone() {
                let (from, to) = (first.max(start), end.min(start + vectors.ncols()));
                if from < to {
                    block.set(
                        (part.factor.interior + row, from - first),
                        vectors.subcols(from - start, to - from),
                    );
                }
                start += vectors.ncols();
            }
            part.factor.extend(&mut block);
            patch
                .values
                .set_columns(first, &block, &order, part.factor.threads);
        }
        let diagonal = |place: usize| part.diagonal[order[place] as usize];
        let errors = self.narrowing.apply(index, &mut patch, diagonal)?;
        Ok((patch, errors))
    }
}
