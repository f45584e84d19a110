//! A depth problem: some rows, a frame in which they are round, and a cone of directions.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, AtomicU64, Ordering};

use super::FIRST_STRETCH;
use super::frame::{BATCH, Batch, Query, Whitening, apply, unit_floats};
use super::table::Table;
use super::whiten::whitening;
use crate::arithmetic::linear::{Vector, unit};
use crate::work::{self, Cancel, Cancelled};

/// Rows that one thread converts at a time.
pub const RUN: usize = 128 * BATCH;

/// Visits that a search may always spend on bettering its first count.
const GRACE: u64 = 30_000_000;

/// Passes over the rows that an estimate may make.
const ESTIMATE_PASSES: u64 = 2500;

/// A direction given as `u_0 + t u_1 + t² u_2 + …` for all small enough `t > 0`.
pub type Direction = Vec<Vector>;

/// What a search is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// The least count, if it is below the limit.
    Least,
    /// Any count below the limit, if there is one.
    AnyBelow,
    /// The same, and then a lower one for as long as that is cheap.
    WellBelow,
    /// A low count. Unlikely cells are skipped as by the scout, so finding none proves nothing.
    Guess,
    /// The least count that boxes find within [`Incumbent::allow_passes`], or that cells guess.
    Estimate,
}

impl Goal {
    /// Whether finding no count proves that there is none.
    pub fn is_rigorous(self) -> bool {
        !matches!(self, Self::Guess | Self::Estimate)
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
    ration: AtomicI64,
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
            ration: i64::MAX.into(),
            was_given_up: false.into(),
            cancel,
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
                if self.goal != Goal::Estimate {
                    let spent = self.spent.load(Ordering::Relaxed);
                    (self.allowed).fetch_min(spent + spent / 2 + GRACE, Ordering::Relaxed);
                }
            }
        }
    }

    /// Limits the boxes of an estimate on so many rows.
    pub fn allow_passes(&self, rows: usize) {
        let visits = ESTIMATE_PASSES * (rows as u64 + GRACE / 100);
        self.allowed.store(visits, Ordering::Relaxed);
    }

    /// Ends a search for a low count once bettering its first has cost half as much as finding it.
    #[inline]
    pub fn spend(&self, visits: u64) {
        if matches!(self.goal, Goal::Guess | Goal::WellBelow | Goal::Estimate)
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
        if !was_stopped || (found.is_some() && !matches!(self.goal, Goal::Least | Goal::Estimate)) {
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

    pub fn has_found(&self) -> bool {
        self.found.lock().expect("no holder panics").is_some()
    }

    pub fn into_found(self) -> Option<(u32, Direction)> {
        self.found.into_inner().expect("no holder panics")
    }
}

/// Which rows of the cloud take part.
#[derive(Clone, Copy)]
pub enum Rows<'a> {
    /// All of them; the number is how many are stored.
    All(usize),
    Listed(&'a [u32]),
}

impl Rows<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::All(count) => *count,
            Self::Listed(indices) => indices.len(),
        }
    }

    #[inline]
    pub fn get(&self, place: usize) -> u32 {
        match self {
            Self::All(_) => place as u32,
            Self::Listed(indices) => indices[place],
        }
    }

    /// About `count` of them, evenly spaced.
    pub fn sample(&self, count: usize) -> Vec<u32> {
        let count = count.min(self.len());
        (0..count)
            .map(|k| self.get(k * self.len() / count))
            .collect()
    }
}

/// To find the least `base + weight{z : u · z > 0}` over the directions `u` that are orthogonal
/// to no row and have `u · wall < 0` for every wall. The rows and walls span the frame.
#[derive(Clone)]
pub struct Problem<'a> {
    pub query: &'a Query<'a>,
    pub frame: Whitening,
    pub rows: Rows<'a>,
    /// In the frame's coordinates.
    pub walls: Vec<Vector>,
    /// The weight of the other rows that count.
    pub base: u32,
    /// The leading terms of every direction, from the enclosing problems.
    pub prefix: Direction,
    /// How many problems enclose this one.
    pub nesting: usize,
    /// How many of them, in a row, had hardly more rows.
    pub repeats: usize,
}

impl<'a> Problem<'a> {
    pub fn new(query: &'a Query<'a>, rows: Rows<'a>, frame: Whitening) -> Self {
        Self {
            query,
            frame,
            rows,
            walls: Vec::new(),
            base: 0,
            prefix: Vec::new(),
            nesting: 0,
            repeats: 0,
        }
    }

    /// The depth of the query among `rows`. Their offsets span a space that projects one to one
    /// onto these `columns` of a point, in which the coordinates start at 1.
    pub fn over(query: &'a Query<'a>, rows: Rows<'a>, columns: &[usize]) -> Self {
        let exponents = query.column_exponents(&rows.sample(15));
        let largest = exponents.iter().copied().max().expect("one column or more");
        let scaled_axis = |&column: &usize| {
            let length = (largest - exponents[column - 1]) as u64;
            let axis = unit(exponents.len(), column - 1);
            axis.into_iter().map(|x| x << length).collect()
        };
        let frame = Whitening::new(columns.iter().map(scaled_axis).collect());
        Self::new(query, rows, frame).fully_whitened(FIRST_STRETCH)
    }

    pub fn rank(&self) -> usize {
        self.frame.rank()
    }

