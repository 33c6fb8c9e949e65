//! Watching an executable until it ends, or runs out of time or of its quota.

use std::io::{self, Read};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use pcf_rt::questions::PIPE_SETTINGS;

use crate::broker;
use crate::capture::Capture;
use crate::observation::Shortage;
use crate::overlay::Changes;
use crate::quota::Quota;
use crate::system::{self, Pipes};

/// Between looks at a program that has closed its streams, the pause doubles up to this.
const LONGEST_PAUSE: Duration = Duration::from_millis(20);

/// The threads here need little, and address space may be short.
const STACK_SIZE: usize = 256 << 10;

pub(crate) struct Finished {
    /// It means nothing if the quota has a shortage.
    pub(crate) status: ExitStatus,
    pub(crate) output: Vec<u8>,
    pub(crate) error: Vec<u8>,
    pub(crate) changes: Changes,
}

/// Which kind of thread has ended.
enum News {
    Stream,
    Broker,
}

/// Stops the program when it is dropped, which the threads that serve the program wait for.
struct Running {
    child: Child,
    _pipes: Pipes,
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

pub(crate) fn run(
    mut command: Command,
    input: &[u8],
    timeout: Duration,
    quota: &Arc<Quota>,
) -> io::Result<Finished> {
    let (pipes, connect) = Pipes::new()?;
    command.envs(PIPE_SETTINGS.into_iter().zip(&pipes.paths));
    system::end_with_this_thread(&mut command);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let (output, error) = child.stdout.take().zip(child.stderr.take()).expect("both are piped");
    let (sender, news) = mpsc::channel();
    thread::scope(|scope| {
        let mut running = Running { child, _pipes: pipes };
        // Each thread gives its pipes back open, so that the program never finds one closed.
        let output = start(scope, &sender, News::Stream, || capture(output, quota))?;
        let error = start(scope, &sender, News::Stream, || capture(error, quota))?;
        let broker = start(scope, &sender, News::Broker, || {
            let ends = connect();
            (broker::serve(&ends, quota, input), ends)
        })?;
        let is_late = !wait(&mut running.child, timeout, &news, quota)?;
        running.child.kill()?;
        let status = running.child.wait()?;
        drop(running);
        let (output, error, changes) = (result(output)?, result(error)?, result(broker)?);
        if is_late {
            quota.exceed(Shortage::Time);
        }
        Ok(Finished { status, output, error, changes })
    })
}

fn start<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    sender: &'scope Sender<News>,
    news: News,
    work: impl FnOnce() -> T + Send + 'scope,
) -> io::Result<ScopedJoinHandle<'scope, T>> {
    thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, move || {
        let result = work();
        let _ = sender.send(news);
        result
    })
}

fn result<T, Pipe>(thread: ScopedJoinHandle<(T, Pipe)>) -> io::Result<T> {
    thread.join().map(|(result, _)| result).map_err(|_| io::Error::other("it could not be watched"))
}

fn capture<Pipe: Read>(mut pipe: Pipe, quota: &Quota) -> (Vec<u8>, Pipe) {
    let mut capture = Capture::new(quota);
    // The quota knows why the capture has failed.
    let _ = io::copy(&mut pipe, &mut capture);
    (capture.bytes, pipe)
}

/// Says whether the program has ended, or gone over its quota, in time. Its streams close when it
/// ends, but it may also close them and go on.
fn wait(
    child: &mut Child,
    timeout: Duration,
    news: &Receiver<News>,
    quota: &Quota,
) -> io::Result<bool> {
    let (start, mut open_streams, mut pause) = (Instant::now(), 2, Duration::from_micros(50));
    while quota.shortage().is_none() && (open_streams > 0 || child.try_wait()?.is_none()) {
        let Some(left) = timeout.checked_sub(start.elapsed()) else { return Ok(false) };
        match news.recv_timeout(if open_streams > 0 { left } else { left.min(pause) }) {
            Ok(News::Stream) => open_streams -= 1,
            Ok(News::Broker) => {}
            Err(_) => pause = LONGEST_PAUSE.min(2 * pause),
        }
    }
    Ok(true)
}
