//! A quick look for directions with few rows. It may miss the best, so it proves only upper bounds.
//!
//! The full search must assume that all of a cell's undecided rows can leave the halfspace at
//! once. In fact the count wanders like a random walk, by about the square root of their number,
//! and this one prunes on that. Where the count also slopes, as on clustered or curved rows, it
//! allows for as much change as the last halvings showed. A valley that is too narrow to show that
//! way is found again from a *guide*: a direction that was good for a nearby point.

use super::cell::Cell;
use super::clusters::Clusters;
use super::heavy_rows::HeavyRows;
use super::kernels::{self, Counts, Marks};
use super::problem::Problem;
use super::table::Table;
use super::witness::{Direction, Witness};
use crate::work::{self, Cancel, Cancelled};

/// A count that moves by up to so many deviations of the random walk shows no slope.
const WANDERING: f32 = 1.5;

/// How hard to look.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// Deviations of the random walk that a cell is allowed.
    pub deviations: f32,
    /// The allowance for a smooth dip, which grows with the square of the cell's size.
    pub curvature: f32,
    /// The allowance for a slope, in multiples of what the last halvings showed.
    pub slope: f32,
    /// Passes over the rows after which a face is given up, per halving of all its axes.
    pub passes: u64,
}

/// The heuristic search of one face of the cube of directions.
struct FaceSearch<'a> {
    problem: &'a Problem<'a>,
    effort: Effort,
    heavy_rows: &'a HeavyRows,
    guides: &'a [Vec<f32>],
    /// For each axis, how far the count moved at its last halving, beyond its wandering.
    swings: Vec<f32>,
    limit: u32,
    best: Option<Direction>,
    tables: Vec<Table>,
    marks: Box<Marks>,
    visits: u64,
    budget: u64,
    cancel: &'a Cancel,
}

/// The least count below `limit` seen on each face, best first, and the rows visited.
///
/// A face is skipped, or cut short, unless it can come within `tolerance` of the best before it.
pub fn run(
    problem: &Problem,
    (table, base): (&Table, u32),
    (limit, tolerance): (u32, u32),
    (effort, guides): (Effort, &[Vec<f32>]),
    cancel: &Cancel,
) -> Result<(Vec<Witness>, u64), Cancelled> {
    let rank = problem.rank();
    let merged = Clusters::of(table).merged(table);
    let table = merged.as_ref().unwrap_or(table);
    let heavy_rows = HeavyRows::of(table);
    let shared = std::sync::atomic::AtomicU32::new(limit);
    let relaxed = std::sync::atomic::Ordering::Relaxed;
    let face = |index: usize| {
        let mut cell = Cell::face(rank, index);
        let mut search = FaceSearch {
            problem,
            effort,
            heavy_rows: &heavy_rows,
            guides,
            swings: cell.half.iter().map(|half| half * limit as f32).collect(),
            limit: shared.load(relaxed),
            best: None,
            tables: Vec::new(),
            marks: Box::default(),
            visits: 0,
            budget: (effort.passes << rank.min(10)) * (table.len as u64 + 200),
            cancel,
        };
        let stage = Stage {
            table,
            base,
            splits: 0,
            stalls: 0,
        };
        let counts = search.count(stage, &cell, None);
        let counts = search.note(counts, &cell);
        search.descend(stage, counts, &mut cell)?;
        // A guided search is dear, so it skips the rivals that gain under half as much.
        let tolerance = match guides.is_empty() {
            true => tolerance,
            false => tolerance.min((limit - search.limit) / 2),
        };
        shared.fetch_min(search.limit.saturating_add(tolerance), relaxed);
        let witness = search.best.map(|direction| Witness {
            count: search.limit,
            direction,
        });
        Ok((witness, search.visits))
    };
    let faces: Vec<_> = match table.len << rank.min(10) > 1 << 17 {
        true => work::try_map(2 * rank, face)?,
        false => (0..2 * rank).map(face).collect::<Result<_, _>>()?,
    };
    let visits = faces.iter().map(|face| face.1).sum();
    let mut found: Vec<Witness> = faces.into_iter().filter_map(|face| face.0).collect();
    found.sort_by_key(|witness| witness.count);
    Ok((found, visits))
}

