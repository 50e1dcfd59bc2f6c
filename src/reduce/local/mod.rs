//! Builds a basis that is local to the parts, with no factorisation of the full size.
//!
//! An obstacle that the global build knows better how to pass or to explain, such as a floating
//! structure or rounding near the tolerance, ends this build with [`unfit`]. The global one follows.

mod compression;
mod finish;
mod growth;
mod interior;
pub(super) mod learning;
mod lifting;
mod merging;
mod narrowing;
mod offset;
mod part_space;
mod projection;
mod references;
mod residuals;
pub(super) mod runs;
mod screening;
mod sharpening;
mod sketching;
mod space;
mod survey;

use self::projection::{Projection, Setting};
use self::space::Space;
use super::goal::{Audit, Goal};
use super::options::{Method, Options};
use super::samples::Samples;
use super::surrogate::Rom;
use crate::error::{Error, ErrorKind, Result, error};
use crate::fom::parts::{Divided, PartsFom};
use crate::linalg::maximum;
use crate::model::{Bounding, Model, Projected};
use crate::monitor::Monitor;
use crate::parameters::{Recipe, Region, Sampler, Terms};
use crate::problem::{Canonical, Equations, Matrices, SparseVector, Term};
use crate::random::{Purpose, Streams};
use crate::report::{Phase, Report};
use crate::threads::Threads;
use crate::tuning::local::{AIM, FEW_TERMS};

/// The σ to build for: a box, and the samples in it if they are all there is.
type Range<'a> = (&'a Region, Option<&'a [f64]>);

/// Makes the whole terms afresh. Only an offset needs them, so they are not kept beside the factors.
type TermsAgain<'a> = &'a dyn Fn() -> Result<Vec<Term>>;

/// A build under way. Its state is all here, so growth can resume after any step.
struct Build<'a> {
    fom: &'a PartsFom,
    monitor: &'a Monitor<'a>,
    options: &'a Options,
    outputs: &'a [SparseVector],
    streams: Streams,
    setting: Setting,
    goal: Goal,
    space: Space,
    /// On the whole space.
    projection: Projection,
    /// The σ whose whole errors were added. They were the hardest, so the compression must see them.
    taught: Vec<f64>,
}

/// The terms in parts, where a local basis pays.
pub(super) fn divide(
    input: &Canonical,
    range: Range,
    options: &Options,
) -> Result<Option<Divided>> {
    let equations = &input.equations;
    let is_loaded = equations.loads.iter().any(|load| !load.rows.is_empty());
    let (Matrices::Stored(all), Method::Auto, true) =
        (&equations.matrices, options.method, is_loaded)
    else {
        return Ok(None);
    };
    let terms = present(all);
    let matrices: Vec<&Term> = terms.iter().map(|&term| &all[term]).collect();
    let ends = |recipe: &Recipe| survey::ends(recipe, &terms, range);
    let divided = Divided::new(
        &matrices,
        equations.free.len(),
        &ends,
        Threads::new(options.threads),
    );
    Ok(unless_unfit(divided)?.flatten())
}

/// `None` where the global build must take over.
pub(super) fn build(
    divided: Divided,
    input: (Canonical, TermsAgain),
    range: Range,
    options: &Options,
    monitor: &Monitor,
) -> Result<Option<Model>> {
    let model = unless_unfit(run(divided, input, range, options, monitor))?;
    if model.is_none() {
        let mut report = monitor.report();
        *report = Report {
            boundary_warning: report.boundary_warning.take(),
            seconds: report.seconds,
            ..Report::blank()
        };
    }
    Ok(model)
}

/// None with callbacks.
pub(super) fn take_terms(equations: &mut Equations) -> Vec<Term> {
    match &mut equations.matrices {
        Matrices::Stored(terms) => std::mem::take(terms),
        _ => Vec::new(),
    }
}

fn present(all: &[Term]) -> Terms {
    let numbers = (0..all.len()).filter(|&term| !all[term].rows.is_empty());
    numbers.collect::<Vec<_>>().into()
}

fn unfit() -> Error {
    error!(Numerical, "a local basis does not suit this problem")
}

pub(super) fn unless_unfit<T>(outcome: Result<T>) -> Result<Option<T>> {
    use ErrorKind::{NotFinite, NotPositiveDefinite, Numerical};
    match outcome {
        Err(error) if matches!(error.kind(), Numerical | NotPositiveDefinite | NotFinite) => {
            Ok(None)
        }
        other => other.map(Some),
    }
}

