//! Ranks each piece's vectors, and keeps the fewest with which the bound passes on fresh σ.

use std::collections::VecDeque;

use faer::{Mat, MatRef};

use super::narrowing::Narrowing;
use super::projection::Projection;
use super::residuals::{by_sigma, emphasis};
use super::sketching::Sketches;
use super::{Build, unfit};
use crate::error::Result;
use crate::estimate::SHEET_PROBES;
use crate::linalg::{dense, maximum};
use crate::memory;
use crate::model::Projected;
use crate::model::local::{LocalCertificate, LocalSystem};
use crate::parameters::{by_priority, select};
use crate::random::Purpose;
use crate::reduce::samples::Samples;
use crate::reduce::validation::Obstacle;
use crate::report::Phase;
use crate::tuning::local::{
    AIM, CALIBRATED, CALIBRATION, CHEAP_FLOPS, CHEAP_SNAPSHOTS, FEW_VECTORS, FIRST_THRESHOLD,
    HARDEST, MOST_STEPS, SNAPSHOT_FLOPS, SNAPSHOTS, SNAPSHOTS_A_VECTOR, TIGHTENING, TRIMMING_FLOPS,
};
use crate::tuning::validation::{FEWEST_SAMPLES, MOST_TESTS};

/// A compressed model.
pub(super) struct Tested {
    pub system: LocalSystem,
    pub certificate: LocalCertificate,
    /// `Vᵀ l` for each output.
    pub functionals: Vec<Vec<f64>>,
}

/// A space whose vectors are ranked, with probes that had no say in them.
struct Ranked {
    /// For each piece, and each vector beyond the kept ones, the most that a solution loses
    /// without it and those after it.
    importances: Vec<Vec<f64>>,
    sketches: Sketches,
}

