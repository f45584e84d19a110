//! The deepest region, by bisection on the level.
//!
//! A level is ruled out when cuts that hold its region leave nothing. Guesses find those cuts, so
//! usually only the level that is returned needs a proof.

use super::search::{Failure, chart, cut_down};
use super::shallow::{Verdict, examine};
use super::snap::translated;
use crate::arithmetic::float::scale;
use crate::geometry::cells::{Cone, HullChart, Rigour};
use crate::geometry::cloud::{Cloud, Point, point_from_floats};
use crate::geometry::polytope::{Clipper, Corner, Halfspace, Polytope};
use crate::work::{Cancel, Cancelled};

/// For each dimension, so many of the last cuts that ruled out a level are tried at the next.
const REUSED_CUTS: usize = 8;

/// The greatest depth and its region; depth 0 and an empty polytope if there are no rows.
pub fn deepest(cloud: &Cloud, cancel: &Cancel) -> Result<(u32, Polytope), Failure> {
    if cloud.is_empty() {
        return Ok((0, Polytope::empty(cloud.dimension())));
    }
    let frame = chart(cloud, cancel)?;
    // No point has depth `ruled_out`. Each level in `likely` seemed to have one at some rigour, and
    // comes with a polytope that holds its region.
    let (mut ruled_out, mut refuting) = (frame.depth_limit() + 1, Vec::new());
    let mut likely = vec![(1u32, Rigour::Proof, frame.bounding_box())];
    let mut mistakes = 0u8;
    loop {
        // One mistake is common. After more, levels are guessed again with growing caution.
        let rigour = Rigour::Guess(mistakes.saturating_sub(1));
        let (level, passed, outer) = likely.last().expect("level 1 is the hull");
        let (is_stale, mut clipper) = (*passed < rigour, outer.clone());
        let k = if is_stale {
            *level
        } else {
            level.midpoint(ruled_out)
        };
        let is_last = !is_stale && k == *level;
        likely.pop_if(|(level, ..)| *level == k);
        let mut cuts = Vec::new();
        for halfspace in refuting.iter().rev().take(REUSED_CUTS * frame.dimension()) {
            cancel.check()?;
            let moved = translated(&frame, k, halfspace);
            if clipper.cut(moved.clone()) {
                cuts.insert(0, moved);
            }
        }
        if is_last {
            let note = |cut: &Halfspace| cuts.push(cut.clone());
            cut_down(&frame, &mut clipper, k, note, cancel)?;
            if !clipper.is_empty() {
                return Ok((k, frame.to_world(clipper.polytope())));
            }
            mistakes = mistakes.saturating_add(1);
        } else {
            cut_centres(&frame, &mut clipper, (k, rigour), &mut cuts, cancel)?;
        }
        match clipper.is_empty() {
            true => (ruled_out, refuting) = (k, cuts),
            false => likely.push((k, rigour, clipper)),
        }
    }
}

/// Cuts off the polytope's centre until it seems to have depth `k`, or nothing is left.
fn cut_centres(
    frame: &HullChart,
    clipper: &mut Clipper,
    (k, rigour): (u32, Rigour),
    cuts: &mut Vec<Halfspace>,
    cancel: &Cancel,
) -> Result<(), Cancelled> {
    while let Some(point) = central_point(clipper) {
        let cone = Cone::everywhere(&point);
        let Verdict::Cut(cut) = examine(frame, &cone, k, rigour, None, cancel)? else {
            break;
        };
        cuts.push(cut.clone());
        clipper.cut(cut);
    }
    Ok(())
}

/// A point of the polytope, near the mean of its vertices.
fn central_point(clipper: &Clipper) -> Option<Point> {
    let longest = clipper.corners().map(|c| c.point[0].bits()).max()?;
    let mean = rounded_mean(clipper);
    let mean = (mean.iter().all(|x| x.is_finite())).then(|| point_from_floats(&mean));
    // Floats miss a flat or thin polytope. These weights are within a factor of two of each other.
    let blend = || {
        let weighted = |c: Corner, j: usize| &c.point[j] << (longest - c.point[0].bits());
        let sum = |j: usize| clipper.corners().map(|c| weighted(c, j)).sum();
        (0..=clipper.dimension()).map(sum).collect()
    };
    Some(mean.filter(|x| clipper.contains(x)).unwrap_or_else(blend))
}

/// The mean of the vertices, on the coarsest binary grid that keeps it well inside. The centre of a
/// lattice is then met exactly, where its rows cancel in pairs; beside it they only nearly do.
fn rounded_mean(clipper: &Clipper) -> Vec<f64> {
    let mean = clipper.mean();
    let largest = mean.iter().fold(1.0, |largest, x| x.abs().max(largest));
    let rounded = |halvings: i64| {
        let step = scale(1.0, largest.log2() as i64 - halvings);
        let point: Vec<f64> = mean.iter().map(|x| (x / step).round() * step).collect();
        let farther = Vec::from_iter(mean.iter().zip(&point).map(|(x, y)| x + 3.0 * (y - x)));
        let is_finite = farther.iter().all(|x| x.is_finite());
        (is_finite && clipper.contains(&point_from_floats(&farther))).then_some(point)
    };
    (0..12).find_map(rounded).unwrap_or(mean)
}
