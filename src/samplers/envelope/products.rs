//! Exact products of the rows with a normal, in the narrowest integers that the cube allows.

use crate::arithmetic::BigInt;
use crate::arithmetic::float::{approximate, decode, scale};
use crate::arithmetic::integer::{Integer, max_bits, sum_bits};
use crate::arithmetic::linear::dot;
use crate::geometry::cloud::Cloud;

/// Rows with whole coordinates, and the cube `[0, sides]` of the points that may be drawn.
#[derive(Clone, Copy)]
pub struct GridCloud<'a> {
    pub cloud: &'a Cloud,
    pub sides: &'a [u64],
    /// False only if every row is in the cube.
    pub has_far_rows: bool,
}

impl GridCloud<'_> {
    /// No side reaches 2 to this power.
    fn bits(&self) -> u64 {
        u64::from(self.sides.iter().max().expect("one side or more").ilog2() + 1)
    }

    /// Bits enough for the difference of two products of `normal` with points of the cube.
    pub fn width(&self, normal: &[BigInt]) -> u64 {
        max_bits(normal) + self.bits() + sum_bits(normal.len()) + 1
    }
}

/// The rows' products `normal · row - origin`, where `origin` is the product of a point of the
/// cube.
///
/// They are exact, but clamped to [`GridCloud::width`] bits. That moves only products beyond those
/// of the whole cube, and not as far as those, so no point of the cube changes sides.
pub struct Products<'a, T> {
    pub rows: GridCloud<'a>,
    exact: (&'a [BigInt], &'a BigInt),
    narrow: (Vec<T>, T),
    /// The normal and `-origin` in floats, times `2^-width`.
    pub rounded: (Vec<f64>, f64),
    /// A row with no coordinate of this size needs no clamp.
    reach: f64,
    /// Where products are clamped. That of no point of the cube is larger.
    pub limit: T,
}

impl<'a, T: Integer> Products<'a, T> {
    /// `T` holds the width of `normal`.
    pub fn new(rows: GridCloud<'a>, normal: &'a [BigInt], origin: &'a BigInt) -> Self {
        let width = rows.width(normal);
        let rounded = |value| approximate(value, -(width as i64));
        Self {
            exact: (normal, origin),
            narrow: (
                normal.iter().map(T::from_big).collect(),
                -T::from_big(origin),
            ),
            rounded: (normal.iter().map(rounded).collect(), -rounded(origin)),
            reach: scale(1.0, rows.bits() as i64),
            limit: T::from_big(&((BigInt::from(1) << width) - 1)),
            rows,
        }
    }

    #[inline(always)]
    pub fn is_far(&self, index: usize) -> bool {
        let row = || self.rows.cloud.row(index).iter();
        self.rows.has_far_rows && row().any(|x| x.abs() >= self.reach)
    }

    #[inline(always)]
    pub fn of(&self, index: usize) -> T {
        if self.is_far(index) {
            return self.of_far(index);
        }
        let terms = self.narrow.0.iter().zip(self.rows.cloud.row(index));
        terms.fold(self.narrow.1.clone(), |sum, (factor, &x)| {
            sum.add_product(factor, x as i64)
        })
    }

    #[inline(never)]
    fn of_far(&self, index: usize) -> T {
        let row = self.rows.cloud.row(index);
        let terms = || self.rounded.0.iter().zip(row).map(|(a, x)| a * x);
        let value = self.rounded.1 + terms().sum::<f64>();
        // Each term is off by 2^-51 of itself, and by 2^-72 where the normal underflows.
        let size = 1.0 + terms().map(f64::abs).sum::<f64>();
        if value.abs() > 1.0 + (row.len() + 4) as f64 * f64::EPSILON * size {
            let limit = self.limit.clone();
            return if value > 0.0 { limit } else { -limit };
        }
        if size < 1.4 {
            // The origin takes half of the width, so every partial sum fits.
            let terms = self.narrow.0.iter().zip(row);
            return terms.fold(self.narrow.1.clone(), |sum, (factor, &x)| {
                let (mantissa, exponent) = decode(x);
                sum.add_product(&factor.clone().shifted(exponent as u32), mantissa)
            });
        }
        let exact = dot(self.exact.0, &self.rows.cloud.point(index)[1..]) - self.exact.1;
        let limit = self.limit.to_big();
        T::from_big(&exact.clamp(-&limit, limit))
    }
}
