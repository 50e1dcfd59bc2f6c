//! A basis for runs in time that is local to the parts.
//!
//! Each mass is one more fragment, which carries nothing. So borders extend into the parts as in a
//! steady model and the bound is the same, while the interiors grow the vectors that lag behind.

mod corrections;
mod ladder;
mod start;

use std::ops::Range;

use faer::Mat;

use self::corrections::Column;
use self::ladder::Ladder;
use super::compression::after_kept;
use super::narrowing::Narrowing;
use super::projection::{Projection, Setting};
use super::residuals::emphasis;
use super::sketching::Sketches;
use super::space::Space;
use super::{lifting, unfit};
use crate::error::Result;
use crate::estimate::SHEET_PROBES;
use crate::fom::parts::PartsFom;
use crate::linalg::dense;
use crate::memory;
use crate::model::local::{Local, LocalCertificate, LocalSystem};
use crate::model::transient::{Equations, Purpose, Slots, Transient};
use crate::model::{Form, Projected, Vectors};
use crate::monitor::Monitor;
use crate::problem::SparseVector;
use crate::random::{self, Streams};
use crate::reduce::Options;
use crate::reduce::transient::{self, Lesson, Sweep};
use crate::report::Phase;
use crate::threads::Threads;
use crate::tuning::local::FEW_VECTORS;
use crate::tuning::transient::local::{
    LOWERING, SHARE_OF_AIM, SHARE_OF_ERROR, UNSHIFTED_ONE_IN, WIDTH,
};

pub(in crate::reduce) struct LocalSpace<'a> {
    fom: PartsFom,
    /// One for each part.
    ladders: Vec<Ladder>,
    space: Space,
    setting: Setting,
    slots: Slots,
    /// The caller's index of each free unknown, and the outputs on those.
    free: Vec<u32>,
    outputs: Vec<SparseVector>,
    options: &'a Options,
    monitor: &'a Monitor<'a>,
    streams: Streams,
    /// For each piece, the importance of each vector beyond the kept ones.
    importances: Vec<Vec<f64>>,
    /// Of the whole space.
    sketches: Sketches,
    /// The leading vectors of each piece, with those probes.
    shown: (LocalSystem, LocalCertificate),
}

impl LocalSpace<'_> {
    fn draw(&mut self, purpose: random::Purpose) -> Result<()> {
        self.monitor.report().solves += SHEET_PROBES;
        let (sources, stream) = (self.setting.load_terms.len(), self.streams.fresh(purpose));
        drop(std::mem::take(&mut self.sketches));
        self.sketches = Sketches::draw(&self.fom, &self.space, (sources, &[]), stream)?;
        Ok(())
    }

    fn show(&mut self, sizes: &[usize]) -> Result<()> {
        self.shown = shown(
            (&self.fom, &self.space, &self.setting),
            &self.sketches,
            sizes,
        )?;
        Ok(())
    }
}

fn shown(
    (fom, space, setting): (&PartsFom, &Space, &Setting),
    sketches: &Sketches,
    sizes: &[usize],
) -> Result<(LocalSystem, LocalCertificate)> {
    let Projection { system, allowance } = Projection::new(fom, space, setting, sizes)?;
    let certificate = LocalCertificate {
        sketches: sketches.select(fom, space, &system.numbering)?.0,
        allowance,
        dual_errors: Vec::new(),
    };
    Ok((system, certificate))
}

