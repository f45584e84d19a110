//! Branch and bound over directions.
//!
//! The rows that are positive over a whole cell bound its counts from below, and the count at its
//! centre bounds the depth from above. A cell is halved until the bounds meet. One that stops
//! making progress goes to [`super::finish`]; none is ever dropped unresolved.

use std::sync::Mutex;
use std::sync::atomic::Ordering;

use super::cell::{Cell, SMALLEST_CELL};
use super::finish::{self, ByFlat, FEW_VERTICES};
use super::flats::Supports;
use super::heavy_rows::HeavyRows;
use super::incumbent::{Goal, Incumbent};
use super::kernels::{self, Marks};
use super::problem::{Problem, ZOOM_STRETCH};
use super::sieve::{Load, Sieve};
use super::table::Table;
use crate::work::{self, Cancelled};

/// After so many nested zooms that each kept nearly all rows, only the smallest cells are zoomed.
const MAX_REPEATS: usize = 3;

/// Listing one vertex takes about as long as visiting so many rows.
const VISITS_PER_VERTEX: f64 = 5000.0;

/// So many parts of a cell are offered to other threads at a time.
const SHARED_PARTS: usize = 4096;

/// From this half-width down, a cell with far more than its share of the rows is whitened afresh.
const DENSE_CELL: f32 = 1.0 / 256.0;

/// So many undecided rows are worth whitening afresh, even at a low rank.
const CROWD: usize = 256;

enum Stop {
    Cancelled,
    /// Returned up to the nearest anchor, which is then finished as a whole.
    Stalled,
    /// Returned all the way up: the whole problem's vertices are listed instead.
    List,
}

impl From<Cancelled> for Stop {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}

/// The last cell on the way down that made clear progress: it had fewer undecided rows than
/// the one before, or its bound was nearer the limit.
#[derive(Clone, Copy)]
struct Anchor {
    rows: usize,
    base: u32,
    splits: usize,
}

/// What a cell inherits from the last time that the undecided rows were packed.
#[derive(Clone, Copy)]
struct Stage<'a> {
    table: &'a Table,
    walls: &'a Table,
    base: u32,
    /// The count at that cell's centre.
    centre: u32,
    anchor: Anchor,
    supports: &'a Supports,
}

#[derive(Default)]
struct Scratch {
    tables: Vec<Table>,
    walls: Vec<Table>,
    sieves: Vec<(Box<Sieve>, Cell)>,
    marks: Box<Marks>,
    counted: Vec<u32>,
    visits: u64,
}

struct CellSearch<'a> {
    problem: &'a Problem<'a>,
    incumbent: &'a Incumbent<'a>,
    /// Rows visited on one face after which listing the vertices is cheaper.
    budget: u64,
    /// Whether the whole problem has so few vertices that any stall ends in listing them.
    is_listable: bool,
    /// Cells halved fewer times than this offer their parts to other threads.
    fork_splits: usize,
    /// Empty unless the goal is [`Goal::Guess`].
    heavy_rows: HeavyRows,
    idle: Mutex<Vec<Scratch>>,
}

/// About how many rows a search visits, on so many rows in general position.
pub fn effort(rows: f64, rank: usize) -> f64 {
    rows.powf(rank as f64 / 2.0) * (1 << rank.min(20)) as f64
}

/// Offers `incumbent` the least count in some `cells` of `problem`, whose rows are `table`, if it is
/// below the limit. Returns false, and proves nothing, if listing all its `vertices` turns out
/// cheaper. Only a search of all faces proves anything.
pub fn run(
    problem: &Problem,
    (table, base): (&Table, u32),
    cells: &[Cell],
    vertices: f64,
    incumbent: &Incumbent,
) -> Result<bool, Cancelled> {
    let rank = problem.rank();
    let parallel = work::threads() > 1 && effort(table.len as f64, rank) > 1e6;
    let search = CellSearch {
        is_listable: vertices <= FEW_VERTICES,
        problem,
        incumbent,
        budget: (vertices * VISITS_PER_VERTEX) as u64,
        fork_splits: if parallel { rank + 1 } else { 0 },
        heavy_rows: match incumbent.goal {
            Goal::Guess => HeavyRows::of(table),
            _ => HeavyRows::default(),
        },
        idle: Mutex::default(),
    };
    let walls = Table::of_rows(rank, &problem.rounded_walls());
    let start = |index: usize| {
        let anchor = Anchor {
            rows: usize::MAX,
            base,
            splits: 0,
        };
        let stage = Stage {
            table,
            base,
            walls: &walls,
            centre: base,
            supports: &Supports::default(),
            anchor,
        };
        search.with_scratch(|scratch| search.narrow(stage, &cells[index], scratch))
    };
    let result = match parallel {
        true => work::try_map(cells.len(), start).map(drop),
        false => (0..cells.len()).try_for_each(start),
    };
    match result {
        Ok(()) => Ok(true),
        Err(Stop::List) => Ok(false),
        // A first cell is always an anchor, so no stall gets this far.
        Err(Stop::Cancelled | Stop::Stalled) => Err(Cancelled),
    }
}

