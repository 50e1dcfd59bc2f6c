//! Grows the basis until fresh σ meet every frequency's demand.

use faer::Mat;

use super::lessons::{Assessment, Lesson, assess};
use super::{Build, Space, Sweep};
use crate::error::Result;
use crate::linalg::{by_falling, dense, maximum};
use crate::parameters::nth;
use crate::report::Phase;
use crate::threads::Threads;
use crate::tuning::transient::growth::{
    BATCH, MATRICES_IN_USE, MODES_SHARE, NEIGHBOURS, PATIENCE, STREAK,
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Passed,
    Full,
    Stalled,
}

/// For each piece, the Gram matrix of the solutions that have passed.
type Snapshots = Vec<Mat<f64>>;

impl<S: Space> Build<'_, S> {
    /// Begins with the σ that a test has failed at.
    pub(super) fn grow(
        &mut self,
        aim: f64,
        failures: Vec<f64>,
    ) -> Result<(Ending, Option<Snapshots>)> {
        self.space.guide()?;
        let (mut thetas, s) = (failures, self.sampler.n_params());
        let (mut snapshots, mut streak) = (Snapshots::new(), 0);
        let (mut best, mut idle, mut barren) = (f64::INFINITY, 0, 0);
        let is_first = thetas.is_empty();
        let mut latest = if is_first {
            self.purpose.tolerance.recip()
        } else {
            1.0
        };
        while streak < STREAK {
            self.monitor.announce(Phase::Grow)?;
            thetas.extend(self.sampler.draw_for_training(BATCH - thetas.len() / s)?);
            let assessments = self.assess(&thetas, (aim, latest))?;
            self.gather(&mut snapshots, &thetas, &assessments)?;
            let excesses: Vec<f64> = assessments.iter().map(|own| own.excess).collect();
            let worst = by_falling(&excesses)[0];
            let (worst, excess) = (&nth(&thetas, s, worst).to_vec(), excesses[worst]);
            (self.monitor).set_error(excess * aim * self.purpose.tolerance);
            thetas.clear();
            latest = excess;
            if excess <= 1.0 {
                streak += BATCH;
                continue;
            }
            (best, idle) = match excess < 0.5 * best {
                true => (excess, 0),
                false => (best, idle + 1),
            };
            if self.space.is_full() {
                return Ok((Ending::Full, None));
            } else if idle > PATIENCE.0 || barren > PATIENCE.1 {
                return Ok((Ending::Stalled, None));
            }
            let dim = self.space.dim();
            self.learn(assessments, Sweep { worst, barren }, aim)?;
            barren = i32::from(self.space.dim() == dim) * (barren + 1);
            // A σ that only just fails is no reason to doubt those before it.
            streak = usize::from(excess * aim < 1.0) * (streak + BATCH / 2);
        }
        self.widen(&mut snapshots)?;
        Ok((Ending::Passed, Some(snapshots)))
    }

    /// The threads for some σ's dense algebra.
    pub(super) fn threads(&self) -> Threads {
        let bytes = MATRICES_IN_USE * self.space.equations().matrix_bytes();
        dense::threads_with_room(self.space.threads(), bytes)
    }

    /// `excess` is about the largest that will be found.
    fn assess(&self, thetas: &[f64], (aim, excess): (f64, f64)) -> Result<Vec<Assessment>> {
        let (mut on, each) = (self.reduction(), thetas.chunks(self.sampler.n_params()));
        on.share = on.share.max(MODES_SHARE * excess);
        self.threads().map(each, |theta| assess(on, theta, aim))
    }

    fn learn(&mut self, mut assessments: Vec<Assessment>, sweep: Sweep, aim: f64) -> Result<()> {
        if self.space.needs_focus() {
            let mut thetas = sweep.worst.to_vec();
            (0..NEIGHBOURS).for_each(|_| thetas.extend(self.sampler.neighbour(sweep.worst)));
            let excess = maximum(assessments.iter().map(|own| own.excess));
            assessments = self.assess(&thetas, (aim, excess))?;
        }
        let lessons = assessments.into_iter().flat_map(|own| own.lessons);
        let mut lessons: Vec<Lesson> = lessons.collect();
        lessons.sort_by(|a, b| b.excess.total_cmp(&a.excess));
        self.space.learn(&self.purpose, lessons, sweep)
    }

    /// Brings the Gram matrices to the pieces' present sizes.
    fn widen(&self, grams: &mut Snapshots) -> Result<()> {
        let pieces = self.space.pieces();
        grams.resize(pieces.len(), Mat::new());
        for (gram, rows) in grams.iter_mut().zip(pieces) {
            if gram.nrows() < rows.len() {
                *gram = padded(gram, rows.len())?;
            }
        }
        Ok(())
    }

    fn gather(&self, grams: &mut Snapshots, thetas: &[f64], all: &[Assessment]) -> Result<()> {
        self.widen(grams)?;
        for (theta, assessment) in thetas.chunks(self.sampler.n_params()).zip(all) {
            let Some(snapshots) = &assessment.snapshots else {
                continue;
            };
            let pieces = self
                .space
                .pieces()
                .into_iter()
                .zip(self.space.emphasis(theta));
            for (gram, (rows, weight)) in grams.iter_mut().zip(pieces) {
                let own = snapshots.subrows(rows.start, rows.len());
                dense::add_product(gram, weight * weight, own, own.transpose())?;
            }
        }
        Ok(())
    }
}

fn padded(square: &Mat<f64>, size: usize) -> Result<Mat<f64>> {
    let mut larger = dense::zeros(size, size)?;
    (larger.submatrix_mut(0, 0, square.nrows(), square.nrows())).copy_from(square);
    Ok(larger)
}
