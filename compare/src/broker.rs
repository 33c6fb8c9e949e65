//! Answering an executable's questions about files, as [`pcf_rt::abi::FILES_SETTING`] says.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::thread::{self, JoinHandle};

use pcf_frontend::world::numbered;

use crate::overlay::{Overlay, Written};
use crate::system::{Pipes, bytes_of};

pub(crate) struct Broker {
    pipes: Pipes,
    server: JoinHandle<Written>,
}

impl Broker {
    /// The folder must last until the broker has finished.
    pub(crate) fn start(folder: &Path) -> io::Result<Self> {
        let (pipes, connect) = Pipes::new(folder)?;
        let server = thread::Builder::new().spawn(move || {
            let mut overlay = Overlay::default();
            // It fails only if the program has gone.
            let _ = serve(&mut overlay, connect());
            overlay.written()
        })?;
        Ok(Self { pipes, server })
    }

    pub(crate) fn setting(&self) -> &Path {
        &self.pipes.prefix
    }

    /// The program must have ended.
    pub(crate) fn finish(self) -> io::Result<Written> {
        drop(self.pipes);
        self.server.join().map_err(|_| io::Error::other("the files could not be served"))
    }
}

fn serve(overlay: &mut Overlay, [questions, mut answers]: [File; 2]) -> io::Result<()> {
    let (mut questions, mut flags) = (BufReader::new(questions), [0; 8]);
    loop {
        let mut path = Vec::new();
        questions.read_exact(&mut flags)?;
        questions.read_until(0, &mut path)?;
        let path = path.strip_suffix(&[0]).unwrap_or(&path);
        answers.write_all(&match overlay.substitute(path, i64::from_le_bytes(flags)) {
            Ok(other) => [&[0], &bytes_of(other)[..], &[0]].concat(),
            Err(error) => vec![numbered(error).0 as u8, 0],
        })?;
    }
}
