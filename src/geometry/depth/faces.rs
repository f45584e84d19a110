//! Drops the rows that do not matter to a query at the end of a column's range.
//!
//! A halfspace that is tilted far enough towards that end loses every row with another value, and
//! no other row changes sides. Zeros in sparse rows, flags and extreme ratings are such ends.

use std::cmp::Ordering;

use crate::arithmetic::float::ratio;
use crate::geometry::cloud::{Cloud, Point, point_from_floats};
use crate::work::{Cancel, Cancelled};

/// Fewer rows among which `point` has the same depth, if there are such.
pub fn restrict(cloud: &Cloud, point: &Point, cancel: &Cancel) -> Result<Option<Cloud>, Cancelled> {
    // The plane's sweep does not mind ties.
    if cloud.dimension() <= 2 || cloud.remainders().is_some() {
        return Ok(None);
    }
    let mut part: Option<Cloud> = None;
    loop {
        cancel.check()?;
        let rest = part.as_ref().unwrap_or(cloud);
        match (0..cloud.dimension()).find_map(|axis| at_end(rest, point, axis)) {
            Some(rows) => part = Some(rest.part(&rows)),
            None => return Ok(part),
        }
    }
}

/// The rows that share the point's value on `axis`, if there are others, and all on one side.
fn at_end(cloud: &Cloud, point: &Point, axis: usize) -> Option<Vec<u32>> {
    let value = Some(ratio(&point[axis + 1], &point[0])).filter(|x| x.is_finite())?;
    let side = |row: usize| cloud.row(row)[axis].partial_cmp(&value);
    let mut sides = (0..cloud.len())
        .map(side)
        .filter(|&s| s != Some(Ordering::Equal));
    let (first, exact) = (sides.next()?, point_from_floats(&[value]));
    let is_end = sides.all(|s| s == first) && &exact[1] * &point[0] == &point[axis + 1] * &exact[0];
    let rows = (0..cloud.len() as u32).filter(|&row| side(row as usize) != first);
    is_end.then(|| rows.collect())
}
