//! What a search is for, the best halfspace that it has found, and how much work it may still do.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use super::witness::Direction;
use crate::work::Cancel;

/// Visits that a search may always spend on bettering its first count.
const GRACE: u64 = 30_000_000;

/// What a search is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// The least count, if it is below the limit.
    Least,
    /// Any count below the limit, if there is one.
    AnyBelow,
    /// The same, and then a lower one for as long as that is cheap.
    WellBelow,
    /// A low count. Unlikely cells are skipped as by the heuristic search, so finding none proves
    /// nothing.
    Guess,
}

impl Goal {
    /// Whether finding no count proves that there is none.
    pub fn is_rigorous(self) -> bool {
        self != Self::Guess
    }
}

/// The least count found so far, shared by all threads and subproblems of one query.
pub struct Incumbent<'a> {
    limit: AtomicU32,
    found: Mutex<Option<(u32, Direction)>>,
    pub goal: Goal,
    pub visits: AtomicU64,
    /// What the search has spent, in visits, and what it may spend now that it has found a count.
    spent: AtomicU64,
    allowed: AtomicU64,
    /// How much more exact work [`Self::rationed`] allows, in vertices listed.
    ration: Arc<AtomicI64>,
    /// Whether the boxes have spent their ration.
    pub was_given_up: AtomicBool,
    pub cancel: &'a Cancel,
}

impl<'a> Incumbent<'a> {
    pub fn new(limit: u32, goal: Goal, cancel: &'a Cancel) -> Self {
        Self {
            limit: limit.into(),
            found: Mutex::new(None),
            goal,
            visits: 0.into(),
            spent: 0.into(),
            allowed: u64::MAX.into(),
            ration: Arc::new(i64::MAX.into()),
            was_given_up: false.into(),
            cancel,
        }
    }

    /// One for the least count of a problem on the side, whose exact work comes from this one's
    /// ration. If that runs out, its limit falls to 0.
    pub fn beside(&self, limit: u32) -> Self {
        Self {
            ration: self.ration.clone(),
            ..Self::new(limit, Goal::Least, self.cancel)
        }
    }

    /// Only counts below this are still of interest.
    #[inline]
    pub fn limit(&self) -> u32 {
        self.limit.load(Ordering::Relaxed)
    }

    /// Records that at most `count` rows lie in the closed halfspace of `direction`.
    pub fn offer(&self, count: u32, direction: impl FnOnce() -> Direction) {
        if count < self.limit() {
            let mut found = self.found.lock().expect("no holder panics");
            if count < self.limit() {
                *found = Some((count, direction()));
                let limit = if self.goal == Goal::AnyBelow {
                    0
                } else {
                    count
                };
                self.limit.fetch_min(limit, Ordering::Relaxed);
                let spent = self.spent.load(Ordering::Relaxed);
                (self.allowed).fetch_min(spent + spent / 2 + GRACE, Ordering::Relaxed);
            }
        }
    }

    /// Ends a search for a low count after so many visits. Finding none then proves nothing.
    pub fn allow(&self, visits: u64) {
        self.allowed.store(visits, Ordering::Relaxed);
    }

    /// Ends a search for a low count once bettering its first has cost half as much as finding it.
    #[inline]
    pub fn spend(&self, visits: u64) {
        if matches!(self.goal, Goal::Guess | Goal::WellBelow)
            && self.spent.fetch_add(visits, Ordering::Relaxed)
                > self.allowed.load(Ordering::Relaxed)
        {
            self.limit.store(0, Ordering::Relaxed);
        }
    }

    /// Runs a whole `search`, but stops it after so much exact work. `None` says that it was
    /// stopped, and so has proved nothing. The counts that it found stand.
    pub fn rationed<T>(&self, vertices: i64, search: impl FnOnce() -> T) -> Option<T> {
        let limit = self.limit();
        self.ration.store(vertices, Ordering::Relaxed);
        let result = search();
        let was_stopped = self.ration.swap(i64::MAX, Ordering::Relaxed) < 0;
        let found = self.found.lock().expect("no holder panics");
        if !was_stopped || (found.is_some() && self.goal != Goal::Least) {
            return Some(result);
        }
        let limit = found.as_ref().map_or(limit, |found| found.0);
        self.limit.store(limit, Ordering::Relaxed);
        self.was_given_up.store(true, Ordering::Relaxed);
        None
    }

    /// Counts exact work that takes as long as listing so many vertices.
    pub fn consume(&self, vertices: i64) {
        if self.ration.fetch_sub(vertices, Ordering::Relaxed) < vertices {
            self.limit.store(0, Ordering::Relaxed);
        }
    }

    pub fn has_ration(&self) -> bool {
        self.ration.load(Ordering::Relaxed) >= 0
    }

    pub fn has_found(&self) -> bool {
        self.found.lock().expect("no holder panics").is_some()
    }

    pub fn into_found(self) -> Option<(u32, Direction)> {
        self.found.into_inner().expect("no holder panics")
    }
}
