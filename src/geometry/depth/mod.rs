//! Exact Tukey depth in any dimension: the least number of rows in a closed halfspace that holds
//! the query, repeats included.
//!
//! ```
//! use privhull_rs::geometry::{cloud::{Cloud, point_from_floats}, depth::depth};
//! use privhull_rs::work::Cancel;
//!
//! let square = Cloud::from_floats(2, vec![0.0, 0.0, 0.0, 2.0, 2.0, 0.0, 2.0, 2.0]);
//! assert_eq!(depth(&square, &point_from_floats(&[1.0, 1.0]), &Cancel::default()), Ok(2));
//! ```
//!
//! A `probe` poses a `problem` in a `frame` that makes the rows round, and `solve` picks a method.
//! Mostly that is `search`, a branch and bound over boxes of directions, with its vector `kernels`
//! and its `sieve`; `finish` ends in exact arithmetic whatever floats cannot. `faces`, `opposites`
//! and `flats` keep tied rows from stalling it, and `by_cells` takes over if it stalls all the
//! same. In two dimensions `plane` replaces it. `heuristic`, `descent` and `polish` only find good
//! first guesses.

mod by_cells;
mod cell;
mod clusters;
mod descent;
mod faces;
mod finish;
mod flats;
mod frame;
mod heavy_rows;
mod heuristic;
mod incumbent;
mod kernels;
mod ladder;
mod load;
mod opposites;
mod pack;
mod plane;
mod polish;
mod probe;
mod problem;
mod query;
mod search;
mod sieve;
mod solve;
mod table;
#[cfg(test)]
mod tests;
mod whiten;
mod witness;

use pulp::Arch;

pub use self::heuristic::Effort;
pub use self::probe::Probe;
pub use self::witness::{Direction, Witness};
use super::cloud::{Cloud, Point};
use crate::work::{Cancel, Cancelled};

/// The exact depth of `point`.
pub fn depth(cloud: &Cloud, point: &Point, cancel: &Cancel) -> Result<u32, Cancelled> {
    let face = faces::restrict(cloud, point, cancel)?;
    let cloud = face.as_ref().map_or(cloud, |face| &face.0);
    if let Some((rest, certain)) = opposites::cancel(cloud, point, cancel)? {
        return Ok(certain + least(&rest, point, cancel)?.count);
    }
    Ok(least(cloud, point, cancel)?.count)
}

/// The halfspaces with fewer than `limit` rows that `find` finds, given a probe and a limit. The
/// rows are whole numbers. Where they are tied, `find` sees only those on the point's
/// face, without opposites.
pub fn witnesses(
    cloud: &Cloud,
    (point, limit): (&Point, u32),
    cancel: &Cancel,
    find: impl FnOnce(&mut Probe, u32) -> Result<Vec<Witness>, Cancelled>,
) -> Result<Vec<Witness>, Cancelled> {
    if let Some((face, outwards)) = faces::restrict(cloud, point, cancel)? {
        let mut found = witnesses(&face, (point, limit), cancel, find)?;
        for witness in &mut found {
            witness.direction.splice(..0, outwards.iter().cloned());
        }
        return Ok(found);
    }
    let ask = |cloud, limit| Probe::with(cloud, point, Arch::new(), cancel, |p| find(p, limit));
    let Some((rest, certain)) = opposites::cancel(cloud, point, cancel)? else {
        return ask(cloud, limit);
    };
    if certain >= limit {
        return Ok(Vec::new());
    }
    let mut found = ask(&rest, limit - certain)?;
    for witness in &mut found {
        // Tilted off every cancelled line, the halfspace holds one row of each pair.
        witness.direction.push(opposites::skew(cloud, point));
        witness.count += certain;
    }
    Ok(found)
}

/// The exact depth of `point`, with a halfspace that shows it.
pub fn least(cloud: &Cloud, point: &Point, cancel: &Cancel) -> Result<Witness, Cancelled> {
    cloud.find_hull(usize::MAX, cancel)?;
    Probe::with(cloud, point, Arch::new(), cancel, |probe| probe.least())
}
