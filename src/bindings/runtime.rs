//! Runs Rust work without the GIL, on our own thread pool, and stops it on Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::team::Team;
use crate::work::{Cancel, Cancelled};

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
const STACK_BYTES: usize = 64 << 20;

impl From<Cancelled> for PyErr {
    fn from(_: Cancelled) -> Self {
        PyKeyboardInterrupt::new_err(())
    }
}

/// This process's pool. A forked child inherits its parent's without the threads, so the pool is
/// keyed by process id. The GIL is held here, so no fork can copy the lock while it is taken.
fn pool(_: Python<'_>) -> PyResult<Arc<ThreadPool>> {
    static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);
    let mut slot = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((owner, pool)) = &*slot
        && *owner == std::process::id()
    {
        return Ok(pool.clone());
    }
    let pool = ThreadPoolBuilder::new()
        .stack_size(STACK_BYTES)
        .build()
        .map(Arc::new)
        .map_err(|error| PyMemoryError::new_err(format!("cannot start threads: {error}")))?;
    // Dropping the parent's pool would signal threads that do not exist here.
    std::mem::forget(slot.replace((std::process::id(), pool.clone())));
    Ok(pool)
}

/// Runs `job` in the pool while this thread waits without the GIL and watches for signals.
pub fn run<T: Send>(py: Python<'_>, job: impl FnOnce(&Cancel) -> T + Send) -> PyResult<T> {
    let pool = pool(py)?;
    if let Some(team) = Team::current() {
        // Only the main thread hears a signal, and it stops the team.
        team.cancel().check()?;
        return Ok(py.detach(|| team.run_aside(&pool, || job(team.cancel()))));
    }
    let cancel = &Cancel::default();
    py.detach(|| {
        pool.in_place_scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            scope.spawn(move |_| drop(sender.send(job(cancel))));
            loop {
                match receiver.recv_timeout(SIGNAL_INTERVAL) {
                    Ok(result) => return Ok(result),
                    // The job panicked, and the scope passes that on.
                    Err(RecvTimeoutError::Disconnected) => return Err(Cancelled.into()),
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(|py| py.check_signals()).inspect_err(|_| cancel.raise())?;
                    }
                }
            }
        })
    })
}

/// [`run`], except that a `brief` job stays on this thread: waking the pool costs tens of
/// microseconds. A brief job is serial and cannot be interrupted.
pub fn run_sized<T: Send>(
    py: Python<'_>,
    brief: bool,
    job: impl FnOnce(&Cancel) -> T + Send,
) -> PyResult<T> {
    if brief {
        Ok(py.detach(|| job(&Cancel::default())))
    } else {
        run(py, job)
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Team>()
}