impl Build<'_> {
    /// A test that fails resumes the growth, if the space `has_room`. The outcome is in the report.
    pub(super) fn compress(
        &mut self,
        samples: &mut Samples,
        mut has_room: bool,
    ) -> Result<(Tested, Narrowing)> {
        let (tolerance, s) = (self.goal.tolerance, self.setting.n_params);
        let (mut tests, mut before) = (0, Vec::new());
        loop {
            tests += 1;
            let is_stuck = !has_room || tests == MOST_TESTS || before == self.space.sizes();
            let importances = self.rank(samples)?;
            let sketches = self.sketches()?;
            let (ranked, sigmas) = (
                Ranked {
                    importances,
                    sketches,
                },
                samples.for_testing(self.rom(), FEWEST_SAMPLES)?,
            );
            let (mut tested, mut bounds) = self.smallest_passing(&ranked, &sigmas)?;
            let failed = select(&sigmas, s, |index| bounds[index] > tolerance)?;
            if !failed.is_empty() && !is_stuck {
                failed
                    .chunks(s)
                    .take(CALIBRATION.1)
                    .for_each(|sigma| samples.sampler.remember(sigma));
                before = self.space.sizes();
                has_room = self.grow(samples, &failed, AIM * tolerance)?;
                continue;
            }
            let is_too_large =
                self.options.limits_dim && tested.system.numbering.vectors() > self.goal.max_dim;
            if is_too_large {
                tested = self.largest_allowed(&ranked)?;
                bounds = self.bounds(&tested, &sigmas)?;
            }
            self.report(&bounds, is_too_large || !has_room)?;
            let ranks = (&self.space.kept[..], &ranked.importances[..]);
            let narrowing = Narrowing::new((self.fom, &tested.system.numbering), ranks, tolerance)?;
            return Ok((tested, narrowing));
        }
    }

    fn report(&self, bounds: &[f64], is_limited: bool) -> Result<()> {
        let (error, samples) = (maximum(bounds.iter().copied()), bounds.len());
        if error > self.goal.tolerance {
            if !is_limited {
                self.yield_to_global()?;
            }
            let finding = format!("its bound reached {error:.2e} on {samples} samples");
            Obstacle::Rounding
                .unless(is_limited)
                .warn(&self.goal, self.monitor, &finding);
        }
        let mut report = self.monitor.report();
        (report.error, report.samples) = (error, samples);
        Ok(())
    }

    /// Rotates each piece to the modes of a proper orthogonal decomposition, and returns their
    /// importances.
    fn rank(&mut self, samples: &mut Samples) -> Result<Vec<Vec<f64>>> {
        self.monitor.announce(Phase::Compress)?;
        let (sizes, system) = (self.space.sizes(), &self.projection.system);
        let affordable =
            ((SNAPSHOT_FLOPS / system.solve_flops()) as usize).clamp(SNAPSHOTS.0, SNAPSHOTS.1);
        let idle = (CHEAP_FLOPS.0 * self.fom.size as f64).min(CHEAP_FLOPS.1) / system.solve_flops();
        let cheap = (idle as usize).min(CHEAP_SNAPSHOTS);
        let needed = SNAPSHOTS_A_VECTOR * sizes.iter().max().unwrap_or(&0);
        let known = self.taught.len() / self.setting.n_params;
        let fresh = affordable.max(cheap).max(needed.saturating_sub(known));
        let (mut sigmas, count) = (samples.for_training(self.rom(), fresh)?, known + fresh);
        memory::reserve(&mut sigmas, self.taught.len())?;
        sigmas.extend(&self.taught);
        let z = self.trials(&sigmas, self.goal.tolerance)?.z;
        let emphasis = by_sigma(system, &sigmas, emphasis)?;
        let modes = self.fom.schedule.threads.map(0..sizes.len(), |piece| {
            let (kept, own) = (self.space.kept[piece], system.numbering.of(piece));
            let snapshot = |i: usize, j: usize| emphasis[(piece, j)] * z[(own.start + kept + i, j)];
            let (values, modes) = ranked_modes(dense::from_fn(own.len() - kept, count, snapshot)?)?;
            let rotation = after_kept(kept, modes.as_ref())?;
            Ok((values, rotation))
        })?;
        let (importances, rotations): (Vec<Vec<f64>>, Vec<Mat<f64>>) = modes.into_iter().unzip();
        self.space.rotate(self.fom, &rotations)?;
        self.project()?;
        Ok(importances)
    }

    /// How many vectors of each piece are kept or exceed the threshold.
    fn sizes_above(&self, ranked: &Ranked, threshold: f64) -> Vec<usize> {
        let pieces = ranked.importances.iter().zip(&self.space.kept);
        pieces
            .map(|(own, kept)| kept + own.partition_point(|&importance| importance >= threshold))
            .collect()
    }

    /// With new probes.
    pub(super) fn sketches(&self) -> Result<Sketches> {
        self.monitor.announce(Phase::Certify)?;
        self.monitor.report().solves += SHEET_PROBES;
        let sources = (self.setting.load_terms.len(), self.outputs);
        Sketches::draw(
            self.fom,
            &self.space,
            sources,
            self.streams.fresh(Purpose::Probes),
        )
    }

    /// The model on so many leading vectors of each piece.
    pub(super) fn cut(&self, sketches: &Sketches, sizes: &[usize]) -> Result<Tested> {
        self.monitor.announce(Phase::Certify)?;
        let Projection { system, allowance } =
            Projection::new(self.fom, &self.space, &self.setting, sizes)?;
        let (sketches, mut functionals) =
            sketches.select(self.fom, &self.space, &system.numbering)?;
        if let Some(taken) = &self.setting.offset {
            functionals
                .iter_mut()
                .zip(&taken.output_products)
                .for_each(|(functional, &own)| functional[0] = own);
        }
        Ok(Tested {
            system,
            certificate: LocalCertificate {
                sketches,
                allowance,
                dual_errors: Vec::new(),
            },
            functionals,
        })
    }

    fn bounds(&self, tested: &Tested, sigmas: &[f64]) -> Result<Vec<f64>> {
        self.rom_of(&tested.system)
            .bounds(&tested.certificate, sigmas, tested.system.dim())
    }

    /// About the smallest model with which every σ passes, or the whole space if that is not enough;
    /// and for each σ a bound on its error there. A bound for fewer vectors holds for more too.
    fn smallest_passing(&self, ranked: &Ranked, sigmas: &[f64]) -> Result<(Tested, Vec<f64>)> {
        let (tolerance, s, whole) = (
            self.goal.tolerance,
            self.setting.n_params,
            self.space.sizes(),
        );
        let mut threshold = FIRST_THRESHOLD * tolerance / self.open_pieces().sqrt();
        for _ in 0..CALIBRATION.0 {
            let tested = self.cut(&ranked.sketches, &self.sizes_above(ranked, threshold))?;
            let worst =
                maximum(self.bounds(&tested, &sigmas[..sigmas.len().min(CALIBRATION.1 * s)])?);
            threshold *= (CALIBRATED * tolerance / worst).clamp(0.25, 4.0);
        }
        let (mut bounds, mut steps) = (memory::filled(sigmas.len() / s, f64::INFINITY)?, 0);
        loop {
            let sizes = self.sizes_above(ranked, threshold);
            let tested = self.cut(&ranked.sketches, &sizes)?;
            let renewed = self.bounds(
                &tested,
                &select(sigmas, s, |index| bounds[index] > tolerance)?,
            )?;
            let open = bounds.iter_mut().filter(|bound| **bound > tolerance);
            open.zip(&renewed)
                .for_each(|(bound, &renewed)| *bound = renewed);
            let worst = maximum(renewed);
            if worst <= tolerance {
                return self.trimmed(ranked, (tested, bounds), sigmas);
            } else if sizes == whole {
                return Ok((tested, bounds));
            }
            let dropped = ranked
                .importances
                .iter()
                .flatten()
                .copied()
                .filter(|&own| own < threshold);
            let step = (tolerance / worst).sqrt().clamp(TIGHTENING.0, TIGHTENING.1);
            steps += 1;
            threshold = maximum(dropped).min(step * threshold) * f64::from(steps < MOST_STEPS);
        }
    }

    /// Cuts each piece as far as every σ still passes, if that is cheap. Few pieces seldom meet their
    /// hardest σ together, so a common threshold leaves each some room.
    fn trimmed(
        &self,
        ranked: &Ranked,
        mut best: (Tested, Vec<f64>),
        sigmas: &[f64],
    ) -> Result<(Tested, Vec<f64>)> {
        let flops = self.open_pieces() * best.1.len() as f64 * best.0.system.solve_flops();
        let passes = |bounds: &[f64]| bounds.iter().all(|&bound| bound <= self.goal.tolerance);
        let mut pieces: VecDeque<usize> = (0..self.space.kept.len())
            .filter(|_| flops <= TRIMMING_FLOPS)
            .collect();
        let before = best.0.system.dim();
        while let Some(piece) = pieces.pop_front() {
            let mut sizes = best.0.system.numbering.sizes();
            if sizes[piece] == self.space.kept[piece] || sizes.iter().sum::<usize>() == 1 {
                continue;
            }
            sizes[piece] -= 1;
            let hardest = by_priority(sigmas, self.setting.n_params, &best.1).take(HARDEST);
            let hardest: Vec<f64> = hardest.flat_map(|own| own.1).copied().collect();
            let tested = self.cut(&ranked.sketches, &sizes)?;
            if passes(&self.bounds(&tested, &hardest)?) {
                let bounds = self.bounds(&tested, sigmas)?;
                if passes(&bounds) {
                    best = (tested, bounds);
                    pieces.push_back(piece);
                }
            }
        }
        if best.0.system.dim() < before {
            // The probes have had a say among too many bases to vouch for the one that they chose.
            best.0 = self.cut(&self.sketches()?, &best.0.system.numbering.sizes())?;
        }
        Ok(best)
    }

    /// The most important vectors that the caller's limit admits. A global basis makes more of a few.
    fn largest_allowed(&self, ranked: &Ranked) -> Result<Tested> {
        let room = self.goal.max_dim.checked_sub(self.space.kept.iter().sum());
        let room = room
            .filter(|_| self.goal.max_dim > FEW_VECTORS)
            .ok_or_else(unfit)?;
        let mut all = ranked.importances.concat();
        all.sort_by(|a, b| b.total_cmp(a));
        self.cut(
            &ranked.sketches,
            &self.sizes_above(ranked, all[room].next_up()),
        )
    }
}

/// The rotation of a piece that leaves its kept vectors, and turns the others to these modes.
pub(super) fn after_kept(kept: usize, modes: MatRef<f64>) -> Result<Mat<f64>> {
    let entry = |i: usize, j: usize| match i.min(j) < kept {
        true => f64::from(i == j),
        false => modes[(i - kept, j - kept)],
    };
    dense::from_fn(kept + modes.nrows(), kept + modes.ncols(), entry)
}

/// The left singular vectors, and for each the longest that a snapshot is along it and those after it.
fn ranked_modes(snapshots: Mat<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let modes = dense::left_singular(snapshots.as_ref())?.1;
    let (components, mut tails) = (
        dense::product(modes.transpose(), snapshots.as_ref())?,
        vec![0.0_f64; modes.ncols()],
    );
    for j in 0..components.ncols() {
        let mut square = 0.0;
        for (tail, component) in tails.iter_mut().zip(components.col_as_slice(j)).rev() {
            square += component * component;
            *tail = tail.max(square);
        }
    }
    Ok((tails.into_iter().map(f64::sqrt).collect(), modes))
}
