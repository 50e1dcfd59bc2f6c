//! The off-line stage: from a problem to a model.

mod basis;
mod entry;
mod finish;
mod goal;
mod greedy;
pub(crate) mod learning;
mod load_cases;
mod local;
mod options;
mod outputs;
mod paper;
mod pod;
mod residuals;
mod samples;
mod surrogate;
#[cfg(test)]
mod tests;
mod transient;
mod validation;

use self::basis::Basis;
pub use self::entry::{build, build_with_progress};
use self::goal::Goal;
use self::greedy::{Estimator, Factored, Greedy, Sketched};
pub use self::options::{Method, Options};
pub use self::paper::theory;
use self::samples::Samples;
use self::surrogate::Surrogate;
use self::validation::Validation;
use crate::error::{Result, error};
use crate::estimate::{Certificate, Coercivity, weakest_corners};
use crate::fom::{Collective, Fom, Viewable};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::parameters::{Region, Sampler};
use crate::problem::Canonical;
use crate::random::Purpose;
use crate::threads::Threads;
use crate::tuning::coercivity::{CONTRAST_SLACK, ORDINARY_CONTRAST};

/// Builds for equations that are affine in their parameters. `canonical` makes them afresh.
fn affine<'a>(
    canonical: &dyn Fn() -> Result<Canonical<'a>>,
    options: &Options,
    collective: &'a Collective<'a>,
    monitor: &'a Monitor<'a>,
) -> Result<Model> {
    match options.output_tolerance {
        Some(tolerance) => outputs::build(canonical, (options, tolerance), collective, monitor),
        None => for_field(canonical, options, collective, monitor),
    }
}

fn for_field<'a>(
    canonical: &dyn Fn() -> Result<Canonical<'a>>,
    options: &Options,
    collective: &'a Collective<'a>,
    monitor: &'a Monitor<'a>,
) -> Result<Model> {
    let mut input = canonical()?;
    let (region, set) = region_of(&input, options.method)?;
    monitor.report().boundary_warning = input.boundary_warning.take();
    if let Some(divided) = local::divide(&input, (&region, set), options)? {
        let terms = || Ok(local::take_terms(&mut canonical()?.equations));
        if let Some(model) =
            local::build(divided, (input, &terms), (&region, set), options, monitor)?
        {
            return Ok(model);
        }
        input = canonical()?;
    }
    globally(input, (&region, set), options, (collective, monitor))
}

/// Builds one basis over all unknowns.
fn globally<'a>(
    input: Canonical<'a>,
    (region, set): (&Region, Option<&[f64]>),
    options: &Options,
    (collective, monitor): (&'a Collective<'a>, &'a Monitor<'a>),
) -> Result<Model> {
    let threads = Threads::new(options.threads);
    let mut fom = Fom::open(
        input.equations,
        (collective, monitor),
        threads,
        options.seed,
    )?;
    let mut samples = Samples::new(Sampler::new(
        region,
        set,
        fom.streams.fresh(Purpose::Samples),
    ));

    let survey = Survey::new(
        &mut fom,
        &mut samples.sampler,
        input.reference,
        input.domain.is_some(),
    );
    let survey = survey.map_err(|error| fom.explain(error, &mut samples.sampler))?;
    let (terms, lower) = (fom.terms(), &region.lower);
    let reference = terms.weights(&survey.coercivity.reference);
    let mut basis = Basis::new(fom.view(), lower.len(), reference, options.capacity())?;
    basis.reduced.surely_definite = survey.coercivity.is_surely_definite(&terms.weights(lower));
    let mut surrogate = Surrogate {
        fom,
        basis,
        goal: Goal::new(options),
    };

    let certificate =
        if options.method == Method::Auto && !surrogate.fom.view().loads.terms.is_empty() {
            automatic(&mut surrogate, &mut samples, survey)
        } else {
            paper::build(
                &mut surrogate,
                input.domain.map(|_| &mut samples),
                survey,
                options,
            )
        };
    let certificate =
        certificate.map_err(|error| surrogate.fom.explain(error, &mut samples.sampler))?;
    let region = input
        .domain
        .map_or_else(|| Region::everything(lower.len()), |_| region.clone());
    finish::into_model(surrogate, certificate, region, input.embedding)
}

/// The σ to sample: the domain with its samples, if it has any, or else the reference alone.
fn region_of<'a>(input: &Canonical<'a>, method: Method) -> Result<(Region, Option<&'a [f64]>)> {
    match (input.domain, input.reference) {
        (Some(domain), _) => domain.region(input.n_params),
        (None, Some(reference)) if method != Method::Auto => {
            Ok((Region::of_box(reference.to_vec(), reference.to_vec()), None))
        }
        (None, _) => Err(error!(
            Incomplete,
            "the problem has no range; call ck_problem_set_range or ck_problem_set_samples \
             (the paper's methods can do with ck_problem_set_reference instead)"
        )),
    }
}

/// What every method needs to know of K(σ) over the domain. It leaves K̄ factored.
struct Survey {
    coercivity: Coercivity,
    /// With K̄ as its one reference, as yet without probes.
    certificate: Certificate,
    contrast: f64,
    /// Corners that may not be positive definite.
    suspects: Vec<Vec<f64>>,
}

impl Survey {
    fn new(
        fom: &mut Fom,
        sampler: &mut Sampler,
        reference: Option<&[f64]>,
        has_range: bool,
    ) -> Result<Self> {
        let coercivity = Coercivity::establish(fom, sampler, reference)?;
        let certificate = coercivity.certificate(vec![
            coercivity.factored_reference(fom, &coercivity.reference)?,
        ]);
        let contrast = coercivity.contrast(fom, sampler, &certificate);
        let mut suspects = Vec::new();
        if contrast.is_infinite() && has_range && sampler.is_box() {
            suspects = weakest_corners(fom, sampler.region, &certificate.references[0].spectra)?;
        }
        Ok(Self {
            coercivity,
            certificate,
            contrast,
            suspects,
        })
    }
}

/// [`Method::Auto`]: the greedy loop, with the estimator that the contrast calls for.
fn automatic(
    surrogate: &mut Surrogate<Fom>,
    samples: &mut Samples,
    survey: Survey,
) -> Result<Certificate> {
    let coercivity = &survey.coercivity;
    goal::prepare(surrogate, samples, coercivity)?;
    surrogate.goal.pair(&mut samples.sampler)?;
    let certificate = if survey.contrast <= CONTRAST_SLACK * ORDINARY_CONTRAST {
        let mut estimator = Sketched::new(surrogate, &mut samples.sampler, survey.certificate)?;
        greedy::head_start(surrogate, samples, &mut estimator)?;
        reduce(Greedy::start(surrogate, estimator), samples, coercivity)?
    } else {
        let estimator = Factored::new(coercivity, survey.suspects);
        reduce(Greedy::start(surrogate, estimator), samples, coercivity)?
    };
    goal::audit(surrogate, samples, coercivity, &certificate)?;
    Ok(certificate)
}

/// Grows, compresses and validates. A validation that fails resumes the growth.
fn reduce<'a, E>(
    mut greedy: Greedy<Fom<'a>, E>,
    samples: &mut Samples,
    coercivity: &Coercivity,
) -> Result<Certificate>
where
    E: Estimator<Fom<'a>> + Validation,
{
    loop {
        greedy.grow(samples)?;
        if let Some(certificate) =
            greedy
                .estimator
                .validate(greedy.surrogate, samples, coercivity)?
        {
            return Ok(certificate);
        }
    }
}
