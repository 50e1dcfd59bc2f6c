//! Gives the library a stack of its own on the calling thread, whose stack may be tiny.
//!
//! Callbacks go back to the caller's stack: its size is the caller's choice, and interpreters,
//! collectors and sanitizers check that they are on it.

use crate::error::Result;

/// The stack of a call, and of a helper thread. Only the pages that are touched take memory.
pub(crate) const STACK_BYTES: usize = 2 << 20;

pub(super) fn on_own<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let (mut work, mut outcome) = (Some(work), None);
    switch::to_own(&mut || outcome = work.take().map(|work| work()))?;
    outcome.expect("the work has run")
}

pub(super) fn on_callers<T>(callback: impl FnOnce() -> T) -> T {
    let (mut callback, mut outcome) = (Some(callback), None);
    switch::to_callers(&mut || outcome = callback.take().map(|callback| callback()));
    outcome.expect("the callback has run")
}

#[cfg(any(
    target_arch = "x86_64",
    all(unix, any(target_arch = "aarch64", target_arch = "riscv64"))
))]
mod switch {
    use std::cell::Cell;
    use std::ptr;

    use corosensei::stack::DefaultStack;
    use corosensei::{Coroutine, Yielder};

    use super::STACK_BYTES;
    use crate::error::Result;
    use crate::memory;

    type WayBack = *const Yielder<(), ()>;

    thread_local! {
        /// Null unless this thread is on the library's stack.
        static WAY_BACK: Cell<WayBack> = const { Cell::new(ptr::null()) };
        /// Kept until the thread ends, as mapping a stack takes longer than a small solve.
        static SPARE: Cell<Option<DefaultStack>> = const { Cell::new(None) };
    }

    /// Puts the earlier way back in place again when dropped.
    struct Earlier(WayBack);

    impl Drop for Earlier {
        fn drop(&mut self) {
            WAY_BACK.set(self.0);
        }
    }

    pub fn to_own(work: &mut dyn FnMut()) -> Result<()> {
        if !WAY_BACK.get().is_null() {
            work();
            return Ok(());
        }
        let mut stack = match SPARE.try_with(Cell::take) {
            Ok(Some(spare)) => spare,
            _ => DefaultStack::new(STACK_BYTES)
                .map_err(|_| memory::exhausted(STACK_BYTES as u128))?,
        };
        let body = |yielder: &Yielder<(), ()>, ()| {
            let _earlier = Earlier(WAY_BACK.replace(yielder));
            work();
        };
        // SAFETY: the body never suspends, so it ends within `resume`, while its borrows last.
        unsafe { Coroutine::with_stack_unchecked(&mut stack, body) }.resume(());
        // A thread that is ending keeps nothing.
        let _ = SPARE.try_with(|spare| spare.set(Some(stack)));
        Ok(())
    }

    pub fn to_callers(callback: &mut dyn FnMut()) {
        struct SameThread<'a>(&'a mut dyn FnMut());
        // SAFETY: it stays on this thread. The bound is there to keep the yielder from the callback,
        // which taking it out of `WAY_BACK` does.
        unsafe impl Send for SameThread<'_> {}
        impl SameThread<'_> {
            fn call(self) {
                self.0();
            }
        }

        let earlier = Earlier(WAY_BACK.replace(ptr::null()));
        let callback = SameThread(callback);
        // SAFETY: the pointer is null except while the body that borrows the yielder is running.
        match unsafe { earlier.0.as_ref() } {
            Some(yielder) => yielder.on_parent_stack(|| callback.call()),
            None => callback.call(),
        }
    }
}

/// Where corosensei has no port, everything runs on the caller's stack.
#[cfg(not(any(
    target_arch = "x86_64",
    all(unix, any(target_arch = "aarch64", target_arch = "riscv64"))
)))]
mod switch {
    pub fn to_own(work: &mut dyn FnMut()) -> crate::error::Result<()> {
        work();
        Ok(())
    }

    pub fn to_callers(callback: &mut dyn FnMut()) {
        callback();
    }
}
