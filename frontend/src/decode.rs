//! From a file's bytes, however an editor saved them, to text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use crate::Diagnostic;
use crate::limits::SOURCE_BYTES;

/// Some DOS-era editors end a file with this.
const END_OF_FILE: char = '\u{1A}';

/// Which bytes the characters of a literal stand for.
#[derive(Clone, Copy)]
pub(crate) enum Spelling {
    Utf8,
    Windows1252,
}

impl Spelling {
    pub(crate) fn bytes(self, text: &str) -> Cow<'_, [u8]> {
        match self {
            Self::Utf8 => text.as_bytes().into(),
            Self::Windows1252 => WINDOWS_1252.encode(text).0,
        }
    }
}

/// The spelling is the one that keeps the bytes of the file. UTF-16 has none.
pub(crate) fn decode(name: &str, bytes: &[u8]) -> Result<(String, Spelling), Diagnostic> {
    if bytes.len() > SOURCE_BYTES {
        let message =
            format!("`{name}` is too large: the limit is {} MiB of source", SOURCE_BYTES >> 20);
        return Err(Diagnostic::general(message));
    }
    let (text, spelling) = match Encoding::for_bom(bytes) {
        Some((encoding, mark)) if encoding != UTF_8 => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .map(|text| (text, Spelling::Utf8))
            .ok_or_else(|| {
                Diagnostic::general(format!("`{name}` is marked as UTF-16, but is not"))
                    .help("save it as UTF-8")
            })?,
        mark => unmarked(&bytes[mark.map_or(0, |(_, length)| length)..]),
    };
    if is_binary(&text) {
        return Err(Diagnostic::general(format!("`{name}` is a binary file, not source text"))
            .help("if it is text, save it as UTF-8 (UTF-16 needs a byte-order mark)"));
    }
    Ok((text.trim_end_matches(END_OF_FILE).replace("\r\n", "\n").replace('\r', "\n"), spelling))
}

fn unmarked(bytes: &[u8]) -> (Cow<'_, str>, Spelling) {
    match str::from_utf8(bytes) {
        Ok(text) => (text.into(), Spelling::Utf8),
        Err(_) => (WINDOWS_1252.decode_without_bom_handling(bytes).0, Spelling::Windows1252),
    }
}

/// Text may hold a stray control character, but no NUL and not many.
fn is_binary(text: &str) -> bool {
    let controls =
        text.bytes().filter(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()).count();
    text.contains('\0') || controls > 4 + text.len() / 16
}
