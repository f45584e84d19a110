//! A quick look for directions with few rows. It may miss the best, so it proves only upper bounds.
//!
//! The full search must assume that all of a cell's undecided rows can leave the halfspace at
//! once. In fact the count wanders like a random walk, by about the square root of their number,
//! and the scout prunes on that.

use super::kernels::{self, Counts, Marks};
use super::problem::Problem;
use super::search::{SMALLEST_CELL, centre_of};
use super::table::{Cell, Table};
use crate::arithmetic::linear::Vector;
use crate::work::{self, Cancel, Cancelled};

/// How hard to look.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// Deviations of the random walk that a cell is allowed.
    pub deviations: f32,
    /// The allowance for a smooth dip, which grows with the square of the cell's size.
    pub curvature: f32,
    /// Passes over the rows after which a face is given up, per halving of all its axes.
    pub passes: u64,
}

/// What the scout saw on one face of the cube of directions.
pub struct Sighting {
    pub count: u32,
    pub direction: Vector,
}

struct Scout<'a> {
    problem: &'a Problem<'a>,
    effort: Effort,
    /// The mean weight of a row, as seen by a row picked by weight.
    lumpiness: f32,
    limit: u32,
    best: Option<Cell>,
    tables: Vec<Table>,
    marks: Box<Marks>,
    visits: u64,
    budget: u64,
    cancel: &'a Cancel,
}

/// The least count below `limit` seen on each face, best first, and the rows visited.
///
/// Faces are scouted from the most promising on. One is skipped, or cut short, unless it can come
/// within `tolerance` of the best before it.
pub fn run(
    problem: &Problem,
    (table, base): (&Table, u32),
    (limit, tolerance): (u32, u32),
    effort: Effort,
    cancel: &Cancel,
) -> Result<(Vec<Sighting>, u64), Cancelled> {
    let (rank, cloud) = (problem.rank(), problem.query.cloud);
    let squares = |weights: &[u32]| weights.iter().map(|&w| (w as f32).powi(2)).sum::<f32>();
    let lumpiness = cloud
        .weights()
        .map_or(1.0, |w| squares(w) / cloud.total() as f32)
        .min(16.0);
    let shared = std::sync::atomic::AtomicU32::new(limit);
    let relaxed = std::sync::atomic::Ordering::Relaxed;
    let face = |index: usize| {
        let mut scout = Scout {
            problem,
            effort,
            lumpiness,
            limit: shared.load(relaxed),
            best: None,
            tables: Vec::new(),
            marks: Box::default(),
            visits: 0,
            budget: (effort.passes << rank.min(10)) * (table.len as u64 + 200),
            cancel,
        };
        let mut cell = Cell::face(rank, index);
        let (rows, counts) = scout.look(table, base, &cell);
        scout.descend(&rows, counts, &mut cell)?;
        shared.fetch_min(scout.limit.saturating_add(tolerance), relaxed);
        let sighting = scout.best.map(|cell| Sighting {
            count: scout.limit,
            direction: problem.frame.pull_back(&centre_of(&cell)),
        });
        Ok((sighting, scout.visits))
    };
    let order = faces_by_promise(table);
    let faces: Vec<_> = match table.len << rank.min(10) > 1 << 17 {
        true => work::try_map(2 * rank, |k| face(order[k]))?,
        false => order.into_iter().map(face).collect::<Result<_, _>>()?,
    };
    let visits = faces.iter().map(|face| face.1).sum();
    let mut sightings: Vec<Sighting> = faces.into_iter().filter_map(|face| face.0).collect();
    sightings.sort_by_key(|sighting| sighting.count);
    Ok((sightings, visits))
}

/// The faces in order of the number of rows on their side.
fn faces_by_promise(table: &Table) -> Vec<usize> {
    let positive = |axis| table.column(axis).iter().filter(|&&x| x > 0.0).count();
    let counts: Vec<usize> = (0..table.rank)
        .map(positive)
        .flat_map(|count| [count, table.len - count])
        .collect();
    let mut faces: Vec<usize> = (0..counts.len()).collect();
    faces.sort_by_key(|&face| counts[face]);
    faces
}

impl Scout<'_> {
    /// The undecided rows of `cell`, and its counts with `base` included.
    fn look(&mut self, table: &Table, base: u32, cell: &Cell) -> (Table, Counts) {
        let mut rows = self.tables.pop().unwrap_or_default();
        let mut counts = kernels::narrow(
            self.problem.query.arch,
            table,
            cell,
            &mut self.marks,
            &mut rows,
        );
        counts.decided += base;
        counts.centre += base;
        self.visits += table.len as u64 + 50;
        if counts.centre < self.limit {
            (self.limit, self.best) = (counts.centre, Some(cell.clone()));
        }
        (rows, counts)
    }

    fn descend(&mut self, table: &Table, counts: Counts, cell: &mut Cell) -> Result<(), Cancelled> {
        self.cancel.check()?;
        let loose = (counts.centre - counts.decided) as f32;
        let dip = self.effort.deviations * (loose * self.lumpiness).sqrt()
            + self.effort.curvature * loose * cell.size();
        if counts.centre - dip.min(loose) as u32 >= self.limit
            || table.len + 1 < table.rank
            || cell.size() <= SMALLEST_CELL
            || self.visits > self.budget
        {
            return Ok(());
        }
        let mut halves = [-1.0, 1.0].map(|side| {
            let axis = cell.enter(side);
            let (rows, counts) = self.look(table, counts.decided, cell);
            cell.leave(axis, side);
            (side, rows, counts)
        });
        halves.sort_by_key(|half| half.2.centre);
        for (side, rows, counts) in halves {
            let axis = cell.enter(side);
            self.descend(&rows, counts, cell)?;
            cell.leave(axis, side);
            self.tables.push(rows);
        }
        Ok(())
    }
}
