//! Counts rows into buckets by a linear form, and finds each bucket's largest row exactly.
//!
//! Only the rows in a *window* about zero get buckets. The others are just summed, in vector loops.

use std::hint::select_unpredictable;
use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::products::Products;
use crate::arithmetic::BigInt;
use crate::arithmetic::float::{decode, scale, shift};
use crate::arithmetic::integer::Integer;
use crate::geometry::cloud::Cloud;
use crate::work::{Cancel, Cancelled};

/// On either side of zero.
const OCTAVES: u32 = 128;
/// Rows rounded at a time.
const BATCH: usize = 64;
/// A window is placed by at most about so many rows.
const SAMPLE: usize = 4096;

/// Rows whose products are alike.
#[derive(Clone, Copy)]
pub struct Bucket {
    pub weight: u32,
    /// A row with the largest exact product, and that product rounded.
    pub leader: u32,
    value: f64,
}

/// The products, times `2^exponent`, in floats. Scaled like this, the terms' sizes sum to less
/// than 1, unless the row is far from the cube.
pub struct RoundedForm {
    pub normal: Vec<f64>,
    pub shift: f64,
    pub exponent: i64,
    /// A bucket is `2^-precision` as wide as it is far from zero.
    pub precision: u32,
    /// The least and the greatest rounded product that gets a bucket.
    pub window: [f64; 2],
}

/// Some rows by their products.
pub struct Histogram {
    /// From the largest products down.
    pub buckets: Vec<Bucket>,
    /// A bit for each bucket that holds a row.
    marks: Vec<u64>,
    /// The weight in the buckets, and that above the window. The rest is below it.
    pub inside: u32,
    pub above: u32,
}

impl Histogram {
    /// The places of the buckets that hold a row in any of `parts`, in order.
    pub fn filled(parts: &[Self]) -> std::vec::IntoIter<usize> {
        let word = |k: usize| parts.iter().fold(0, |word, part| word | part.marks[k]);
        let places = |k: usize| ones(word(k)).map(move |bit| 64 * k + bit);
        Vec::from_iter((0..parts[0].marks.len()).flat_map(places)).into_iter()
    }
}

impl RoundedForm {
    /// A float's top bits grow with its size, and those of 1 are past the last bucket.
    #[inline(always)]
    fn place_of(precision: u32, value: f64) -> u32 {
        let half = OCTAVES << precision;
        let top_bits = |x: f64| (x.abs().to_bits() >> (52 - precision)) as u32;
        let distance = (top_bits(value) + half).saturating_sub(top_bits(1.0));
        let distance = distance.min(half - 1);
        select_unpredictable(
            value.is_sign_negative(),
            half + distance,
            half - 1 - distance,
        )
    }

    /// A bound on the rounding of a product. Each term is off by 2^-51 of itself at most, and each
    /// addition by 2^-53.
    fn error(&self) -> f64 {
        (self.normal.len() + 4) as f64 * f64::EPSILON
    }

    /// Narrows the window to about this `share` of the rows on each side, besides those at zero.
    /// Its ends stay so far from zero that the sign of a row beyond them is certain.
    pub fn narrow(&mut self, cloud: &Cloud, share: f64) {
        let stride = (cloud.len() / SAMPLE).max(12);
        let value = |row: usize| {
            let terms = self.normal.iter().zip(cloud.row(row));
            terms.fold(self.shift, |sum, (a, x)| sum + a * x)
        };
        let values = Vec::from_iter((0..cloud.len()).step_by(stride).map(value));
        let (place, least) = ((share * values.len() as f64) as usize, 4.0 * self.error());
        self.window = [-1.0, 1.0].map(|side| {
            let sizes = values.iter().map(|value| side * value);
            let mut sizes = Vec::from_iter(sizes.filter(|&size| size > least && size < 1.0));
            match place < sizes.len() {
                // The margin keeps rows that are tied at an end inside, however they round.
                true => side * (*sizes.select_nth_unstable_by(place, f64::total_cmp).1 + least),
                false => side * f64::INFINITY,
            }
        });
    }

    /// A negative number that no exact product below the window exceeds, if it has a lower end.
    pub fn below_window(&self) -> BigInt {
        // Twice the error covers this sum's own rounding.
        let (mantissa, exponent) = decode(self.window[0] + 2.0 * self.error());
        // The products are whole numbers, so the bound is rounded down.
        shift(mantissa.into(), exponent - self.exponent)
    }