    /// The same problem after the invertible `map`.
    pub fn mapped(mut self, map: &[Vector]) -> Self {
        self.frame = self.frame.then(map);
        self.walls = self.walls.iter().map(|wall| apply(map, wall)).collect();
        self
    }

    /// The same problem in a frame that spreads its rows evenly.
    pub fn whitened(self, max_stretch: f64) -> Self {
        self.whitened_once(max_stretch).0
    }

    /// As [`Self::whitened`], repeated on fresh samples for a cloud that is thinner than floats
    /// can see at once. If that never ends, the sample is exactly flat, and the first frame stays.
    pub fn fully_whitened(self, max_stretch: f64) -> Self {
        let (first, is_capped) = self.whitened_once(max_stretch);
        if !is_capped {
            return first;
        }
        let again = |(last, _): &(Self, bool)| Some(last.clone().whitened_once(max_stretch));
        let rounds = std::iter::successors(Some((first.clone(), true)), again);
        rounds
            .take(5)
            .find(|round| !round.1)
            .map_or(first, |round| round.0)
    }

    /// Also says whether the stretch reached its cap.
    fn whitened_once(self, max_stretch: f64) -> (Self, bool) {
        let rank = self.rank();
        if rank == 1 || self.rows.len() == 0 || max_stretch <= 1.0 {
            return (self, false);
        }
        let mut sample = vec![Vec::new(); rank];
        let mut batch = Batch::new(&self.frame);
        for indices in self.rows.sample((16 * rank.pow(2)).min(512)).chunks(BATCH) {
            self.frame.convert(self.query, indices, &mut batch);
            for (column, coordinates) in sample.iter_mut().zip(&batch.coordinates) {
                column.extend_from_slice(&coordinates[..indices.len()]);
            }
        }
        let walls: Vec<_> = self
            .walls
            .iter()
            .map(|wall| unit_floats(wall).into())
            .collect();
        let found = whitening(self.query.arch, sample, &walls, max_stretch);
        (self.mapped(&found.map), found.is_capped)
    }

    /// A whole [`Direction`] from one in the frame's coordinates.
    pub fn direction(&self, local: &Vector) -> Direction {
        let last = self.frame.pull_back(local);
        self.prefix.iter().cloned().chain([last]).collect()
    }

    pub fn rounded_walls(&self) -> Vec<Vec<f32>> {
        let round = |wall: &Vector| unit_floats(wall).iter().map(|&x| x as f32).collect();
        self.walls.iter().map(round).collect()
    }

    /// Converts the rows at `places`, and shows `visit` each batch with its rows' indices.
    #[inline(always)]
    pub fn for_batches(
        &self,
        places: std::ops::Range<usize>,
        mut visit: impl FnMut(&[u32], &Batch),
    ) {
        let (mut batch, mut indices) = (Batch::new(&self.frame), [0; BATCH]);
        for start in places.clone().step_by(BATCH) {
            let indices = &mut indices[..BATCH.min(places.end - start)];
            for (k, index) in indices.iter_mut().enumerate() {
                *index = self.rows.get(start + k);
            }
            self.frame.convert(self.query, indices, &mut batch);
            visit(indices, &batch);
        }
    }

    /// The rows as a table, and `base` plus the weight of those that equal the query: these count
    /// in every direction, and are left out.
    pub fn table(&self, cancel: &Cancel) -> Result<(Table, u32), Cancelled> {
        let (rank, count, cloud) = (self.rank(), self.rows.len(), self.query.cloud);
        let mut table = Table::default();
        let floats = table.reset(rank, cloud.weights().is_some(), count);
        let stride = floats.len() / (rank + 2 + usize::from(cloud.weights().is_some()));
        let mut runs: Vec<Mutex<Vec<&mut [f32]>>> = Vec::new();
        runs.resize_with(count.div_ceil(RUN), Mutex::default);
        for column in floats.chunks_exact_mut(stride) {
            for (run, part) in runs.iter_mut().zip(column.chunks_mut(RUN)) {
                run.get_mut().expect("not yet shared").push(part);
            }
        }
        let zeros = work::try_map_ranges(count, RUN, |places| {
            cancel.check()?;
            let mut columns = runs[places.start / RUN].lock().expect("one user each");
            let (mut zeros, mut at, first) = (Vec::new(), 0, places.start);
            self.for_batches(places, |indices, batch| {
                let part = at..at + indices.len();
                for (column, coordinates) in columns.iter_mut().zip(&batch.coordinates) {
                    let slots = column[part.clone()].iter_mut();
                    slots
                        .zip(coordinates)
                        .for_each(|(slot, &x)| *slot = x as f32);
                }
                columns[rank + 1][part.clone()].copy_from_slice(bytemuck::cast_slice(indices));
                if let Some(weights) = cloud.weights() {
                    let slots = columns[rank + 2][part].iter_mut().zip(indices);
                    slots.for_each(|(slot, &i)| *slot = f32::from_bits(weights[i as usize]));
                }
                zeros.extend(
                    (0..indices.len())
                        .filter(|&k| batch.is_zero(k))
                        .map(|k| first + at + k),
                );
                at += indices.len();
            });
            Ok(zeros)
        })?;
        drop(runs);
        let (mut len, mut base) = (count, self.base);
        for &place in zeros.iter().flatten().rev() {
            base += cloud.weight(self.rows.get(place) as usize);
            len -= 1;
            floats
                .chunks_exact_mut(stride)
                .for_each(|column| column[place] = column[len]);
        }
        table.close(len);
        Ok((table, base))
    }
}
