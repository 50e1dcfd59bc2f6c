//! Copies the space into a model, with probes that had no say in it.

use super::LocalLearner;
use crate::error::Result;
use crate::estimate::SHEET_PROBES;
use crate::memory;
use crate::model::local::{Local, LocalCertificate};
use crate::model::{Form, Outputs, Vectors};
use crate::monitor::Monitor;
use crate::random::Stream;
use crate::reduce::learning::Given;
use crate::reduce::local::lifting;
use crate::reduce::local::projection::{Projection, Setting};
use crate::reduce::local::sketching::Sketches;
use crate::report::Phase;

impl LocalLearner {
    pub fn model(
        &self,
        given: &Given,
        probes: Stream,
        monitor: &Monitor,
    ) -> Result<(Form, Outputs, Vectors)> {
        monitor.announce(Phase::Certify)?;
        let (fom, space, equations) = (&self.fom, &self.space, &given.equations);
        let setting = Setting::new(fom, (given.n_params, self.setting.terms.clone()), equations)?;
        let Projection { system, allowance } = Projection::whole(fom, space, &setting)?;
        let sources = (setting.load_terms.len(), &equations.outputs[..]);
        let sketches = Sketches::draw(fom, space, sources, probes)?;
        monitor.report().solves += SHEET_PROBES;
        let (sketches, functionals) = sketches.select(fom, space, &system.numbering)?;
        let outputs = Outputs {
            functionals: memory::collect(functionals.iter().flatten().copied())?,
            offsets: memory::copied(&given.embedding.output_offsets)?,
            adjoint_resolved: memory::filled(functionals.len(), self.has_adjoints)?,
        };
        monitor.announce(Phase::Compress)?;
        let unknowns = (&equations.free[..], given.embedding.n);
        let patches = lifting::patches(fom, space, &system.numbering, unknowns)?;
        let certificate = LocalCertificate {
            sketches,
            allowance,
            dual_errors: Vec::new(),
        };
        let local = Local::new(system, certificate, setting.terms.weights(&self.reference));
        Ok((
            Form::Local(Box::new(local)),
            outputs,
            Vectors::Patches(patches),
        ))
    }
}
