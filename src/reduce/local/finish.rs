//! Turns a tested basis, local or merged, into what a model holds, in the caller's numbering.

use super::compression::Tested;
use super::merging::Merged;
use super::narrowing::Narrowing;
use super::projection::Setting;
use super::space::Space;
use super::{Build, lifting};
use crate::error::Result;
use crate::fom::parts::PartsFom;
use crate::linalg::buffer::Buffer;
use crate::linalg::dense;
use crate::memory;
use crate::model::local::Local;
use crate::model::{Adjoint, Bounding, Form, Outputs, Projected, Solved, Vectors};
use crate::monitor::Monitor;
use crate::reduce::finish::resolved_adjoints;
use crate::tuning::balancing::ACCURACY;
use crate::tuning::bound::ADJOINT_RESOLVED;
use crate::tuning::pieces::LIFTED_AT_ONCE;

/// The caller's index of each free unknown, and the count of all.
pub(super) type Unknowns<'a> = (&'a [u32], usize);

impl Build<'_> {
    /// Tells by the bound at the reference how well the model resolves each adjoint.
    pub(super) fn outputs(
        &self,
        tested: &mut Tested,
        reference: &[f64],
        offsets: Vec<f64>,
    ) -> Result<Outputs> {
        let fill = |solved: &Solved, row: &mut [f64]| {
            for ((output, functional), relative) in tested.functionals.iter().enumerate().zip(row) {
                let adjoint = Adjoint {
                    output,
                    functional,
                    is_resolved: true,
                    accuracies: [ACCURACY; _],
                };
                let (errors, norms) = tested
                    .certificate
                    .errors_of_adjoint(std::slice::from_ref(solved), adjoint);
                *relative = errors[0].map_or(1.0, |error| (error.total() / norms[0]).min(1.0));
            }
        };
        let errors = self
            .rom_of(&tested.system)
            .tabulate(reference, offsets.len(), fill)?;
        let adjoint_resolved = memory::collect(errors.iter().map(|&own| own < ADJOINT_RESOLVED))?;
        tested.certificate.dual_errors = errors;
        Ok(Outputs {
            functionals: memory::collect(tested.functionals.iter().flatten().copied())?,
            offsets,
            adjoint_resolved,
        })
    }

    pub(super) fn finish_merged(
        &self,
        merged: Merged,
        (reference, offsets): (&[f64], Vec<f64>),
        (free, n): Unknowns,
    ) -> Result<(Form, Outputs, Vectors)> {
        let Merged {
            reduced,
            certificate,
            vectors,
            functionals,
        } = merged;
        let (numbering, dim) = (&self.projection.system.numbering, reduced.dim());
        let mut basis = Buffer::zeros(n.saturating_mul(dim))?;
        let (mut columns, apart) = (basis.chunks_mut(n), usize::from(reduced.offset.is_some()));
        let mut store = |vector: &[f64]| {
            if let Some(column) = columns.next() {
                free.iter()
                    .zip(vector)
                    .for_each(|(&row, &value)| column[row as usize] = value);
            }
        };
        self.setting
            .offset
            .iter()
            .for_each(|taken| store(&taken.vector));
        for first in (apart..dim).step_by(LIFTED_AT_ONCE) {
            let entry = |i: usize, j: usize| {
                i.checked_sub(apart)
                    .map_or(0.0, |i| vectors[(i, first + j)])
            };
            let z = dense::from_fn(numbering.dim(), LIFTED_AT_ONCE.min(dim - first), entry)?;
            let whole = lifting::whole(
                self.fom,
                lifting::in_pieces(self.fom, &self.space, numbering, z.as_ref())?,
            )?;
            (0..whole.ncols()).for_each(|j| store(whole.col_as_slice(j)));
        }
        self.monitor.report().solves += self.space.solves(self.fom) + dim;
        let weights = self.setting.terms.weights(reference);
        let adjoint_resolved =
            resolved_adjoints(&certificate, &weights, &functionals, offsets.len())?;
        let outputs = Outputs {
            functionals,
            offsets,
            adjoint_resolved,
        };
        Ok((
            Form::Global(Box::new(reduced), certificate),
            outputs,
            Vectors::Columns(basis),
        ))
    }
}

pub(super) fn locally(
    fom: PartsFom,
    (space, setting): (Space, Setting),
    (tested, narrowing, reference): (Tested, &Narrowing, &[f64]),
    unknowns: Unknowns,
    monitor: &Monitor,
) -> Result<(Form, Vectors)> {
    let Tested {
        mut system,
        mut certificate,
        ..
    } = tested;
    system.accuracy = ACCURACY;
    monitor.report().solves +=
        space.solves(&fom) + lifting::values_a_row(&fom, &system).ceil() as usize;
    let (patches, errors) = lifting::into_patches(
        fom,
        space,
        (&system.numbering, setting.offset.as_ref(), narrowing),
        unknowns,
    )?;
    let sketches = certificate.sketches.iter_mut().zip(errors);
    sketches.for_each(|(sketch, errors)| sketch.narrowing = errors);
    let weights = system.terms().weights(reference);
    Ok((
        Form::Local(Box::new(Local::new(system, certificate, weights))),
        Vectors::Patches(patches),
    ))
}
