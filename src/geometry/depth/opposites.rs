//! Cancels rows on opposite sides of the query along one line.
//!
//! Every halfspace holds one of such a pair, but no cell that their plane crosses can count
//! either. On tied data with a query on the grid, that would keep most cells alive.

use std::hash::Hash;

use num_integer::Integer as _;
use num_traits::{Signed, ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use crate::arithmetic::float::ratio;
use crate::arithmetic::linear::{combine, negated, primitive};
use crate::geometry::cloud::{Cloud, Point};
use crate::work::{Cancel, Cancelled};

/// Coordinates up to this size keep every offset below 2^53.
const LIMIT: f64 = (1 << 25) as f64;

/// Pairs off the weight on the two sides of each line through the query.
///
/// `line` names a row's line and says whether the row lies against it; `None` is the query itself.
/// `keep` writes the row that stands for what is left of a line, given a row on its heavier side.
fn cancel_pairs<Line: Hash + Eq>(
    cloud: &Cloud,
    cancel: &Cancel,
    line: impl Fn(usize) -> Option<(Line, bool)>,
    keep: impl Fn(Line, bool, usize, &mut Vec<f64>),
) -> Result<(Cloud, u32), Cancelled> {
    // For each line and each side of the query, a row and the weight there.
    let (mut lines, mut certain) = (FxHashMap::<Line, [(usize, u32); 2]>::default(), 0);
    for index in 0..cloud.len() {
        cancel.check()?;
        let Some((line, against)) = line(index) else {
            certain += cloud.weight(index);
            continue;
        };
        let side = &mut lines.entry(line).or_default()[usize::from(against)];
        *side = (index, side.1 + cloud.weight(index));
    }
    let (mut floats, mut weights) = (Vec::new(), Vec::new());
    for (line, sides @ [(_, along), (_, against)]) in lines {
        certain += along.min(against);
        if along != against {
            let heavier = against > along;
            keep(line, heavier, sides[usize::from(heavier)].0, &mut floats);
            weights.push(along.abs_diff(against));
        }
    }
    Ok((
        Cloud::from_weighted(cloud.dimension(), floats, weights),
        certain,
    ))
}

/// Rays from the origin and a count, such that the depth of `point` is the count plus the
/// origin's depth among the rays. `None` unless all numbers are short integers.
pub fn cancel_short(
    cloud: &Cloud,
    point: &Point,
    cancel: &Cancel,
) -> Result<Option<(Cloud, u32)>, Cancelled> {
    let short = |x: &f64| x.abs() <= LIMIT && x.fract() == 0.0;
    let point: Option<Vec<i64>> = point
        .iter()
        .map(|x| x.to_f64().filter(short).map(|x| x as i64))
        .collect();
    let Some(point) = point.filter(|_| cloud.floats().iter().all(short)) else {
        return Ok(None);
    };
    let line = |index| {
        let offsets = cloud.row(index).iter().zip(&point[1..]);
        let mut ray: Vec<i64> = offsets.map(|(&x, y)| x as i64 * point[0] - y).collect();
        let sign = ray.iter().find(|&&x| x != 0)?.signum();
        let common = |all, x: &i64| if all == 1 { 1 } else { x.gcd(&all) };
        let divisor = sign * ray.iter().fold(0, common);
        ray.iter_mut().for_each(|x| *x /= divisor);
        Some((ray, sign < 0))
    };
    cancel_pairs(cloud, cancel, line, |ray, against, _, floats| {
        floats.extend(ray.iter().map(|&x| if against { -x } else { x } as f64));
    })
    .map(Some)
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
    let line = |index| {
        let row = cloud.point(index);
        let ray = primitive(combine(&point[0], &row[1..], &-&row[0], &point[1..]));
        let against = ray.iter().find(|x| !x.is_zero())?.is_negative();
        Some((if against { negated(&ray) } else { ray }, against))
    };
    cancel_pairs(cloud, cancel, line, |_, _, index, floats| {
        floats.extend_from_slice(cloud.row(index));
    })
    .map(Some)
}
