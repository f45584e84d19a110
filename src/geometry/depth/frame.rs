//! The rows as seen from the query, in coordinates that make them round.
//!
//! Depth does not change under a linear map, but the search is slow on thin clouds. The map is an
//! exact integer matrix, and only its results are rounded: by floats where an error bound allows,
//! else by pairs of floats, else from exact integers.

use pulp::{Simd, WithSimd};

use super::query::Query;
use crate::arithmetic::BigInt;
use crate::arithmetic::float::{TINY, approximate, scale, shift};
use crate::arithmetic::integer::max_bits;
use crate::arithmetic::linear::{Vector, dot, unit};
use crate::arithmetic::products::sum_of_products;

/// Rows converted at a time.
pub const BATCH: usize = 128;

/// An integer matrix with `rank` rows, one to one on the span of the offsets that it is given.
#[derive(Clone)]
pub struct Frame {
    pub matrix: Vec<Vector>,
    /// A multiple of the matrix with entries below 1, as the sum of two floats.
    pub high: Vec<f64>,
    low: Vec<f64>,
    /// For each column, a bound on its entries in `high`.
    pub largest: Vec<f64>,
}

/// Space for [`Frame::convert`]. Coordinate `i` of row `k` ends up in `coordinates[i][k]`.
pub struct Batch {
    pub coordinates: Vec<[f64; BATCH]>,
    offsets: Vec<[f64; BATCH]>,
}

impl Batch {
    pub fn new(frame: &Frame) -> Self {
        Self {
            coordinates: vec![[0.0; BATCH]; frame.rank()],
            offsets: vec![[0.0; BATCH]; frame.largest.len()],
        }
    }

    /// Whether row `k` is the query itself.
    pub fn is_zero(&self, k: usize) -> bool {
        self.coordinates.iter().all(|column| column[k] == 0.0)
    }
}

impl Frame {
    pub fn new(matrix: Vec<Vector>) -> Self {
        let exponent = -(max_bits(matrix.iter().flatten()) as i64);
        let (mut high, mut low) = (Vec::new(), Vec::new());
        let mut largest = vec![TINY; matrix[0].len()];
        for (j, entry) in matrix.iter().flat_map(|row| row.iter().enumerate()) {
            let dropped = entry.bits().saturating_sub(52) as i64;
            let top = shift(entry.clone(), -dropped);
            high.push(approximate(&top, exponent + dropped));
            low.push(approximate(&(entry - (top << dropped)), exponent));
            largest[j] = largest[j].max(high[high.len() - 1].abs());
        }
        Self {
            matrix,
            high,
            low,
            largest,
        }
    }

    /// Keeps these `columns` of a point, numbered from 1, scaled alike for the rows of `sample`.
    pub fn of_columns(query: &Query, sample: &[u32], columns: &[usize]) -> Self {
        let exponents = query.column_exponents(sample);
        let largest = exponents.iter().copied().max().expect("one column or more");
        let scaled_axis = |&column: &usize| {
            let length = (largest - exponents[column - 1]) as u64;
            let axis = unit(exponents.len(), column - 1);
            axis.into_iter().map(|x| x << length).collect()
        };
        Self::new(columns.iter().map(scaled_axis).collect())
    }

    pub fn rank(&self) -> usize {
        self.matrix.len()
    }

    /// This frame followed by `map`.
    pub fn then(&self, map: &[Vector]) -> Self {
        Self::new(map.iter().map(|row| self.pull_back(row)).collect())
    }

    /// The direction in the data's coordinates that acts as `direction` does in the frame's.
    pub fn pull_back(&self, direction: &[BigInt]) -> Vector {
        let terms = direction.iter().zip(&self.matrix);
        let entry = |j: usize| sum_of_products(terms.clone().map(|(u, row)| (u, &row[j])));
        (0..self.largest.len()).map(entry).collect()
    }

    pub fn exact(&self, query: &Query, index: u32) -> Vector {
        apply(&self.matrix, &query.exact_offset(index))
    }

    /// Converts up to [`BATCH`] rows. Each is scaled to a largest coordinate of 1, with errors of
    /// at most 2^-25, or is all zeros if it equals the query.
    pub fn convert(&self, query: &Query, indices: &[u32], batch: &mut Batch) {
        query.arch.dispatch(Conversion(self, query, indices, batch));
    }