    pub fn count<T: Integer>(
        &self,
        products: &Products<T>,
        rows: Range<usize>,
        cancel: &Cancel,
    ) -> Result<Histogram, Cancelled> {
        let (cloud, product) = (products.rows.cloud, |row| products.of(row));
        let (d, arch) = (cloud.dimension(), Arch::new());
        // Two products that round further apart than `doubt` are in the same order. Near zero the
        // sign must be right, and a thin cloud has its detail there.
        let (doubt, near) = (3.0 * self.error(), 8.0 * self.error());
        let empty = Bucket {
            weight: 0,
            leader: 0,
            value: f64::NEG_INFINITY,
        };
        let mut buckets = vec![empty; (2 * OCTAVES as usize) << self.precision];
        let mut marks = vec![0u64; buckets.len() / 64];
        let (mut values, mut in_window, mut above) = ([0.0; BATCH], 0, 0);
        for start in rows.clone().step_by(BATCH) {
            cancel.check()?;
            let values = &mut values[..BATCH.min(rows.end - start)];
            let [mut inside, mut over] =
                arch.dispatch(Rounding(self, &cloud.floats()[start * d..], values));
            // The floats of a far row have no bound on their error.
            let mut far = 0;
            if products.rows.has_far_rows {
                (0..values.len()).for_each(|k| far |= u64::from(products.is_far(start + k)) << k);
                (inside, over) = (inside | far, over & !far);
            }
            above += match cloud.weights() {
                None => over.count_ones(),
                Some(weights) => ones(over).map(|k| weights[start + k]).sum(),
            };
            for k in ones(inside) {
                let (mut value, row) = (values[k], start + k);
                if value.abs() <= near || far >> k & 1 == 1 {
                    let exact = product(row);
                    let (bits, top) = exact.leading();
                    let size = scale(top as f64, bits as i64 - 64 + self.exponent);
                    value = if exact < T::default() { -size } else { size };
                }
                let place = Self::place_of(self.precision, value) as usize;
                let bucket = &mut buckets[place];
                marks[place / 64] |= 1 << (place % 64);
                let lead = value - bucket.value;
                let leads = match lead.abs() > doubt {
                    true => lead > 0.0,
                    false => product(row) > product(bucket.leader as usize),
                };
                // Without a branch, since the rows that lead come at random.
                bucket.leader = select_unpredictable(leads, row as u32, bucket.leader);
                bucket.value = select_unpredictable(leads, value, bucket.value);
                bucket.weight += cloud.weight(row);
                in_window += cloud.weight(row);
            }
        }
        Ok(Histogram {
            inside: in_window,
            buckets,
            marks,
            above,
        })
    }
}

/// The places of the ones in a word.
#[inline(always)]
fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

/// Fills in the rounded products of up to 64 rows. Gives a bit for each that is in the window, and
/// one for each that is above it.
struct Rounding<'a>(&'a RoundedForm, &'a [f64], &'a mut [f64]);

impl Rounding<'_> {
    #[inline(always)]
    fn run(self, d: usize) -> [u64; 2] {
        let Self(form, floats, values) = self;
        let (normal, floats) = (&form.normal[..d], &floats[..d * values.len()]);
        let (shift, [low, high]) = (form.shift, form.window);
        let mut marks = [0u8; BATCH];
        for ((row, value), mark) in floats.chunks_exact(d).zip(values).zip(&mut marks) {
            *value = (0..d).fold(shift, |sum, j| sum + normal[j] * row[j]);
            *mark = u8::from(*value >= low) + 2 * u8::from(*value > high);
        }
        // The product gathers the lowest bit of each byte in its top byte.
        let gathered =
            |word: u64| (word & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080);
        let (mut reached, mut over) = (0, 0);
        for (k, &bytes) in marks.as_chunks().0.iter().enumerate() {
            reached |= gathered(u64::from_le_bytes(bytes)) >> 56 << (8 * k);
            over |= gathered(u64::from_le_bytes(bytes) >> 1) >> 56 << (8 * k);
        }
        [reached & !over, over]
    }
}

impl WithSimd for Rounding<'_> {
    type Output = [u64; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> [u64; 2] {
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

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::samplers::random::Rng;
    use crate::vector_paths::every_arch;

    #[test]
    fn every_vector_path_rounds_and_marks_rows_alike() {
        let mut rng = Rng::seed_from_u64(1);
        for d in 1..=6 {
            let mut float = || rng.random_range(-0.3..0.3) * 0.5f64.powi(rng.random_range(0..90));
            let form = RoundedForm {
                normal: (0..d).map(|_| float()).collect(),
                shift: float().powi(3),
                exponent: 0,
                precision: d as u32,
                window: [-1e-30, 1e-20],
            };
            let rows: Vec<f64> = (0..61 * d).map(|_| float()).collect();
            let round = |arch: Arch| {
                let mut values = vec![0.0; 61];
                (arch.dispatch(Rounding(&form, &rows, &mut values)), values)
            };
            for arch in every_arch() {
                assert_eq!(round(arch), round(Arch::Scalar));
            }
        }
    }
}
