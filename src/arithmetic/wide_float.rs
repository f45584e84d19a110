//! Floats whose exponent is a whole word, for weights such as `b^k`.

use std::ops::{Add, Mul};

use super::BigInt;
use super::float::{approximate, scale};

/// `mantissa * 2^exponent`, where the mantissa is 0, or from 1 to below 2. Nothing overflows or
/// underflows, so each sum and product is within a relative 2^-53.
#[derive(Clone, Copy, Debug)]
pub struct WideFloat {
    mantissa: f64,
    exponent: i64,
}

impl WideFloat {
    pub const ZERO: Self = Self {
        mantissa: 0.0,
        exponent: i64::MIN / 4,
    };
    pub const ONE: Self = Self {
        mantissa: 1.0,
        exponent: 0,
    };

    /// `value` is 0, or positive and normal.
    fn new(value: f64, exponent: i64) -> Self {
        if value == 0.0 {
            return Self::ZERO;
        }
        Self {
            mantissa: f64::from_bits(value.to_bits() << 12 >> 12 | 1023 << 52),
            exponent: exponent + (value.to_bits() >> 52) as i64 - 1023,
        }
    }

    /// `value * 2^exponent` within a relative 2^-52. It is not negative.
    pub fn of(value: &BigInt, exponent: i64) -> Self {
        let bits = value.bits() as i64;
        Self::new(approximate(value, -bits), bits + exponent)
    }

    /// Within a relative 2^-50. The denominator is positive.
    pub fn of_ratio(numerator: &BigInt, denominator: &BigInt) -> Self {
        let (above, below) = (Self::of(numerator, 0), Self::of(denominator, 0));
        let exponent = above.exponent - below.exponent;
        Self::new(above.mantissa / below.mantissa, exponent)
    }

    /// The base-2 logarithm, rounded down.
    pub fn exponent(self) -> i64 {
        self.exponent
    }

    /// In units of `2^exponent`: exact, unless that overflows or is subnormal.
    pub fn in_units(self, exponent: i64) -> f64 {
        scale(self.mantissa, self.exponent - exponent)
    }

    /// The quotient by a positive number, rounded once, unless it overflows or is subnormal.
    pub fn over(self, whole: Self) -> f64 {
        self.in_units(whole.exponent) / whole.mantissa
    }
}

impl Mul for WideFloat {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let exponent = self.exponent + other.exponent;
        Self::new(self.mantissa * other.mantissa, exponent)
    }
}

impl Add for WideFloat {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.in_units(exponent) + other.in_units(exponent), exponent)
    }
}
