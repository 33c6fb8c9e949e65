//! Which files an output must not replace.

use std::fs;
use std::path::Path;

use pcf_driver::Language;
use pcf_frontend::Diagnostic;
use same_file::Handle;

use crate::failure::Outcome;
use crate::input::is_standard_stream;
use crate::output::{self, Contents};

/// Besides those of the languages that `pcf` compiles.
const SOURCE_EXTENSIONS: [&str; 9] = ["mli", "mll", "mly", "c", "h", "cc", "cpp", "hpp", "s"];

/// Refuses an output that is one of the program's own files under any name, or another source file
/// that a slip of the hand would replace.
pub(crate) fn protect_sources<'a>(
    output: &Path,
    own: impl IntoIterator<Item = &'a Path>,
    contents: Contents,
) -> Outcome {
    if is_standard_stream(output) || !output.is_file() {
        return Ok(());
    }
    // Opening a pipe to compare it would wait for its other end.
    let handle = |path: &Path| match is_standard_stream(path) {
        true => Handle::stdin().ok(),
        false => path.is_file().then(|| Handle::from_path(path).ok())?,
    };
    let is_own = handle(output)
        .is_some_and(|output| own.into_iter().filter_map(handle).any(|file| file == output));
    let is_other = output::target(output)
        .is_some_and(|target| holds_source(output, contents) || holds_source(&target, contents));
    if is_own || is_other {
        let message = format!("the output would overwrite the source file `{}`", output.display());
        return Err(Diagnostic::general(message).help("name another output with `-o`").into());
    }
    Ok(())
}

fn holds_source(path: &Path, replacement: Contents) -> bool {
    match Language::of_extension(path) {
        Some(Language::Cminor) if replacement == Contents::Cminor => {
            !fs::read(path).is_ok_and(|text| text.is_empty() || is_sealed(&text))
        }
        Some(_) => true,
        None => path.extension().is_some_and(|extension| {
            SOURCE_EXTENSIONS.iter().any(|source| extension.eq_ignore_ascii_case(source))
        }),
    }
}

/// Ends printed Cminor with a line by which a later build can tell that nobody has edited it.
pub(crate) fn seal(mut text: Vec<u8>) -> Vec<u8> {
    text.extend(last_line(&text).bytes());
    text
}

fn is_sealed(text: &[u8]) -> bool {
    let (body, last) = text.split_at(text.len().saturating_sub(last_line(&[]).len()));
    last == last_line(body).as_bytes()
}

/// The checksum is FNV-1a, which unlike Rust's own is the same in every release.
fn last_line(body: &[u8]) -> String {
    let step = |sum: u64, &byte: &u8| (sum ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    format!("// printed by pcf, checksum {:016x}\n", body.iter().fold(0xCBF2_9CE4_8422_2325, step))
}
