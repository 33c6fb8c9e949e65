//! A program as text that remembers where its lines came from.

use crate::Position;

#[derive(Default)]
pub struct Printout {
    pub text: String,
    /// Lines of the text, each with a line of the source that it was made from. Both count from 1.
    pub origins: Vec<[u32; 2]>,
    finished_lines: u32,
}

impl Printout {
    pub fn write(&mut self, text: &str) {
        self.finished_lines += text.bytes().filter(|&byte| byte == b'\n').count() as u32;
        self.text.push_str(text);
    }

    /// Gives an origin to the line that is being written.
    pub fn mark(&mut self, origin: Position) {
        let pair = [self.finished_lines + 1, origin.line];
        if origin != Position::NONE && self.origins.last() != Some(&pair) {
            self.origins.push(pair);
        }
    }

    pub fn line(&mut self, text: &str, origin: Position) {
        self.write(text);
        self.mark(origin);
        self.write("\n");
    }

    /// Puts an empty line between this and what follows.
    pub fn separate(&mut self) {
        self.write(if self.text.is_empty() { "" } else { "\n" });
    }
}
