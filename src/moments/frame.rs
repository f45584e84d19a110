//! The rows' offsets from a centre, whitened, cut to at most unit length and added up.
//!
//! Each lane holds one row. Its operations are exactly rounded, unfused and in a fixed order, so a
//! row's vector is the same in any lane, block, thread and instruction set. The sums are exact.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::chart::Chart;
use crate::work::{self, Cancel, Cancelled};

/// The length of a unit vector. The products of a block then add up exactly in floats.
pub const UNIT: f64 = (1 << 20) as f64;
/// A row's vector is within `sqrt(dimension) + DRIFT` of a multiple of its exact whitened offset.
pub const DRIFT: f64 = 64.0;
/// With at least this core, underflow moves a vector by far less than 1.
pub const LEAST_CORE: f64 = 1e-100;

/// A coordinate is rounded only beyond 2^53. With a centre up to half that, the rounding is at most
/// twice as large beside the row's offset.
pub const FARTHEST: f64 = (1u64 << 52) as f64;

const BLOCK: usize = 128;
const LANES: usize = 16;
/// The vector units work on all of a block's rows at once.
type Column = [f64; BLOCK];

/// A row's whitened offset is `matrix * (its coordinates - centre)`.
#[derive(Debug, Clone)]
pub struct Frame {
    chart: Chart,
    centre: Vec<f64>,
    /// Row-major. Only the upper triangle is read.
    matrix: Vec<f64>,
    /// How much error a unit of each coordinate can leave in a whitened offset.
    doubts: Vec<f64>,
}

/// An offset of length `l` gets the length `min(1, l / core)`, times a weight that falls from 1 at
/// `fade` to 0 at twice that.
#[derive(Debug, Clone, Copy)]
pub struct Window {
    pub core: f64,
    pub fade: f64,
}

/// Sums over the rows' integer vectors `u`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sums {
    /// The rows that are complete and on the flat.
    pub count: u64,
    pub first: Vec<i128>,
    /// `u[i] * u[i + k]`: the diagonal `k = 0`, then each further one. Empty unless asked for.
    pub second: Vec<i128>,
    /// The rows' weights in the mean, each from 0 to `UNIT`: `u` is weight times offset over core.
    pub weight: u64,
}

impl Sums {
    fn plus(mut self, other: Self) -> Self {
        self.count += other.count;
        self.weight += other.weight;
        let terms = other.first.iter().chain(&other.second);
        for (sum, term) in self.first.iter_mut().chain(&mut self.second).zip(terms) {
            *sum += term;
        }
        self
    }
}

/// Up to `BLOCK` rows. The lanes past `count` hold leftovers.
struct Block {
    count: usize,
    vectors: Vec<Column>,
    lengths: Column,
    errors: Column,
}

impl Frame {
    /// `None` unless the sizes agree, the centre is near, and the matrix is finite and invertible.
    pub fn new(chart: Chart, centre: Vec<f64>, matrix: Vec<f64>) -> Option<Self> {
        let d = chart.free.len();
        let sound = centre.len() == d
            && matrix.len() == d * d
            && centre.iter().all(|x| x.abs() <= FARTHEST)
            && matrix.iter().all(|x| x.is_finite())
            && (0..d).all(|j| matrix[j * d + j] != 0.0);
        // A term is rounded in its coordinate (which counts twice), its offset, its product and at
        // most d - 1 sums, each time by a relative EPSILON / 2. The other half covers the
        // rounding of this bound itself.
        let doubt = |j: usize| {
            let size: f64 = (0..=j).map(|i| matrix[i * d + j].abs()).sum();
            size * (d + 3) as f64 * f64::EPSILON
        };
        let doubts = sound.then(|| (0..d).map(doubt).collect())?;
        Some(Self {
            chart,
            centre,
            matrix,
            doubts,
        })
    }

    pub fn columns(&self) -> usize {
        self.chart.columns()
    }

    /// The length of the whitened offset of each complete row on the flat.
    pub fn lengths(&self, arch: Arch, rows: &[f64], stop: &Cancel) -> Result<Vec<f64>, Cancelled> {
        Ok(self.pass(arch, rows, Vec::new(), stop)?.concat())
    }

