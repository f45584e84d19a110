//! Cuts: directions along which the `k`-th largest row bounds the region of depth `k`.

use std::hint::select_unpredictable;

use num_integer::Integer as _;

use crate::arithmetic::BigInt;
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
        let add = |sum: T, (factor, &x): (&T, &f64)| sum.add_product(factor, x as i64);
        match (normal, self.cloud.row(index)) {
            // The plane has the most rows, and gains most from having no loop.
            ([a, b], [x, y]) => add(add(start, (a, x)), (b, y)),
            (_, row) => normal.iter().zip(row).fold(start, add),
        }
    }
}

/// For every `k >= 1`, all points of depth `k` have `normal · x <= bound(k)`: beyond that, a closed
/// halfspace holds fewer than `k` rows.
pub struct Cut {
    pub normal: Vector,
    /// The weight of the first 1, 2, … groups of rows, from the largest products down.
    weights: Vec<u32>,
    /// The largest product in a group.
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

/// The products minus `origin`, in descending groups: each group's largest, and its weight.
fn groups<T: Integer>(
    rows: GridCloud,
    normal: &[BigInt],
    origin: &BigInt,
    cancel: &Cancel,
) -> Result<Vec<(T, u32)>, Cancelled> {
    let (cloud, skipped) = (rows.cloud, rows.width(normal).saturating_sub(OCTAVES - 1));
    let (start, normal): (T, Vec<T>) = (
        -T::from_big(origin),
        normal.iter().map(T::from_big).collect(),
    );
    let entry = |index| {
        (
            rows.project(start.clone(), &normal, index),
            cloud.weight(index),
        )
    };
    if cloud.len() <= SORTED_ROWS {
        let mut entries: Vec<(T, u32)> = (0..cloud.len()).map(entry).collect();
        entries.sort_unstable_by(|a, b| b.0.cmp(&a.0));
        return Ok(entries);
    }
    let (half, zero) = ((OCTAVES << PRECISION) as usize, T::default());
    let add = |bucket: &mut (T, u32), (value, weight): (T, u32)| {
        if bucket.1 == 0 || value > bucket.0 {
            bucket.0 = value;
        }
        bucket.1 += weight;
    };
    let size = cloud.len().div_ceil(work::threads()).max(1 << 15);
    let mut parts = work::try_map_ranges(cloud.len(), size, |range| {
        let mut buckets = vec![(T::default(), 0); 2 * half];
        for index in range {
            if index % 4096 == 0 {
                cancel.check()?;
            }
            let (value, weight) = entry(index);
            // Like the top bits of a float: it never falls as the magnitude grows.
            let (bits, top) = value.leading();
            let octave = bits.saturating_sub(skipped);
            let fine = if octave == 0 {
                0
            } else {
                (top << 1) >> (64 - PRECISION)
            };
            let distance = (octave << PRECISION | fine) as usize;
            let place = select_unpredictable(value < zero, half + distance, half - 1 - distance);
            add(&mut buckets[place], (value, weight));
        }
        Ok(buckets)
    })?;
    let mut buckets = parts.pop().expect("there are rows");
    for part in parts {
        let filled = buckets.iter_mut().zip(part).filter(|pair| pair.1.1 > 0);
        filled.for_each(|(bucket, other)| add(bucket, other));
    }
    buckets.retain(|bucket| bucket.1 > 0);
    buckets.shrink_to_fit();
    Ok(buckets)
}
