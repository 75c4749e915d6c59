//! Solves parts of a program before they are needed, on several threads.
//!
//! The search takes the outcomes strictly in order. If it changes what a later part would be, that part is solved anew.
//! So the threads only save time, and the result is that of one thread.

use std::{
    collections::VecDeque,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, Receiver, Sender},
    },
    thread::{self, Scope},
    time::Instant,
};

use tvp_milp::{Engine, Monitor, Outcome, Status, shared::wait};

use super::{Settings, part::Part};

/// A part that has been given to a thread.
struct Job {
    part: Arc<Part>,
    watch: Arc<Watch>,
    outcome: Option<Outcome>,
}

impl Drop for Job {
    fn drop(&mut self) {
        self.watch.is_cancelled.store(true, Ordering::Relaxed);
    }
}

/// The monitor of a thread. The search's own cannot be shared.
struct Watch {
    is_cancelled: AtomicBool,
    started: Instant,
    seconds: f64,
}

impl Monitor for Watch {
    fn should_stop(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }

    fn seconds_left(&self) -> f64 {
        self.seconds - self.started.elapsed().as_secs_f64()
    }
}

type Message = (Arc<Part>, Outcome);

pub struct Workers<'scope, 'a> {
    scope: &'scope Scope<'scope, 'a>,
    settings: Settings<'a>,
    /// Those of the next parts, in order. `None` is yet to be started.
    jobs: VecDeque<Option<Job>>,
    channel: (Sender<Message>, Receiver<Message>),
}

/// The threads end with `work`.
pub fn with_workers<'a, T>(
    settings: Settings<'a>,
    work: impl for<'scope> FnOnce(&mut Workers<'scope, 'a>) -> T,
) -> T {
    thread::scope(|scope| {
        work(&mut Workers { scope, settings, jobs: VecDeque::new(), channel: mpsc::channel() })
    })
}

impl Workers<'_, '_> {
    /// The next part and its outcome. `part(k)` is the one that is `k` parts ahead if nothing changes, for `k < queued`.
    pub fn next(&mut self, queued: usize, part: impl Fn(usize) -> Part) -> (Arc<Part>, Outcome) {
        let Settings { engine, monitor, threads, .. } = self.settings;
        self.jobs.resize_with(queued.max(1), || None);
        while threads > 1 && self.jobs[0].as_ref().is_none_or(|job| job.outcome.is_none()) {
            self.start_more(&part);
            let Some(first) = &self.jobs[0] else { break };
            let interrupt = || first.watch.is_cancelled.store(true, Ordering::Relaxed);
            match wait(&self.channel.1, monitor, Some(&interrupt)) {
                Ok(Some((done, outcome))) => {
                    let own = self.jobs.iter_mut().flatten().find(|job| Arc::ptr_eq(&job.part, &done));
                    own.into_iter().zip([outcome]).for_each(|(job, outcome)| job.outcome = Some(outcome));
                }
                _ => break,
            }
        }
        match self.jobs.pop_front().flatten() {
            Some(mut job) => {
                (job.part.clone(), job.outcome.take().unwrap_or_else(|| Outcome::new(Status::Stopped)))
            }
            None => {
                let part = part(0);
                let outcome = solved(&part, engine, monitor);
                (Arc::new(part), outcome)
            }
        }
    }

    /// After a change, drops the work on each part that is no longer what `part` gives.
    pub fn revise(&mut self, part: impl Fn(usize) -> Part) {
        for (ahead, job) in self.jobs.iter_mut().enumerate() {
            job.take_if(|job| *job.part != part(ahead));
        }
    }

    /// Gives each idle thread the earliest part that has none. A part stays without one if no thread can be had.
    fn start_more(&mut self, part: impl Fn(usize) -> Part) {
        let Settings { engine, monitor, threads, .. } = self.settings;
        let running = self.jobs.iter().flatten().filter(|job| job.outcome.is_none()).count();
        let waiting = self.jobs.iter_mut().enumerate().filter(|pair| pair.1.is_none());
        for (ahead, job) in
            waiting.take(threads.saturating_sub(running)).take_while(|_| !monitor.should_stop())
        {
            let (started, seconds) = (Instant::now(), monitor.seconds_left());
            let watch = Arc::new(Watch { is_cancelled: AtomicBool::new(false), started, seconds });
            let (part, sender) = (Arc::new(part(ahead)), self.channel.0.clone());
            let own = Job { part: part.clone(), watch: watch.clone(), outcome: None };
            let solve = move || {
                let outcome = solved(&part, engine, &*watch);
                let _ = sender.send((part, outcome));
            };
            *job = thread::Builder::new().spawn_scoped(self.scope, solve).ok().map(|_| own);
        }
    }
}

/// A panic of the engine only costs this part. On another thread, it would leave the search waiting.
fn solved(part: &Part, engine: &dyn Engine, monitor: &dyn Monitor) -> Outcome {
    let solve = std::panic::AssertUnwindSafe(|| part.solve(engine, monitor));
    std::panic::catch_unwind(solve).unwrap_or_else(|_| Outcome::new(Status::WorkLimit))
}