    /// The vector of each complete row on the flat, row-major.
    pub fn vectors(
        &self,
        arch: Arch,
        rows: &[f64],
        window: Window,
        stop: &Cancel,
    ) -> Result<Vec<f64>, Cancelled> {
        let parts = self.pass(arch, rows, (window, Vec::new()), stop)?;
        Ok(parts.into_iter().flat_map(|part| part.1).collect())
    }

    pub fn sums(
        &self,
        arch: Arch,
        rows: &[f64],
        window: Window,
        second: bool,
        stop: &Cancel,
    ) -> Result<Sums, Cancelled> {
        let d = self.centre.len();
        let zero = Sums {
            count: 0,
            first: vec![0; d],
            second: vec![0; if second { d * (d + 1) / 2 } else { 0 }],
            weight: 0,
        };
        let parts = self.pass(arch, rows, (window, zero.clone()), stop)?;
        Ok(parts.into_iter().map(|part| part.1).fold(zero, Sums::plus))
    }

    /// Gives each part of the rows its own copy of `empty` to fill.
    fn pass<T: Gather>(
        &self,
        arch: Arch,
        rows: &[f64],
        empty: T,
        stop: &Cancel,
    ) -> Result<Vec<T>, Cancelled> {
        let (width, count) = (self.columns(), rows.len() / self.columns());
        let size = count.div_ceil(4 * work::threads()).max(8 * BLOCK);
        work::try_map_ranges(count, size, |part: Range<usize>| {
            arch.dispatch(Part {
                frame: self,
                rows: &rows[part.start * width..part.end * width],
                gathered: empty.clone(),
                stop,
            })
        })
    }

    #[inline(always)]
    fn whiten(&self, block: &mut Block) {
        let d = self.centre.len();
        (block.lengths, block.errors) = ([0.0; BLOCK], [0.0; BLOCK]);
        for (j, column) in block.vectors.iter_mut().enumerate() {
            for (cell, error) in column.iter_mut().zip(&mut block.errors) {
                *cell -= self.centre[j];
                *error += cell.abs() * self.doubts[j];
            }
        }
        // Entry i needs only the coordinates from i on, so it can take the place of the first.
        for i in 0..d {
            for lane in (0..BLOCK).step_by(2 * LANES) {
                let mut sums = [0.0; 2 * LANES];
                let entries = &self.matrix[i * d + i..(i + 1) * d];
                for (entry, column) in entries.iter().zip(&block.vectors[i..]) {
                    for (sum, cell) in sums.iter_mut().zip(&column[lane..lane + 2 * LANES]) {
                        *sum += entry * cell;
                    }
                }
                block.vectors[i][lane..lane + 2 * LANES].copy_from_slice(&sums);
            }
            for (square, cell) in block.lengths.iter_mut().zip(&block.vectors[i]) {
                *square += cell * cell;
            }
        }
        for length in &mut block.lengths {
            *length = length.sqrt();
        }
    }
}

impl Block {
    /// Makes each vector whole numbers of norm at most `UNIT`, or else 0. Returns their weight.
    #[inline(always)]
    fn cut(&mut self, window: Window) -> u64 {
        let mut scales = [0.0; BLOCK];
        for (scale, length) in scales.iter_mut().zip(&self.lengths) {
            let weight = (2.0 - length / window.fade).clamp(0.0, 1.0);
            *scale = (UNIT - 1.0) * weight / length.max(window.core);
        }
        let mut squares = [0.0; BLOCK];
        for column in &mut self.vectors {
            for ((cell, scale), square) in column.iter_mut().zip(&scales).zip(&mut squares) {
                *cell = (*cell * scale).trunc();
                *square += *cell * *cell;
            }
        }
        // Whole numbers add up exactly below 2^53, rounding is monotone, and NaN fails each test.
        let kept: [bool; BLOCK] = std::array::from_fn(|lane| {
            (lane < self.count)
                & (squares[lane] <= UNIT * UNIT)
                & (self.errors[lane] * scales[lane] <= DRIFT - 1.0)
        });
        for column in &mut self.vectors {
            for (cell, kept) in column.iter_mut().zip(kept) {
                *cell = if kept { *cell } else { 0.0 };
            }
        }
        let weight = |lane: usize| ((scales[lane] * window.core) as u64).min(UNIT as u64);
        (0..BLOCK).filter(|&lane| kept[lane]).map(weight).sum()
    }
}

