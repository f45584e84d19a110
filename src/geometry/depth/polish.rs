//! Exact searches of small boxes around given directions. They prove only upper bounds.
//!
//! Among many rows, the best direction of a valley moves with the query by less than single
//! precision can tell. So the heuristic search misses it by a row or two, and a full search may
//! reach it last.

use std::sync::atomic::Ordering;

use super::cell::Cell;
use super::finish::VISITS_PER_PROBLEM;
use super::incumbent::{Goal, Incumbent};
use super::problem::Problem;
use super::search;
use super::table::Table;
use super::witness::Witness;
use crate::work::{Cancel, Cancelled};

const MOST_BOXES: usize = 6;
/// A box has about this share of a face, as a power of one half.
const SPLITS: usize = 12;
/// A box is given up after so many passes over the rows and the time of a few nested problems, or
/// after the exact work of listing so many vertices.
const PASSES: u64 = 200;
const VERTICES: i64 = 3000;

/// The halfspaces with fewer than `limit` rows around the first of `starts`, and the rows visited.
pub fn run(
    problem: &Problem,
    (table, base): (&Table, u32),
    limit: u32,
    starts: &[Cell],
    cancel: &Cancel,
) -> Result<(Vec<Witness>, u64), Cancelled> {
    let (mut boxes, mut found, mut visits) = (Vec::<Cell>::new(), Vec::new(), 0);
    for start in starts {
        if boxes.len() < MOST_BOXES && !boxes.iter().any(|own| own.holds(&start.centre)) {
            boxes.push(Cell::around(
                &start.centre,
                SPLITS / (table.rank - 1).max(1),
            ));
        }
    }
    for own in boxes.chunks(1) {
        let incumbent = Incumbent::new(limit, Goal::WellBelow, cancel);
        incumbent.allow(PASSES * table.len as u64 + 10 * VISITS_PER_PROBLEM);
        let search = || search::run(problem, (table, base), own, f64::INFINITY, &incumbent);
        incumbent.rationed(VERTICES, search).transpose()?;
        visits += incumbent.visits.load(Ordering::Relaxed);
        let best = incumbent.into_found();
        found.extend(best.map(|(count, direction)| Witness { count, direction }));
    }
    Ok((found, visits))
}
