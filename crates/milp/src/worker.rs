//! Calls into a solver that cannot be interrupted.
//!
//! Cutting such a call into slices of time would make its result depend on the clock. So it runs on a thread of its
//! own, which is left to end by itself if the monitor asks for a stop.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::mpsc::{self, Receiver, RecvTimeoutError},
    time::Duration,
};

use crate::{Error, Monitor};

/// A program with fewer nonzeros is solved in milliseconds, and is not worth a thread.
const FEWEST_NONZEROS: usize = 3000;
/// How long a stop waits for a call that has been asked to end.
const GRACE: Duration = Duration::from_millis(250);
const TICK: Duration = Duration::from_millis(10);

/// Returns `None` if it was stopped. A panic of the solver becomes an error.
pub fn run<T: Send + 'static>(
    nonzeros: usize,
    monitor: &dyn Monitor,
    call: impl FnOnce() -> T + Send + 'static,
) -> Result<Option<T>, Error> {
    run_interruptible(nonzeros, monitor, None, call)
}

/// Like [`run`]. A stop asks the call to end with `interrupt`, and waits a moment for what it has so far.
pub fn run_interruptible<T: Send + 'static>(
    nonzeros: usize,
    monitor: &dyn Monitor,
    interrupt: Option<&dyn Fn()>,
    call: impl FnOnce() -> T + Send + 'static,
) -> Result<Option<T>, Error> {
    if monitor.should_stop() {
        return Ok(None);
    }
    if nonzeros < FEWEST_NONZEROS {
        return run_here(call).map(Some);
    }
    run_apart(monitor, interrupt, call)
}

/// The same on a thread of its own, however small the program is.
pub fn run_apart<T: Send + 'static>(
    monitor: &dyn Monitor,
    interrupt: Option<&dyn Fn()>,
    call: impl FnOnce() -> T + Send + 'static,
) -> Result<Option<T>, Error> {
    let (sender, receiver) = mpsc::sync_channel(1);
    std::thread::Builder::new()
        .spawn(move || _ = sender.send(call()))
        .map_err(|error| Error::Failed(error.to_string()))?;
    wait(&receiver, monitor, interrupt)
}

/// Waits for the answer of another thread. Returns `None` if the monitor asks for a stop, and no answer comes in time.
pub fn wait<T>(
    receiver: &Receiver<T>,
    monitor: &dyn Monitor,
    interrupt: Option<&dyn Fn()>,
) -> Result<Option<T>, Error> {
    loop {
        match receiver.recv_timeout(TICK) {
            Ok(result) => return Ok(Some(result)),
            Err(RecvTimeoutError::Disconnected) => return Err(panicked()),
            Err(RecvTimeoutError::Timeout) if monitor.should_stop() => {
                let Some(interrupt) = interrupt else { return Ok(None) };
                interrupt();
                return Ok(receiver.recv_timeout(GRACE).ok());
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
    }
}

/// For a call that is known to be short.
pub fn run_here<T>(call: impl FnOnce() -> T) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(call)).map_err(|_| panicked())
}

fn panicked() -> Error {
    Error::Failed("it panicked".into())
}