impl CellSearch<'_> {
    fn with_scratch<T>(&self, job: impl FnOnce(&mut Scratch) -> T) -> T {
        let idle = || self.idle.lock().expect("no holder panics");
        let mut scratch = idle().pop().unwrap_or_default();
        let result = job(&mut scratch);
        let visits = std::mem::take(&mut scratch.visits);
        self.incumbent.visits.fetch_add(visits, Ordering::Relaxed);
        idle().push(scratch);
        result
    }

    /// Searches `cell`, starting by packing the walls that cross it.
    fn narrow(&self, parent: Stage, cell: &Cell, scratch: &mut Scratch) -> Result<(), Stop> {
        self.incumbent.cancel.check()?;
        if parent.base >= self.incumbent.limit() {
            return Ok(());
        } else if parent.walls.len == 0 {
            return self.pack(parent, (cell, true), scratch);
        }
        let (arch, mut walls) = (
            self.problem.query.arch,
            scratch.walls.pop().unwrap_or_default(),
        );
        let broken = kernels::narrow(
            arch,
            parent.walls,
            cell,
            &mut scratch.marks,
            Some(&mut walls),
        );
        let stage = Stage {
            walls: &walls,
            ..parent
        };
        let result = match broken.decided {
            0 => self.pack(stage, (cell, broken.centre == 0), scratch),
            _ => Ok(()),
        };
        scratch.walls.push(walls);
        result
    }

    /// Packs the rows that `cell` leaves undecided, and explores it.
    fn pack(
        &self,
        parent: Stage,
        (cell, centre_is_inside_walls): (&Cell, bool),
        scratch: &mut Scratch,
    ) -> Result<(), Stop> {
        let mut table = scratch.tables.pop().unwrap_or_default();
        let arch = self.problem.query.arch;
        scratch.counted.clear();
        let counted = (parent.supports.weight() > 0).then_some(&mut scratch.counted);
        let outputs = (Some(&mut table), counted);
        let counts =
            kernels::narrow_and_list(arch, parent.table, cell, &mut scratch.marks, outputs);
        scratch.visits += parent.table.len as u64;
        self.incumbent
            .spend(4 * parent.table.len as u64 + finish::VISITS_PER_PROBLEM / 100);
        let at_centre = parent.base + counts.centre;
        if centre_is_inside_walls {
            self.incumbent
                .offer(at_centre, || self.problem.direction(&cell.exact_centre()));
        }
        let enclosing = (parent.table, parent.supports);
        let supports = self
            .problem
            .flats
            .supports(enclosing, &scratch.counted, &table);
        let stage = Stage {
            supports: &supports,
            table: &table,
            base: parent.base + counts.decided,
            centre: at_centre,
            ..parent
        };
        let result = self.explore(stage, cell, scratch);
        scratch.tables.push(table);
        result
    }

    fn explore(&self, stage: Stage, cell: &Cell, scratch: &mut Scratch) -> Result<(), Stop> {
        let (rank, rows) = (self.problem.rank(), stage.table.len);
        // The least count is found at a direction orthogonal to `rank - 1` rows or walls.
        let bound = stage.base + stage.supports.weight();
        if bound >= self.incumbent.limit() || rank == 1 || rows + stage.walls.len + 1 < rank {
            return Ok(());
        }
        if scratch.visits > self.budget {
            return Err(Stop::List);
        }
        if self.incumbent.goal == Goal::Guess && cell.size() * rank as f32 <= 1.0 {
            let centre = self.heavy_rows.shed(stage.centre, cell);
            let dip = 2.5 * (centre.saturating_sub(stage.base) as f32).sqrt();
            if centre.saturating_sub(dip as u32) >= self.incumbent.limit() {
                return Ok(());
            }
        }
        let finishing = finish::Task {
            problem: self.problem,
            incumbent: self.incumbent,
            rows: stage.table.indices(),
            base: stage.base,
        };
        let (flats, mut stage) = (self.problem.flats, stage);
        // Whitening spreads a cell's rows only if over `1 - 1 / rank` of them are near one
        // hyperplane. So a cell that still sheds half of `1 / rank` is not ripe for a zoom.
        let bound_rises = 3 * (stage.base - stage.anchor.base)
            > self.incumbent.limit().saturating_sub(stage.anchor.base);
        let mut anchors = rows < stage.anchor.rows - stage.anchor.rows / (2 * rank)
            || bound_rises
            || cell.size() * rank as f32 > 2.0;
        if flats.is_awake() {
            match finishing.by_flat(cell, stage.table, scratch.visits as usize)? {
                ByFlat::Finished => return Ok(()),
                // Halving sheds the rows off the flat, and so raises the bound.
                ByFlat::MostlyOnOne => anchors = true,
                ByFlat::Open => {}
            }
        }
        let patience = if rows < 64 { 6 } else { 3 } * (rank - 1);
        let stalled = !anchors && cell.splits >= stage.anchor.splits + patience;
        // Among rows as dense as a cluster's, halving would end in thousands of the smallest cells.
        let is_dense = cell.size() <= DENSE_CELL
            && rows >= CROWD
            && rows as f32 > 8.0 * cell.size() * self.problem.rows.len() as f32
            && self.problem.repeats < MAX_REPEATS;
        if is_dense && !stalled {
            flats.wake();
            return match finishing.by_rank(cell)? {
                true => Ok(()),
                false => Ok(finishing.by_zooming(cell, ZOOM_STRETCH)?),
            };
        }
        if stalled || cell.size() <= SMALLEST_CELL {
            scratch.visits += VISITS_PER_VERTEX as u64;
            flats.wake();
            if self.is_listable {
                return Err(Stop::List);
            }
            // Rows that meet in one direction cost a chain of cells, which is thin at a low rank.
            // It is still dear if every cell of it has a crowd.
            let spreads = stalled && (rank >= 5 || (rank >= 3 && rows >= CROWD));
            let unwinds = spreads && self.problem.repeats < MAX_REPEATS;
            if unwinds && rows == stage.anchor.rows {
                return Err(Stop::Stalled);
            } else if finishing.by_rank(cell)? {
                return Ok(());
            } else if unwinds {
                return Err(Stop::Stalled);
            } else if spreads || cell.size() <= SMALLEST_CELL {
                return Ok(finishing.by_zooming(cell, if spreads { ZOOM_STRETCH } else { 1.0 })?);
            }
            anchors = true;
        }
        if anchors {
            stage.anchor = Anchor {
                rows,
                base: stage.base,
                splits: cell.splits,
            };
        }
        match self.sift(stage, cell, scratch) {
            Err(Stop::Stalled) if anchors => match finishing.by_rank(cell)? {
                true => Ok(()),
                false => Ok(finishing.by_zooming(cell, ZOOM_STRETCH)?),
            },
            result => result,
        }
    }

    /// Searches the parts of `cell` that a sieve cannot dismiss.
    fn sift(&self, stage: Stage, cell: &Cell, scratch: &mut Scratch) -> Result<(), Stop> {
        let (mut sieve, mut part) = scratch.sieves.pop().unwrap_or_default();
        let is_eager = cell.splits < self.fork_splits;
        let load = Load {
            arch: self.problem.query.arch,
            rows: stage.table,
            walls: stage.walls,
            base: stage.base,
            is_eager,
            cancel: self.incumbent.cancel,
            is_guess: self.incumbent.goal == Goal::Guess,
            cell,
        };
        sieve.start(cell, kernels::slack(self.problem.rank()));
        let (mut result, mut shared) = (Ok(()), Vec::new());
        while result.is_ok()
            && let Some(bound) = sieve.next(load, self.incumbent.limit(), &mut part)?
        {
            if !is_eager {
                result = self.narrow(stage, &part, scratch);
                continue;
            }
            shared.push((bound, part.clone()));
            if shared.len() == SHARED_PARTS {
                result = self.share(stage, &std::mem::take(&mut shared), scratch);
            }
        }
        scratch.visits += sieve.work;
        self.incumbent.spend(sieve.work);
        scratch.sieves.push((sieve, part));
        if shared.is_empty() {
            return result;
        }
        self.share(stage, &shared, scratch)
    }

    /// Searches some parts, each with its lower bound, on all threads.
    fn share(
        &self,
        stage: Stage,
        shared: &[(u32, Cell)],
        scratch: &mut Scratch,
    ) -> Result<(), Stop> {
        // Lend this thread's scratch, so that whichever part runs here reuses it.
        let idle = || self.idle.lock().expect("no holder panics");
        idle().push(std::mem::take(scratch));
        let result = work::try_map(shared.len(), |k| match &shared[k] {
            (bound, _) if *bound >= self.incumbent.limit() => Ok(()),
            (_, part) => self.with_scratch(|scratch| self.narrow(stage, part, scratch)),
        });
        *scratch = idle().pop().unwrap_or_default();
        result.map(drop)
    }
}