/// Exact for whole numbers up to `UNIT`.
#[inline(always)]
fn dot(left: &Column, right: &Column) -> i128 {
    let mut sums = [0.0; LANES];
    for (left, right) in left.chunks_exact(LANES).zip(right.chunks_exact(LANES)) {
        for lane in 0..LANES {
            sums[lane] += left[lane] * right[lane];
        }
    }
    let quarter = |k: usize| (sums[k] + sums[k + 4]) + (sums[k + 8] + sums[k + 12]);
    i128::from(((quarter(0) + quarter(2)) + (quarter(1) + quarter(3))) as i64)
}

trait Gather: Clone + Send + Sync {
    fn gather(&mut self, block: &mut Block);
}

impl Gather for Vec<f64> {
    #[inline(always)]
    fn gather(&mut self, block: &mut Block) {
        self.extend_from_slice(&block.lengths[..block.count]);
    }
}

impl Gather for (Window, Vec<f64>) {
    #[inline(always)]
    fn gather(&mut self, block: &mut Block) {
        let (window, cells) = self;
        block.cut(*window);
        for lane in 0..block.count {
            cells.extend(block.vectors.iter().map(|column| column[lane]));
        }
    }
}

impl Gather for (Window, Sums) {
    #[inline(always)]
    fn gather(&mut self, block: &mut Block) {
        let (window, sums) = self;
        sums.weight += block.cut(*window);
        sums.count += block.count as u64;
        for (sum, column) in sums.first.iter_mut().zip(&block.vectors) {
            *sum += dot(column, &[1.0; BLOCK]);
        }
        let mut rest = &mut sums.second[..];
        let d = if rest.is_empty() { 0 } else { sums.first.len() };
        for k in 0..d {
            let diagonal;
            (diagonal, rest) = rest.split_at_mut(d - k);
            for (i, sum) in diagonal.iter_mut().enumerate() {
                *sum += dot(&block.vectors[i], &block.vectors[i + k]);
            }
        }
    }
}

struct Part<'a, T> {
    frame: &'a Frame,
    rows: &'a [f64],
    gathered: T,
    stop: &'a Cancel,
}

impl<T: Gather> WithSimd for Part<'_, T> {
    type Output = Result<T, Cancelled>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) -> Self::Output {
        let chart = &self.frame.chart;
        let mut block = Block {
            count: 0,
            vectors: vec![[0.0; BLOCK]; chart.free.len()],
            lengths: [0.0; BLOCK],
            errors: [0.0; BLOCK],
        };
        for rows in self.rows.chunks(BLOCK * chart.columns()) {
            self.stop.check()?;
            block.count = 0;
            let cells = block.vectors.as_flattened_mut();
            for row in rows.chunks_exact(chart.columns()) {
                let lane = cells.get_mut(block.count..).unwrap_or_default();
                block.count += usize::from(chart.place(row, lane, BLOCK));
            }
            self.frame.whiten(&mut block);
            self.gathered.gather(&mut block);
        }
        Ok(self.gathered)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::samplers::random::Rng;
    use crate::vector_paths::every_arch;

    #[test]
    fn every_vector_path_gives_the_sum_of_the_single_rows() {
        let (mut rng, d, stop) = (Rng::seed_from_u64(1), 7, &Cancel::default());
        let chart = Chart {
            origins: vec![500.0; d],
            free: (0..d).collect(),
            pinned: vec![],
        };
        let mut floats = |count| (0..count).map(|_| rng.random_range(-1.0..1.0)).collect();
        let frame = Frame::new(chart, floats(d), floats(d * d)).unwrap();
        let cell = |_| f64::from(rng.random_range(0..1000));
        let rows: Vec<f64> = (0..3001 * d).map(cell).collect();
        let window = Window {
            core: 500.0,
            fade: 700.0,
        };
        let sums = |arch, rows| frame.sums(arch, rows, window, true, stop).unwrap();
        let singles = rows.chunks(d).map(|row| sums(Arch::Scalar, row));
        let expected = singles.reduce(Sums::plus).unwrap();
        assert!(expected.second[0] > 100 * (UNIT * UNIT) as i128);
        for arch in every_arch() {
            assert_eq!(sums(arch, &rows), expected);
        }
    }
}