    #[inline(always)]
    fn convert_inline(&self, query: &Query, indices: &[u32], batch: &mut Batch) {
        let (d, count) = (self.largest.len(), indices.len().min(BATCH));
        let (floats, remainders) = (query.cloud.floats(), query.cloud.remainders());
        // An offset is off by at most 2^-49 times the sum of its own size and the low parts'. The
        // matrix and the sum add `(d + 2) 2^-53`. `bounds` holds the sizes, weighted by the matrix.
        let mut bounds = [TINY; BATCH];
        for (j, offsets) in batch.offsets.iter_mut().enumerate() {
            let (high, low, largest) = (query.high[j], query.low[j], self.largest[j]);
            for (offset, &index) in offsets.iter_mut().zip(indices) {
                *offset = floats[index as usize * d + j] - high;
            }
            if let Some(remainders) = remainders {
                for (k, &index) in indices.iter().enumerate() {
                    offsets[k] += remainders[index as usize * d + j];
                    bounds[k] += 2.0 * largest * remainders[index as usize * d + j].abs();
                }
            }
            for k in 0..count {
                offsets[k] -= low;
                bounds[k] += largest * (offsets[k].abs() + 2.0 * low.abs() + TINY);
            }
        }
        let mut sizes = [0.0f64; BATCH];
        for (coordinates, row) in batch.coordinates.iter_mut().zip(self.high.chunks_exact(d)) {
            coordinates[..count].fill(0.0);
            for (offsets, entry) in batch.offsets.iter().zip(row) {
                for k in 0..count {
                    coordinates[k] += entry * offsets[k];
                }
            }
            for k in 0..count {
                let size = coordinates[k].abs();
                sizes[k] = if size > sizes[k] { size } else { sizes[k] };
            }
        }
        // NaN or infinity anywhere reaches the bound, and fails this test.
        let factor = float_tolerance(d);
        if !(0..count).fold(true, |all, k| all & (bounds[k] * factor < sizes[k])) {
            for (k, &index) in indices.iter().enumerate() {
                let accurate = bounds[k] * factor < sizes[k];
                if !accurate {
                    let coordinates = &mut batch.coordinates;
                    sizes[k] = match self.convert_in_pairs(query, index, coordinates, k) {
                        Some(size) => size,
                        None => self.convert_exactly(query, index, coordinates, k),
                    };
                }
            }
        }
        for size in &mut sizes[..count] {
            *size = 1.0 / *size;
        }
        for coordinates in &mut batch.coordinates {
            for k in 0..count {
                coordinates[k] *= sizes[k];
            }
        }
    }

    /// One row in double-double arithmetic: its largest coordinate, if that is accurate to 2^-26.
    ///
    /// The products of the high parts and their sum are exact. What remains is at most 2^-51 of
    /// them plus the low parts, and is computed with a relative error below `(d + 4)² 2^-52`.
    #[inline(always)]
    fn convert_in_pairs(
        &self,
        query: &Query,
        index: u32,
        out: &mut [[f64; BATCH]],
        k: usize,
    ) -> Option<f64> {
        let d = self.largest.len();
        let row = query.cloud.row(index as usize);
        let remainder = |j| {
            query
                .cloud
                .remainders()
                .map_or(0.0, |all| all[index as usize * d + j])
        };
        let (mut size, mut bound) = (0.0f64, TINY);
        for (i, coordinates) in out.iter_mut().enumerate() {
            let (mut sum, mut rest) = (0.0, 0.0);
            for (j, &value) in row.iter().enumerate() {
                let (offset, missed) = two_sum(value, -query.high[j]);
                let small = missed + (remainder(j) - query.low[j]);
                let (high, low) = (self.high[i * d + j], self.low[i * d + j]);
                let product = high * offset;
                let carried;
                (sum, carried) = two_sum(sum, product);
                rest += carried + high.mul_add(offset, -product) + (high * small + low * offset);
                if i == 0 {
                    let lows = remainder(j).abs() + query.low[j].abs() + TINY;
                    bound += self.largest[j] * (4.0 * f64::EPSILON * offset.abs() + lows);
                }
            }
            coordinates[k] = sum + rest;
            size = size.max(coordinates[k].abs());
            bound += coordinates[k] * 0.0;
        }
        (bound * ((d + 4) * (d + 4)) as f64 * scale(1.0, 27 - 52) < size).then_some(size)
    }

    #[cold]
    fn convert_exactly(
        &self,
        query: &Query,
        index: u32,
        out: &mut [[f64; BATCH]],
        k: usize,
    ) -> f64 {
        let rounded = unit_floats(&self.exact(query, index));
        out.iter_mut()
            .zip(rounded)
            .for_each(|(coordinates, value)| coordinates[k] = value);
        1.0
    }
}

/// A row converted in floats is good to 2^-26 if its largest coordinate exceeds this times the
/// sum of its offsets' sizes, weighted by the matrix.
#[inline(always)]
pub fn float_tolerance(columns: usize) -> f64 {
    (columns + 20) as f64 / f64::from(1 << (53 - 26))
}

/// A closure would not be inlined into the code that may use vector instructions.
struct Conversion<'a>(&'a Frame, &'a Query<'a>, &'a [u32], &'a mut Batch);

impl WithSimd for Conversion<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        self.0.convert_inline(self.1, self.2, self.3);
    }
}

/// `a + b` and its exact rounding error.
#[inline(always)]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let part = sum - a;
    (sum, (a - (sum - part)) + (b - part))
}

pub fn apply(matrix: &[Vector], vector: &[BigInt]) -> Vector {
    matrix.iter().map(|row| dot(row, vector)).collect()
}

/// `vector` scaled to a largest entry of 1, unless it is zero.
pub fn unit_floats(vector: &[BigInt]) -> Vec<f64> {
    let exponent = -(max_bits(vector) as i64);
    let floats: Vec<f64> = vector.iter().map(|x| approximate(x, exponent)).collect();
    let size = floats.iter().fold(TINY, |size, x| size.max(x.abs()));
    floats.iter().map(|x| x / size).collect()
}
