//! Branch and bound over directions.
//!
//! The rows that are positive over a whole cell bound its counts from below, and the count at its
//! centre bounds the depth from above. A cell is halved until the bounds meet. One that stops
//! making progress goes to [`super::finish`]; none is ever dropped unresolved.

use std::sync::Mutex;
use std::sync::atomic::Ordering;

use super::flats::{RowSet, Supports};
use super::frame::Query;
use super::kernels::{self, Marks, Step, UPDATES_PER_RANK};
use super::problem::{Goal, Incumbent, Problem};
use super::table::{Buffer, Cell, Table};
use super::{ZOOM_STRETCH, finish};
use crate::arithmetic::float::to_integers;
use crate::arithmetic::linear::Vector;
use crate::work::{self, Cancelled};

/// Below this half-width, the slack of single precision would decide too little.
pub const SMALLEST_CELL: f32 = 1.0 / 16384.0;

/// Zooms that may leave the rows nearly the same before zooming on ever smaller cells is forced.
const MAX_REPEATS: usize = 3;

/// Listing one vertex takes about as long as visiting so many rows.
const VISITS_PER_VERTEX: f64 = 5000.0;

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
    base: u32,
    /// The count at that cell's centre.
    centre: u32,
    splits: usize,
    anchor: Anchor,
    supports: &'a Supports,
}

#[derive(Default)]
struct Scratch {
    tables: Vec<Table>,
    buffers: Vec<Buffer>,
    marks: Box<Marks>,
    rows: RowSet,
    visits: u64,
}

struct CellSearch<'a> {
    problem: &'a Problem<'a>,
    incumbent: &'a Incumbent<'a>,
    walls: Vec<Vec<f32>>,
    slack: f32,
    /// A cell this many times larger than its final size is three halvings from being pruned.
    three_halvings: f32,
    /// Rows visited on one face after which listing the vertices is cheaper.
    budget: u64,
    /// Whether the whole problem has so few vertices that any stall ends in listing them.
    is_listable: bool,
    /// Cells halved fewer times than this offer one half to other threads.
    fork_splits: usize,
    idle: Mutex<Vec<Scratch>>,
}

/// Offers `incumbent` the least count of `problem`, whose rows are `table`, if it is below the limit.
pub fn run(
    problem: &Problem,
    table: &Table,
    base: u32,
    incumbent: &Incumbent,
) -> Result<(), Cancelled> {
    let rank = problem.rank();
    let effort = (table.len as f64).powf(rank as f64 / 2.0) * (1 << rank.min(20)) as f64;
    let parallel = work::threads() > 1 && effort > 1e6;
    let list = || {
        let task = finish::Task {
            problem,
            incumbent,
            rows: table.indices(),
            base,
        };
        task.by_listing(&problem.walls, &[])
    };
    // Cells multiply with the rank however few the rows are, so then the vertices are fewer.
    let vertices = finish::listing_cost(table.len + problem.walls.len(), rank);
    if rank >= 4 && 30.0 * vertices < 5f64.powi(rank as i32) {
        return list();
    }
    let search = CellSearch {
        is_listable: vertices <= finish::FEW_VERTICES,
        problem,
        incumbent,
        walls: problem.rounded_walls(),
        slack: kernels::slack(rank),
        three_halvings: (3.5 / (rank - 1) as f32).exp2(),
        budget: (vertices * VISITS_PER_VERTEX) as u64,
        fork_splits: if parallel { 2 * rank + 2 } else { 0 },
        idle: Mutex::default(),
    };
    let face = |index| {
        let anchor = Anchor {
            rows: usize::MAX,
            base,
            splits: 0,
        };
        let stage = Stage {
            table,
            base,
            centre: base,
            splits: 0,
            supports: &Supports::default(),
            anchor,
        };
        let mut cell = Cell::face(rank, index);
        search.with_scratch(|scratch| search.narrow(stage, &mut cell, scratch))
    };
    let result = match parallel {
        true => work::try_map(2 * rank, face).map(drop),
        false => (0..2 * rank).try_for_each(face),
    };
    match result {
        Err(Stop::List) => list(),
        // A face is always an anchor, so no stall gets this far.
        result => result.map_err(|_| Cancelled),
    }
}

