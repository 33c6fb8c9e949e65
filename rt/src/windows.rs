//! Windows's ways of saying things, in the terms that programs see on every system.

use crate::channels::Error;

impl Error {
    /// From what `GetLastError` gives.
    pub fn of_windows(code: u32) -> Self {
        match code {
            // No such file, folder, drive or server, or a name that none could have.
            2 | 3 | 15 | 53 | 67 | 123 | 161 => Self::NOT_FOUND,
            4 => Self::TOO_MANY_FILES,
            5 => Self::DENIED,
            6 => Self::BAD_DESCRIPTOR,
            8 | 14 => Self::OUT_OF_MEMORY,
            17 => Self::OTHER_DEVICE,
            19 => Self::READ_ONLY,
            // Another process has the file open, or has locked a part of it.
            32 | 33 => Self::BUSY,
            39 | 112 => Self::NO_SPACE,
            80 | 183 => Self::EXISTS,
            87 | 131 => Self::INVALID,
            109 | 232 | 233 => Self::BROKEN_PIPE,
            132 => Self::ILLEGAL_SEEK,
            145 => Self::NOT_EMPTY,
            206 => Self::NAME_TOO_LONG,
            223 => Self::FILE_TOO_LARGE,
            267 => Self::NOT_A_FOLDER,
            1921 => Self::TOO_MANY_LINKS,
            _ => Self::INPUT_OUTPUT,
        }
    }
}

/// From UTF-16 to UTF-8. Half a surrogate pair is written as if it were a character, so that every
/// file's name has a spelling.
pub fn narrow(units: impl IntoIterator<Item = u16>, write: &mut impl FnMut(u8)) {
    for decoded in char::decode_utf16(units) {
        let code = decoded.map_or_else(|half| half.unpaired_surrogate().into(), u32::from);
        let more = [0x80, 0x800, 0x1_0000].iter().filter(|&&limit| code >= limit).count();
        write([0, 0xC0, 0xE0, 0xF0][more] | (code >> (6 * more)) as u8);
        (0..more).rev().for_each(|place| write(0x80 | (code >> (6 * place)) as u8 & 0x3F));
    }
}

/// How many bytes of a character follow this one.
fn following(first: u8) -> usize {
    match first {
        0xC2..0xE0 => 1,
        0xE0..0xF0 => 2,
        0xF0..0xF5 => 3,
        _ => 0,
    }
}

fn is_continuation(byte: &u8) -> bool {
    byte & 0xC0 == 0x80
}

/// The reverse of [`narrow`]. A byte that is no part of a character is read as Latin-1.
pub fn widen(mut bytes: &[u8], write: &mut impl FnMut(u16)) {
    while let Some((&first, rest)) = bytes.split_first() {
        let count = following(first);
        let tail = rest.get(..count).filter(|tail| tail.iter().all(is_continuation));
        let start = u32::from(first) & (0x3F >> count);
        let code = tail
            .map(|tail| tail.iter().fold(start, |code, byte| code << 6 | u32::from(byte & 0x3F)))
            .filter(|code| ([u32::MAX, 0x80, 0x800, 0x1_0000][count]..0x11_0000).contains(code));
        bytes = if code.is_some() { &rest[count..] } else { rest };
        let code = code.unwrap_or(first.into());
        match code.checked_sub(0x1_0000) {
            Some(high) => {
                write(0xD800 | (high >> 10) as u16);
                write(0xDC00 | high as u16 & 0x3FF);
            }
            None => write(code as u16),
        }
    }
}

/// Text on its way to a console, which takes only whole characters.
pub struct Console {
    started: [u8; 4],
    length: usize,
}

impl Console {
    pub const NEW: Self = Self { started: [0; _], length: 0 };

    /// Gives at most four units for each byte.
    pub fn add(&mut self, byte: u8, write: &mut impl FnMut(u16)) {
        if !is_continuation(&byte) {
            widen(&self.started[..core::mem::take(&mut self.length)], write);
        }
        self.started[self.length] = byte;
        self.length += 1;
        if self.length > following(self.started[0]) {
            widen(&self.started[..core::mem::take(&mut self.length)], write);
        }
    }
}

/// Splits a command line as Microsoft's C library does, and ends each argument with a null.
pub fn split_command_line(mut line: &[u8], write: &mut impl FnMut(u8)) {
    let (mut is_first, mut is_quoted, mut is_started) = (true, false, true);
    while let Some((&byte, rest)) = line.split_first() {
        let backslashes = line.iter().take_while(|&&byte| byte == b'\\').count();
        let is_blank = matches!(byte, b' ' | b'\t') && !is_quoted;
        if is_blank && is_started {
            write(0);
            is_first = false;
        }
        is_started = !is_blank;
        // The program's own name has no escapes.
        line = match byte {
            _ if is_blank => rest,
            b'\\' if !is_first && line.get(backslashes) == Some(&b'"') => {
                (0..backslashes / 2).for_each(|_| write(b'\\'));
                (0..backslashes % 2).for_each(|_| write(b'"'));
                &line[backslashes + backslashes % 2..]
            }
            b'\\' => {
                (0..backslashes).for_each(|_| write(byte));
                &line[backslashes..]
            }
            b'"' if !is_first && is_quoted && rest.first() == Some(&b'"') => {
                write(byte);
                &rest[1..]
            }
            b'"' => {
                is_quoted = !is_quoted;
                rest
            }
            _ => {
                write(byte);
                rest
            }
        };
    }
    if is_started {
        write(0);
    }
}

#[cfg(test)]
mod tests {
    extern crate std;

    use std::string::String;
    use std::vec::Vec;

    use super::*;

    fn collect<T>(work: impl FnOnce(&mut dyn FnMut(T))) -> Vec<T> {
        let mut items = Vec::new();
        work(&mut |item| items.push(item));
        items
    }

    #[test]
    fn command_lines_split_as_in_c() {
        for (line, expected) in [
            ("", "|"),
            (r#""C:\a b\p.exe"  one	two "#, r"C:\a b\p.exe|one|two|"),
            (r#"p "" "a b"c"#, "p||a bc|"),
            (r#"p a\\\b a\\\"b a\\\\"b c" d"#, r#"p|a\\\b|a\"b|a\\b c|d|"#),
            (r#"p a"b"" c d"#, r#"p|ab" c d|"#),
            (r#""p\" x"#, r"p\|x|"),
        ] {
            let split = collect(|mut write| split_command_line(line.as_bytes(), &mut write));
            assert_eq!(String::from_utf8(split).unwrap().replace('\0', "|"), expected);
        }
    }

    #[test]
    fn every_name_comes_back_from_its_bytes() {
        let text = "a\u{7F}\u{80}é\u{7FF}\u{800}日\u{FFFF}\u{10000}😀\u{10FFFF}";
        let units: Vec<_> = text.encode_utf16().collect();
        assert_eq!(collect(|mut write| narrow(units.clone(), &mut write)), text.as_bytes());
        for units in [units, [0xD800, 0x41, 0xDFFF].into()] {
            let bytes = collect(|mut write| narrow(units.clone(), &mut write));
            assert_eq!(collect(|mut write| widen(&bytes, &mut write)), units);
        }
    }

    #[test]
    fn a_console_gets_whole_characters_and_stray_bytes() {
        let (bytes, mut console) = (b"\xF0\x9F\x98\x80 caf\xE9 \xE0\x80\x80\xC3\xA9", Console::NEW);
        let units =
            collect(|mut write| bytes.iter().for_each(|&byte| console.add(byte, &mut write)));
        assert_eq!(String::from_utf16(&units).unwrap(), "😀 café à\u{80}\u{80}é");
    }
}