/// The undecided rows of an enclosing cell, and the weight that it had decided.
#[derive(Clone, Copy)]
struct Stage<'a> {
    table: &'a Table,
    base: u32,
    splits: usize,
    /// How many stages in a row have shed hardly any rows.
    stalls: usize,
}

impl FaceSearch<'_> {
    fn count(&mut self, stage: Stage, cell: &Cell, target: Option<&mut Table>) -> Counts {
        let counts = kernels::narrow(
            self.problem.query.arch,
            stage.table,
            cell,
            &mut self.marks,
            target,
        );
        self.visits += stage.table.len as u64 + 50;
        counts.above(stage.base)
    }

    /// Takes the count at the centre of `cell` if it is the best so far. Returns the counts to
    /// steer by.
    fn note(&mut self, counts: Counts, cell: &Cell) -> Counts {
        if counts.centre < self.limit {
            self.limit = counts.centre;
            self.best = Some(self.problem.direction(&cell.exact_centre()));
        }
        let centre = self.heavy_rows.shed(counts.centre, cell);
        Counts { centre, ..counts }
    }

    fn descend(&mut self, stage: Stage, counts: Counts, cell: &mut Cell) -> Result<(), Cancelled> {
        self.cancel.check()?;
        let (rank, centre) = (stage.table.rank, counts.centre);
        let loose = centre.saturating_sub(counts.decided) as f32;
        let dip = match self.is_guided(cell) {
            true => loose,
            false => {
                self.effort.deviations * loose.sqrt()
                    + self.effort.curvature * loose * cell.size()
                    + self.effort.slope * self.swings.iter().sum::<f32>()
            }
        };
        // It halves for as long as floats tell the centres apart. Among a million rows, far smaller
        // cells than the full search uses still hide dips, and each that is missed costs a search.
        if centre.saturating_sub(dip.min(loose) as u32) >= self.limit
            || stage.table.len + 1 < rank
            || self.visits > self.budget
            || cell.size() <= kernels::slack(rank) / 2.0
        {
            return Ok(());
        }
        if cell.splits >= stage.splits + rank && cell.size() * rank as f32 <= 2.0 {
            let mut table = self.tables.pop().unwrap_or_default();
            let base = self.count(stage, cell, Some(&mut table)).decided;
            let stalled = 10 * table.len > 9 * stage.table.len;
            let packed = Stage {
                table: &table,
                base,
                splits: cell.splits,
                stalls: if stalled { stage.stalls + 1 } else { 0 },
            };
            self.descend(packed, counts, cell)?;
            self.tables.push(table);
            return Ok(());
        }
        let [lower, upper] = kernels::halves(self.problem.query.arch, stage.table, cell);
        self.visits += 2 * (stage.table.len as u64 + 50);
        let mut halves = [(-1.0, lower), (1.0, upper)].map(|(side, counts)| {
            let (axis, counts) = (cell.enter(side), counts.above(stage.base));
            let counts = self.note(counts, cell);
            cell.leave(axis, side);
            (side, counts)
        });
        // A tight cluster keeps a whole arc of cells alive. Follow it at one place only.
        let greedy = stage.stalls >= 2 || (stage.stalls == 1 && cell.size() < 0.1);
        halves.sort_by_key(|(_, counts)| {
            if greedy {
                counts.decided + counts.centre
            } else {
                counts.centre
            }
        });
        let moves = halves.map(|(_, counts)| counts.centre.abs_diff(centre));
        let swing = (moves[0].max(moves[1]) as f32 - WANDERING * loose.sqrt()).max(0.0);
        let before = std::mem::replace(&mut self.swings[cell.axis], swing);
        for (place, (side, counts)) in halves.into_iter().enumerate() {
            let axis = cell.enter(side);
            if place == 0 || !greedy || self.is_guided(cell) {
                self.descend(stage, counts, cell)?;
            }
            cell.leave(axis, side);
        }
        self.swings[cell.axis] = before;
        Ok(())
    }

    fn is_guided(&self, cell: &Cell) -> bool {
        self.guides.iter().any(|guide| cell.holds(guide))
    }
}