pub fn centre_of(cell: &Cell) -> Vector {
    to_integers(cell.centre.iter().map(|&x| f64::from(x)))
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

    #[inline]
    fn is_walled_off(&self, cell: &Cell) -> bool {
        self.walls
            .iter()
            .any(|wall| cell.range(wall).0 > self.slack)
    }

    /// Stretching rows that are exactly flat only squeezes the others, so the first try is mild.
    fn stretch(&self) -> f64 {
        if self.problem.repeats == 0 {
            300.0
        } else {
            ZOOM_STRETCH
        }
    }

    fn centre_is_inside_walls(&self, cell: &Cell) -> bool {
        self.walls.iter().all(|wall| {
            let (low, high) = cell.range(wall);
            low + high < -2.0 * self.slack
        })
    }

    /// Searches `cell`, starting by packing the rows that it leaves undecided.
    fn narrow(&self, parent: Stage, cell: &mut Cell, scratch: &mut Scratch) -> Result<(), Stop> {
        self.incumbent.cancel.check()?;
        if parent.base >= self.incumbent.limit() || self.is_walled_off(cell) {
            return Ok(());
        }
        let mut table = scratch.tables.pop().unwrap_or_default();
        let arch = self.problem.query.arch;
        let counts = kernels::narrow(
            arch,
            parent.table,
            cell,
            &mut scratch.marks,
            Some(&mut table),
        );
        scratch.visits += parent.table.len as u64;
        let at_centre = parent.base + counts.centre;
        if at_centre < self.incumbent.limit() && self.centre_is_inside_walls(cell) {
            self.incumbent
                .offer(at_centre, || self.problem.direction(&centre_of(cell)));
        }
        let Query { cloud, flats, .. } = self.problem.query;
        let enclosing = (parent.table, parent.supports);
        let supports = flats.supports(cloud, enclosing, (cell, &table), &mut scratch.rows);
        let stage = Stage {
            supports: &supports,
            table: &table,
            base: parent.base + counts.decided,
            centre: at_centre,
            splits: cell.splits,
            anchor: parent.anchor,
        };
        let result = self.explore(stage, cell, scratch);
        scratch.tables.push(table);
        result
    }

    fn explore(
        &self,
        mut stage: Stage,
        cell: &mut Cell,
        scratch: &mut Scratch,
    ) -> Result<(), Stop> {
        let (rank, rows) = (self.problem.rank(), stage.table.len);
        // The least count is found at a direction orthogonal to `rank - 1` rows or walls.
        let bound = stage.base + stage.supports.weight();
        if bound >= self.incumbent.limit() || rank == 1 || rows + self.walls.len() + 1 < rank {
            return Ok(());
        }
        if scratch.visits > self.budget {
            return Err(Stop::List);
        }
        if self.incumbent.goal == Goal::Guess && cell.size() * rank as f32 <= 1.0 {
            let dip = 2.5 * (stage.centre.saturating_sub(stage.base) as f32).sqrt();
            if stage.centre.saturating_sub(dip as u32) >= self.incumbent.limit() {
                return Ok(());
            }
        }
        let finishing = finish::Task {
            problem: self.problem,
            incumbent: self.incumbent,
            rows: stage.table.indices(),
            base: stage.base,
        };
        // Tyler's iteration opens a hyperplane only if it holds over `1 - 1 / rank` of the rows.
        let mut anchors = rows < stage.anchor.rows - stage.anchor.rows / (2 * rank)
            || 3 * (stage.base - stage.anchor.base)
                > self.incumbent.limit().saturating_sub(stage.anchor.base)
            || cell.size() * rank as f32 > 2.0;
        let query = self.problem.query;
        let (turn, cancel) = (scratch.visits as usize, self.incumbent.cancel);
        if query.flats.is_awake()
            && let Some(flat) = query.flats.discover(query, stage.table, turn, cancel)?
        {
            let on = finishing
                .rows
                .iter()
                .filter(|&&row| flat.holds(row))
                .count();
            let is_whole = on == flat.rows.len();
            if is_whole && stage.base + flat.depth >= self.incumbent.limit() {
                return Ok(());
            }
            // The only vertex of rows on a hyperplane is its normal, where none of them is decided.
            let is_outermost = self.problem.nesting == 0;
            let lacks_vertex = is_outermost && (flat.rank + 1 < rank || !is_whole);
            if on == rows && (lacks_vertex || finishing.by_rank(cell)?) {
                return Ok(());
            }
            // Halving sheds the other rows, and so raises the bound.
            anchors |= on < rows && 2 * on >= rows;
        }
        let patience = if rows < 64 { 6 } else { 3 } * (rank - 1);
        let stalled = !anchors && cell.splits >= stage.anchor.splits + patience;
        if stalled || cell.size() <= SMALLEST_CELL {
            scratch.visits += VISITS_PER_VERTEX as u64;
            query.flats.wake();
            if self.is_listable {
                return Err(Stop::List);
            }
            // Rows that meet in one direction cost a chain of cells, which is thin at a low rank.
            let spreads = stalled && (rank >= 5 || stage.table.meets_along_an_arc());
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
        match self.halve(
            stage,
            stage.table.margins(),
            (cell.axis, 0.0),
            cell,
            scratch,
        ) {
            Err(Stop::Stalled) if anchors => match finishing.by_rank(cell)? {
                true => Ok(()),
                false => Ok(finishing.by_zooming(cell, self.stretch())?),
            },
            result => result,
        }
    }

    /// Searches both halves of `cell`. `before` holds the margins of
    /// its parent, and `entered` says how it came from there.
    fn halve(
        &self,
        stage: Stage,
        before: &[f32],
        entered: (usize, f32),
        cell: &mut Cell,
        scratch: &mut Scratch,
    ) -> Result<(), Stop> {
        self.incumbent.cancel.check()?;
        let mut buffer = scratch.buffers.pop().unwrap_or_default();
        let margins = &mut buffer.reserve(before.len())[..before.len()];
        let decided = self.problem.query.arch.dispatch(Step {
            table: stage.table,
            before,
            after: margins,
            entered,
            next: (cell.axis, cell.size()),
        });
        scratch.visits += before.len() as u64;
        let mut halves = [
            (-1.0, stage.base + decided[0]),
            (1.0, stage.base + decided[1]),
        ];
        if halves[1].1 < halves[0].1 {
            halves.swap(0, 1);
        }
        let margins = &*margins;
        let visit = |(side, bound): (f32, u32), cell: &mut Cell, scratch: &mut Scratch| {
            let limit = self.incumbent.limit();
            if bound >= limit {
                return Ok(());
            }
            let width = cell.size();
            let axis = cell.enter(side);
            let result = if self.should_pack(stage, cell, bound, limit) {
                self.narrow(stage, cell, scratch)
            } else if self.is_walled_off(cell) {
                Ok(())
            } else {
                self.halve(stage, margins, (axis, side * width), cell, scratch)
            };
            cell.leave(axis, side);
            result
        };
        let result = if cell.splits < self.fork_splits && halves[1].1 < self.incumbent.limit() {
            // Lend this thread's scratch, so that whichever half runs here reuses it.
            self.idle
                .lock()
                .expect("no holder panics")
                .push(std::mem::take(scratch));
            let apart = |half| self.with_scratch(|scratch| visit(half, &mut cell.clone(), scratch));
            let (first, second) = rayon::join(|| apart(halves[0]), || apart(halves[1]));
            *scratch = self
                .idle
                .lock()
                .expect("no holder panics")
                .pop()
                .unwrap_or_default();
            first.and(second)
        } else {
            visit(halves[0], cell, scratch).and_then(|()| visit(halves[1], cell, scratch))
        };
        scratch.buffers.push(buffer);
        result
    }

    /// Whether packing pays for a cell with lower `bound`. It costs about ten halvings, so it waits
    /// until many rows are decided, and is left out if the cell will soon be pruned anyway: what
    /// the bound lacks of the count at the centre halves with the cell's size.
    #[inline]
    fn should_pack(&self, stage: Stage, cell: &Cell, bound: u32, limit: u32) -> bool {
        let (rank, updates) = (self.problem.rank(), cell.splits - stage.splits);
        let (lacking, spare) = (
            stage.centre.saturating_sub(bound),
            stage.centre.saturating_sub(limit),
        );
        updates + 1 >= UPDATES_PER_RANK * rank
            || (updates >= 3 * (rank - 1) / 2
                && lacking as f32 >= self.three_halvings * spare as f32)
    }
}
