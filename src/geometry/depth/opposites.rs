//! Cancels rows on opposite sides of the query along one line.
//!
//! Every halfspace holds one of such a pair, but no cell that their plane crosses can count
//! either. On tied data with a query on the grid, that would keep most cells alive.

use num_integer::Integer as _;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use crate::geometry::cloud::{Cloud, Point};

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
