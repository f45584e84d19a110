//! Drops the rows that do not matter to a query at the end of a column's range.
//!
//! A halfspace that is tilted far enough towards that end loses every row with another value, and
//! no other row changes sides. Zeros in sparse rows, flags and extreme ratings are such ends.

use std::cmp::Ordering;

use crate::arithmetic::float::ratio;
use crate::geometry::cloud::{Cloud, Point, point_from_floats};
use crate::work::{Cancel, Cancelled};

/// Rows and a point with fewer columns and the same depth, if there are such.
pub fn restrict(
    cloud: &Cloud,
    point: &Point,
    cancel: &Cancel,
) -> Result<Option<(Cloud, Point)>, Cancelled> {
    let mut found: Option<(Cloud, Point)> = None;
    loop {
        cancel.check()?;
        let (cloud, point) = found.as_ref().map_or((cloud, point), |(c, p)| (c, p));
        // The plane's sweep does not mind ties.
        if cloud.dimension() <= 2 || cloud.remainders().is_some() || cloud.is_empty() {
            return Ok(found);
        }
        let end = |axis| Some((axis, end_at(cloud, point, axis)?));
        match (0..cloud.dimension()).find_map(end) {
            Some((axis, value)) => found = Some(face(cloud, point, axis, value)),
            None => return Ok(found),
        }
    }
}

/// The rows that have `value` on `axis`, and the point, without that column.
fn face(cloud: &Cloud, point: &Point, axis: usize, value: f64) -> (Cloud, Point) {
    let (mut floats, mut weights, mut point) = (Vec::new(), Vec::new(), point.clone());
    for index in (0..cloud.len()).filter(|&index| cloud.row(index)[axis] == value) {
        floats.extend_from_slice(&cloud.row(index)[..axis]);
        floats.extend_from_slice(&cloud.row(index)[axis + 1..]);
        weights.push(cloud.weight(index));
    }
    let face = match cloud.weights() {
        Some(_) => Cloud::from_weighted(cloud.dimension() - 1, floats, weights),
        None => Cloud::from_floats(cloud.dimension() - 1, floats),
    };
    point.remove(axis + 1);
    (face, point)
}

/// The point's value on `axis`, if it is a float with no rows on one side.
fn end_at(cloud: &Cloud, point: &Point, axis: usize) -> Option<f64> {
    let value = Some(ratio(&point[axis + 1], &point[0])).filter(|x| x.is_finite())?;
    let sides = (0..cloud.len()).map(|row| cloud.row(row)[axis].partial_cmp(&value));
    let mut sides = sides.filter(|&side| side != Some(Ordering::Equal));
    let first = sides.next();
    let is_exact = |exact: Point| &exact[1] * &point[0] == &point[axis + 1] * &exact[0];
    (sides.all(|side| Some(side) == first) && is_exact(point_from_floats(&[value])))
        .then_some(value)
}
