//! Cuts: directions along which the `k`-th largest row bounds the region of depth `k`.

use num_integer::Integer as _;

use super::buckets::{Histogram, RoundedForm};
use super::products::{GridCloud, Products};
use crate::arithmetic::BigInt;
use crate::arithmetic::integer::Integer;
use crate::arithmetic::linear::{Vector, dot};
use crate::geometry::cloud::Point;
use crate::with_width;
use crate::work::{self, Cancel, Cancelled};

/// From so many rows on, it pays to leave most of them out of the buckets, as it always does in the
/// plane, where probes are cheap. Tests check small clouds.
const MANY_ROWS: usize = if cfg!(test) { 256 } else { 1 << 16 };

/// For every `k >= 1`, all points of the cube with depth `k` have `normal · x <= bound(k)`: beyond
/// that, a closed halfspace holds fewer than `k` rows.
pub struct Cut {
    pub normal: Vector,
    /// The weight of the first 1, 2, … groups of rows, from the largest products down.
    weights: Vec<u32>,
    /// The largest product from a group on.
    largest: Box<dyn Fn(usize) -> BigInt + Send + Sync>,
    /// The largest product in the cube.
    ceiling: BigInt,
}

impl Cut {
    /// `focus` is a point of the cube. The bounds exclude it at every level above the number of rows
    /// with `normal · row >= normal · focus`. They are tightest near that number, and may be loose
    /// from about `reach` levels away.
    pub fn new(
        rows: GridCloud,
        normal: Vector,
        (focus, reach): (&Point, u32),
        cancel: &Cancel,
    ) -> Result<Self, Cancelled> {
        let origin = dot(&normal, &focus[1..]).div_ceil(&focus[0]);
        let farthest = |(entry, &side): (&BigInt, &u64)| (entry * side).max(BigInt::ZERO);
        with_width!(rows.width(&normal), T => {
            let groups = groups::<T>(rows, &normal, (&origin, reach), cancel)?;
            let running = groups.iter().scan(0, |sum, group| {
                *sum += group.1;
                Some(*sum)
            });
            Ok(Self {
                ceiling: normal.iter().zip(rows.sides).map(farthest).sum(),
                normal,
                weights: running.collect(),
                largest: Box::new(move |group| groups[group].0.to_big() + &origin),
            })
        })
    }

    /// The bound at a `level` from 1 to the number of rows.
    pub fn bound(&self, level: u32) -> BigInt {
        let of_rows = (self.largest)(self.weights.partition_point(|&weight| weight < level));
        if of_rows > self.ceiling {
            self.ceiling.clone()
        } else {
            of_rows
        }
    }

    /// Whether `point` is strictly beyond the bound, and so has a depth below `level`.
    pub fn excludes(&self, point: &Point, level: u32) -> bool {
        dot(&self.normal, &point[1..]) > self.bound(level) * &point[0]
    }
}

/// The products minus `origin`, in groups of about descending order: for each, a product that no
/// row of it or of a later group exceeds, and its weight. The negative products come last.
fn groups<T: Integer>(
    rows: GridCloud,
    normal: &[BigInt],
    (origin, reach): (&BigInt, u32),
    cancel: &Cancel,
) -> Result<Vec<(T, u32)>, Cancelled> {
    let (cloud, exponent) = (rows.cloud, -(rows.width(normal) as i64));
    let products = Products::<T>::new(rows, normal, origin);
    let product = |index| products.of(index);
    // A sort gives the tightest bounds. Past two columns it costs little beside a probe.
    if cloud.len() <= if cloud.dimension() > 2 { 2048 } else { 256 } {
        let mut entries = Vec::from_iter((0..cloud.len()).map(|i| (product(i), cloud.weight(i))));
        entries.sort_unstable_by(|a, b| b.0.cmp(&a.0));
        return Ok(entries);
    }
    let mut form = RoundedForm {
        normal: products.rounded.0.clone(),
        shift: products.rounded.1,
        precision: (cloud.len().ilog2() - 7).clamp(2, 5),
        window: [f64::NEG_INFINITY, f64::INFINITY],
        exponent,
    };
    if cloud.len() >= MANY_ROWS || cloud.dimension() <= 2 {
        form.narrow(cloud, f64::from(reach) / f64::from(cloud.total()));
    }
    let size = cloud.len().div_ceil(work::threads()).max(1 << 15);
    let count = |range| form.count(&products, range, cancel);
    let parts = work::try_map_ranges(cloud.len(), size, count)?;
    let mut groups: Vec<(T, u32)> = Vec::with_capacity(64);
    let above: u32 = parts.iter().map(|part| part.above).sum();
    let below = cloud.total() - above - parts.iter().map(|part| part.inside).sum::<u32>();
    if below > 0 {
        groups.push((T::from_big(&form.below_window()), below));
    }
    for place in Histogram::filled(&parts).rev() {
        let filled = parts
            .iter()
            .map(|part| &part.buckets[place])
            .filter(|own| own.weight > 0);
        if let Some(own) = filled.clone().map(|own| product(own.leader as usize)).max() {
            let later = groups
                .last()
                .map(|group| &group.0)
                .filter(|&later| *later > own);
            groups.push((
                later.cloned().unwrap_or(own),
                filled.map(|own| own.weight).sum(),
            ));
        }
    }
    if above > 0 {
        groups.push((products.limit.clone(), above));
    }
    groups.reverse();
    Ok(groups)
}
