//! The estimator for ordinary contrast: residuals in K̄'s dual norm, turned into error bounds.
//!
//! One factorisation serves the whole build, and the model's own sketched bound validates it.

use super::{Aims, Estimator, Tested};
use crate::error::Result;
use crate::estimate::{Certificate, Probes};
use crate::fom::{Fom, Viewable};
use crate::linalg::{by_falling, maximum};
use crate::parameters::{Sampler, by_priority, nth};
use crate::reduce::pod::Pod;
use crate::reduce::residuals::Rating;
use crate::reduce::samples::Samples;
use crate::reduce::surrogate::Surrogate;
use crate::report::Phase;
use crate::tuning::sketched::*;

#[derive(Clone)]
pub(in crate::reduce) struct Sketched {
    /// With K̄ as its one reference.
    pub certificate: Certificate,
    pub probes: Probes,
    /// That of the median σ.
    pub contrast: f64,
    /// For the residuals' bounds, without the probes' safety factor.
    pub aim: f64,
    /// How often a validation has sent the loop back, and the dimension when it last did.
    pub resumed: (usize, usize),
    /// The basis is already in the order of its POD, and needs no growth before its validation.
    pub is_ranked: bool,
    /// The dimension at which to try thinning next; `None` once it has proved useless.
    next_thinning: Option<usize>,
    run: Run,
}

/// The rounds since the start, or since the last validation.
#[derive(Clone, Default)]
struct Run {
    /// σ to test before any fresh ones.
    queue: Vec<f64>,
    /// The queue holds a validation's failures, and the round that tests them is no fair sample.
    is_retest: bool,
    has_begun: bool,
    last: Option<Round>,
    /// The dimension before the latest round that added to it, and what the very last one added.
    settled: usize,
    gained: usize,
    idle_rounds: usize,
    near_rounds: usize,
}

#[derive(Clone)]
struct Round {
    sigmas: Vec<f64>,
    norms: Vec<f64>,
    /// Before its enrichment.
    dim: usize,
    is_near: bool,
    meets_aim: bool,
}

impl Sketched {
    pub fn new(
        surrogate: &Surrogate<Fom>,
        sampler: &mut Sampler,
        certificate: Certificate,
    ) -> Result<Self> {
        let (fom, sigmas) = (&surrogate.fom, sampler.draw(CONTRAST_SAMPLES)?);
        let contrast = |sigma: &[f64]| certificate.contrast(&fom.terms().weights(sigma));
        let contrasts: Vec<f64> = sigmas.chunks(sampler.n_params()).map(contrast).collect();
        let contrast = contrasts[by_falling(&contrasts)[CONTRAST_SAMPLES / 2]];
        let probes = Probes::for_contrast(fom, contrast);
        Ok(Self {
            certificate,
            probes,
            contrast,
            aim: surrogate.goal.tolerance / HEADROOM / probes.safety,
            resumed: (0, 0),
            is_ranked: false,
            next_thinning: Some(FIRST_THINNING),
            run: Run::default(),
        })
    }

    /// Has the loop go on from a basis of `dim` vectors to a stricter aim, with these σ first.
    pub fn resume(&mut self, failed: Vec<f64>, dim: usize) {
        self.aim /= TIGHTENING;
        (self.resumed, self.is_ranked) = ((self.resumed.0 + 1, dim), false);
        self.run = Run {
            queue: failed,
            is_retest: true,
            ..Run::default()
        };
    }

    pub fn postpone_thinning(&mut self, dim: usize) {
        self.next_thinning = self.next_thinning.map(|next| next.max(dim));
    }

    /// Ranks the directions by what leaving them out would add to the bounds.
    pub fn pod<F: Viewable>(&self, surrogate: &Surrogate<F>, samples: &mut Samples) -> Result<Pod> {
        Pod::new(surrogate, samples, LEAST_SNAPSHOTS, |weights| {
            self.rating(weights).factor
        })
    }

    fn rating(&self, weights: &[f64]) -> Rating {
        let comparison = self.certificate.compare(weights);
        comparison.map_or(Rating::NONE, |against| Rating {
            factor: 1.0 / against.alpha.sqrt(),
            size: against.beta,
        })
    }

    /// Learns from a round once its directions are added. True if growth is over.
    fn review<F: Viewable>(
        &mut self,
        round: Round,
        surrogate: &mut Surrogate<F>,
        samples: &mut Samples,
    ) -> Result<bool> {
        let (run, monitor) = (&mut self.run, surrogate.fom.view().monitor);
        monitor.set_error(self.probes.safety * maximum(round.norms.iter().copied()));
        monitor.announce(Phase::Grow)?;
        run.near_rounds = if round.is_near {
            run.near_rounds + 1
        } else {
            0
        };
        if run.near_rounds == NEAR_ROUNDS || round.is_near && round.meets_aim {
            return Ok(true);
        }
        let width = run.width(surrogate, round.dim);
        run.gained = surrogate.basis.dim() - round.dim;
        if run.gained == 0 {
            run.idle_rounds += 1;
        } else {
            run.settled = round.dim;
        }
        // One step does not finish an outlier, and chance would seldom bring it up again.
        let (order, s) = (by_falling(&round.norms), samples.sampler.n_params());
        let typical = round.norms[order[order.len() / 2]];
        let is_outlier = |&&j: &&usize| round.norms[j] > (OUTLIER * typical).max(self.aim);
        let outliers = order.iter().take(width / OUTLIER_SHARE).filter(is_outlier);
        run.queue = outliers
            .flat_map(|&j| nth(&round.sigmas, s, j))
            .copied()
            .collect();
        run.is_retest = false;
        if !round.is_near
            && self
                .next_thinning
                .is_some_and(|next| surrogate.basis.dim() >= next)
        {
            self.thin(surrogate, samples, typical.max(self.aim))?;
        }
        Ok(false)
    }

