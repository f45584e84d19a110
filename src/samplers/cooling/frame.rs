//! Affine changes of coordinates: in floats for one step, and exact for the whole way.
//!
//! A body can be far thinner than a float can tell. So its halfspaces are mapped exactly into a
//! frame where it is round, and only then rounded.

use nalgebra::{DMatrix, DVector};
use num_traits::Zero;

use crate::arithmetic::BigInt;
use crate::arithmetic::float::{approximate, ratio, to_integers};
use crate::arithmetic::integer::{max_bits, sum_bits};
use crate::arithmetic::linear::{Vector, unit};
use crate::geometry::cloud::Point;

/// The map `z ↦ shift + axes · z`, with upper triangular axes.
#[derive(Clone, Debug)]
pub struct Affine {
    pub shift: DVector<f64>,
    pub axes: DMatrix<f64>,
}

impl Affine {
    pub fn identity(dimension: usize) -> Self {
        Self {
            shift: DVector::zeros(dimension),
            axes: DMatrix::identity(dimension, dimension),
        }
    }

    /// Upper triangular axes in which the quadratic form `form` is the identity.
    pub fn whitening(form: DMatrix<f64>) -> Option<DMatrix<f64>> {
        let identity = DMatrix::identity(form.nrows(), form.nrows());
        let inverse = form.cholesky()?.l().solve_lower_triangular(&identity)?;
        let finite = inverse.iter().all(|entry| entry.is_finite());
        finite.then(|| inverse.transpose())
    }

    /// This map applied after `inner`.
    pub fn after(&self, inner: &Self) -> Self {
        Self {
            shift: &self.shift + &self.axes * &inner.shift,
            axes: &self.axes * &inner.axes,
        }
    }

    /// The body `rows · y <= 1` in the same form in `z`, if `shift` is inside it.
    pub fn pull_back(&self, rows: &DMatrix<f64>) -> Option<DMatrix<f64>> {
        let slacks = (rows * &self.shift).map(|height| 1.0 - height);
        let mut rows = rows * &self.axes;
        divide_rows(&mut rows, &slacks);
        slacks.iter().all(|&slack| slack > 0.0).then_some(rows)
    }
}

pub fn divide_rows(rows: &mut DMatrix<f64>, divisors: &DVector<f64>) {
    for mut column in rows.column_iter_mut() {
        column.component_div_assign(divisors);
    }
}

/// An exact [`Affine`] map from a frame's coordinates to the caller's, as the columns of its
/// homogeneous matrix: the origin, then the axes.
#[derive(Clone, Debug)]
pub struct Placement(Vec<Vector>);

impl Placement {
    /// The caller's axes, moved to `origin`.
    pub fn at(origin: &Point) -> Self {
        let axis = |j| {
            let entries = unit(origin.len(), j).into_iter();
            entries.map(|entry| entry * &origin[0]).collect()
        };
        let axes = (1..origin.len()).map(axis);
        Self(std::iter::once(origin.clone()).chain(axes).collect())
    }

    pub fn dimension(&self) -> usize {
        self.0.len() - 1
    }

    /// A halfspace in this frame's coordinates.
    pub fn pull_back(&self, halfspace: &[BigInt]) -> Vector {
        let product = |column: &Vector| {
            let pairs = halfspace.iter().zip(column);
            let terms = pairs.filter(|(a, b)| !a.is_zero() && !b.is_zero());
            terms.map(|(a, b)| a * b).sum()
        };
        self.0.iter().map(product).collect()
    }

    /// A homogeneous point of this frame in the caller's coordinates.
    pub fn push(&self, point: &[BigInt]) -> Point {
        let mut image = vec![BigInt::ZERO; self.0.len()];
        for (column, factor) in self.0.iter().zip(point).filter(|(_, y)| !y.is_zero()) {
            for (sum, entry) in image.iter_mut().zip(column).filter(|(_, x)| !x.is_zero()) {
                *sum += entry * factor;
            }
        }
        image
    }

    /// For each coordinate, the most that [`Self::push`] moves it when every coordinate of the
    /// point moves by at most 1.
    pub fn reach(&self) -> Vector {
        let row = |i: usize| self.0[1..].iter().map(move |axis| axis[i].magnitude());
        let total = |i| BigInt::from(row(i).sum::<num_bigint::BigUint>());
        (1..self.0.len()).map(total).collect()
    }

    /// This map applied after `inner`, whose entries must be finite.
    pub fn after(&self, inner: &Affine) -> Self {
        let mut entries = vec![1.0];
        entries.extend(&inner.shift);
        for axis in inner.axes.column_iter() {
            entries.push(0.0);
            entries.extend(&axis);
        }
        let integers = to_integers(entries);
        let columns = integers.chunks(self.0.len());
        Self(columns.map(|column| self.push(column)).collect())
    }

    /// Multiplies column `j` by `2^exponents[j]`.
    pub fn stretch(&mut self, exponents: &[u64]) {
        for (column, &exponent) in self.0.iter_mut().zip(exponents) {
            column.iter_mut().for_each(|entry| *entry <<= exponent);
        }
    }

    /// Nearly the same frame in shorter numbers. The least singular value is at least the
    /// determinant over the `d`-th power of the largest, and 64 bits below it are kept.
    pub fn shortened(mut self) -> Self {
        let size = self.0.len();
        let determinant: u64 = (0..size).map(|j| self.0[j][j].bits() - 1).sum();
        let largest = max_bits(self.0.iter().flatten()) + sum_bits(size);
        let spare = determinant.saturating_sub((size as u64 - 1) * largest + 64);
        self.0.iter_mut().flatten().for_each(|x| *x >>= spare);
        self
    }

    /// The logarithm of the factor by which the map multiplies volumes.
    pub fn log_scale(&self) -> f64 {
        let log = |value: &BigInt| {
            let bits = value.bits() as i64;
            approximate(value, -bits).ln() + bits as f64 * std::f64::consts::LN_2
        };
        let axes = 1..self.0.len();
        axes.map(|j| log(&self.0[j][j]) - log(&self.0[0][0])).sum()
    }

    /// The map in floats.
    pub fn approximate(&self) -> Affine {
        let d = self.dimension();
        let entry = |i: usize, column: usize| ratio(&self.0[column][i + 1], &self.0[0][0]);
        Affine {
            shift: DVector::from_fn(d, |i, _| entry(i, 0)),
            axes: DMatrix::from_fn(d, d, |i, j| entry(i, j + 1)),
        }
    }
}
