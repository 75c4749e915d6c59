//! Runs work on a thread of its own, while the calling thread attends to Python.
//!
//! That thread handles Ctrl-C, and makes every call of a user's function. So such a function never runs twice at
//! once, and sees the caller's thread-local settings. The loop that makes the calls is in `tvp._work`, and not here:
//! at its exit, Python ends a daemon thread in a way that aborts the process if Rust has a frame on its stack.

use std::{
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    thread::JoinHandle,
    time::{Duration, Instant},
};

use pyo3::{prelude::*, types::PyTuple};
use tvp_solve::{Observer, Progress};

use crate::error;

/// How often it looks for Ctrl-C.
pub const TICK: Duration = Duration::from_millis(20);
/// How long work that was told to stop may take to return its best control. After that it is left to end by itself.
const GRACE: Duration = Duration::from_millis(1500);
/// As much as the command's main thread has, for deeply nested expressions.
const STACK_BYTES: usize = 8 << 20;

/// A function and its arguments.
pub type Invocation = (Py<PyAny>, Py<PyTuple>);
type Prepare = Box<dyn FnOnce(Python) -> PyResult<Invocation> + Send>;
/// Takes what the function has returned. Dropping it unused tells whoever waits that there is no answer.
type Reply = Box<dyn Fn(Bound<PyAny>) -> PyResult<()> + Send + Sync>;
/// Makes the Python object, or the exception, that the work has ended with.
pub type Finish = Box<dyn FnOnce(Python) -> PyResult<Py<PyAny>> + Send>;

enum Event {
    Call(Prepare, Reply),
    Done,
}

/// The way to the thread that is attending to Python, if one is.
#[derive(Clone, Default)]
pub struct Caller(Arc<Mutex<Option<Sender<Event>>>>);

/// What the work sees of the calling thread.
pub struct Watch {
    stop: Arc<AtomicBool>,
    caller: Caller,
    progress: Option<Arc<Py<PyAny>>>,
}

impl Observer for Watch {
    fn iteration(&self, &Progress { iterations, objective, share_done, lower_bound, .. }: &Progress) {
        if let Some(progress) = self.progress.clone() {
            let prepare = move |py: Python| {
                let arguments = (iterations, objective, share_done, lower_bound).into_pyobject(py)?;
                Ok((progress.clone_ref(py), arguments.unbind()))
            };
            self.caller.send(Event::Call(Box::new(prepare), Box::new(|_| Ok(()))));
        }
    }

    fn should_stop(&self) -> bool {
        self.stop.load(Ordering::SeqCst)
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
    fn send(&self, event: Event) {
        let _ = self.0.lock().unwrap_or_else(PoisonError::into_inner).as_ref().map(|to| to.send(event));
    }

    /// Waits for a call on the calling thread. Returns `None` if that raises, or an earlier one has. The work has then
    /// been told to stop.
    pub fn call<T: Send + 'static>(
        &self,
        prepare: impl FnOnce(Python) -> PyResult<Invocation> + Send + 'static,
        read: fn(Bound<PyAny>) -> PyResult<T>,
    ) -> Option<T> {
        let (reply, answer) = mpsc::sync_channel(1);
        self.send(Event::Call(
            Box::new(prepare),
            Box::new(move |value| read(value).map(|value| _ = reply.send(value))),
        ));
        answer.recv().ok()
    }

    /// Starts the work, which runs without the GIL.
    pub fn start(
        &self,
        progress: Option<Py<PyAny>>,
        work: impl FnOnce(&Watch) -> Finish + Send + 'static,
    ) -> PyResult<Work> {
        let ((sender, events), stop) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(sender.clone());
        let watch = Watch { stop: stop.clone(), caller: self.clone(), progress: progress.map(Arc::new) };
        let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            let _farewell = Farewell(sender);
            work(&watch)
        })?;
        Ok(Work {
            stop,
            stopped_at: None,
            events: Mutex::new(events),
            reply: None,
            worker: Some(worker),
            is_done: false,
        })
    }
}

/// Work that is under way.
#[pyclass(module = "tvp._native")]
pub struct Work {
    stop: Arc<AtomicBool>,
    stopped_at: Option<Instant>,
    events: Mutex<Receiver<Event>>,
    /// For the call that is being made.
    reply: Option<Reply>,
    worker: Option<JoinHandle<Finish>>,
    is_done: bool,
}

#[pymethods]
impl Work {
    /// Waits for a call to make. Returns `None` once the work is done, or has taken too long to stop.
    fn next_call(&mut self, py: Python) -> PyResult<Option<Invocation>> {
        while !self.is_done && self.stopped_at.is_none_or(|since| since.elapsed() <= GRACE) {
            let events = self.events.get_mut().unwrap_or_else(PoisonError::into_inner);
            match py.detach(move || events.recv_timeout(TICK)) {
                Ok(Event::Done) | Err(RecvTimeoutError::Disconnected) => self.is_done = true,
                Ok(Event::Call(prepare, reply)) if self.stopped_at.is_none() => {
                    self.reply = Some(reply);
                    return prepare(py).map(Some);
                }
                _ => py.check_signals()?,
            }
        }
        Ok(None)
    }

    /// Takes what the call has returned.
    fn answer(&mut self, value: Bound<PyAny>) -> PyResult<()> {
        self.reply.as_ref().map_or(Ok(()), |reply| reply(value))?;
        self.reply = None;
        Ok(())
    }

    /// Tells the work to stop. No more calls are made.
    fn stop(&mut self) {
        self.stop.store(true, Ordering::SeqCst);
        self.stopped_at.get_or_insert_with(Instant::now);
        self.reply = None;
    }

    /// Once there is no next call.
    fn result(&mut self, py: Python) -> PyResult<Py<PyAny>> {
        let worker = self
            .worker
            .take()
            .filter(|_| self.is_done)
            .ok_or_else(|| error::other("the work has not ended"))?;
        py.detach(|| worker.join()).map_err(|_| error::other("tvp has failed; this is a bug"))?(py)
    }
}

impl Drop for Work {
    fn drop(&mut self) {
        self.stop();
    }
}
