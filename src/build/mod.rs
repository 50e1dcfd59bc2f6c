//! The off-line stage: from a problem to a model.

mod anchors;
mod basis;
mod coercivity;
mod compress;
mod directions;
mod enclosures;
mod growth;
mod head_start;
mod job;
mod levels;
mod load_cases;
mod monitor;
mod offset;
mod options;
mod ordinary;
mod references;
mod residuals;
mod roaming;
mod sampler;
mod sketch;
mod suspects;
pub mod theory;
mod variation;
mod verdict;

use std::ops::ControlFlow;

use self::basis::Basis;
use self::coercivity::{Coercivity, ORDINARY_CONTRAST};
use self::job::{Job, Purpose};
use self::monitor::Monitor;
pub use self::monitor::Progress;
pub use self::options::{Method, Options};
use self::sampler::Sampler;
use self::verdict::Obstacle;
use crate::error::{Error, ErrorKind, Result, ensure, error};
use crate::host;
use crate::memory;
use crate::model::{Certificate, Field, Model, Outputs, Phase, Region};
use crate::problem::{Domain, Problem};
use crate::system::{self, Collective};
use crate::threads::{Threads, with_crew};

/// Builds a model, which afterwards needs neither the problem nor the options.
///
/// A model that misses its tolerance is still returned, with
/// [`Report::tolerance_warning`](crate::Report::tolerance_warning) set. With [`Method::Auto`] and
/// no such warning, expect at least 98 in 100 fresh σ from the range to meet the tolerance in the
/// relative energy norm, also with any fixed offset taken from the solution.
pub fn build(problem: &Problem, options: &Options) -> Result<Model> {
    build_with_progress(problem, options, &mut |_| ControlFlow::Continue(()))
}

/// [`build`], calling `observer` on the calling thread between its steps. `Break` cancels it.
pub fn build_with_progress(
    problem: &Problem,
    options: &Options,
    observer: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Model> {
    let collective = Collective::new(problem.operator());
    let mut observer = |progress: &Progress| host::call_back(|| observer(progress));
    collective.conclude(host::enter(|| {
        with_crew(|| run(problem, options, Monitor::new(&mut observer), &collective))
    }))
}

fn run<'a>(
    problem: &'a Problem,
    options: &'a Options,
    mut monitor: Monitor,
    collective: &'a Collective<'a>,
) -> Result<Model> {
    options.check_cutoffs()?;
    monitor.announce(Phase::Prepare)?;
    let mut input = problem.canonical()?;
    let (n, n_params) = (input.n, input.n_params);
    let (mut region, set) = match (input.domain, input.reference) {
        (Some(Domain::Box { lower, upper }), _) => {
            (Region::of_box(lower.clone(), upper.clone()), None)
        }
        (Some(Domain::Samples(set)), _) => (Region::of_samples(set, n_params)?, Some(&set[..])),
        (None, Some(reference)) if options.method != Method::Auto => {
            (Region::of_box(reference.to_vec(), reference.to_vec()), None)
        }
        (None, _) => {
            return Err(error!(
                Incomplete,
                "the problem has no range; call ck_problem_set_range or ck_problem_set_samples \
                 (the paper's methods can do with ck_problem_set_reference instead)"
            ));
        }
    };
    monitor.report.boundary_warning = input.boundary_warning.take();

    let threads = Threads::new(options.threads);
    let vectors = input.loads.iter_mut().chain(&mut input.outputs);
    let vectors = vectors.chain([&mut input.free_lift]);
    let system = system::open(
        input.matrices,
        input.free,
        input.index_base,
        vectors,
        collective,
        threads,
    )?;
    let mut job = Job {
        system,
        options,
        monitor: &mut monitor,
        n_params,
        loads: Vec::new(),
        load_sizes: Vec::new(),
        load_terms: Vec::new(),
        given_loads: Vec::new(),
        load_cases: Default::default(),
        variation: None,
        lift: input.free_lift,
        outputs: input.outputs,
        factored: None,
        refused: None,
        streams_drawn: 0,
    };
    job.set_loads(input.loads)?;
    ensure!(
        job.system.layout().direct || !job.loads.is_empty(),
        Incomplete,
        "the problem has no load on any process; add one with ck_problem_add_load"
    );

    let mut sampler = Sampler::new(&region, set, job.fresh_stream(Purpose::Samples));
    let has_range = input.domain.is_some();
    let found = find_basis(&mut job, &mut sampler, input.reference, has_range);
    let (basis, certificate) = found.map_err(|error| explained(&job, error))?;
    if !has_range {
        region = Region::of_box(
            vec![f64::NEG_INFINITY; n_params],
            vec![f64::INFINITY; n_params],
        );
    }

    job.monitor.switch(Phase::Compress);
    job.monitor.report.factor_bytes = job.system.release_factor();
    let outputs = project_outputs(&job, &basis, &certificate, input.output_offsets)?;
    let field = Field {
        basis: basis::to_caller_order(basis.vectors, &job.system.layout().unknowns, n, threads)?,
        boundary_rows: input.boundary.rows,
        boundary_values: input.boundary.values,
    };
    job.monitor.progress.dim = basis.reduced.dim();
    job.monitor.progress.error = job.monitor.report.error;
    job.monitor.announce(Phase::Certify)?;
    drop(job);
    Ok(Model {
        n,
        n_params,
        reduced: basis.reduced,
        certificate,
        outputs,
        region,
        field: Some(field),
        report: monitor.report,
        threads: threads.count().into(),
    })
}

