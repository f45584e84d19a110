//! Finds the directions of a cone that have few rows on or beyond their boundary.
//!
//! Branch and bound over [`Cell`]s. Each cut settles a row, so the search ends, ties or not. A
//! direction on the edge of a cell has no fewer rows than some in its interior.

use std::array::from_fn;

use itertools::Itertools;

use super::cell::Cell;
use super::cone::Cone;
use super::descent::descend;
use super::frame::HullChart;
use super::snap::{snap, spanned};
use super::start::first_cells;
use crate::arithmetic::float::scale;
use crate::geometry::polytope::Halfspace;
use crate::work::{Cancel, Cancelled};

/// A guess skips a cell whose rays all seem to have this many times the square root of its open
/// weight to spare. The count wanders across a cell like a random walk of that many steps.
const DEVIATIONS: f64 = 0.85;

/// A search that ends within so many splits is too cheap to be worth guessing at.
const FEW_SPLITS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rigour {
    /// Cells that are probably deep are skipped: the fewer, the higher this caution.
    Guess(u8),
    Proof,
}

pub enum Verdict {
    /// A halfspace that rows span, and that holds `D_k` but not the apex.
    Cut(Halfspace),
    /// Every direction of the cone has `k` rows. A guess that skipped nothing is a proof.
    Passed(Rigour),
}

/// Looks for a direction with fewer than `k` rows, for `1 <= k <= n`. A `centre` near the middle
/// of `D_k` steers towards a better cut.
pub fn examine(
    frame: &HullChart,
    cone: &Cone,
    k: u32,
    rigour: Rigour,
    centre: Option<&[f64]>,
    cancel: &Cancel,
) -> Result<Verdict, Cancelled> {
    let in_dimension = match frame.dimension() {
        0 => return Ok(Verdict::Passed(Rigour::Proof)),
        1 => examine_in::<1>,
        2 => examine_in::<2>,
        3 => examine_in::<3>,
        4 => examine_in::<4>,
        5 => examine_in::<5>,
        6 => examine_in::<6>,
        7 => examine_in::<7>,
        8 => examine_in::<8>,
        _ => unreachable!("regions stop at eight dimensions"),
    };
    in_dimension(frame, cone, k, rigour, centre, cancel)
}

fn examine_in<const D: usize>(
    frame: &HullChart,
    cone: &Cone,
    k: u32,
    rigour: Rigour,
    centre: Option<&[f64]>,
    cancel: &Cancel,
) -> Result<Verdict, Cancelled> {
    let cells = first_cells::<D>(frame, cone, cancel)?;
    let cell = match search(cells, k, rigour, cancel)? {
        Ok(cell) => cell,
        Err(rigour) => return Ok(Verdict::Passed(rigour)),
    };
    let steered = centre.and_then(|centre| {
        let centre = from_fn(|j| scale(centre[j], -frame.spreads[j]));
        let (n, vertex) = (frame.rows.len(), frame.scale(cone.apex));
        // A slight turn seldom brings a distant row across, unless the tails are heavy.
        let near = (D * (16 + n.isqrt())).min(n);
        [near, n].into_iter().dedup().find_map(|reach| {
            let rows = descend(frame, (k, reach), (&centre, &vertex), cell.centre())?;
            spanned(frame, k, cone.apex, &rows)
        })
    });
    if let Some(cut) = steered {
        return Ok(Verdict::Cut(cut));
    }
    // Only a direction that is orthogonal to a cancelled pair can fail.
    for direction in cell.interior() {
        cancel.check()?;
        if let Some(cut) = snap(frame, k, cone.apex, direction) {
            return Ok(Verdict::Cut(cut));
        }
    }
    unreachable!("the directions never end")
}

/// A cell whose interior has fewer than `k` rows, or else how sure it is that there is none.
fn search<'a, const D: usize>(
    mut pending: Vec<Cell<'a, D>>,
    mut k: u32,
    mut rigour: Rigour,
    cancel: &Cancel,
) -> Result<Result<Cell<'a, D>, Rigour>, Cancelled> {
    // Finished cells are kept for their memory.
    let (mut spare, mut scratch) = (Vec::new(), Default::default());
    let (mut found, mut reached) = (None, Rigour::Proof);
    let (mut splits, mut most_splits) = (0, usize::MAX);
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
                cell.likely_least() - margin >= f64::from(k)
            };
            if splits >= FEW_SPLITS && matches!(rigour, Rigour::Guess(c) if seems_deep(c)) {
                reached = rigour;
            } else {
                cancel.check()?;
                splits += 1;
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
