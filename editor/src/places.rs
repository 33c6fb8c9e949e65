//! Places as the protocol has them: URIs, lines from 0, and columns in UTF-16 code units.

use std::path::{self, Path};

use pcf_frontend::{Source, Span};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

/// The path, or the URI itself if it is not a file's.
pub(crate) fn name_of(uri: &str) -> String {
    let Some(path) = uri.strip_prefix("file:") else { return uri.to_owned() };
    let path = path
        .strip_prefix("//localhost")
        .or(path.strip_prefix("//").filter(|rest| rest.starts_with('/')))
        .unwrap_or(path);
    let path = percent_decode_str(path).decode_utf8_lossy();
    let has_drive = cfg!(windows) && path.as_bytes().get(2) == Some(&b':');
    path.get(usize::from(has_drive)..).unwrap_or_default().to_owned()
}

pub(crate) fn uri_of(name: &str) -> String {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');
    let path = path::absolute(name).unwrap_or_else(|_| Path::new(name).to_owned());
    let path = path.to_string_lossy().replace(path::MAIN_SEPARATOR, "/");
    format!("file:///{}", utf8_percent_encode(path.strip_prefix('/').unwrap_or(&path), ESCAPED))
}

/// A position past the end of its line means that end.
pub(crate) fn offset(file: &Source, position: &Value) -> Option<u32> {
    let number = |name| u32::try_from(position[name].as_u64()?).ok();
    let (line, start) = file.line(number("line")?.checked_add(1)?)?;
    let (wanted, mut units) = (number("character")? as usize, 0);
    let is_past = |next: char| {
        units += next.len_utf16();
        units > wanted
    };
    Some(start + line.find(is_past).unwrap_or(line.len()) as u32)
}

pub(crate) fn range(file: &Source, span: Span) -> Value {
    let [start, end] = [span.start, span.end].map(|offset| {
        let position = file.own_position(offset);
        let line = file.line(position.line).map_or("", |(line, _)| line);
        let before = line.chars().take(position.column as usize - 1);
        json!({ "line": position.line - 1, "character": before.map(char::len_utf16).sum::<usize>() })
    });
    json!({ "start": start, "end": end })
}
