//! A local basis in the file. Each reader stands beside its writer.

use std::io::{self, Read, Write};

use super::body::LARGEST_SIZE;
use super::damaged;
use super::stream::{Reader, Writer};
use crate::error::Result;
use crate::estimate::SHEET_PROBES;
use crate::linalg::narrow::Narrow;
use crate::linalg::panels::Panels;
use crate::linalg::simd::{LANES, flat, flat_mut};
use crate::memory;
use crate::model::local::{
    Allowance, Coarse, Local, LocalCertificate, LocalSystem, Matrices, Numbering, PartGrain,
    PartSketch, Patch, Patches,
};
use crate::model::{Loads, Offset};
use crate::parameters::{Fragment, Parts, Recipe, Terms};
use crate::threads::Threads;
use crate::tuning::balancing::ACCURACY;

pub(super) fn write(local: &Local, to: &mut Writer<impl Write>) -> io::Result<()> {
    let system = &local.system;
    to.list(system.terms.iter().copied())?;
    to.reals(&local.reference)?;
    to.list(system.numbering.sizes().into_iter())?;
    to.integers(system.coarse.primal.iter().copied())?;
    write_layout(&system.layout, to)?;
    to.integers([usize::from(system.offset.is_some())])?;
    system
        .fragments
        .iter()
        .try_for_each(|matrix| write_panels(matrix, to))?;
    write_loads(&system.loads, to)?;
    if let Some((offset, coordinates)) = &system.offset {
        to.reals(&[offset.size])?;
        to.reals(coordinates)?;
        write_loads(&offset.given, to)?;
    }
    write_certificate(&local.certificate, to)
}

pub(super) fn read(
    (n_params, dim, n_outputs): (usize, usize, usize),
    from: &mut Reader<impl Read>,
) -> Result<Local> {
    let terms: Terms = from.indices(n_params + 1)?.into();
    let (reference, sizes) = (from.reals(&[terms.len()])?, from.list(dim + 1)?);
    let primal = sizes
        .iter()
        .map(|&size| from.integer(size))
        .collect::<Result<Vec<_>>>()?;
    let (layout, has_offset) = (read_layout(terms.len(), sizes.len(), from)?, from.flag()?);
    let vectors = sizes
        .iter()
        .fold(0_usize, |sum, &size| sum.saturating_add(size));
    if vectors == 0 || vectors.saturating_add(usize::from(has_offset)) != dim {
        return Err(damaged("its pieces do not add up to its basis"));
    }
    let fragments = read_fragments(&layout, &sizes, from)?;
    let numbering = Numbering::new(&layout, &sizes, has_offset)?;
    let (loads, mut offset) = (read_loads(n_params, dim, from)?, None);
    if has_offset {
        let (size, coordinates) = (from.real()?, from.reals(&[dim])?);
        offset = Some((
            Offset {
                size,
                given: read_loads(n_params, dim, from)?,
            },
            coordinates,
        ));
    }
    let matrices = Matrices {
        layout: &layout,
        numbering: &numbering,
        fragments: &fragments,
    };
    let certificate = read_certificate(matrices, loads.terms.len() + n_outputs, from)?;
    let coarse = Coarse::new(matrices, primal, Threads::ONE)?;
    let coarse = coarse.ok_or_else(|| damaged("a part's matrix is not positive definite"))?;
    let system = LocalSystem {
        n_params,
        terms,
        loads,
        offset,
        layout,
        numbering,
        fragments,
        coarse,
        accuracy: ACCURACY,
    };
    Ok(Local::new(system, certificate, reference))
}

fn read_fragments(
    layout: &Parts,
    sizes: &[usize],
    from: &mut Reader<impl Read>,
) -> Result<Vec<Panels>> {
    let mut fragments = Vec::new();
    for (index, part) in layout.parts.iter().enumerate() {
        let size = layout.pieces_of(index).map(|piece| sizes[piece]).sum();
        for _ in part.fragments.clone() {
            let matrix = read_panels(size, size, from)?;
            if !flat(matrix.lanes()).iter().all(|entry| entry.is_finite()) {
                return Err(damaged("its matrices are not finite"));
            }
            memory::push(&mut fragments, matrix)?;
        }
    }
    Ok(fragments)
}

