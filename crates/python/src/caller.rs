//! Runs work on a thread of its own, while the calling thread attends to Python.
//!
//! That thread handles Ctrl-C, and makes every call of a user's function. So such a function never runs twice at
//! once, and sees the caller's thread-local settings.

use std::{
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError, Sender},
    },
    time::{Duration, Instant},
};

use pyo3::prelude::*;
use tvp_solve::{Observer, Progress};

use crate::error;

/// How often it looks for Ctrl-C.
pub const TICK: Duration = Duration::from_millis(20);
/// How long work that was told to stop may take to return its best control. After that it is left to end by itself.
const GRACE: Duration = Duration::from_secs(1);
/// As much as the command's main thread has, for deeply nested expressions.
const STACK_BYTES: usize = 8 << 20;

type Call = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;

enum Event {
    Call(Call),
    Done,
}

/// The way to the thread that is attending to Python, if one is.
#[derive(Clone, Default)]
pub struct Caller(Arc<Mutex<Option<Sender<Event>>>>);

/// How the work ended. It has a value or an exception, or both.
pub struct Ended<T> {
    pub value: Option<T>,
    /// From a signal or from a call.
    pub exception: Option<PyErr>,
}

impl<T> Ended<T> {
    pub fn into_result(self) -> PyResult<T> {
        match (self.exception, self.value) {
            (None, Some(value)) => Ok(value),
            (exception, _) => Err(exception.unwrap_or_else(|| error::other("tvp has failed; this is a bug"))),
        }
    }
}

/// What the work sees of the calling thread.
pub struct Watch {
    stop: Arc<AtomicBool>,
    caller: Caller,
    progress: Option<Arc<Py<PyAny>>>,
}

impl Observer for Watch {
    fn iteration(&self, &Progress { iterations, objective, share_done, lower_bound, .. }: &Progress) {
        if let Some(progress) = self.progress.clone() {
            self.caller.send(Box::new(move |py| {
                progress.call1(py, (iterations, objective, share_done, lower_bound)).map(drop)
            }));
        }
    }

    fn should_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

/// Says that the work is done, also if it panics.
struct Farewell(Sender<Event>);

impl Drop for Farewell {
    fn drop(&mut self) {
        let _ = self.0.send(Event::Done);
    }
}

impl Caller {
    fn send(&self, call: Call) {
        // Without a receiver the call is dropped, which tells whoever waits for it.
        let _ = self
            .0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .as_ref()
            .map(|to| to.send(Event::Call(call)));
    }

    /// Waits for a call on the calling thread. Returns `None` if that raises, or an earlier one has.
    pub fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(Python) -> PyResult<T> + Send + 'static,
    ) -> Option<T> {
        let (reply, answer) = mpsc::sync_channel(1);
        self.send(Box::new(move |py| call(py).map(|value| _ = reply.send(value))));
        answer.recv().inspect_err(|_| self.wait_for_the_stop()).ok()
    }

    /// Once the next call has been dropped, the work has been told to stop.
    fn wait_for_the_stop(&self) {
        let (token, dropped) = mpsc::sync_channel::<()>(0);
        self.send(Box::new(move |_| {
            drop(token);
            Ok(())
        }));
        let _ = dropped.recv();
    }

    /// Runs the work without the GIL. The first exception tells it to stop.
    pub fn attend<T: Send + 'static>(
        &self,
        py: Python,
        progress: Option<Py<PyAny>>,
        work: impl FnOnce(&Watch) -> T + Send + 'static,
    ) -> PyResult<Ended<T>> {
        let ((sender, mut events), stop) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(sender.clone());
        let watch = Watch { stop: stop.clone(), caller: self.clone(), progress: progress.map(Arc::new) };
        let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            let _farewell = Farewell(sender);
            work(&watch)
        })?;
        let mut raised: Option<(PyErr, Instant)> = None;
        loop {
            let events = &mut events;
            let outcome = match py.detach(move || events.recv_timeout(TICK)) {
                Ok(Event::Done) | Err(RecvTimeoutError::Disconnected) => break,
                Ok(Event::Call(call)) if raised.is_none() => call(py),
                _ => Ok(()),
            };
            match &raised {
                Some((_, since)) if since.elapsed() > GRACE => {
                    return Ok(Ended { value: None, exception: raised.map(|raised| raised.0) });
                }
                Some(_) => {}
                None => {
                    raised =
                        outcome.and_then(|()| py.check_signals()).err().map(|error| (error, Instant::now()))
                }
            }
            stop.store(raised.is_some(), Ordering::Relaxed);
        }
        Ok(Ended { value: py.detach(|| worker.join().ok()), exception: raised.map(|raised| raised.0) })
    }
}