/// Says more of a σ that was refused, if its matrix is singular.
fn explained(job: &Job, error: Error) -> Error {
    let refused = job.refused.as_ref();
    let sigma = refused.filter(|_| error.kind() == ErrorKind::NotPositiveDefinite);
    let explanation =
        sigma.and_then(|sigma| job.system.explain_singularity(sigma, &job.loads).ok());
    explanation.flatten().unwrap_or(error)
}

/// Runs the method that the options and the range's contrast call for.
fn find_basis(
    job: &mut Job,
    sampler: &mut Sampler,
    reference: Option<&[f64]>,
    has_range: bool,
) -> Result<(Basis, Certificate)> {
    let max_dim = job.options.max_dim;
    let capacity = match job.options.method {
        Method::Auto => max_dim.saturating_add((max_dim / 4).max(96)),
        _ => max_dim.saturating_add(max_dim.max(512)),
    };
    let coercivity = Coercivity::establish(job, sampler, reference)?;
    let mut basis = Basis::new(job, job.weights(&coercivity.reference), capacity)?;
    basis.reduced.surely_definite =
        coercivity.is_surely_definite(&job.weights(&sampler.region.lower));
    let central = coercivity.factored_reference(job, &coercivity.reference)?;
    let mut certificate = coercivity.certificate(vec![central]);
    let mut contrast = sampler.largest(|sigma| certificate.contrast(&job.weights(sigma)));
    if coercivity.in_doubt {
        contrast = f64::INFINITY;
    }
    let mut suspects = Vec::new();
    if contrast.is_infinite() && has_range && sampler.is_box() {
        suspects = suspects::weakest_corners(job, sampler.region, &certificate.references[0])?;
    }

    if job.options.method != Method::Auto || job.loads.is_empty() {
        let limited = !job.loads.is_empty()
            && levels::build(job, &mut basis, &certificate.references[0].spectra)?;
        sketch::draw(job, &basis, &mut certificate.references[0])?;
        if has_range {
            let sigmas = [
                suspects.concat(),
                verdict::test_samples(job, &basis.reduced, sampler, 1000)?,
            ]
            .concat();
            let bounds =
                verdict::bounds(job, (&basis.reduced, &certificate), &sigmas, basis.dim())?;
            verdict::measure_worst(job, &basis, &coercivity, (&sigmas, &bounds), limited)?;
        }
        if if has_range {
            job.monitor.report.error > job.options.tolerance
        } else {
            limited
        } {
            let obstacle = if limited {
                Obstacle::Dimension
            } else {
                Obstacle::Settings
            };
            let unmeasured = || "without a range its error is unknown".to_owned();
            let finding = if has_range {
                verdict::finding(job)
            } else {
                unmeasured()
            };
            job.monitor.report.tolerance_warning = Some(verdict::warning(job, obstacle, &finding));
        }
    } else {
        offset::prepare(job, &mut basis, sampler, &coercivity)?;
        if contrast <= 1.01 * ORDINARY_CONTRAST {
            ordinary::build(job, &mut basis, sampler, &coercivity, &mut certificate)?;
        } else {
            certificate = roaming::build(job, &mut basis, sampler, &coercivity, suspects)?;
        }
        offset::audit(job, (&basis, &certificate), sampler, &coercivity)?;
    }
    basis.reduced.surely_definite = false;
    Ok((basis, certificate))
}

fn project_outputs(
    job: &Job,
    basis: &Basis,
    certificate: &Certificate,
    offsets: Vec<f64>,
) -> Result<Outputs> {
    let products = job
        .system
        .sparse_products(job.outputs.iter(), &basis.vectors, 0)?;
    let functionals = memory::collect(products.row_iter().flat_map(|row| row.iter().copied()))?;
    // V is K̄-orthonormal, so at K̄ an adjoint solution's coordinates are the functional itself.
    let resolved = |output: usize| {
        let error = |z: &[f64]| {
            let trial = std::iter::once((&basis.reference[..], z));
            Some(certificate.adjoint_errors(output, trial)[0]?.total())
        };
        let errors = error(&functionals[output * basis.dim()..][..basis.dim()]).zip(error(&[]));
        errors.is_some_and(|(solved, unsolved)| solved < 0.1 * unsolved)
    };
    Ok(Outputs {
        adjoint_resolved: memory::collect((0..offsets.len()).map(resolved))?,
        functionals,
        offsets,
    })
}
