//! Python threads that take turns, so that one of them composes while the pool works for the rest.
//!
//! The GIL alone would change hands at every NumPy call, which costs more than most such calls.
//! A *turn* changes hands only when its holder waits for the pool, or is done. So a member must
//! hold no Python lock while it waits: the next one could block on that, and never pass the turn.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use rayon::ThreadPool;

use crate::work::Cancel;

thread_local! {
    static JOINED: RefCell<Option<Team>> = const { RefCell::new(None) };
}

#[derive(Default)]
struct Shared {
    cancel: Cancel,
    /// How to wake each thread that waits for the turn, or `None` while the turn is free.
    line: Mutex<Option<VecDeque<Sender<()>>>>,
}

#[pyclass(frozen, module = "privhull_rs._native.runtime")]
#[derive(Clone, Default)]
pub struct Team(Arc<Shared>);

/// A thread's claim to the turn. Dropping it puts the thread in line, even after a panic.
struct Claim<'a>(&'a Team, Sender<()>);

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        match &mut *self.0.line() {
            Some(waiting) => waiting.push_back(self.1.clone()),
            free => {
                *free = Some(VecDeque::new());
                _ = self.1.send(());
            }
        }
    }
}

/// A thread that has the turn. Dropping it leaves the team, even after a panic.
struct Member<'a>(&'a Team);

impl Drop for Member<'_> {
    fn drop(&mut self) {
        JOINED.set(None);
        self.0.pass_turn();
    }
}

impl Team {
    /// The team in which this thread has the turn, if any.
    pub fn current() -> Option<Self> {
        JOINED.with_borrow(Clone::clone)
    }

    pub fn cancel(&self) -> &Cancel {
        &self.0.cancel
    }

    /// Runs `job` in the pool. This thread gives up the turn, and sleeps until it has it again.
    pub fn run_aside<T: Send>(&self, pool: &ThreadPool, job: impl FnOnce() -> T + Send) -> T {
        let ((wake, woken), mut result) = (mpsc::channel(), None);
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                let _claim = Claim(self, wake);
                result = Some(job());
            });
            self.pass_turn();
            _ = woken.recv();
        });
        result.expect("the scope passes a panic on")
    }

    fn line(&self) -> MutexGuard<'_, Option<VecDeque<Sender<()>>>> {
        self.0.line.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn pass_turn(&self) {
        let mut line = self.line();
        match line.as_mut().and_then(VecDeque::pop_front) {
            Some(next) => {
                drop(line);
                _ = next.send(());
            }
            None => *line = None,
        }
    }
}

#[pymethods]
impl Team {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn run<'py>(&self, job: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        job.py().detach(|| {
            let (wake, woken) = mpsc::channel();
            drop(Claim(self, wake));
            _ = woken.recv();
        });
        JOINED.set(Some(self.clone()));
        let _member = Member(self);
        job.call0()
    }

    fn stop(&self) {
        self.0.cancel.raise();
    }
}
