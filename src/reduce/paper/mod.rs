//! The spaces of Autio and Hannukainen, "Compound Krylov subspace methods for parametric linear
//! systems". The algorithms differ in what each level carries on to the next.

mod ck1;
mod ck2;
mod ck2_two_stage;
mod exact;
mod levels;
mod scaffold;
pub mod theory;
mod truncation;

use self::levels::Levels;
use super::Survey;
use super::options::{Method, Options};
use super::samples::Samples;
use super::surrogate::Surrogate;
use super::validation::Obstacle;
use crate::error::Result;
use crate::estimate::{Certificate, Probes};
use crate::fom::{Fom, Viewable};
use crate::tuning::validation::BOUND_SAMPLES;

/// Leaves the method's space in the basis, and measures it if there are `samples` of a range.
/// Without a load, the space is empty whatever the method.
pub(super) fn build(
    surrogate: &mut Surrogate<Fom>,
    samples: Option<&mut Samples>,
    survey: Survey,
    options: &Options,
) -> Result<Certificate> {
    let (mut certificate, mut limited) = (survey.certificate, false);
    if !surrogate.fom.view().loads.terms.is_empty() {
        let mut levels = Levels::start(surrogate, &certificate.references[0].spectra, options)?;
        match options.method {
            Method::Ck1 => ck1::run(&mut levels)?,
            Method::Ck2 => ck2::run(&mut levels)?,
            Method::Ck2TwoStage => ck2_two_stage::run(&mut levels)?,
            Method::Exact | Method::Auto => exact::run(&mut levels)?,
        }
        limited = levels.finish()?;
    }
    let (fom, basis) = (&surrogate.fom, &surrogate.basis);
    Probes::standard(fom).draw(fom, &basis.vectors, &mut certificate.references[0])?;

    if let Some(samples) = samples {
        let rom = surrogate.rom();
        let sigmas = [
            survey.suspects.concat(),
            samples.for_testing(rom, BOUND_SAMPLES)?,
        ]
        .concat();
        let bounds = rom.bounds(&certificate, &sigmas, rom.dim())?;
        let (error, measured) =
            surrogate.measure_worst(&survey.coercivity, (&sigmas, &bounds), limited)?;
        let finding = surrogate.record(error, measured);
        if error > options.tolerance {
            surrogate.warn(Obstacle::Settings.unless(limited), &finding);
        }
    } else if limited {
        surrogate.warn(Obstacle::Dimension, "without a range its error is unknown");
    }
    Ok(certificate)
}
