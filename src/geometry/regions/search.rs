//! One depth region, by cutting planes.
//!
//! A polytope that holds `D_k` is `D_k` once each vertex is deep enough in the directions in which
//! it is extreme. A shallow vertex yields a halfspace that rows span and that cuts it off. There are
//! finitely many, so the search ends, even where `D_k` is flat or empty.

use rustc_hash::FxHashMap;

use super::shallow::{Verdict, examine};
use crate::geometry::cells::{Cone, HullChart, Rigour};
use crate::geometry::cloud::Cloud;
use crate::geometry::polytope::plane::MAX_DIMENSION;
use crate::geometry::polytope::{Clipper, Corner, Halfspace, Polytope};
use crate::work::{Cancel, Cancelled, try_map};

/// By the dimension of their hull, the most distinct rows that are worth starting on.
const MAX_ROWS: [usize; MAX_DIMENSION + 1] =
    [1, 10_000_000, 5_000_000, 200_000, 2_000, 200, 50, 26, 20];

/// One round tests at most this share of the vertices, so that few are cut off while they wait.
const ROUND_SHARE: usize = 16;

#[derive(Debug)]
pub enum Failure {
    Cancelled,
    /// With a message for the user.
    TooLarge(String),
}

impl From<Cancelled> for Failure {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}

/// `D_k` for `k >= 1`, which may be flat or empty.
pub fn region(cloud: &Cloud, k: u32, cancel: &Cancel) -> Result<Polytope, Failure> {
    if k > cloud.total() || cloud.is_empty() {
        return Ok(Polytope::empty(cloud.dimension()));
    }
    let frame = chart(cloud, cancel)?;
    let mut clipper = frame.bounding_box();
    cut_down(&frame, &mut clipper, k, |_| (), cancel)?;
    Ok(frame.to_world(clipper.polytope()))
}

/// The chart of a cloud that has a row, if it is within the limits.
pub(super) fn chart(cloud: &Cloud, cancel: &Cancel) -> Result<HullChart, Failure> {
    let Some(hull) = cloud.find_hull(MAX_DIMENSION + 1, cancel)? else {
        return Err(Failure::TooLarge(format!(
            "the rows span too many dimensions: exact regions stop at {MAX_DIMENSION}; \
             use fewer columns, or test single points with geometry.depth"
        )));
    };
    let d = hull.rank() - 1;
    let too_many = || {
        Failure::TooLarge(format!(
            "the distinct rows are too many for an exact region in {d} dimensions, where the \
             limit is {}; use a sample of the rows, fewer columns or a coarser step",
            MAX_ROWS[d]
        ))
    };
    if cloud.has_more_distinct(MAX_ROWS[d], cancel)? {
        return Err(too_many());
    }
    let frame = HullChart::new(cloud, cancel)?;
    if frame.rows.len() > MAX_ROWS[d] {
        return Err(too_many());
    }
    Ok(frame)
}

/// Cuts a superset of `D_k` down to it, for `1 <= k <= n`, and shows each cut to `note`.
pub(super) fn cut_down(
    frame: &HullChart,
    clipper: &mut Clipper,
    k: u32,
    mut note: impl FnMut(&Halfspace),
    cancel: &Cancel,
) -> Result<(), Cancelled> {
    // A vertex's cone grows with each new hyperplane through it, so a pass covers only so many.
    let mut passed: FxHashMap<(u64, usize), Rigour> = FxHashMap::default();
    let key = |corner: &Corner| (corner.serial, corner.planes.len());
    loop {
        // A cut can undo proofs, so those wait until guesses find nothing more.
        let standing = |corner: &Corner| passed.get(&key(corner)).copied();
        let rigour = match clipper.corners().map(|corner| standing(&corner)).min() {
            Some(None) => Rigour::Guess(0),
            Some(Some(Rigour::Guess(_) | Rigour::Within(_))) => Rigour::Proof,
            Some(Some(Rigour::Proof)) | None => return Ok(()),
        };
        let is_open = |corner: &Corner| standing(corner) < Some(rigour);
        let mut open: Vec<_> = clipper.corners().filter(is_open).collect();
        // Vertices made together lie together, so a round takes them in a scrambled order.
        let size = open.len().min(2 + clipper.len() / ROUND_SHARE);
        let scrambled = |corner: &Corner| corner.serial.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        open.select_nth_unstable_by_key(size - 1, scrambled);
        let centre = clipper.mean();
        let verdicts = try_map(size, |i| {
            let verdict = examine(frame, &Cone::at(&open[i]), k, rigour, Some(&centre), cancel)?;
            Ok((key(&open[i]), verdict))
        })?;
        for (key, verdict) in verdicts {
            cancel.check()?;
            match verdict {
                Verdict::Cut(halfspace) => {
                    note(&halfspace);
                    clipper.cut(halfspace);
                }
                Verdict::Passed(rigour) => drop(passed.insert(key, rigour)),
            }
        }
    }
}
