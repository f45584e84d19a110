//! Flats through the query that hold many rows, as tied tables have them.
//!
//! A cell that meets the directions orthogonal to a flat can decide none of the flat's rows,
//! however small it is. Yet every halfspace holds at least their own depth, a problem of a lower
//! rank. So as much of that depth as a cell needs is proved, and adds to the bound of each such
//! cell.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering};
use std::sync::{Arc, RwLock};

use rustc_hash::FxHashMap;

use super::query::{Query, SHORT_QUERY};
use super::table::Table;
use crate::arithmetic::integer::max_bits;
use crate::arithmetic::linear::Span;
use crate::geometry::equations::Equations;
use crate::work::{Cancel, Cancelled};

/// So many of a cell's rows are searched for a flat.
const SAMPLE: usize = 24;
/// A cell passes so many flats on to its parts.
const KEPT: usize = 8;
/// The highest rank at which flats are looked for.
const MAX_RANK: usize = 12;

pub struct HeavyFlat {
    /// Rows of the cloud on it, and none at the query.
    pub rows: Vec<u32>,
    /// The same as bits.
    members: Vec<u64>,
    weight: u32,
    pub rank: usize,
    /// The columns of a point onto which the flat projects one to one.
    pub columns: Vec<usize>,
    /// A weight of them that every halfspace holds, and the most that is worth trying to prove.
    depth: (AtomicU32, AtomicU32),
}

impl HeavyFlat {
    pub fn holds(&self, row: u32) -> bool {
        self.bit(row) == 1
    }

    fn bit(&self, row: u32) -> u32 {
        let word = self.members.get(row as usize / 64).unwrap_or(&0);
        (word >> (row % 64)) as u32 & 1
    }

    fn weight_among(&self, rows: impl Iterator<Item = (u32, u32)>) -> u32 {
        rows.map(|(row, weight)| weight * self.bit(row)).sum()
    }
}

/// Each row's index in the cloud, and its weight.
fn weighted_rows(table: &Table) -> impl Iterator<Item = (u32, u32)> {
    let (rows, weights) = (table.indices().iter().enumerate(), table.weights());
    rows.map(move |(place, &row)| (row, weights.map_or(1, |weights| weights[place])))
}

/// What the flats do for one cell.
#[derive(Default)]
pub struct Supports {
    /// The best few flats, each with a weight of its undecided rows that every halfspace holds.
    best: Vec<(Arc<HeavyFlat>, u32)>,
    /// How many of the flats with a positive depth had been found when this was computed.
    seen: usize,
}

impl Supports {
    pub fn weight(&self) -> u32 {
        self.best.first().map_or(0, |support| support.1)
    }
}

/// The flats of one query that have been found so far. All threads and subproblems share them.
#[derive(Default)]
pub struct HeavyFlats {
    /// Set by a cell that stalls, so that rows in general position pay nothing.
    is_awake: AtomicBool,
    useful: AtomicUsize,
    known: RwLock<Known>,
}

#[derive(Default)]
struct Known {
    /// The flats among whose rows the query has a positive depth.
    useful: Vec<Arc<HeavyFlat>>,
    by_row: FxHashMap<u32, Vec<Arc<HeavyFlat>>>,
}

