//! A fast exact test of whether a row of whole numbers lies on a flat.

use num_traits::{ToPrimitive, Zero};

use crate::arithmetic::BigInt;
use crate::arithmetic::float::{TINY, approximate, are_short, decode, to_integers};
use crate::arithmetic::integer::{max_bits, sum_bits};
use crate::arithmetic::linear::{Vector, dot};

/// The points `x` with `e · (1, x) = 0` for each of some integer vectors `e`.
#[derive(Clone, Debug)]
pub struct Equations {
    exact: Vec<Vector>,
    /// The first in floats, with entries below 1, or nothing if there is none.
    rounded: Vec<f64>,
    /// All of them modulo 2^128.
    wrapped: Vec<Vec<i128>>,
    /// Whether a product that is zero modulo 2^128 is zero, for a row of numbers up to 2^53.
    short: bool,
}

impl Equations {
    pub fn new(exact: Vec<Vector>) -> Self {
        let wrap =
            |entry: &BigInt| (entry & BigInt::from(u128::MAX)).to_u128().expect("masked") as i128;
        let fits = |e: &Vector| e[0].bits().max(max_bits(&e[1..]) + 54) + sum_bits(e.len()) <= 128;
        let first = exact.first().map_or(&[][..], |e| e);
        let exponent = -(max_bits(first) as i64);
        Self {
            rounded: first.iter().map(|a| approximate(a, exponent)).collect(),
            wrapped: exact.iter().map(|e| e.iter().map(wrap).collect()).collect(),
            short: exact.iter().all(fits),
            exact,
        }
    }

    pub fn into_vectors(self) -> Vec<Vector> {
        self.exact
    }

    /// Whether they hold for `row`, which has whole coordinates.
    #[inline]
    pub fn hold(&self, row: &[f64]) -> bool {
        if self.is_clearly_off(row) {
            false
        } else if are_short(row) {
            self.hold_wrapped(row, |x| i128::from(x as i64))
                && (self.short || self.hold_exactly(row))
        } else {
            self.hold_wrapped(row, wrap_whole) && self.hold_exactly(row)
        }
    }

    /// Each term is off by 2^-51 of itself, each addition by 2^-53, and `TINY` covers an entry that
    /// underflows. An overflow fails the test.
    #[inline(always)]
    fn is_clearly_off(&self, row: &[f64]) -> bool {
        let Some((&constant, normal)) = self.rounded.split_first() else {
            return false;
        };
        let (mut value, mut size) = (constant, constant.abs() + TINY);
        for (a, x) in normal.iter().zip(row) {
            (value, size) = (value + a * x, size + (a.abs() + TINY) * x.abs());
        }
        value.abs() > (row.len() + 4) as f64 * f64::EPSILON * size
    }

    #[inline(always)]
    fn hold_wrapped(&self, row: &[f64], wrap: impl Fn(f64) -> i128) -> bool {
        let add = |sum: i128, (a, &x): (&i128, &f64)| sum.wrapping_add(a.wrapping_mul(wrap(x)));
        (self.wrapped.iter()).all(|e| e[1..].iter().zip(row).fold(e[0], add) == 0)
    }

    fn hold_exactly(&self, row: &[f64]) -> bool {
        let point = homogeneous(row);
        self.exact.iter().all(|e| dot(e, &point).is_zero())
    }
}

fn homogeneous(row: &[f64]) -> Vector {
    to_integers(std::iter::once(1.0).chain(row.iter().copied()))
}

/// A whole number modulo 2^128.
fn wrap_whole(value: f64) -> i128 {
    let (mantissa, exponent) = decode(value);
    i128::from(mantissa).unbounded_shl(exponent as u32)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn rows_on_a_plane_and_one_unit_off_it_are_told_apart_at_any_size() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(4);
        for case in 0..3000 {
            let mut whole = |most: i32| {
                f64::from(rng.random_range(-99..99)) * 2f64.powi(rng.random_range(0..most))
            };
            let row = [(); 3].map(|()| whole([4, 50, 990][case % 3]));
            let normal = homogeneous(&[(); 3].map(|()| whole([4, 990][case % 2])));
            let normal = Vec::from_iter(normal[1..].iter().map(|a| a * a + 1));
            let constant = -dot(&normal, &homogeneous(&row)[1..]);
            for off in -1..=1 {
                let plane = Equations::new(vec![[&[&constant + off], &normal[..]].concat()]);
                assert_eq!(plane.hold(&row), off == 0, "case {case}");
            }
        }
    }
}
