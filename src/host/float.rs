//! Keeps the caller's floating-point environment and the library's apart.

use std::cell::Cell;
use std::hint::black_box;

use super::registers::Environment;

thread_local! {
    /// The caller's environment, for as long as the library's stands in for it.
    static SET_ASIDE: Cell<Option<Environment>> = const { Cell::new(None) };
}

/// Runs an action when dropped, and so after a panic too.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// Runs `work` rounding to nearest, with subnormal numbers and without traps. The caller then has
/// its modes and its exception flags back.
pub(crate) fn with_default_arithmetic<T>(work: impl FnOnce() -> T) -> T {
    let outermost = SET_ASIDE.get().is_none();
    if outermost {
        set_aside();
    }
    let _finally = outermost.then(|| Finally(|| _ = give_back()));
    fenced(work)
}

/// Runs `callback` in the caller's environment. What it changes there is the caller's to keep.
pub(super) fn with_callers_arithmetic<T>(callback: impl FnOnce() -> T) -> T {
    let _finally = give_back().then(|| Finally(set_aside));
    fenced(callback)
}

fn set_aside() {
    SET_ASIDE.set(Some(Environment::replace_with_default()));
}

/// Whether there was an environment to give back.
fn give_back() -> bool {
    SET_ASIDE.take().map(Environment::restore).is_some()
}

/// The compiler takes arithmetic to have no effects, and would move it past a change of mode.
#[inline(always)]
fn fenced<T>(work: impl FnOnce() -> T) -> T {
    black_box(black_box(work)())
}