    /// Compresses the basis in mid-growth, where that pays.
    ///
    /// A residual direction is part error and part by-product, and later directions cancel the
    /// by-products. Where terms overlap, as λ and μ do, that can take most of the basis.
    fn thin<F: Viewable>(
        &mut self,
        surrogate: &mut Surrogate<F>,
        samples: &mut Samples,
        level: f64,
    ) -> Result<()> {
        let (dim, pod) = (surrogate.basis.dim(), self.pod(surrogate, samples)?);
        let needed = pod.needed_for(THINNING_SHARE * level).max(1);
        let kept_share = needed as f64 / dim as f64;
        // The threshold always rises, so that growth ends even if thinning undoes its work.
        let next = (2 * needed).max(dim + dim / THINNING_STRIDE);
        self.next_thinning = (kept_share < WORTH_THINNING_LATER).then_some(next);
        if kept_share < WORTH_THINNING {
            let ranked = pod.project(&surrogate.basis.reduced, needed, surrogate.rom().threads)?;
            surrogate
                .basis
                .rotate(pod.rotation.subcols(0, needed), ranked)?;
        }
        surrogate.fom.view().monitor.announce(Phase::Grow)
    }
}

impl Run {
    /// The σ in a round. A wide block is wasted where few of its residuals bring anything new.
    fn width<F: Viewable>(&self, surrogate: &Surrogate<F>, dim: usize) -> usize {
        let view = surrogate.fom.view();
        let useful = if self.gained < FRUITFUL_ROUND {
            WIDTHS.0
        } else {
            WIDTHS.1
        };
        view.layout()
            .width_beside(dim)
            .min(view.layout().block_width().max(useful))
    }

    /// Fresh σ, chosen from as many more as is cheap for leaning most on the latest vectors. Those
    /// that they helped most are the furthest from converged.
    fn hard_samples<F: Viewable>(
        &self,
        surrogate: &Surrogate<F>,
        samples: &mut Samples,
        count: usize,
    ) -> Result<Vec<f64>> {
        let (view, rom) = (surrogate.fom.view(), surrogate.rom());
        let residual_flops =
            view.layout().solve_flops + (view.layout().global_rows * rom.dim()) as f64;
        let surplus = (CHOOSING_SHARE * residual_flops / rom.reduced.solve_flops())
            .min(MOST_SURPLUS) as usize;
        let candidates = samples.for_training(rom, count * surplus.max(1))?;
        if surplus <= 1 || count == 0 {
            return Ok(candidates);
        }
        let older = self
            .settled
            .min(rom.dim() * (LATEST_SHARE - 1) / LATEST_SHARE);
        let leaning = rom.truncation_errors(&candidates, older)?;
        let chosen = by_priority(&candidates, rom.n_params(), &leaning).take(count);
        Ok(chosen.flat_map(|(_, sigma)| sigma).copied().collect())
    }
}

impl<F: Viewable> Estimator<F> for Sketched {
    fn propose(
        &mut self,
        surrogate: &mut Surrogate<F>,
        samples: &mut Samples,
    ) -> Result<Option<Vec<f64>>> {
        if self.is_ranked {
            return Ok(None);
        }
        if !std::mem::replace(&mut self.run.has_begun, true) {
            surrogate.fom.view().monitor.announce(Phase::Grow)?;
            if surrogate.basis.dim() == surrogate.basis.pinned() {
                surrogate.absorb_loads(samples.load_cases.precision())?;
            }
        }
        let is_over = match self.run.last.take() {
            Some(round) => self.review(round, surrogate, samples)?,
            None => false,
        };
        if is_over || surrogate.basis.is_full() || self.run.idle_rounds >= MOST_IDLE_ROUNDS {
            return Ok(None);
        }
        let (width, s) = (
            self.run.width(surrogate, surrogate.basis.dim()),
            samples.sampler.n_params(),
        );
        let mut sigmas = std::mem::take(&mut self.run.queue);
        sigmas.truncate(width * s);
        sigmas
            .chunks(s)
            .for_each(|sigma| samples.sampler.remember(sigma));
        sigmas.extend(
            self.run
                .hard_samples(surrogate, samples, width - sigmas.len() / s)?,
        );
        Ok(Some(sigmas))
    }

    fn rate(&self, weights: &[f64]) -> Rating {
        self.rating(weights)
    }

    /// Residuals that pass are used too: they are paid for, and give later samples room.
    fn judge(&mut self, surrogate: &Surrogate<F>, tested: &Tested) -> Result<Option<Aims>> {
        let measured = &tested.measured;
        self.run.last = Some(Round {
            sigmas: tested.sigmas.clone(),
            norms: measured.norms.clone(),
            dim: surrogate.basis.dim(),
            is_near: !self.run.is_retest && measured.meets(|_| NEAR_AIM * self.aim),
            meets_aim: measured.meets(|_| self.aim),
        });
        Ok(Some(Aims {
            norms: vec![self.aim; measured.norms.len()],
            is_round: true,
        }))
    }
}
