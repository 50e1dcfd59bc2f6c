//! What format 2 holds after the parts of format 1. An older model has none of it.

use std::io::{self, Read, Write};

use super::damaged;
use super::stream::{Reader, Writer};
use crate::error::Result;
use crate::estimate::Anchor;
use crate::memory;
use crate::model::{Loads, Model, Offset};
use crate::tuning::constraints::MOST_TERMS;

pub(super) fn write(model: &Model, to: &mut Writer<impl Write>) -> io::Result<()> {
    to.integers([usize::from(model.reduced.offset.is_some())])?;
    if let Some(Offset { size, given }) = &model.reduced.offset {
        to.reals(&[*size])?;
        to.integers([given.terms.len()])?;
        to.integers(given.terms.iter().copied())?;
        given.vectors.iter().try_for_each(|load| to.reals(load))?;
    }
    if let Some(cloud) = &model.region.cloud {
        to.reals(&cloud.frame.lower)?;
        to.reals(&cloud.frame.upper)?;
    }
    if let Some(base) = &model.certificate.base {
        to.integers([base.anchors.len()])?;
        for anchor in &base.anchors {
            to.reals(&anchor.weights)?;
            to.reals(&[anchor.alpha])?;
        }
    }
    let mut references = model.certificate.references.iter();
    references.try_for_each(|reference| to.reals(&[reference.lift_size]))
}

pub(super) fn read(model: &mut Model, from: &mut Reader<impl Read>) -> Result<()> {
    if from.flag()? {
        model.reduced.offset = Some(read_offset(model.n_params, model.dim(), from)?);
    }
    if let Some(cloud) = &mut model.region.cloud {
        from.fill(&mut cloud.frame.lower)?;
        from.fill(&mut cloud.frame.upper)?;
    }
    if let Some(base) = &mut model.certificate.base {
        let terms = base.spectra.weights.len();
        let most = if terms <= MOST_TERMS { usize::MAX } else { 0 };
        for _ in 0..from.integer(most)? {
            let (weights, alpha) = (from.reals(&[terms])?, from.real()?);
            memory::push(&mut base.anchors, Anchor { weights, alpha })?;
        }
    }
    for reference in &mut model.certificate.references {
        reference.lift_size = from.real()?;
    }
    Ok(())
}

fn read_offset(n_params: usize, dim: usize, from: &mut Reader<impl Read>) -> Result<Offset> {
    if dim == 0 {
        return Err(damaged("it has an offset but no basis"));
    }
    let (size, mut given) = (from.real()?, Loads::new(from.indices(n_params + 1)?.into()));
    for load in &mut given.vectors {
        *load = from.reals(&[dim])?;
    }
    Ok(Offset { size, given })
}