fn run(
    divided: Divided,
    (input, terms_again): (Canonical, TermsAgain),
    range: Range,
    options: &Options,
    monitor: &Monitor,
) -> Result<Model> {
    let Canonical {
        mut equations,
        embedding,
        reference,
        n_params,
        ..
    } = input;
    let terms = present(&take_terms(&mut equations));
    monitor.announce(Phase::Factor)?;
    let fom = divided.factor()?.ok_or_else(unfit)?;
    let mut build = Build::new(&fom, (n_params, terms), &equations, (options, monitor))?;
    let stream = build.streams.fresh(Purpose::Samples);
    let mut samples = Samples::new(Sampler::new(range.0, range.1, stream));
    let reference = build.survey(&mut samples.sampler, reference)?;
    build.prepare_goal(&mut samples, (terms_again, &equations), &reference)?;
    build.goal.pair(&mut samples.sampler)?;
    let has_room = build.grow(&mut samples, &[], AIM * options.tolerance)?;
    let (unknowns, offsets) = (
        (&equations.free[..], embedding.n),
        crate::memory::copied(&embedding.output_offsets)?,
    );
    let (form, outputs, basis) = if let Some(merged) = build.merge(&mut samples, &reference)? {
        build.audit(&mut samples, &merged.reduced, &merged.certificate)?;
        build.finish_merged(merged, (&reference, offsets), unknowns)?
    } else {
        let (mut tested, narrowing) = build.compress(&mut samples, has_room)?;
        build.audit(&mut samples, &tested.system, &tested.certificate)?;
        let outputs = build.outputs(&mut tested, &reference, offsets)?;
        let Build { space, setting, .. } = build;
        let (form, basis) = finish::locally(
            fom,
            (space, setting),
            (tested, &narrowing, &reference),
            unknowns,
            monitor,
        )?;
        (form, outputs, basis)
    };
    let record = (monitor.finish(form.dim())?, Threads::new(options.threads));
    Model::new((form, outputs, basis), embedding, range.0.clone(), record)
}

impl<'a> Build<'a> {
    /// With the kept vectors, for these parameters and terms.
    fn new(
        fom: &'a PartsFom,
        terms: (usize, Terms),
        equations: &'a Equations,
        (options, monitor): (&'a Options, &'a Monitor<'a>),
    ) -> Result<Self> {
        monitor.report().factorisations = 1;
        monitor.report().factor_bytes = fom.parts.iter().map(|part| part.bytes()).sum();
        monitor.announce(Phase::Grow)?;
        let setting = Setting::new(fom, terms, equations)?;
        let mut space = Space::new(fom, options.tolerance)?;
        space.add_loads(fom, &equations.loads, setting.load_terms.len())?;
        Ok(Self {
            fom,
            monitor,
            options,
            outputs: &equations.outputs,
            streams: Streams::new(options.seed),
            goal: Goal::new(options),
            projection: Projection::whole(fom, &space, &setting)?,
            setting,
            space,
            taught: Vec::new(),
        })
    }

    fn rom(&self) -> Rom<'_> {
        self.rom_of(&self.projection.system)
    }

    fn rom_of<'r>(&'r self, reduced: &'r dyn Projected) -> Rom<'r> {
        Rom {
            reduced,
            goal: &self.goal,
            threads: self.fom.schedule.threads,
        }
    }

    /// To be called once the space has changed.
    fn project(&mut self) -> Result<()> {
        self.projection = Projection::whole(self.fom, &self.space, &self.setting)?;
        let dim = self.projection.system.numbering.vectors();
        let grown = self.monitor.report().grown_dim.max(dim);
        self.monitor.report().grown_dim = grown;
        self.monitor.set_dim(dim);
        Ok(())
    }

    /// Leaves an obstacle of rounding to the global build if that is affordable. It can measure true
    /// errors, where this one has only its allowance to go by.
    fn yield_to_global(&self) -> Result<()> {
        if self.setting.terms.len() <= FEW_TERMS {
            Err(unfit())
        } else {
            Ok(())
        }
    }

    /// The last step before the basis is extended to the full size.
    fn audit(
        &self,
        samples: &mut Samples,
        reduced: &dyn Projected,
        certificate: &dyn Bounding,
    ) -> Result<()> {
        let measures = (certificate, self.fom.inverse_norm());
        if let Some(mut audit) = Audit::new(self.rom_of(reduced), samples, measures, self.monitor)?
        {
            let bound = maximum(audit.bounds.iter().copied());
            if audit.error <= audit.limit && bound > audit.limit {
                self.yield_to_global()?;
                audit.error = bound;
            }
            audit.conclude(&self.goal, self.monitor);
        }
        self.monitor.announce(Phase::Compress)
    }
}
