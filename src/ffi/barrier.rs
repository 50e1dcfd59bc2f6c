//! The one panic barrier: every call that can fail runs inside [`guard`].

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, Once};
use std::thread;

use super::last_error::record;
use super::status::{CK_ERR_INTERNAL, CK_OK, ck_status, status_of};
use crate::{Result, host};

/// How the names of the library's own threads begin.
const WORKER_PREFIX: &str = "ckrylov";

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Where the latest panic began. It is shared because that may be on a worker thread.
static PANIC_PLACE: Mutex<String> = Mutex::new(String::new());

/// Keeps our own panics off the host's standard error.
///
/// The hook belongs to this library's copy of the Rust runtime, which a C, C++ or Fortran host
/// cannot see. Where other Rust code shares that runtime, its panics go on to the hook it had.
/// The Rust API never comes here.
fn silence_own_panics() {
    static INSTALL: Once = Once::new();
    if INSTALL.is_completed() || thread::panicking() {
        return;
    }
    INSTALL.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let is_worker = |name: &str| name.starts_with(WORKER_PREFIX);
            if !GUARDED.get() && !thread::current().name().is_some_and(is_worker) {
                previous(info);
            } else if let (Some(location), Ok(mut place)) =
                (info.location(), PANIC_PLACE.try_lock())
            {
                *place = format!(" at {location}");
            }
        }));
    });
}

fn record_panic(payload: &(dyn Any + Send)) -> ck_status {
    let cause = payload
        .downcast_ref::<&str>()
        .copied()
        .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("unknown cause");
    let place = PANIC_PLACE
        .try_lock()
        .map(|mut place| std::mem::take(&mut *place))
        .unwrap_or_default();
    record(
        CK_ERR_INTERNAL,
        format_args!("a defect in ckrylov{place}: {cause}; please report it with this message"),
    )
}

/// Runs `call`, and turns an error or a panic into a status with a recorded message.
fn contain<T>(call: impl FnOnce() -> Result<T>) -> std::result::Result<T, ck_status> {
    silence_own_panics();
    let was_guarded = GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    GUARDED.set(was_guarded);
    match outcome {
        Ok(result) => result.map_err(|error| record(status_of(error.kind()), error)),
        Err(payload) => Err(record_panic(payload.as_ref())),
    }
}

/// Guards a call that succeeds or fails.
pub(super) fn guard(call: impl FnOnce() -> Result<()>) -> ck_status {
    guard_status(|| call().map(|()| CK_OK))
}

/// Guards a call that can also succeed with a warning.
pub(super) fn guard_status(call: impl FnOnce() -> Result<ck_status>) -> ck_status {
    host::with_default_arithmetic(|| contain(call).unwrap_or_else(|status| status))
}

/// Guards a getter, which does no arithmetic, and returns `failed` in place of a status.
pub(super) fn guard_value<T>(failed: T, call: impl FnOnce() -> Result<T>) -> T {
    contain(call).unwrap_or(failed)
}

/// Frees a handle.
pub(super) fn release<T>(handle: Option<Box<T>>) {
    guard_value((), || {
        drop(handle);
        Ok(())
    });
}

#[cfg(test)]
mod tests {
    use super::super::last_error::behind;
    use super::*;

    const CHILD_MARK: &str = "CKRYLOV_TEST_PANIC_CHILD";

    /// Runs itself again as a child process, to see what reaches standard error.
    #[test]
    fn our_panics_become_a_silent_status_and_the_hosts_still_print() {
        if std::env::var_os(CHILD_MARK).is_some() {
            let (status, message) = behind(|| guard(|| panic!("ours")));
            assert_eq!(status, CK_ERR_INTERNAL);
            let message = message.unwrap();
            assert!(message.contains("ours") && message.contains("barrier.rs"));
            assert!(panic::catch_unwind(|| panic!("theirs")).is_err());
            return;
        }
        let child = std::process::Command::new(std::env::current_exe().unwrap())
            .args(["our_panics_become_a_silent_status", "--nocapture"])
            .env(CHILD_MARK, "1")
            .env("RUST_BACKTRACE", "0")
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&child.stderr);
        assert!(child.status.success(), "{printed}");
        assert!(printed.contains("theirs") && !printed.contains("ours"));
    }
}
