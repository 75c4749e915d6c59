//! Ends a simulation that is too long to wait for.

use std::{
    sync::{
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    time::Duration,
};

const TICK: Duration = Duration::from_millis(25);
/// A run gets half a second to end by itself.
const TICKS_OF_PATIENCE: usize = 20;

/// Does some work, and raises `flag` if that goes on after `is_over` has turned true. The cost that reads the flag then
/// fails as if it diverged, so nothing is proven from then on. `before_halting` can save what was known, and its result
/// is returned if there was a halt. The flag is down again at the end.
pub fn halting<T, S: Send>(
    flag: Option<&AtomicBool>,
    is_over: &(dyn Fn() -> bool + Sync),
    before_halting: impl FnOnce() -> S + Send,
    work: impl FnOnce() -> T,
) -> (T, Option<S>) {
    let Some(flag) = flag else { return (work(), None) };
    let (working, receiver) = mpsc::channel::<()>();
    let watch = move || {
        let mut ticks = 0;
        while ticks < TICKS_OF_PATIENCE {
            if receiver.recv_timeout(TICK) != Err(RecvTimeoutError::Timeout) {
                return None;
            }
            ticks += usize::from(is_over());
        }
        let saved = before_halting();
        flag.store(true, Ordering::SeqCst);
        Some(saved)
    };
    std::thread::scope(|scope| {
        let watcher = std::thread::Builder::new().spawn_scoped(scope, watch);
        let outcome = work();
        drop(working);
        let saved = watcher.ok().and_then(|watcher| watcher.join().ok()?);
        flag.store(false, Ordering::SeqCst);
        (outcome, saved)
    })
}
