//! Cuts: directions along which the `k`-th largest row bounds the region of depth `k`.

use std::hint::select_unpredictable;

use num_integer::Integer as _;

use crate::arithmetic::BigInt;
use crate::arithmetic::float::{approximate, scale};
use crate::arithmetic::integer::{Integer, max_bits, sum_bits};
use crate::arithmetic::linear::{Vector, dot};
use crate::geometry::cloud::{Cloud, Point};
use crate::with_width;
use crate::work::{self, Cancel, Cancelled};

/// Up to this many rows are sorted; more are counted into buckets.
const SORTED_ROWS: usize = 2048;
/// A bucket is `2^-PRECISION` as wide as it is far from the focus.
const PRECISION: u64 = 5;
const OCTAVES: u64 = 128;

/// Rows with whole coordinates from 0 to `2^bits - 1`.
#[derive(Clone, Copy)]
pub struct GridCloud<'a> {
    pub cloud: &'a Cloud,
    pub bits: u64,
}

impl GridCloud<'_> {
    /// Bits enough for the difference of two products of `normal` with points of the cube.
    pub fn width(&self, normal: &[BigInt]) -> u64 {
        max_bits(normal) + self.bits + sum_bits(normal.len()) + 1
    }

    /// `start + normal · row`.
    #[inline(always)]
    pub fn project<T: Integer>(&self, start: T, normal: &[T], index: usize) -> T {
        let terms = normal.iter().zip(self.cloud.row(index));
        terms.fold(start, |sum, (factor, &x)| sum.add_product(factor, x as i64))
    }
}

/// For every `k >= 1`, all points of depth `k` have `normal · x <= bound(k)`: beyond that, a closed
/// halfspace holds fewer than `k` rows.
pub struct Cut {
    pub normal: Vector,
    /// The weight of the first 1, 2, … groups of rows, from the largest products down.
    weights: Vec<u32>,
    /// The largest product from a group on.
    largest: Box<dyn Fn(usize) -> BigInt + Send + Sync>,
}

impl Cut {
    /// The bounds are tightest near `focus`, a point of the cube. They exclude it at every level
    /// above the number of rows with `normal · row >= normal · focus`.
    pub fn new(
        rows: GridCloud,
        normal: Vector,
        focus: &Point,
        cancel: &Cancel,
    ) -> Result<Self, Cancelled> {
        let origin = dot(&normal, &focus[1..]).div_ceil(&focus[0]);
        with_width!(rows.width(&normal), T => {
            let groups = groups::<T>(rows, &normal, &origin, cancel)?;
            let running = groups.iter().scan(0, |sum, group| {
                *sum += group.1;
                Some(*sum)
            });
            Ok(Self {
                normal,
                weights: running.collect(),
                largest: Box::new(move |group| groups[group].0.to_big() + &origin),
            })
        })
    }

    /// The bound at a `level` from 1 to the number of rows.
    pub fn bound(&self, level: u32) -> BigInt {
        (self.largest)(self.weights.partition_point(|&weight| weight < level))
    }

    /// Whether `point` is strictly beyond the bound, and so has a depth below `level`.
    pub fn excludes(&self, point: &Point, level: u32) -> bool {
        dot(&self.normal, &point[1..]) > self.bound(level) * &point[0]
    }
}

/// Rows whose products are alike.
#[derive(Clone)]
struct Bucket<T> {
    weight: u32,
    /// A float below `largest`, on the scale of the rounded products.
    floor: f64,
    largest: Option<T>,
}

/// The products minus `origin`, in groups of about descending order: for each, a product that no
/// row of it or of a later group exceeds, and its weight. The negative products come last.
fn groups<T: Integer>(
    rows: GridCloud,
    normal: &[BigInt],
    origin: &BigInt,
    cancel: &Cancel,
) -> Result<Vec<(T, u32)>, Cancelled> {
    let (cloud, exponent) = (rows.cloud, -(rows.width(normal) as i64));
    let (start, exact): (T, Vec<T>) = (
        -T::from_big(origin),
        normal.iter().map(T::from_big).collect(),
    );
    let product = |index| rows.project(start.clone(), &exact, index);
    if cloud.len() <= SORTED_ROWS {
        let mut entries: Vec<(T, u32)> = (0..cloud.len())
            .map(|i| (product(i), cloud.weight(i)))
            .collect();
        entries.sort_unstable_by(|a, b| b.0.cmp(&a.0));
        return Ok(entries);
    }
    // Scaled like this, the terms' sizes sum to less than 1. Each is off by 2^-51 of itself at
    // most, and each addition by 2^-53, so `error` bounds the error of a rounded product.
    let rounded: Vec<f64> = normal
        .iter()
        .map(|entry| approximate(entry, exponent))
        .collect();
    let (shift, error) = (
        -approximate(origin, exponent),
        (normal.len() + 4) as f64 * f64::EPSILON,
    );
    let (half, zero) = ((OCTAVES << PRECISION) as usize, T::default());
    let empty = Bucket {
        weight: 0,
        floor: f64::NEG_INFINITY,
        largest: None,
    };
    let size = cloud.len().div_ceil(work::threads()).max(1 << 15);
    let parts = work::try_map_ranges(cloud.len(), size, |range| {
        let mut buckets = vec![empty.clone(); 2 * half];
        for index in range {
            if index % 4096 == 0 {
                cancel.check()?;
            }
            let terms = rounded.iter().zip(cloud.row(index));
            let mut value = terms.fold(shift, |sum, (a, x)| sum + a * x);
            // Near the focus the sign must be right, and a thin cloud has its detail there.
            if value.abs() <= 256.0 * error {
                let product = product(index);
                let (bits, top) = product.leading();
                let size = scale(top as f64, bits as i64 - 64 + exponent);
                value = if product < zero { -size } else { size };
            }
            // A float's top bits grow with its size, and those of 1 are past the last bucket.
            let top_bits = |x: f64| (x.abs().to_bits() >> (52 - PRECISION)) as usize;
            let distance = (top_bits(value) + half)
                .saturating_sub(top_bits(1.0))
                .min(half - 1);
            let place = select_unpredictable(
                value.is_sign_negative(),
                half + distance,
                half - 1 - distance,
            );
            let bucket = &mut buckets[place];
            bucket.weight += cloud.weight(index);
            if value + error >= bucket.floor {
                bucket.floor = bucket.floor.max(value - error);
                bucket.largest = bucket.largest.take().max(Some(product(index)));
            }
        }
        Ok(buckets)
    })?;
    let (mut groups, mut largest) = (Vec::new(), None);
    for place in (0..2 * half).rev() {
        let weight: u32 = parts.iter().map(|part| part[place].weight).sum();
        if weight > 0 {
            largest = parts
                .iter()
                .fold(largest, |most, part| most.max(part[place].largest.clone()));
            groups.push((
                largest.clone().expect("a bucket's first row is exact"),
                weight,
            ));
        }
    }
    groups.reverse();
    Ok(groups)
}
