//! Cancels rows on opposite sides of the query along one line.
//!
//! Every halfspace holds one of such a pair, but no cell that their plane crosses can count
//! either. On tied data with a query on the grid, that would keep most cells alive.

use num_integer::Integer as _;
use num_traits::{Signed, ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use crate::arithmetic::float::ratio;
use crate::arithmetic::linear::{Vector, combine, negated, primitive};
use crate::geometry::cloud::{Cloud, Point};
use crate::work::{Cancel, Cancelled};

/// Coordinates up to this size keep every offset below 2^53.
const LIMIT: f64 = (1 << 25) as f64;

/// Rays from the origin and a count, such that the depth of `point` is the count plus the
/// origin's depth among the rays. `None` unless all numbers are short integers.
pub fn cancel(cloud: &Cloud, point: &Point) -> Option<(Cloud, u32)> {
    let short = |x: &f64| x.abs() <= LIMIT && x.fract() == 0.0;
    let point: Vec<i64> = point
        .iter()
        .map(|x| x.to_f64().filter(short).map(|x| x as i64))
        .collect::<Option<_>>()?;
    if !cloud.floats().iter().all(short) {
        return None;
    }
    let (mut lines, mut certain) = (FxHashMap::<Vec<i64>, [u32; 2]>::default(), 0);
    for index in 0..cloud.len() {
        let offsets = cloud.row(index).iter().zip(&point[1..]);
        let mut ray: Vec<i64> = offsets.map(|(&x, y)| x as i64 * point[0] - y).collect();
        let Some(sign) = ray.iter().find(|&&x| x != 0).map(|x| x.signum()) else {
            certain += cloud.weight(index);
            continue;
        };
        let divisor = sign
            * ray
                .iter()
                .fold(0, |all, x| if all == 1 { 1 } else { x.gcd(&all) });
        ray.iter_mut().for_each(|x| *x /= divisor);
        lines.entry(ray).or_default()[usize::from(sign < 0)] += cloud.weight(index);
    }
    let (mut floats, mut weights) = (Vec::new(), Vec::new());
    for (ray, [along, against]) in lines {
        certain += along.min(against);
        if along != against {
            floats.extend(
                ray.iter()
                    .map(|&x| if along > against { x } else { -x } as f64),
            );
            weights.push(along.abs_diff(against));
        }
    }
    Some((
        Cloud::from_weighted(cloud.dimension(), floats, weights),
        certain,
    ))
}

/// Whether two of a few rows seem to be opposite. For steering only.
fn seems_to_have_opposites(cloud: &Cloud, point: &Point) -> bool {
    let centre: Vec<f64> = point[1..].iter().map(|x| ratio(x, &point[0])).collect();
    let ray = |index: usize| {
        let offsets = || cloud.row(index).iter().zip(&centre).map(|(x, y)| x - y);
        let size = offsets().fold(0.0, |size: f64, x| size.max(x.abs()));
        offsets().map(|x| x / size).collect::<Vec<f64>>()
    };
    let rays: Vec<Vec<f64>> = (0..cloud.len())
        .step_by(cloud.len().div_ceil(32).max(1))
        .map(ray)
        .collect();
    let opposite = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(x, y)| (x + y).abs() < 1e-9);
    (0..rays.len()).any(|i| rays[..i].iter().any(|other| opposite(&rays[i], other)))
}

/// The same for long numbers, such as a release on a line that holds many rows: some of the rows
/// and a count, such that the depth of `point` is the count plus its depth among those rows.
pub fn cancel_long(
    cloud: &Cloud,
    point: &Point,
    cancel: &Cancel,
) -> Result<Option<(Cloud, u32)>, Cancelled> {
    if cloud.remainders().is_some() || !seems_to_have_opposites(cloud, point) {
        return Ok(None);
    }
    // For each line and each side of the query, a row and the weight there.
    let (mut lines, mut certain) = (FxHashMap::<Vector, [(usize, u32); 2]>::default(), 0);
    for index in 0..cloud.len() {
        cancel.check()?;
        let row = cloud.point(index);
        let ray = primitive(combine(&point[0], &row[1..], &-&row[0], &point[1..]));
        let Some(against) = ray.iter().find(|x| !x.is_zero()).map(Signed::is_negative) else {
            certain += cloud.weight(index);
            continue;
        };
        let line = if against { negated(&ray) } else { ray };
        let side = &mut lines.entry(line).or_default()[usize::from(against)];
        *side = (index, side.1 + cloud.weight(index));
    }
    let (mut floats, mut weights) = (Vec::new(), Vec::new());
    for [along, against] in lines.into_values() {
        certain += along.1.min(against.1);
        if along.1 != against.1 {
            floats.extend_from_slice(cloud.row(if along.1 > against.1 {
                along.0
            } else {
                against.0
            }));
            weights.push(along.1.abs_diff(against.1));
        }
    }
    Ok(Some((
        Cloud::from_weighted(cloud.dimension(), floats, weights),
        certain,
    )))
}
