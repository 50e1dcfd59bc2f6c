//! Each thread's last error or warning.
//!
//! A fixed buffer needs no allocation and no destructor, so it still works when memory has run
//! out and while a thread or the process is being torn down.

use std::cell::Cell;
use std::ffi::{CStr, c_char};
use std::fmt::{self, Display, Write};

use super::status::{CK_OK, ck_status};

const CAPACITY: usize = 4096;
const ELLIPSIS: &str = "...";

thread_local! {
    static TEXT: [Cell<u8>; CAPACITY] = const { [const { Cell::new(0) }; CAPACITY] };
    static STATUS: Cell<ck_status> = const { Cell::new(CK_OK) };
}

struct Cursor<'a> {
    text: &'a [Cell<u8>],
    length: usize,
}

impl Cursor<'_> {
    fn append(&mut self, piece: &str) {
        for byte in piece.bytes() {
            // Text quoted from a damaged file may hold a NUL, which would hide the rest.
            self.text[self.length].set(if byte == 0 { b'?' } else { byte });
            self.length += 1;
        }
    }
}

impl Write for Cursor<'_> {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        let room = CAPACITY - 1 - ELLIPSIS.len() - self.length;
        let fits = (0..=room.min(piece.len()))
            .rfind(|&end| piece.is_char_boundary(end))
            .unwrap_or(0);
        self.append(&piece[..fits]);
        if fits == piece.len() {
            Ok(())
        } else {
            Err(fmt::Error)
        }
    }
}

/// Stores the message that explains `status`, and hands the status back.
pub(super) fn record(status: ck_status, message: impl Display) -> ck_status {
    TEXT.with(|text| {
        let mut cursor = Cursor { text, length: 0 };
        if write!(cursor, "{message}").is_err() {
            cursor.append(ELLIPSIS);
        }
        text[cursor.length].set(0);
    });
    STATUS.set(status);
    status
}

pub(super) fn pointer() -> *const c_char {
    TEXT.with(|text| text.as_ptr().cast())
}

/// Runs a callback. Where it passes on the status of a call of ours, gives that call's message too.
pub(super) fn behind(callback: impl FnOnce() -> i32) -> (i32, Option<String>) {
    STATUS.set(CK_OK);
    let code = callback();
    let message = (code != CK_OK && code == STATUS.get()).then(|| {
        // SAFETY: the buffer always ends in a NUL, and only this thread writes to it.
        let text = unsafe { CStr::from_ptr(pointer()) };
        text.to_string_lossy().into_owned()
    });
    (code, message)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_message_is_cut_between_characters() {
        let (_, message) = behind(|| record(-1, format_args!("x\0y{}", "σ".repeat(CAPACITY))));
        let message = message.unwrap();
        assert!(message.starts_with("x?yσ") && message.ends_with("σ..."));
        assert!(message.len() < CAPACITY);
    }
}