impl transient::Space for LocalSpace<'_> {
    fn dim(&self) -> usize {
        self.space.sizes().iter().sum()
    }

    fn kept(&self) -> usize {
        self.space.kept.iter().sum()
    }

    fn most(&self) -> usize {
        match self.options.limits_dim {
            true => self.options.max_dim,
            false => usize::MAX,
        }
    }

    fn is_full(&self) -> bool {
        self.space.limited_dim(self.options) >= self.options.capacity()
    }

    fn threads(&self) -> Threads {
        Threads::new(self.options.threads)
    }

    fn equations(&self) -> Equations<'_> {
        Equations::Local(&self.shown.0, &self.shown.1)
    }

    fn guide(&mut self) -> Result<()> {
        let grown = self.monitor.report().grown_dim.max(self.dim());
        self.monitor.report().grown_dim = grown;
        self.monitor.set_dim(self.dim());
        self.draw(random::Purpose::Levels)?;
        self.show(&self.space.sizes())
    }

    fn needs_focus(&self) -> bool {
        false
    }

    fn learn(&mut self, _: &Purpose, mut lessons: Vec<Lesson>, sweep: Sweep) -> Result<()> {
        lessons.truncate(WIDTH);
        let Some(largest) = lessons.first().map(|lesson| lesson.excess) else {
            return Ok(());
        };
        let sides = lessons.iter().flat_map(Column::of);
        // The bound weighs a part's slow modes most, and a shifted factor all but hides them.
        let unshifted = lessons
            .iter()
            .step_by(UNSHIFTED_ONE_IN)
            .flat_map(Column::of);
        let columns: Vec<Column> = sides.chain(unshifted.map(Column::unshifted)).collect();
        self.monitor.report().solves += 2 * columns.len();
        let (numbering, ladders) = (&self.shown.0.numbering, &mut self.ladders[..]);
        let mut found = corrections::find((&self.fom, &self.space), numbering, ladders, &columns)?;
        self.monitor.announce(Phase::Grow)?;
        let cutoff = |share: f64| SHARE_OF_AIM.max(share * largest);
        let (inside, border) = (cutoff(SHARE_OF_ERROR.0), cutoff(SHARE_OF_ERROR.1));
        for columns in &mut found.1 {
            dense::normalise_columns(columns, |_, _| border / inside);
        }
        let cutoff =
            inside * LOWERING.powi(sweep.barren) / self.space.open_pieces(&self.fom).sqrt();
        self.space.extend(&self.fom, &mut found, cutoff)?;
        drop(found);
        self.guide()
    }

    fn pieces(&self) -> Vec<Range<usize>> {
        let pieces = 0..self.space.kept.len();
        pieces
            .map(|piece| self.shown.0.numbering.of(piece))
            .collect()
    }

    fn emphasis(&self, theta: &[f64]) -> Vec<f64> {
        let LocalSystem { layout, terms, .. } = &self.shown.0;
        let weights = layout.weigh(&[self.slots.stiffness_weights(terms, theta)]);
        let each = emphasis(layout, weights).into_iter().map(|own| own.0[0]);
        // A piece that nothing holds at this σ has none.
        each.map(|own| if own.is_finite() { own } else { 1.0 })
            .collect()
    }

    fn rank(&mut self, snapshots: Option<Vec<Mat<f64>>>) -> Result<()> {
        // A global basis makes more of a few vectors.
        if self.dim() > self.most() && self.most() <= FEW_VECTORS.max(self.kept()) {
            return Err(unfit());
        }
        let (sizes, kept) = (self.space.sizes(), &self.space.kept);
        let Some(grams) = snapshots else {
            let by_age = |(size, kept): (&usize, &usize)| {
                (0..size - kept)
                    .map(|age| 1.0 - age as f64 / *size as f64)
                    .collect()
            };
            self.importances = sizes.iter().zip(kept).map(by_age).collect();
            return Ok(());
        };
        let modes = self
            .threads()
            .map(grams.iter().zip(kept), |(gram, &kept)| {
                let (values, modes) = match gram.nrows() - kept {
                    0 => (Vec::new(), Mat::new()),
                    rest => dense::eigen(gram.submatrix(kept, kept, rest, rest))?,
                };
                Ok((values, after_kept(kept, modes.as_ref())?))
            })?;
        let rotations: Vec<Mat<f64>>;
        (self.importances, rotations) = modes.into_iter().unzip();
        self.space.rotate(&self.fom, &rotations)
    }

    fn certify(&mut self) -> Result<()> {
        self.monitor.announce(Phase::Certify)?;
        self.draw(random::Purpose::Probes)
    }

    fn cut(&mut self, dim: usize) -> Result<()> {
        let pieces = self.importances.iter().enumerate();
        let all = pieces.flat_map(|(piece, own)| own.iter().map(move |&value| (value, piece)));
        let (mut all, mut sizes) = (memory::collect(all)?, self.space.kept.clone());
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        (all.iter().take(dim - self.kept())).for_each(|&(_, piece)| sizes[piece] += 1);
        self.show(&sizes)
    }

    fn finish(self, purpose: Purpose, n: usize) -> Result<Transient> {
        let (system, certificate) = self.shown;
        let parts = self.fom.parts.iter().zip(&self.ladders);
        self.monitor.report().factor_bytes = parts.map(|own| own.0.bytes() + own.1.bytes()).sum();
        self.monitor.report().solves += self.space.solves(&self.fom);
        drop((self.ladders, self.sketches));
        let shown = (
            &system.numbering,
            self.setting.offset.as_ref(),
            &Narrowing::NONE,
        );
        let patches = lifting::into_patches(self.fom, self.space, shown, (&self.free, n))?.0;
        let mut functionals = memory::zeros(self.outputs.len().saturating_mul(system.dim()))?;
        for (output, products) in (self.outputs.iter()).zip(functionals.chunks_mut(system.dim())) {
            let entries = output
                .iter()
                .map(|(row, value)| (self.free[row] as usize, value));
            patches.project(entries, products);
        }
        let no_reference = vec![0.0; system.terms.len()];
        Ok(Transient {
            purpose,
            form: Form::Local(Box::new(Local::new(system, certificate, no_reference))),
            functionals,
            basis: Some(Vectors::Patches(patches)),
        })
    }
}
