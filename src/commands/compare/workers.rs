//! Doing numbered jobs on all cores, with a progress bar, and taking their results in order.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use indicatif::{ProgressBar, ProgressStyle};

use crate::failure::Outcome;

const STACK_SIZE: usize = 16 << 20;

/// `take` says whether to go on. It may print, since the bar is hidden meanwhile.
pub(super) fn in_order<T: Send>(
    count: usize,
    job: impl Fn(usize) -> T + Sync,
    mut take: impl FnMut(usize, T) -> Outcome<bool>,
) -> Outcome {
    let style = ProgressStyle::with_template("{bar:40} {pos}/{len}, {eta} left")
        .expect("the template is valid");
    let (bar, next) = (ProgressBar::new(count as u64).with_style(style), AtomicUsize::new(0));
    let result = thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        // One more than there are cores, since a worker often waits for a linker or a program.
        for _ in 0..thread::available_parallelism().map_or(1, |cores| cores.get() + 1).min(count) {
            let (sender, next, job) = (sender.clone(), &next, &job);
            // A worker stops when the jobs run out, or when nobody takes its result.
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                .take_while(move |&index| index < count);
            let work = move || {
                indices
                    .map(|index| (index, job(index)))
                    .try_for_each(|result| sender.send(result).ok())
            };
            thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work).map_err(
                |error| crate::failure::Failure::new(format!("cannot start a thread: {error}")),
            )?;
        }
        drop(sender);
        let (mut early, mut wanted) = (BTreeMap::new(), 0);
        for (index, result) in receiver {
            bar.inc(1);
            early.insert(index, result);
            while let Some(result) = early.remove(&wanted) {
                if !bar.suspend(|| take(wanted, result))? {
                    return Ok(());
                }
                wanted += 1;
            }
        }
        Ok(())
    });
    bar.finish_and_clear();
    result
}
