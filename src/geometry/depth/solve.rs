//! Picks the method for a problem: a histogram in the plane, boxes of directions, cells that are
//! cut along the rows' own planes, or a list of all vertices.

use super::cell::Cell;
use super::finish::{FEW_VERTICES, Task, listing_cost};
use super::incumbent::{Goal, Incumbent};
use super::problem::Problem;
use super::table::Table;
use super::{by_cells, plane, search};
use crate::work::Cancelled;

/// In the time of listing one vertex, `by_cells` gets through so much of [`search::effort`].
const EFFORT_PER_VERTEX: f64 = 4000.0;

/// From rank 5 on, the tied rows on which zooms multiply make cells about so many times quicker.
const TIED_SPEEDUP: f64 = 30.0;

/// In about twice the time of listing one vertex, `by_cells` gets through so many rays.
const RAYS_PER_VERTEX: f64 = 100.0;

pub fn suits_histogram(problem: &Problem) -> bool {
    problem.rank() == 2 && problem.walls.is_empty() && problem.rows.len() > 0
}

/// Offers `incumbent` the least count of `problem`, if that is below its limit.
pub fn solve(problem: &Problem, incumbent: &Incumbent) -> Result<(), Cancelled> {
    if suits_histogram(problem) {
        return plane::run(problem, std::slice::from_ref(incumbent));
    }
    let (table, base) = problem.table(incumbent.cancel)?;
    solve_table(problem, &table, base, incumbent)
}

/// [`solve`], given the problem's rows as a `table` and the weight `base` that always counts.
pub fn solve_table(
    problem: &Problem,
    table: &Table,
    base: u32,
    incumbent: &Incumbent,
) -> Result<(), Cancelled> {
    let rank = problem.rank();
    let vertices = listing_cost(table.len + problem.walls.len(), rank);
    let has_cells =
        problem.nesting == 0 && by_cells::fits(rank, table.len) && vertices > FEW_VERTICES;
    // Zooms on a few tied rows can multiply without end. So the boxes may do only as much exact
    // work as the next method is likely to take in all.
    let ration = match (has_cells, incumbent.goal) {
        (false, _) => vertices,
        (true, Goal::Guess) => vertices.min(table.len as f64 / 2.0),
        (true, _) => {
            // A shallow point is as easy as the centre of a table of twice its depth.
            let depth = f64::from(incumbent.limit().saturating_sub(base));
            let rows = (2.0 * depth).min(table.len as f64);
            let speedup = if rank >= 5 { TIED_SPEEDUP } else { 1.0 };
            vertices.min(search::effort(rows, rank) / (speedup * EFFORT_PER_VERTEX))
        }
    };
    let faces = Vec::from_iter((0..2 * rank).map(|index| Cell::face(rank, index)));
    let boxes = || search::run(problem, (table, base), &faces, vertices, incumbent);
    let mut ration = FEW_VERTICES + ration;
    loop {
        // Boxes multiply with the rank however few the rows are, so then the vertices are fewer.
        let is_solved = if rank >= 4 && 1000.0 * vertices < 5f64.powi(rank as i32) {
            Some(false)
        } else if problem.nesting == 0 {
            incumbent.rationed(ration as i64, boxes).transpose()?
        } else {
            Some(boxes()?)
        };
        // A mere guess stops here: the search by cells is too slow to be worth it.
        if is_solved == Some(true) || (has_cells && incumbent.goal == Goal::Guess) {
            return Ok(());
        } else if !has_cells {
            break;
        }
        // Either method can be a hundred times slower than the other, and nothing tells which. So
        // if the boxes only lacked time, the two take turns with growing rations.
        let rays = is_solved.map_or((RAYS_PER_VERTEX * ration) as usize, |_| usize::MAX);
        if by_cells::run(problem.query, incumbent, rays)? {
            return Ok(());
        }
        ration *= 4.0;
    }
    let task = Task {
        problem,
        incumbent,
        rows: table.indices(),
        base,
    };
    task.by_listing(&problem.walls, &[])
}
