//! Tests a vertex in its cone of directions, and turns a shallow direction into a cut.

use std::array::from_fn;

use itertools::Itertools;

use super::descent::descend;
use super::snap::{snap, spanned};
use crate::arithmetic::float::scale;
use crate::geometry::cells::{Cone, HullChart, Rigour, for_dimension, shallow_cell};
use crate::geometry::polytope::Halfspace;
use crate::work::{Cancel, Cancelled};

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
    if frame.dimension() == 0 {
        return Ok(Verdict::Passed(Rigour::Proof));
    }
    for_dimension!(examine_in, frame.dimension(), [1 2 3 4 5 6 7 8])(
        frame, cone, k, rigour, centre, cancel,
    )
}

fn examine_in<const D: usize>(
    frame: &HullChart,
    cone: &Cone,
    k: u32,
    rigour: Rigour,
    centre: Option<&[f64]>,
    cancel: &Cancel,
) -> Result<Verdict, Cancelled> {
    let cell = match shallow_cell::<D>(frame, cone, k, rigour, cancel)? {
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
