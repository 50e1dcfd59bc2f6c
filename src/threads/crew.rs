//! Helper threads that stay awake between the kernels of one call, and end with it.
//!
//! Waking a sleeping core takes up to a millisecond on a virtual machine, which is longer than
//! many kernels run. So helpers poll for a short while before they sleep, as OpenMP's do.

use std::any::Any;
use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock, TryLockError};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use crate::host::{self, Cpus};
use crate::memory;
use crate::tuning::costs::POLLING;

/// The address space of a new thread's stack and heap. Short of it, the thread would abort.
pub(crate) const THREAD_BYTES: usize = 132 << 20;

type Job<'a> = &'a (dyn Fn() + Sync);

#[derive(Default)]
struct Shared {
    /// The job and how many helpers it wants. A helper holds the read lock while it works.
    job: RwLock<Option<(Job<'static>, usize)>>,
    /// Counts the jobs posted, and the dismissal.
    news: AtomicUsize,
    dismissed: AtomicBool,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

/// Starts no thread until a job wants one.
#[derive(Default)]
pub(super) struct Crew {
    shared: Arc<Shared>,
    helpers: Vec<JoinHandle<()>>,
    /// Where helpers may run. It is boxed because a crew is moved for every kernel.
    cpus: OnceCell<Option<Box<Cpus>>>,
}

impl Crew {
    /// Runs the job here, and on those of `helpers` other threads that arrive before it ends here.
    pub fn run(&mut self, helpers: usize, job: Job) {
        self.hire(helpers);
        #[expect(unsafe_code, reason = "scoped threads cannot outlive one kernel")]
        // SAFETY: helpers use the job only under the read lock, and it is taken back under the
        // write lock before this function returns or unwinds. So no use outlives the borrow.
        let lent = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) };
        self.shared.post(Some((lent, helpers)));
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            self.announce();
            job();
        }));
        self.shared.post(None);
        let elsewhere = self
            .shared
            .panic
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        if let Some(panic) = outcome.err().or(elsewhere) {
            resume_unwind(panic);
        }
    }

    /// A thread that cannot start, or would have no CPU of its own, leaves its share to the others.
    fn hire(&mut self, helpers: usize) {
        let cpus = self
            .cpus
            .get_or_init(|| Cpus::of_this_process().map(Box::new));
        let helpers = cpus
            .as_ref()
            .map_or(helpers, |cpus| helpers.min(cpus.count() - 1));
        let missing = helpers.saturating_sub(self.helpers.len());
        if missing == 0 || memory::ensure_headroom(missing * THREAD_BYTES).is_err() {
            return;
        }
        for index in self.helpers.len()..helpers {
            let shared = Arc::clone(&self.shared);
            let builder = thread::Builder::new()
                .name(super::worker_name(index))
                .stack_size(host::STACK_BYTES);
            match builder.spawn(move || host::with_default_arithmetic(|| shared.serve(index))) {
                Ok(helper) => {
                    cpus.iter().for_each(|cpus| cpus.admit(&helper));
                    self.helpers.push(helper);
                }
                Err(_) => return,
            }
        }
    }

    fn announce(&self) {
        self.shared.news.fetch_add(1, Ordering::Release);
        self.helpers
            .iter()
            .for_each(|helper| helper.thread().unpark());
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.shared.dismissed.store(true, Ordering::Release);
        self.announce();
        for helper in self.helpers.drain(..) {
            poll(|| helper.is_finished());
            // Panics of jobs are caught, so there is nothing to learn from the result.
            let _ = helper.join();
        }
    }
}

impl Shared {
    /// Waits for the helpers that are at work, and replaces the job.
    fn post(&self, job: Option<(Job<'static>, usize)>) {
        poll(|| !matches!(self.job.try_write(), Err(TryLockError::WouldBlock)));
        *self.job.write().unwrap_or_else(PoisonError::into_inner) = job;
    }

    fn serve(&self, index: usize) {
        let mut seen = 0;
        while !self.dismissed.load(Ordering::Acquire) {
            let news = || self.news.load(Ordering::Acquire);
            if !poll(|| news() != seen) {
                thread::park();
                continue;
            }
            seen = news();
            let posted = self.job.read().unwrap_or_else(PoisonError::into_inner);
            if let Some((job, wanted)) = *posted
                && index < wanted
                && let Err(panic) = catch_unwind(AssertUnwindSafe(job))
            {
                *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
            }
        }
    }
}

/// Whether the condition comes true within the polling time. Gives way to any other thread.
fn poll(condition: impl Fn() -> bool) -> bool {
    let began = Instant::now();
    while !condition() {
        if began.elapsed() > POLLING {
            return false;
        }
        thread::yield_now();
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A crew that hires whom it is asked to, however few CPUs there are.
    fn unconfined() -> Crew {
        let crew = Crew::default();
        crew.cpus.get_or_init(|| None);
        crew
    }

    #[test]
    fn a_job_is_over_on_every_helper_when_run_returns() {
        let mut crew = unconfined();
        for round in 0..200 {
            let (began, ended) = (AtomicUsize::new(0), AtomicUsize::new(0));
            crew.run(3, &|| {
                began.fetch_add(1, Ordering::SeqCst);
                thread::sleep(std::time::Duration::from_micros(round % 7 * 50));
                ended.fetch_add(1, Ordering::SeqCst);
            });
            assert_eq!(began.into_inner(), ended.into_inner());
        }
    }

    #[test]
    fn a_panic_on_a_helper_reaches_the_caller() {
        let (caller, meeting) = (thread::current().id(), std::sync::Barrier::new(2));
        let job = || {
            meeting.wait();
            assert_eq!(thread::current().id(), caller);
        };
        assert!(catch_unwind(AssertUnwindSafe(|| unconfined().run(1, &job))).is_err());
    }
}
