//! Ctrl-C, and the other signals that ask a run to stop.

use std::{
    sync::{
        Arc, LazyLock,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::Duration,
};

use signal_hook::{consts::signal, flag};

/// GNU `timeout` sends its signal twice, to the process and to its group. Signals this close together count as one.
const REPEAT_TIME: Duration = Duration::from_millis(200);

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// From here on, a signal asks the run to stop, and a second one ends the process.
pub fn listen() {
    let next_one_ends = Arc::new(AtomicBool::new(false));
    for signal in [signal::SIGINT, signal::SIGTERM].into_iter().chain(hang_up()) {
        // Without a handler the signal ends the process, which is no reason not to solve.
        let _ = flag::register_conditional_shutdown(signal, 1, next_one_ends.clone())
            .and_then(|_| flag::register(signal, INTERRUPTED.clone()));
    }
    let _ = thread::Builder::new().spawn(move || {
        while !is_interrupted() {
            thread::sleep(REPEAT_TIME / 4);
        }
        thread::sleep(REPEAT_TIME);
        next_one_ends.store(true, Ordering::Relaxed);
    });
}

/// The hang-up signal, unless it is ignored, as under `nohup`. A handler would undo that.
#[cfg(target_os = "linux")]
fn hang_up() -> Option<i32> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let ignored =
        u128::from_str_radix(status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?.trim(), 16)
            .ok()?;
    (ignored & (1 << (signal::SIGHUP - 1)) == 0).then_some(signal::SIGHUP)
}

/// Only unsafe code could ask here whether it is ignored, so it is left as it is.
#[cfg(not(target_os = "linux"))]
fn hang_up() -> Option<i32> {
    None
}
