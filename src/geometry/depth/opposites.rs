//! Cancels rows on opposite sides of the query along one line.
//!
//! Every halfspace holds one of such a pair, but no cell that their plane crosses can count
//! either. On tied data with a query on the grid, that would keep most cells alive.

use std::hash::Hash;

use num_integer::Integer;
use num_traits::{Signed, ToPrimitive};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arithmetic::BigInt;
use crate::arithmetic::float::{SHORT_WHOLE, are_short, ratio};
use crate::arithmetic::integer::max_bits;
use crate::arithmetic::linear::{Vector, combine};
use crate::geometry::cloud::{Cloud, Point};
use crate::work::{Cancel, Cancelled};

/// Whole numbers up to this size are likely to be tied.
const SHORT: f64 = (1 << 25) as f64;

/// Hashing more distinct rows than this costs more than a heuristic search, so only those on
/// [`BusyLines`] are paired off.
const MANY_ROWS: usize = 1 << 16;

/// Some of the rows and a count, such that the depth of `point` is the count plus its depth among
/// those rows. `None` if that is not worth the work.
pub fn cancel(
    cloud: &Cloud,
    point: &Point,
    cancel: &Cancel,
) -> Result<Option<(Cloud, u32)>, Cancelled> {
    if cloud.dimension() <= 2 || cloud.remainders().is_some() {
        return Ok(None);
    }
    let (bits, lines) = (max_bits(point), BusyLines::through(cloud, point));
    let (seems_tied, is_long) = (!lines.keys.is_empty(), cloud.len() > MANY_ROWS);
    let is_wanted = |row: &[f64]| !is_long || lines.may_hold(row);
    let is_short = || bits <= 25 && cloud.floats().iter().all(|x| x.abs() <= SHORT);
    // Offsets are then below 2^127.
    let fits = point[0].bits() <= 64 && bits <= 120;
    let may_be_tied = || !is_long && (cloud.weights().is_some() || is_short());
    if fits && (seems_tied || may_be_tied()) && cloud.is_whole() {
        let point = Vec::from_iter(point.iter().map(|x| x.to_i128().expect("120 bits")));
        let offset = |(&x, y): (&f64, &i128)| i128::from(x as i64) * point[0] - y;
        let ray = |index| {
            let row = cloud.row(index);
            (is_wanted(row) && are_short(row))
                .then(|| row.iter().zip(&point[1..]).map(offset).collect())
        };
        return cancel_pairs::<i128>(cloud, cancel, ray).map(Some);
    }
    let ray = |index| {
        let row = is_wanted(cloud.row(index)).then(|| cloud.point(index))?;
        Some(combine(&point[0], &row[1..], &-&row[0], &point[1..]))
    };
    let cancelled = seems_tied.then(|| cancel_pairs(cloud, cancel, ray));
    cancelled.transpose()
}

/// Pairs off the weight on the two sides of each line, given each row's `ray` from the query.
/// A row whose ray is `None` is kept as it is.
fn cancel_pairs<T: Integer + Signed + Hash + Clone>(
    cloud: &Cloud,
    cancel: &Cancel,
    ray: impl Fn(usize) -> Option<Vec<T>>,
) -> Result<(Cloud, u32), Cancelled> {
    // For each line and each side of the query, a row and the weight there.
    let (mut lines, mut certain) = (FxHashMap::<Vec<T>, [(usize, u32); 2]>::default(), 0);
    let (mut floats, mut weights) = (Vec::new(), Vec::new());
    for index in 0..cloud.len() {
        cancel.check()?;
        let Some(mut line) = ray(index) else {
            floats.extend_from_slice(cloud.row(index));
            weights.push(cloud.weight(index));
            continue;
        };
        let Some(first) = line.iter().find(|x| !x.is_zero()).cloned() else {
            certain += cloud.weight(index);
            continue;
        };
        // One division comes first, since the binary algorithm is slow on unequal lengths.
        let common = |all: T, x: &T| all.gcd(&x.mod_floor(&all));
        let divisor = line.iter().fold(first.abs(), common) * first.signum();
        line.iter_mut()
            .for_each(|x| *x = x.clone() / divisor.clone());
        let side = &mut lines.entry(line).or_default()[usize::from(first.is_negative())];
        *side = (index, side.1 + cloud.weight(index));
    }
    for sides @ [(_, along), (_, against)] in lines.into_values() {
        certain += along.min(against);
        if along != against {
            floats.extend_from_slice(cloud.row(sides[usize::from(against > along)].0));
            weights.push(along.abs_diff(against));
        }
    }
    let rest = Cloud::from_weighted(cloud.dimension(), floats, weights);
    Ok((rest, certain))
}

/// A direction that is orthogonal to no ray from `point` to a row of `cloud`, which is whole.
///
/// Scaled to whole numbers, a ray's entries are below `K / 2`. Its product with
/// `c K^d + (1, K, K², …)` is a multiple of `K^d` plus a smaller number that is not 0.
pub fn skew(cloud: &Cloud, point: &Point) -> Vector {
    let largest = (cloud.floats().iter()).fold(SHORT_WHOLE, |most, x| most.max(x.abs()));
    let row_bits = (largest.to_bits() >> 52) as usize - 1022;
    let (d, bits) = (point.len() - 1, max_bits(point) as usize + row_bits + 2);
    // The leading parts have no pattern, so a few of their bits are nearly always enough.
    let leading = |j: usize| BigInt::from(0x9e37_79b9_u32.wrapping_pow(j as u32 + 1));
    let entry = |j: usize| (leading(j) << (bits * d)) + (BigInt::from(1) << (bits * j));
    (0..d).map(entry).collect()
}

/// The lines through the query that seem to have rows of a sample on both sides. For steering only.
struct BusyLines {
    centre: Vec<f64>,
    keys: FxHashSet<i64>,
}

impl BusyLines {
    fn through(cloud: &Cloud, point: &Point) -> Self {
        let mut lines = Self {
            centre: point[1..].iter().map(|x| ratio(x, &point[0])).collect(),
            keys: FxHashSet::default(),
        };
        // A line matters once it has as many rows as the count wanders by, about √n. The sample
        // then has a few of them.
        let size = match cloud.len() > MANY_ROWS {
            true => 8 * cloud.len().isqrt(),
            false => 32,
        };
        let rows = (0..cloud.len()).step_by(cloud.len().div_ceil(size).max(1));
        let seen = FxHashSet::from_iter(rows.map(|index| lines.key(cloud.row(index))));
        lines.keys = (seen.iter().copied())
            .filter(|&key| key > 0 && seen.contains(&-key))
            .collect();
        lines
    }

    /// It depends on the row's direction alone, up to rounding, and opposite rows have opposite
    /// keys. The factors have no pattern.
    fn key(&self, row: &[f64]) -> i64 {
        let (mut sum, mut size) = (0.0, 0.0);
        for (x, y) in row.iter().zip(&self.centre) {
            (sum, size) = (0.754_877_666 * sum + (x - y), size + (x - y).abs());
        }
        (sum / size * 1e11) as i64
    }

    fn may_hold(&self, row: &[f64]) -> bool {
        self.keys.contains(&self.key(row).abs())
    }
}