impl HeavyFlats {
    pub fn wake(&self) {
        self.is_awake.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub fn is_awake(&self) -> bool {
        self.is_awake.load(Ordering::Relaxed)
    }

    /// How many flats with a positive depth have been found.
    pub fn useful(&self) -> usize {
        self.useful.load(Ordering::Acquire)
    }

    /// The supports of a cell, given the undecided rows and the supports of one that encloses it.
    /// Of those rows, the cell leaves `inner` undecided, and counts those at the places `counted`.
    /// Without enclosing supports, `counted` is not read.
    pub fn supports(
        &self,
        (outer, enclosing): (&Table, &Supports),
        counted: &[u32],
        inner: &Table,
    ) -> Supports {
        let (seen, mut best) = (self.useful(), enclosing.best.clone());
        let (rows, weights) = (outer.indices(), outer.weights());
        let weighted = |&k: &u32| (rows[k as usize], weights.map_or(1, |all| all[k as usize]));
        for (flat, weight) in &mut best {
            *weight = weight.saturating_sub(flat.weight_among(counted.iter().map(weighted)));
        }
        if seen > enclosing.seen {
            // For a new flat the signs are not at hand, so every decided row may be positive.
            let undecided: u32 = weighted_rows(inner).map(|row| row.1).sum();
            let known = self.known.read().expect("no holder panics");
            for flat in &known.useful[enclosing.seen..seen] {
                let spare = flat.weight - flat.depth.0.load(Ordering::Relaxed);
                if undecided > spare {
                    let weight = flat
                        .weight_among(weighted_rows(inner))
                        .saturating_sub(spare);
                    match best.iter_mut().find(|own| Arc::ptr_eq(&own.0, flat)) {
                        Some(own) => own.1 = own.1.max(weight),
                        None if weight > 0 => best.push((flat.clone(), weight)),
                        None => {}
                    }
                }
            }
        }
        best.retain(|support| support.1 > 0);
        best.sort_by_key(|support| std::cmp::Reverse(support.1));
        best.truncate(KEPT);
        Supports { best, seen }
    }

    /// Looks quickly for nested flats with many of the table's rows, and returns the largest.
    /// `turn` varies the look.
    pub fn discover(
        &self,
        query: &Query,
        table: &Table,
        turn: usize,
        cancel: &Cancel,
    ) -> Result<Option<Arc<HeavyFlat>>, Cancelled> {
        let (corners, ranks) = seeming_flats(table, turn);
        let mut largest = None;
        for rank in ranks.into_iter().filter(|_| query.cloud.is_whole()) {
            cancel.check()?;
            largest = self.through(query, table, &corners[..rank]).or(largest);
        }
        Ok(largest)
    }

    /// True only if every halfspace holds a `weight` of the flat's rows. If that is not yet known,
    /// `prove` gives their depth, up to `weight`: far less work than their whole depth.
    pub fn reaches(
        &self,
        flat: &Arc<HeavyFlat>,
        weight: u32,
        prove: impl FnOnce() -> Result<Option<u32>, Cancelled>,
    ) -> Result<bool, Cancelled> {
        let (least, most) = &flat.depth;
        let before = least.load(Ordering::Relaxed);
        if weight <= before || weight > most.load(Ordering::Relaxed) {
            return Ok(weight <= before);
        }
        let Some(depth) = prove()? else {
            return Ok(false);
        };
        if depth < weight {
            most.fetch_min(depth, Ordering::Relaxed);
        }
        if least.fetch_max(depth, Ordering::Relaxed) < depth {
            let mut known = self.known.write().expect("no holder panics");
            known.useful.push(flat.clone());
            self.useful.store(known.useful.len(), Ordering::Release);
        }
        Ok(depth >= weight)
    }

    /// The flat through the query and some of the table's rows, if it holds more of them.
    fn through(&self, query: &Query, table: &Table, corners: &[u32]) -> Option<Arc<HeavyFlat>> {
        let cloud = query.cloud;
        let among = |known: &Known| {
            let mut beside = known.by_row.get(&corners[0])?.iter();
            let is_same = |flat: &&Arc<HeavyFlat>| {
                flat.rank == corners.len() && corners.iter().all(|&row| flat.holds(row))
            };
            beside.find(is_same).cloned()
        };
        let found = among(&self.known.read().expect("no holder panics"));
        if found.is_some() {
            return found;
        }
        let points = corners.iter().map(|&row| cloud.point(row as usize));
        let mut span = Span::of(query.point.len(), points);
        // A long query makes long equations, and is on no flat by chance. Rows on the corners' own
        // flat are then all that there are, and a halfspace can miss them all.
        let is_apart = max_bits(query.point) > SHORT_QUERY && !span.contains(query.point);
        if !is_apart {
            span.insert(query.point);
        }
        if span.rank() + usize::from(is_apart) <= corners.len() {
            return None;
        }
        let equations = Equations::new(span.normals().to_vec());
        let on_flat = |&row: &u32| {
            equations.hold(cloud.row(row as usize)) && (is_apart || !query.is_row(row))
        };
        // In a tiny cell any rows look flat. Do not scan the cloud for that, or look again at once.
        let mut beside = table.indices().iter().copied().filter(on_flat);
        if beside.nth(corners.len()).is_none() {
            self.is_awake.store(false, Ordering::Relaxed);
            return None;
        }
        let rows = Vec::from_iter((0..cloud.len() as u32).filter(on_flat));
        let mut members = vec![0; cloud.len().div_ceil(64)];
        rows.iter()
            .for_each(|&row| members[row as usize / 64] |= 1 << (row % 64));
        // Even rows in general position are seldom deeper, so more is not worth trying to prove.
        let weight: u32 = rows.iter().map(|&row| cloud.weight(row as usize)).sum();
        let half = weight.saturating_sub(corners.len() as u32 - 1) as f32 / 2.0;
        let likely = match is_apart || rows.len() == cloud.len() {
            true => 0,
            false => (half - 0.7 * half.sqrt()) as u32,
        };
        let flat = Arc::new(HeavyFlat {
            rank: corners.len(),
            columns: span.pivot_columns()[1..].to_vec(),
            depth: (0.into(), likely.into()),
            rows,
            members,
            weight,
        });
        let mut known = self.known.write().expect("no holder panics");
        if among(&known).is_none() {
            for &row in &flat.rows {
                known.by_row.entry(row).or_default().push(flat.clone());
            }
        }
        Some(flat)
    }
}

/// Some rows, and the numbers of them whose span seems to hold half of a sample, by more than the
/// last row itself. For steering only.
fn seeming_flats(table: &Table, turn: usize) -> (Vec<u32>, Vec<usize>) {
    let (rank, count) = (table.rank, table.len.min(SAMPLE));
    let (mut corners, mut ranks) = (Vec::new(), Vec::new());
    if rank > MAX_RANK {
        return (corners, ranks);
    }
    let place = |k: usize| (k * table.len / count + turn) % table.len;
    let mut rests = [[0f32; MAX_RANK]; SAMPLE];
    for (k, rest) in rests.iter_mut().enumerate().take(count) {
        let place = place(k);
        (0..rank).for_each(|j| rest[j] = table.column(j)[place]);
    }
    let dot = |a: &[f32], b: &[f32]| (0..rank).map(|j| a[j] * b[j]).sum::<f32>();
    let (rests, mut before) = (&mut rests[..count], 0);
    while corners.len() + 1 < rank
        && let Some(next) = rests.iter().position(|rest| dot(rest, rest) > 1e-3)
    {
        corners.push(table.indices()[place(next)]);
        let (pivot, mut inside) = (rests[next], 0);
        for rest in rests.iter_mut() {
            let share = dot(rest, &pivot) / dot(&pivot, &pivot);
            (0..rank).for_each(|j| rest[j] -= share * pivot[j]);
            inside += usize::from(dot(rest, rest) < 1e-8);
        }
        if (inside > before + 1 && 2 * inside >= count) || (inside == count && !ranks.is_empty()) {
            ranks.push(corners.len());
        }
        before = inside;
    }
    (corners, ranks)
}
