//! A quick look for directions with few rows. It may miss the best, so it proves only upper bounds.
//!
//! The full search must assume that all of a cell's undecided rows can leave the halfspace at
//! once. In fact the count wanders like a random walk, by about the square root of their number,
//! and the scout prunes on that.

use super::atoms::Atoms;
use super::finish::Task;
use super::kernels::{self, Counts, Marks};
use super::problem::{Direction, Goal, Incumbent, Problem};
use super::search::{SMALLEST_CELL, centre_of};
use super::table::{Cell, Table};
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
    pub direction: Direction,
}

struct Scout<'a> {
    problem: &'a Problem<'a>,
    effort: Effort,
    /// The mean weight of a row, as seen by a row picked by weight.
    lumpiness: f32,
    atoms: &'a Atoms,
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
    let atoms = Atoms::of(table);
    let shared = std::sync::atomic::AtomicU32::new(limit);
    let relaxed = std::sync::atomic::Ordering::Relaxed;
    let face = |index: usize| {
        let mut scout = Scout {
            problem,
            effort,
            lumpiness,
            atoms: &atoms,
            limit: shared.load(relaxed),
            best: None,
            tables: Vec::new(),
            marks: Box::default(),
            visits: 0,
            budget: (effort.passes << rank.min(10)) * (table.len as u64 + 200),
            cancel,
        };
        let mut cell = Cell::face(rank, index);
        let stage = Stage {
            table,
            base,
            splits: 0,
            stalls: 0,
        };
        let counts = scout.count(stage, &cell, None);
        let counts = scout.note(counts, &cell);
        scout.descend(stage, counts, &mut cell)?;
        shared.fetch_min(scout.limit.saturating_add(tolerance), relaxed);
        let sighting = scout.best.map(|direction| Sighting {
            count: scout.limit,
            direction,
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

/// The undecided rows of an enclosing cell, and the weight that it had decided.
#[derive(Clone, Copy)]
struct Stage<'a> {
    table: &'a Table,
    base: u32,
    splits: usize,
    /// How many stages in a row have shed hardly any rows.
    stalls: usize,
}

impl Scout<'_> {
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
            self.best = Some(self.problem.direction(&centre_of(cell)));
        }
        let centre = self.atoms.shed(counts.centre, cell);
        Counts { centre, ..counts }
    }

    /// With very many rows, even the smallest cell hides dips that matter.
    fn zoom(&mut self, stage: Stage, cell: &Cell) -> Result<(), Cancelled> {
        if stage.stalls > 0 || stage.table.rank == 1 || self.problem.rows.len() < 50_000 {
            return Ok(());
        }
        let (mut table, incumbent) = (
            Table::default(),
            Incumbent::new(self.limit, Goal::Least, self.cancel),
        );
        let base = self.count(stage, cell, Some(&mut table)).decided;
        let task = Task {
            problem: self.problem,
            incumbent: &incumbent,
            rows: table.indices(),
            base,
        };
        task.by_zooming(cell, 1.0)?;
        // A zoom takes about as long as so many visits.
        self.visits += 200_000;
        if let Some((count, direction)) = incumbent.into_found() {
            (self.limit, self.best) = (count, Some(direction));
        }
        Ok(())
    }

    fn descend(&mut self, stage: Stage, counts: Counts, cell: &mut Cell) -> Result<(), Cancelled> {
        self.cancel.check()?;
        let (rank, centre) = (stage.table.rank, counts.centre);
        let loose = centre.saturating_sub(counts.decided) as f32;
        let dip = self.effort.deviations * (loose * self.lumpiness).sqrt()
            + self.effort.curvature * loose * cell.size();
        if centre - dip.min(loose) as u32 >= self.limit
            || stage.table.len + 1 < rank
            || self.visits > self.budget
        {
            return Ok(());
        }
        if cell.size() <= SMALLEST_CELL {
            return self.zoom(stage, cell);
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
        for &(side, counts) in &halves[..if greedy { 1 } else { 2 }] {
            let axis = cell.enter(side);
            self.descend(stage, counts, cell)?;
            cell.leave(axis, side);
        }
        Ok(())
    }
}