fn write_layout(layout: &Parts, to: &mut Writer<impl Write>) -> io::Result<()> {
    to.integers([layout.parts.len()])?;
    for (index, part) in layout.parts.iter().enumerate() {
        to.integers([part.fragments.len()])?;
        for Fragment {
            recipe,
            carries,
            share,
            cover,
        } in &layout.fragments[part.fragments.clone()]
        {
            write_recipe(recipe, to)?;
            to.integers([usize::from(*carries)])?;
            to.reals(&[*share, *cover])?;
        }
        to.list(layout.pieces_of(index).skip(1))?;
        part.sides
            .clone()
            .skip(1)
            .try_for_each(|side| to.reals(&[layout.sides[side].stiffness]))?;
    }
    Ok(())
}

fn read_layout(terms: usize, pieces: usize, from: &mut Reader<impl Read>) -> Result<Parts> {
    let (mut layout, count) = (Parts::default(), from.integer(pieces)?);
    for _ in 0..count {
        let mut fragments = Vec::new();
        for _ in 0..from.count()? {
            let recipe = read_recipe(terms, from)?;
            memory::push(
                &mut fragments,
                Fragment {
                    recipe,
                    carries: from.flag()?,
                    share: from.real()?,
                    cover: from.real()?,
                },
            )?;
        }
        let borders = from.indices(pieces)?;
        if fragments.is_empty() || borders.first().is_some_and(|&first| first < count) {
            return Err(damaged("a part has no matrix, or borders on an interior"));
        }
        let stiffnesses = from.reals(&[borders.len()])?;
        layout.push(
            fragments,
            &memory::collect(borders.into_iter().zip(stiffnesses))?,
        );
    }
    if layout.pieces.len() != pieces || layout.pieces.iter().any(Vec::is_empty) {
        return Err(damaged("a piece has no part"));
    }
    Ok(layout)
}

pub(super) fn write_recipe(recipe: &Recipe, to: &mut Writer<impl Write>) -> io::Result<()> {
    to.list(recipe.0.iter().map(|entry| entry.0))?;
    recipe.0.iter().try_for_each(|entry| to.reals(&[entry.1]))
}

pub(super) fn read_recipe(terms: usize, from: &mut Reader<impl Read>) -> Result<Recipe> {
    let places = from.list(terms)?;
    let factors = from.reals(&[places.len()])?;
    memory::collect(places.into_iter().zip(factors)).map(Recipe)
}

fn write_panels(matrix: &Panels, to: &mut Writer<impl Write>) -> io::Result<()> {
    to.reals(flat(matrix.lanes()))
}

fn read_panels(rows: usize, cols: usize, from: &mut Reader<impl Read>) -> Result<Panels> {
    from.expect(&[rows.div_ceil(LANES), LANES, cols])?;
    let mut matrix = Panels::zeros(rows, cols)?;
    from.fill(flat_mut(matrix.lanes_mut()))?;
    Ok(matrix)
}

fn write_loads(loads: &Loads, to: &mut Writer<impl Write>) -> io::Result<()> {
    to.list(loads.terms.iter().copied())?;
    for place in 0..loads.terms.len() {
        to.integers([loads.runs(place).count()])?;
        for (first, run) in loads.runs(place) {
            to.integers([first, run.len()])?;
            to.reals(run)?;
        }
    }
    Ok(())
}

fn read_loads(n_params: usize, dim: usize, from: &mut Reader<impl Read>) -> Result<Loads> {
    let (terms, mut vectors) = (from.indices(n_params + 1)?, Vec::new());
    for _ in &terms {
        let mut load: Vec<f64> = memory::zeros(dim)?;
        for _ in 0..from.count()? {
            let first = from.integer(dim)?;
            let length = from.integer(dim - first)?;
            from.fill(&mut load[first..][..length])?;
        }
        memory::push(&mut vectors, load)?;
    }
    Ok(Loads::sparse(terms.into(), vectors))
}

