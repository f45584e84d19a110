//! Cuts: directions along which the `k`-th largest row bounds the region of depth `k`.

use std::hint::select_unpredictable;
use std::ops::Range;

use num_integer::Integer as _;
use pulp::{Arch, Simd, WithSimd};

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
/// For 128 octaves on either side.
const BUCKETS: usize = 256 << PRECISION;
/// Rows rounded at a time.
const BATCH: usize = 256;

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

/// The products minus `origin`, in groups of about descending order: for each, a product that no
/// row of it or of a later group exceeds, and its weight. The negative products come last.
fn groups<T: Integer>(
    rows: GridCloud,
    normal: &[BigInt],
    origin: &BigInt,
    cancel: &Cancel,
) -> Result<Vec<(T, u32)>, Cancelled> {
    let (start, exact): (T, Vec<T>) = (
        -T::from_big(origin),
        normal.iter().map(T::from_big).collect(),
    );
    let product = |index| rows.project(start.clone(), &exact, index);
    if rows.cloud.len() <= SORTED_ROWS {
        return Ok(sorted(
            rows.cloud,
            (0..rows.cloud.len()).map(product).collect(),
        ));
    }
    let exponent = -(rows.width(normal) as i64);
    let form = RoundedForm {
        normal: normal.iter().map(|a| approximate(a, exponent)).collect(),
        shift: -approximate(origin, exponent),
        exponent,
    };
    let size = rows.cloud.len().div_ceil(work::threads()).max(1 << 15);
    let count = |range| form.count(rows.cloud, range, product, cancel);
    let parts = work::try_map_ranges(rows.cloud.len(), size, count)?;
    let (mut groups, mut largest) = (Vec::new(), None);
    for place in (0..BUCKETS).rev() {
        let weight: u32 = parts.iter().map(|part| part.0[place].weight).sum();
        if weight > 0 {
            let own = parts.iter().map(|part| part.1[place].clone());
            largest = own.fold(largest, Option::max);
            let bound = largest.clone().expect("a bucket's first row is exact");
            groups.push((bound, weight));
        }
    }
    groups.reverse();
    Ok(groups)
}

/// The rows' products and weights, from the largest product down.
fn sorted<T: Integer>(cloud: &Cloud, products: Vec<T>) -> Vec<(T, u32)> {
    // Words sort several times faster. A word falls, if at all, as its product grows.
    let word = |(index, product): (usize, &T)| {
        let (bits, top) = product.leading();
        let size = ((bits.min(1 << 11) << 39) + (top >> 25)).min(1 << 50) as i64;
        let falling = select_unpredictable(*product < T::default(), size, -size);
        falling * SORTED_ROWS as i64 + index as i64
    };
    let mut words = Vec::from_iter(products.iter().enumerate().map(word));
    words.sort_unstable();
    let index = |word: &i64| *word as usize % SORTED_ROWS;
    for alike in words.chunk_by_mut(|a, b| (a ^ b) as u64 / SORTED_ROWS as u64 == 0) {
        alike.sort_unstable_by(|a, b| products[index(b)].cmp(&products[index(a)]));
    }
    let entry = |word| (products[index(word)].clone(), cloud.weight(index(word)));
    words.iter().map(entry).collect()
}

/// Rows whose products are alike.
#[derive(Clone, Copy)]
struct Bucket {
    weight: u32,
    /// A float below their largest product, on the scale of the rounded ones.
    floor: f64,
}

/// The products, times `2^exponent`, in floats. Scaled like this, the terms' sizes sum to less
/// than 1.
struct RoundedForm {
    normal: Vec<f64>,
    shift: f64,
    exponent: i64,
}

/// A float's top bits grow with its size, and those of 1 are past the last bucket.
#[inline(always)]
fn place_of(value: f64) -> u32 {
    let half = BUCKETS as u32 / 2;
    let top_bits = |x: f64| (x.abs().to_bits() >> (52 - PRECISION)) as u32;
    let distance = (top_bits(value) + half).saturating_sub(top_bits(1.0));
    let distance = distance.min(half - 1);
    select_unpredictable(
        value.is_sign_negative(),
        half + distance,
        half - 1 - distance,
    )
}

impl RoundedForm {
    /// The buckets of some rows, and the largest exact `product` in each.
    fn count<T: Integer>(
        &self,
        cloud: &Cloud,
        rows: Range<usize>,
        product: impl Fn(usize) -> T,
        cancel: &Cancel,
    ) -> Result<(Vec<Bucket>, Vec<Option<T>>), Cancelled> {
        let (d, arch) = (cloud.dimension(), Arch::new());
        // Each term is off by 2^-51 of itself at most, and each addition by 2^-53.
        let error = (d + 4) as f64 * f64::EPSILON;
        let empty = Bucket {
            weight: 0,
            floor: f64::NEG_INFINITY,
        };
        let (mut buckets, mut largest) = (vec![empty; BUCKETS], vec![None; BUCKETS]);
        let (mut values, mut places) = ([0.0; BATCH], [0; BATCH]);
        for start in rows.clone().step_by(BATCH) {
            cancel.check()?;
            let count = BATCH.min(rows.end - start);
            let (values, places) = (&mut values[..count], &mut places[..count]);
            let floats = &cloud.floats()[start * d..];
            // Near the focus the sign must be right, and a thin cloud has its detail there.
            let near = 256.0 * error;
            if arch.dispatch(Rounding(self, floats, near, values, places)) {
                for k in 0..count {
                    if values[k].abs() <= near {
                        let exact = product(start + k);
                        let (bits, top) = exact.leading();
                        let size = scale(top as f64, bits as i64 - 64 + self.exponent);
                        values[k] = if exact < T::default() { -size } else { size };
                        places[k] = place_of(values[k]);
                    }
                }
            }
            let (weights, buckets) = (cloud.weights(), &mut buckets[..BUCKETS]);
            let (mut leaders, mut found) = ([0; BATCH], 0);
            for (k, (&value, &place)) in values.iter().zip(&*places).enumerate() {
                let bucket = &mut buckets[place as usize % BUCKETS];
                bucket.weight += weights.map_or(1, |weights| weights[start + k]);
                if value + error >= bucket.floor {
                    bucket.floor = bucket.floor.max(value - error);
                    (leaders[found % BATCH], found) = (k as u8, found + 1);
                }
            }
            for k in leaders[..found].iter().map(|&k| usize::from(k)) {
                let most: &mut Option<T> = &mut largest[places[k] as usize];
                *most = most.take().max(Some(product(start + k)));
            }
        }
        Ok((buckets, largest))
    }
}

/// Fills in some rows' rounded products and places. Says whether any is within the given size.
struct Rounding<'a>(
    &'a RoundedForm,
    &'a [f64],
    f64,
    &'a mut [f64],
    &'a mut [u32],
);

impl Rounding<'_> {
    #[inline(always)]
    fn run(self, d: usize) -> bool {
        let Self(form, floats, near, values, places) = self;
        let (normal, floats) = (&form.normal[..d], &floats[..d * values.len()]);
        let mut any = false;
        for (row, (value, place)) in floats.chunks_exact(d).zip(values.iter_mut().zip(places)) {
            let sum = (0..d).fold(form.shift, |sum, j| sum + normal[j] * row[j]);
            (*value, *place) = (sum, place_of(sum));
            any |= sum.abs() <= near;
        }
        any
    }
}

impl WithSimd for Rounding<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> bool {
        // A constant width lets the compiler use vectors.
        match self.0.normal.len() {
            1 => self.run(1),
            2 => self.run(2),
            3 => self.run(3),
            4 => self.run(4),
            d => self.run(d),
        }
    }
}
