//! Finds the directions of a cone that have few rows on or beyond their boundary.
//!
//! Branch and bound over [`Cell`]s. Each cut settles a row, so the search ends, ties or not. A
//! direction on the edge of a cell has no fewer rows than some in its interior.

use std::array::from_fn;

use super::cell::Cell;
use super::cone::Cone;
use super::frame::HullChart;
use super::start::first_cells;
use crate::work::{Cancel, Cancelled};

/// A guess skips a cell whose rays all seem to have this many times the square root of its open
/// weight to spare. The count wanders across a cell like a random walk of that many steps.
const DEVIATIONS: f64 = 0.85;

/// A search that ends within so many splits is too cheap to be worth guessing at.
const FEW_SPLITS: usize = 64;

/// A guess that has split cells with so many rays in all is no shortcut, and skips what is left.
const MANY_RAYS: usize = 1 << 17;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rigour {
    /// Cells that are probably deep are skipped: the fewer, the higher this caution.
    Guess(u8),
    /// A proof that is given up once it has split cells with so many rays in all.
    Within(usize),
    Proof,
}

/// A cell whose interior has fewer than `k` rows, or else how sure it is that there is none.
pub fn shallow_cell<'a, const D: usize>(
    frame: &'a HullChart,
    cone: &'a Cone,
    mut k: u32,
    mut rigour: Rigour,
    cancel: &Cancel,
) -> Result<Result<Cell<'a, D>, Rigour>, Cancelled> {
    let mut pending = first_cells(frame, cone, cancel)?;
    // Finished cells are kept for their memory.
    let (mut spare, mut scratch) = (Vec::new(), Default::default());
    let (mut found, mut reached) = (None, Rigour::Proof);
    let (mut splits, mut rays, mut most_splits) = (0, 0, usize::MAX);
    while splits < most_splits
        && let Some(mut cell) = pending.pop()
    {
        if cell.most < k {
            // A shallower direction cuts deeper, so it is worth as much work again.
            most_splits = most_splits.min(2 * splits + FEW_SPLITS);
            (k, rigour, found) = (cell.most, Rigour::Guess(0), Some(cell.clone()));
        }
        if cell.least < k {
            let seems_deep = |caution: u8| {
                let wander = f64::from(cell.most - cell.least).sqrt();
                let margin = DEVIATIONS * 1.5f64.powi(caution.into()) * wander;
                rays >= MANY_RAYS || cell.likely_least() - margin >= f64::from(k)
            };
            if matches!(rigour, Rigour::Within(most) if rays > most) {
                return Ok(Err(rigour));
            } else if splits >= FEW_SPLITS && matches!(rigour, Rigour::Guess(c) if seems_deep(c)) {
                reached = rigour;
            } else {
                cancel.check()?;
                (splits, rays) = (splits + 1, rays + cell.rays.len());
                let mut halves = from_fn(|_| spare.pop().unwrap_or_else(|| cell.clone()));
                cell.split(&mut halves, &mut scratch);
                let [a, b] = halves;
                let is_shallower = a.least + a.most < b.least + b.most;
                pending.extend(if is_shallower { [b, a] } else { [a, b] });
            }
        }
        spare.push(cell);
    }
    Ok(found.ok_or(reached))
}