fn write_certificate(
    certificate: &LocalCertificate,
    to: &mut Writer<impl Write>,
) -> io::Result<()> {
    let Allowance {
        parts,
        factoring,
        extending,
        slack,
    } = &certificate.allowance;
    for (sketch, grain) in certificate.sketches.iter().zip(parts) {
        to.integers([usize::from(sketch.has_interior)])?;
        to.list(sketch.slots.iter().copied())?;
        to.list(sketch.sources.iter().copied())?;
        to.reals(&sketch.unseen)?;
        write_panels(&sketch.products, to)?;
        to.integers([sketch.narrowing.len()])?;
        to.reals(&sketch.narrowing)?;
        to.reals(&grain.coordinates)?;
        to.reals(&[grain.offset, grain.lift])?;
    }
    to.reals(&[*factoring, *extending, slack[0], slack[1]])?;
    to.integers([certificate.dual_errors.len()])?;
    to.reals(&certificate.dual_errors)
}

fn read_certificate(
    matrices: Matrices,
    all_sources: usize,
    from: &mut Reader<impl Read>,
) -> Result<LocalCertificate> {
    let (layout, mut sketches, mut parts) = (matrices.layout, Vec::new(), Vec::new());
    for (part, places) in layout.parts.iter().zip(&matrices.numbering.places) {
        let (has_interior, slots, sources) = (
            from.flag()?,
            from.list(layout.sides.len())?,
            from.indices(all_sources)?,
        );
        let cols = part.fragments.len() * places.len() + sources.len();
        let (unseen, products) = (
            from.reals(&[sources.len()])?,
            read_panels(SHEET_PROBES * slots.len(), cols, from)?,
        );
        let narrowed = from.integer(places.len())?;
        memory::push(
            &mut sketches,
            PartSketch {
                has_interior,
                slots,
                sources,
                unseen,
                products,
                narrowing: from.reals(&[narrowed])?,
            },
        )?;
        let coordinates = from.reals(&[places.len()])?;
        memory::push(
            &mut parts,
            PartGrain {
                coordinates,
                offset: from.real()?,
                lift: from.real()?,
            },
        )?;
    }
    let (factoring, extending, slack) = (from.real()?, from.real()?, [from.real()?, from.real()?]);
    let known = from.integer(all_sources)?;
    Ok(LocalCertificate {
        sketches,
        dual_errors: from.reals(&[known])?,
        allowance: Allowance {
            parts,
            factoring,
            extending,
            slack,
        },
    })
}

pub(super) fn write_patches(patches: &Patches, to: &mut Writer<impl Write>) -> io::Result<()> {
    to.integers([patches.all().len()])?;
    for patch in patches.all() {
        to.list(patch.rows.iter().map(|&row| row as usize))?;
        to.list(patch.columns.iter().map(|&column| column as usize))?;
        to.integers([patch.narrow.cols()])?;
        to.reals(&[patch.narrow.scale])?;
        to.singles(patch.narrow.singles().as_flattened())?;
        write_panels(&patch.values, to)?;
    }
    Ok(())
}

pub(super) fn read_patches(n: usize, dim: usize, from: &mut Reader<impl Read>) -> Result<Patches> {
    let short = |list: Vec<usize>| memory::collect(list.into_iter().map(|index| index as u32));
    let mut patches: Vec<Patch> = Vec::new();
    for _ in 0..from.integer(LARGEST_SIZE)? {
        let (rows, columns) = (short(from.indices(n)?)?, short(from.list(dim)?)?);
        let (narrowed, scale) = (from.integer(columns.len())?, from.real()?);
        from.expect(&[rows.len().div_ceil(LANES), LANES / 2, narrowed])?;
        let mut narrow = Narrow::zeros(rows.len(), narrowed, scale)?;
        from.fill_singles(narrow.singles_mut().as_flattened_mut())?;
        let values = read_panels(rows.len(), columns.len() - narrowed, from)?;
        memory::push(
            &mut patches,
            Patch {
                rows,
                columns,
                narrow,
                values,
            },
        )?;
    }
    Patches::new(n, patches)?.ok_or_else(|| damaged("its patches do not hold each row once"))
}
