//! Drops the rows that do not matter to a query at the end of a column's range.
//!
//! A halfspace that is tilted far enough towards that end loses every row with another value, and
//! no other row changes sides. Zeros in sparse rows, flags and extreme ratings are such ends.

use std::cmp::Ordering;

use super::witness::Direction;
use crate::arithmetic::float::ratio;
use crate::arithmetic::linear::{negated, unit};
use crate::geometry::cloud::{Cloud, Point, point_from_floats};
use crate::work::{Cancel, Cancelled};

/// Fewer rows among which the point has the same depth, if there are such, and some normals. Put
/// before any direction as larger terms, they make it hold as many of all rows as of these.
pub fn restrict(
    cloud: &Cloud,
    point: &Point,
    cancel: &Cancel,
) -> Result<Option<(Cloud, Direction)>, Cancelled> {
    let (d, mut face, mut outwards) = (cloud.dimension(), None, Vec::new());
    // The plane's sweep does not mind ties.
    while d > 2 && cloud.remainders().is_none() {
        cancel.check()?;
        let cloud = face.as_ref().unwrap_or(cloud);
        let end = |axis| Some((axis, end_at(cloud, point, axis)?));
        let Some((axis, (value, side))) = (0..d).find_map(end) else {
            break;
        };
        let rows = (0..cloud.len() as u32).filter(|&row| cloud.row(row as usize)[axis] == value);
        face = Some(cloud.part(&Vec::from_iter(rows)));
        outwards.push(match side {
            Ordering::Less => unit(d, axis),
            _ => negated(&unit(d, axis)),
        });
    }
    Ok(face.map(|face| (face, outwards)))
}

/// The point's value on `axis`, if it is a float with rows on just one side, and that side.
fn end_at(cloud: &Cloud, point: &Point, axis: usize) -> Option<(f64, Ordering)> {
    let value = Some(ratio(&point[axis + 1], &point[0])).filter(|x| x.is_finite())?;
    let sides = (0..cloud.len()).map(|row| cloud.row(row)[axis].partial_cmp(&value));
    let mut sides = sides.filter(|&side| side != Some(Ordering::Equal));
    let first = sides.next()??;
    let is_exact = |exact: Point| &exact[1] * &point[0] == &point[axis + 1] * &exact[0];
    (sides.all(|side| side == Some(first)) && is_exact(point_from_floats(&[value])))
        .then_some((value, first))
}
