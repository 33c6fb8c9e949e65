//! Answering an executable's [questions](pcf_rt::questions) about files, from an overlay.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use pcf_frontend::world::numbered;
use pcf_rt::channels::{Error, Outcome, STANDARD_ERROR, status};
use pcf_rt::questions::{Action, LONGEST_STRING};
use pcf_rt::requests::Request;

use crate::overlay::{Changes, Handle, Overlay};
use crate::quota::{MOST_OUTPUT, Quota};

const FIRST_DESCRIPTOR: usize = STANDARD_ERROR + 1;

struct Broker {
    overlay: Overlay,
    /// From the first descriptor on.
    files: Vec<Option<Handle>>,
}

/// Ends when the program has gone. It also ends with no answer when the program has gone over its
/// quota, so that the program does nothing more.
pub(crate) fn serve([questions, answers]: &[File; 2], quota: &Arc<Quota>, input: &[u8]) -> Changes {
    let mut broker = Broker { overlay: Overlay::new(quota, input), files: Vec::new() };
    let (mut questions, mut answers) = (BufReader::new(questions), answers);
    while let Ok((outcome, text)) = broker.next(&mut questions) {
        let numbers = [status(outcome), text.len() as i64].map(i64::to_le_bytes);
        if quota.shortage().is_some()
            || answers.write_all(&[numbers.as_flattened(), &text].concat()).is_err()
        {
            break;
        }
    }
    broker.overlay.changes()
}

/// Wrong code may have asked for any length.
fn room(length: i64, most: usize) -> io::Result<Vec<u8>> {
    let length = usize::try_from(length).ok().filter(|&length| length <= most);
    length.map(|length| vec![0; length]).ok_or(io::ErrorKind::InvalidData.into())
}

impl Broker {
    /// Reads a question, and gives its answer.
    fn next(&mut self, questions: &mut impl Read) -> io::Result<(Outcome<i64>, Vec<u8>)> {
        let mut numbers = [[0; 8]; 5];
        questions.read_exact(numbers.as_flattened_mut())?;
        let [action, first, second, length, other_length] = numbers.map(i64::from_le_bytes);
        let (mut bytes, mut other) =
            (room(length, LONGEST_STRING)?, room(other_length, LONGEST_STRING)?);
        questions.read_exact(&mut bytes)?;
        questions.read_exact(&mut other)?;
        let (mut text, seek) = (Vec::new(), |place| move |file: &mut Handle| file.seek(place));
        let outcome = match Action::numbered(action).ok_or(io::ErrorKind::InvalidData)? {
            Action::Open => self.open(&bytes, first, second),
            Action::Close => self.slot(first).map(Option::take).map(|_| 0),
            Action::Read => {
                text = room(second, LONGEST_STRING)?;
                let count = self.on_file(first, |file| Ok(file.read(&mut text)? as u64));
                text.truncate(count.unwrap_or(0) as usize);
                count
            }
            Action::Write => self.on_file(first, |file| Ok(file.write(&bytes)? as u64)),
            Action::Seek => self.on_file(first, seek(SeekFrom::Start(second as u64))),
            Action::Tell => self.on_file(first, seek(SeekFrom::Current(0))),
            Action::SeekEnd => self.on_file(first, seek(SeekFrom::End(0))),
            Action::Request => {
                let request = Request::numbered(first).ok_or(io::ErrorKind::InvalidData)?;
                if request != Request::Rename {
                    other = room(second, MOST_OUTPUT)?;
                }
                let outcome = self.overlay.answer(request, &bytes, &mut other);
                if let Request::CurrentFolder | Request::List = request {
                    text = other;
                }
                outcome.unwrap_or(Err(Error::INVALID))
            }
        };
        Ok((outcome, text))
    }

    fn open(&mut self, path: &[u8], flags: i64, permissions: i64) -> Outcome<i64> {
        let file = self.overlay.open(path, flags, permissions)?;
        let free = self.files.iter().position(Option::is_none).unwrap_or(self.files.len());
        self.files.resize_with(self.files.len().max(free + 1), || None);
        self.files[free] = Some(file);
        Ok((FIRST_DESCRIPTOR + free) as i64)
    }

    fn slot(&mut self, descriptor: i64) -> Outcome<&mut Option<Handle>> {
        let index = (descriptor as usize).wrapping_sub(FIRST_DESCRIPTOR);
        self.files.get_mut(index).ok_or(Error::BAD_DESCRIPTOR)
    }

    fn on_file(
        &mut self,
        descriptor: i64,
        work: impl FnOnce(&mut Handle) -> io::Result<u64>,
    ) -> Outcome<i64> {
        let file = self.slot(descriptor)?.as_mut().ok_or(Error::BAD_DESCRIPTOR)?;
        work(file).map(|number| number as i64).map_err(numbered)
    }
}
