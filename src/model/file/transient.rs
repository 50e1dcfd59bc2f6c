//! The part of a model that runs in time.

use std::io::{self, Read, Write};

use super::additions::read_offset;
use super::body::{
    LARGEST_SIZE, read_reduced, read_sketch, read_spectra, write_reduced, write_spectra,
};
use super::stream::{Reader, Writer};
use super::{damaged, local};
use crate::error::Result;
use crate::estimate::{Anchor, Base, Certificate, Reference, Sheet};
use crate::linalg::buffer::Buffer;
use crate::memory;
use crate::model::transient::{Purpose, Slots, Transient};
use crate::model::{Form, Model, Offset, Reduced, Vectors};
use crate::problem::dynamics::TimeScales;
use crate::tuning::constraints::MOST_TERMS;

pub(super) fn write(
    model: &Model,
    with_basis: bool,
    to: &mut Writer<impl Write>,
) -> io::Result<()> {
    to.integers([usize::from(model.transient.is_some())])?;
    let Some(own) = &model.transient else {
        return Ok(());
    };
    let (purpose, is_local) = (&own.purpose, matches!(own.form, Form::Local(_)));
    to.integers([purpose.slots.inputs, own.form.reduced().dim()])?;
    to.integers([purpose.has_initial_state, is_local].map(usize::from))?;
    let TimeScales { shortest, longest } = purpose.scales;
    to.reals(&[shortest, longest, purpose.tolerance, purpose.quickest_row])?;
    match &own.form {
        Form::Global(reduced, certificate) => write_global(reduced, certificate, to)?,
        Form::Local(own) => local::write(own, to)?,
    }
    to.reals(&own.functionals)?;
    match own.basis.as_ref().filter(|_| with_basis) {
        Some(Vectors::Columns(basis)) => to.reals(basis),
        Some(Vectors::Patches(patches)) => local::write_patches(patches, to),
        None => Ok(()),
    }
}

pub(super) fn read(model: &mut Model, from: &mut Reader<impl Read>) -> Result<()> {
    if !from.flag()? {
        return Ok(());
    }
    let slots = Slots {
        terms: model.form.reduced().n_params() + 1,
        inputs: from.count()?,
    };
    let dim = from.integer(LARGEST_SIZE)?;
    let (has_initial_state, is_local) = (from.flag()?, from.flag()?);
    let scales = TimeScales::new(from.real()?, from.real()?);
    let purpose = Purpose {
        slots,
        scales: scales.map_err(|_| damaged("its time scales are not allowed"))?,
        tolerance: from.real()?,
        has_initial_state,
        quickest_row: from.real()?,
    };
    let form = match is_local {
        true => Form::Local(Box::new(local::read((slots.n_params(), dim, 0), from)?)),
        false => read_global(slots, dim, from)?,
    };
    let is_input = |&slot: &usize| slot >= slots.input(0);
    let iterates = matches!(&form, Form::Local(own) if !own.system.coarse.is_direct);
    if iterates || form.reduced().terms().iter().any(is_input) {
        return Err(damaged(
            "its equations of motion have a stray term or coordinate",
        ));
    }
    let functionals = from.reals(&[model.n_outputs(), dim])?;
    let basis = match model.has_basis() {
        true if is_local => Some(Vectors::Patches(local::read_patches(model.n, dim, from)?)),
        true => {
            let mut basis = Buffer::zeros(from.expect(&[model.n, dim])?)?;
            from.fill(&mut basis)?;
            Some(Vectors::Columns(basis))
        }
        false => None,
    };
    model.transient = Some(Transient {
        purpose,
        form,
        functionals,
        basis,
    });
    Ok(())
}

fn write_global(
    reduced: &Reduced,
    certificate: &Certificate,
    to: &mut Writer<impl Write>,
) -> io::Result<()> {
    write_reduced(reduced, to)?;
    to.integers([usize::from(reduced.offset.is_some())])?;
    if let Some(Offset { size, given }) = &reduced.offset {
        to.reals(&[*size])?;
        to.list(given.terms.iter().copied())?;
        given.vectors.iter().try_for_each(|load| to.reals(load))?;
    }
    write_certificate(certificate, to)
}

fn read_global(slots: Slots, dim: usize, from: &mut Reader<impl Read>) -> Result<Form> {
    if dim == 0 {
        return Err(damaged("its equations of motion have no basis"));
    }
    let mut reduced = read_reduced(slots.n_params(), dim, from)?;
    if from.flag()? {
        reduced.offset = Some(read_offset(slots.n_params(), dim, from)?);
    }
    let certificate = read_certificate(&reduced, slots, from)?;
    Ok(Form::Global(Box::new(reduced), certificate))
}

fn write_certificate(certificate: &Certificate, to: &mut Writer<impl Write>) -> io::Result<()> {
    to.integers([usize::from(certificate.base.is_some())])?;
    if let Some(base) = &certificate.base {
        write_spectra(&base.spectra, to)?;
        to.integers([base.anchors.len()])?;
        for anchor in &base.anchors {
            to.reals(&anchor.weights)?;
            to.reals(&[anchor.alpha])?;
        }
    }
    to.integers([certificate.references.len()])?;
    for reference in &certificate.references {
        write_spectra(&reference.spectra, to)?;
        to.reals(&[reference.base_ratio, reference.lift_size])?;
        to.reals(&reference.roughness)?;
        // The standard probes fill one sheet.
        to.reals(bytemuck::cast_slice(&reference.sheets[0].images))?;
        to.reals(bytemuck::cast_slice(&reference.sheets[0].loads))?;
    }
    Ok(())
}

fn read_certificate(
    reduced: &Reduced,
    slots: Slots,
    from: &mut Reader<impl Read>,
) -> Result<Certificate> {
    let (terms, mut certificate) = (slots.stiffnesses(&reduced.terms), Certificate::default());
    if from.flag()? {
        let (spectra, mut anchors) = (read_spectra(terms, from)?, Vec::new());
        for _ in 0..from.integer(if terms <= MOST_TERMS { usize::MAX } else { 0 })? {
            let (weights, alpha) = (from.reals(&[terms])?, from.real()?);
            memory::push(&mut anchors, Anchor { weights, alpha })?;
        }
        certificate.base = Some(Base { spectra, anchors });
    }
    for _ in 0..from.count()? {
        let reference = Reference {
            spectra: read_spectra(terms, from)?,
            base_ratio: from.real()?,
            lift_size: from.real()?,
            roughness: from.reals(&[reduced.dim()])?,
            sheets: vec![Sheet {
                images: read_sketch(reduced.terms.len().saturating_mul(reduced.dim()), from)?,
                loads: read_sketch(reduced.loads.terms.len(), from)?,
                outputs: Vec::new(),
            }],
        };
        memory::push(&mut certificate.references, reference)?;
    }
    Ok(certificate)
}
