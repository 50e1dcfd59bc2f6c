//! Ends a build that takes too long or fills the memory, and prints how far it came.
//!
//! Cancelling through the progress callback would not do: one step of a large build can outlast
//! the whole limit.

use std::process;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use ckrylov::Progress;
use ckrylov_bench::{Outcome, print_figure};

use crate::memory;

const BETWEEN_LOOKS: Duration = Duration::from_millis(200);
/// Of the memory that was available at the start. Beyond it the kernel might kill some process.
const MOST_MEMORY: f64 = 0.85;

/// Watches until it is dropped.
pub struct Watchdog(Sender<Progress>);

impl Watchdog {
    pub fn start(time_limit: f64, bare_process: usize) -> Outcome<Self> {
        let (sender, receiver) = mpsc::channel::<Progress>();
        let (began, room) = (Instant::now(), MOST_MEMORY * memory::available()? as f64);
        thread::spawn(move || {
            let mut latest = None;
            loop {
                match receiver.recv_timeout(BETWEEN_LOOKS) {
                    Ok(progress) => latest = Some(progress),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => return,
                }
                let seconds = began.elapsed().as_secs_f64();
                let peak = memory::peak().map_or(f64::NAN, |bytes| (bytes - bare_process) as f64);
                if seconds > time_limit {
                    give_up(&format!("not finished in {time_limit} s"), latest, peak);
                } else if peak > room {
                    give_up(&format!("out of memory at {seconds:.0} s"), latest, peak);
                }
            }
        });
        Ok(Self(sender))
    }

    pub fn note(&self, progress: &Progress) {
        // The receiver is gone only when the process is ending.
        self.0.send(progress.clone()).ok();
    }
}

fn give_up(reason: &str, latest: Option<Progress>, peak_bytes: f64) -> ! {
    println!("unfinished {reason}");
    print_figure("peak_bytes", peak_bytes);
    if let Some(progress) = latest {
        println!("grown_dim {}", progress.dim);
        print_figure("reported_error", progress.error);
    }
    process::exit(0)
}
