//! Times the phases of a build, and tells the caller how it is going.

use std::ops::ControlFlow;
use std::time::Instant;

use crate::error::{Result, ensure};
use crate::model::{Phase, Report};

/// The state of a running build.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Progress {
    /// What the build is about to do.
    pub phase: Phase,
    /// The basis vectors so far.
    pub dim: usize,
    /// The latest estimate of the relative error; infinite before the first.
    pub error: f64,
    /// The time since the build began.
    pub seconds: f64,
}

pub(super) type Observer<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

pub(super) struct Monitor<'a> {
    observer: Observer<'a>,
    began: Instant,
    pub progress: Progress,
    pub report: Report,
}

impl<'a> Monitor<'a> {
    pub fn new(observer: Observer<'a>) -> Self {
        Self {
            observer,
            began: Instant::now(),
            progress: Progress {
                phase: Phase::Prepare,
                dim: 0,
                error: f64::INFINITY,
                seconds: 0.0,
            },
            report: Report::blank(),
        }
    }

    /// Charges the time since the last switch to the phase that it began.
    pub fn switch(&mut self, phase: Phase) {
        let now = self.began.elapsed().as_secs_f64();
        self.report.seconds[self.progress.phase as usize] += now - self.progress.seconds;
        (self.progress.phase, self.progress.seconds) = (phase, now);
    }

    /// Switches phase and lets the caller see, and cancel.
    pub fn announce(&mut self, phase: Phase) -> Result<()> {
        self.switch(phase);
        ensure!(
            (self.observer)(&self.progress).is_continue(),
            Cancelled,
            "the progress callback cancelled the build at {} basis vectors; the problem is \
             unchanged and can be built again",
            self.progress.dim
        );
        Ok(())
    }
}
