//! Shares work among threads that live for one call. With no lasting pool, `fork` breaks nothing.

mod crew;
mod default_count;

use std::cell::Cell;
use std::sync::{Mutex, PoisonError};

use self::crew::Crew;
pub(crate) use self::crew::THREAD_BYTES;
use self::default_count::default_count;
use crate::error::{Result, ensure};
use crate::tuning::costs::{FLOPS_WORTH_A_THREAD, PIECES_A_THREAD};

const MOST_THREADS: usize = 1024;

thread_local!(static CREW: Cell<Option<Crew>> = const { Cell::new(None) });

/// Runs `work`, keeping the threads that its kernels start until it is done.
pub(crate) fn with_crew<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(Option<Crew>);
    impl Drop for Restore {
        fn drop(&mut self) {
            swap_crew(self.0.take());
        }
    }
    let _restore = Restore(swap_crew(Some(Crew::default())));
    work()
}

fn swap_crew(crew: Option<Crew>) -> Option<Crew> {
    CREW.try_with(|current| current.replace(crew))
        .ok()
        .flatten()
}

/// The panic barrier recognises the library's threads by this name.
fn worker_name(index: usize) -> String {
    format!("ckrylov-{index}")
}

/// How many threads a kernel may use, the calling one included.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Threads(usize);

impl Threads {
    pub const ONE: Self = Self(1);

    pub fn check(count: usize) -> Result<()> {
        ensure!(
            count <= MOST_THREADS,
            InvalidArgument,
            "{count} threads are more than the limit of {MOST_THREADS}; pass 0 for the default"
        );
        Ok(())
    }

    /// A count of 0 means the default.
    pub fn new(count: usize) -> Self {
        let count = if count == 0 { default_count() } else { count };
        Self(count.min(MOST_THREADS))
    }

    pub fn count(self) -> usize {
        self.0
    }

    pub fn at_most(self, count: usize) -> Self {
        Self(self.0.min(count).max(1))
    }

    /// Only as many threads as the work pays for.
    pub fn for_work(self, flops: f64) -> Self {
        self.at_most((flops / FLOPS_WORTH_A_THREAD) as usize)
    }

    /// The length of the pieces in which to share out `total` items.
    pub fn piece(self, total: usize) -> usize {
        let pieces = if self.0 == 1 {
            1
        } else {
            PIECES_A_THREAD * self.0
        };
        total.div_ceil(pieces).max(1)
    }

    pub fn each<T>(self, tasks: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
        let helpers = self.at_most(tasks.size_hint().1.unwrap_or(usize::MAX)).0 - 1;
        if helpers == 0 {
            return tasks.for_each(work);
        }
        let queue = Mutex::new(tasks);
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let drain = || std::iter::from_fn(next).for_each(&work);
        match swap_crew(None) {
            Some(mut crew) => {
                crew.run(helpers, &drain);
                swap_crew(Some(crew));
            }
            None => Crew::default().run(helpers, &drain),
        }
    }

    /// The tasks' results in the tasks' order, or the error of the earliest that failed.
    pub fn map<T, R: Send>(
        self,
        tasks: impl ExactSizeIterator<Item = T> + Send,
        work: impl Fn(T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        // A single solve comes this way, and is short enough to feel an allocation.
        if self.0 == 1 {
            return tasks.map(work).collect();
        }
        let mut results: Vec<Option<Result<R>>> = (0..tasks.len()).map(|_| None).collect();
        self.each(tasks.zip(&mut results), |(task, result)| {
            *result = Some(work(task));
        });
        results.into_iter().flatten().collect()
    }
}
