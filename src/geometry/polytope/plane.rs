//! Halfspaces in homogeneous form, exactly and as floats with an error bound.

use std::cmp::Ordering;
use std::ops::{AddAssign, Mul, SubAssign};

use num_traits::{Signed, ToPrimitive};

use super::words::{Number, Words, with_words};
use crate::arithmetic::BigInt;
use crate::arithmetic::float::approximate;
use crate::arithmetic::integer::{Integer, max_bits};
use crate::arithmetic::linear::{Span, Vector};

/// `(b, a_1, …, a_d)` stands for `b + a·x >= 0`, so its product with a point inside is not negative.
pub type Halfspace = Vector;

/// The most dimensions that [`cross`] takes: its cost doubles with each.
pub const MAX_CROSSED: usize = 10;

/// The most dimensions of a polytope.
pub const MAX_DIMENSION: usize = 8;

/// Beyond this length, `num-bigint`'s multiplication repays its allocations.
const SCHOOLBOOK_BITS: u64 = 4096;

/// A float that differs from the number it stands for by at most `2^-47 * magnitude`, where
/// `magnitude >= |value|`. After an overflow the magnitude is infinite or NaN.
///
/// [`cross`] keeps this bound on integers converted within 2^-52: each term of an 8 × 8 minor is
/// rounded by 16 units of 2^-53 on the way in and by at most 36 after, and nothing underflows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub value: f64,
    pub magnitude: f64,
}

impl From<f64> for Estimate {
    fn from(value: f64) -> Self {
        Self {
            value,
            magnitude: value.abs(),
        }
    }
}

impl Mul for &Estimate {
    type Output = Estimate;

    fn mul(self, other: Self) -> Estimate {
        Estimate {
            value: self.value * other.value,
            magnitude: self.magnitude * other.magnitude,
        }
    }
}

impl AddAssign for Estimate {
    fn add_assign(&mut self, other: Self) {
        self.value += other.value;
        self.magnitude += other.magnitude;
    }
}

impl SubAssign for Estimate {
    fn sub_assign(&mut self, other: Self) {
        self.value -= other.value;
        self.magnitude += other.magnitude;
    }
}

/// A positive multiple of `halfspace`, scaled so that no coefficient overflows. The magnitudes
/// are padded to cover underflow.
pub fn estimate(halfspace: &[BigInt]) -> Vec<Estimate> {
    let exponent = -(max_bits(halfspace) as i64);
    let convert = |entry| {
        let value = approximate(entry, exponent);
        Estimate {
            value,
            magnitude: value.abs() + 1e-290,
        }
    };
    halfspace.iter().map(convert).collect()
}

/// The float value of `b + a·x`.
#[inline]
pub fn slack(halfspace: &[Estimate], x: &[f64]) -> f64 {
    let terms = halfspace[1..].iter().zip(x);
    terms.fold(halfspace[0].value, |sum, (a, x)| sum + a.value * x)
}

/// A bound on the error of [`slack`] at any point whose coordinates are no larger than those of
/// `x` and are known within a relative 2^-50. Infinite if floats overflow.
///
/// In units of 2^-53, the coefficients bring 64, the point 8 and the sum at most 9. The rest of
/// the 128 covers the rounding of this bound and of a sum or quotient that uses it.
#[inline]
pub fn tolerance(halfspace: &[Estimate], x: &[f64]) -> f64 {
    let terms = halfspace[1..].iter().zip(x);
    let size = terms.fold(halfspace[0].magnitude, |sum, (a, x)| {
        sum + a.magnitude * (x.abs() + 1e-290)
    });
    if size < 1e300 {
        64.0 * f64::EPSILON * size + 1e-300
    } else {
        f64::INFINITY
    }
}

/// For `d` vectors of length `d + 1`, the vector whose product with `x` is the determinant of
/// them and `x`: the hyperplane through `d` points, or the point on `d` hyperplanes. It is zero
/// if they are dependent. `minors` is scratch space.
pub fn cross<'a, T>(
    d: usize,
    vector: impl Fn(usize) -> &'a [T],
    minors: &mut Vec<T>,
    result: &mut Vec<T>,
) where
    T: 'a + Clone + Default + AddAssign + SubAssign,
    for<'b> &'b T: Mul<Output = T>,
{
    assert!((1..=MAX_CROSSED).contains(&d));
    let all = (1usize << (d + 1)) - 1;
    minors.resize(all, T::default());
    // `minors[columns]` is the minor of the first vectors on that set of columns, expanded along
    // its last row.
    for columns in 1..all {
        let order = columns.count_ones() as usize;
        let row = vector(order - 1);
        if order == 1 {
            minors[columns] = row[columns.trailing_zeros() as usize].clone();
            continue;
        }
        let (mut sum, mut rest, mut add) = (T::default(), columns, order % 2 == 1);
        while rest != 0 {
            let column = rest.trailing_zeros() as usize;
            let term = &row[column] * &minors[columns ^ (1 << column)];
            if add {
                sum += term;
            } else {
                sum -= term;
            }
            (rest, add) = (rest & (rest - 1), !add);
        }
        minors[columns] = sum;
    }
    result.clear();
    for column in 0..=d {
        let mut cofactor = std::mem::take(&mut minors[all ^ (1 << column)]);
        if (d + column) % 2 == 1 {
            let minor = std::mem::take(&mut cofactor);
            cofactor -= minor;
        }
        result.push(cofactor);
    }
}

/// [`cross`] of exact vectors.
pub fn exact_cross<'a>(d: usize, vector: impl Fn(usize) -> &'a [BigInt]) -> Vector {
    // A minor is a sum of d! products, of one entry from each vector. 8! < 2^16 and 10! < 2^22.
    let bits: u64 = (0..d).map(|i| max_bits(vector(i))).sum();
    if bits + if d <= 8 { 16 } else { 22 } <= 127 {
        let mut short = [[0; MAX_CROSSED + 1]; MAX_CROSSED];
        for (i, row) in short[..d].iter_mut().enumerate() {
            (row.iter_mut().zip(vector(i))).for_each(|(x, entry)| *x = i128::from_big(entry));
        }
        let mut result = Vec::with_capacity(d + 1);
        cross::<i128>(d, |i| &short[i], &mut Vec::new(), &mut result);
        return result.into_iter().map(BigInt::from).collect();
    }
    if bits > d as u64 * SCHOOLBOOK_BITS {
        let mut result = Vec::with_capacity(d + 1);
        cross(d, vector, &mut Vec::new(), &mut result);
        return result;
    }
    with_words(|words, numbers| {
        let all = (1usize << (d + 1)) - 1;
        numbers.resize(all, Number::default());
        for row in 0..d {
            numbers.extend(vector(row)[..=d].iter().map(|entry| words.load(entry)));
        }
        let (minors, entries) = numbers.split_at_mut(all);
        for columns in 1..all {
            let order = columns.count_ones() as usize;
            let row = &entries[(order - 1) * (d + 1)..];
            let mut terms = [Default::default(); MAX_CROSSED];
            let mut rest = columns;
            for (place, term) in terms[..order].iter_mut().enumerate() {
                let column = rest.trailing_zeros() as usize;
                let entry = row[column].negated_if((order + place).is_multiple_of(2));
                *term = (entry, minors[columns ^ (1 << column)]);
                rest &= rest - 1;
            }
            minors[columns] = match order {
                1 => terms[0].0,
                _ => words.sum_of_products(terms[..order].iter().copied()),
            };
        }
        let cofactor = |j: usize| words.read(minors[all ^ (1 << j)].negated_if((d + j) % 2 == 1));
        (0..=d).map(cofactor).collect()
    })
}

/// A vector that is orthogonal to `vectors`, whose rank is one less than their length. It is
/// quickest with the longest integers last.
pub fn meet(vectors: &[&[BigInt]]) -> Vector {
    let d = vectors[0].len() - 1;
    if vectors.len() == d {
        return exact_cross(d, |i| vectors[i]);
    }
    match &independent(vectors)[..] {
        basis if basis.len() == d => exact_cross(d, |i| vectors[basis[i]]),
        _ => Span::of(d + 1, vectors).normals()[0].clone(),
    }
}

/// The first vectors that are independent modulo a prime, and so over the integers too. It stops at
/// one fewer than their length.
fn independent(vectors: &[&[BigInt]]) -> Vec<usize> {
    // 2^64 is 25 modulo this prime.
    const PRIME: u64 = (1 << 32) - 5;
    let residue = |entry: &BigInt| {
        let digits = entry.iter_u64_digits().rev();
        let magnitude = digits.fold(0, |high, digit| (25 * high + digit % PRIME) % PRIME);
        match entry.is_negative() {
            true => (PRIME - magnitude) % PRIME,
            false => magnitude,
        }
    };
    let size = vectors[0].len();
    let mut echelon = [(0, [0; MAX_CROSSED + 1]); MAX_CROSSED];
    let mut basis = Vec::with_capacity(size);
    for (index, vector) in vectors.iter().enumerate() {
        let mut row = [0; MAX_CROSSED + 1];
        (row.iter_mut().zip(*vector)).for_each(|(x, entry)| *x = residue(entry));
        for (column, earlier) in &echelon[..basis.len()] {
            let (pivot, excess) = (earlier[*column], PRIME - row[*column]);
            for (x, y) in row[..size].iter_mut().zip(earlier) {
                *x = (pivot * *x % PRIME + excess * y) % PRIME;
            }
        }
        if let Some(column) = row.iter().position(|&x| x != 0) {
            echelon[basis.len()] = (column, row);
            basis.push(index);
            if basis.len() + 1 == size {
                break;
            }
        }
    }
    basis
}

/// The sign of the product of a halfspace and a point.
pub fn side(halfspace: &[BigInt], point: &[BigInt]) -> Ordering {
    let mut terms = halfspace.iter().zip(point);
    let short = terms.try_fold(0i128, |sum, (a, x)| {
        sum.checked_add(i128::from(x.to_i64()?).checked_mul(a.to_i128()?)?)
    });
    if let Some(product) = short {
        return product.cmp(&0);
    }
    with_words(|words, numbers| sum_in(words, numbers, halfspace.iter().zip(point)).sign())
}

/// The sum of the products of `pairs`.
pub fn exact_sum<'a>(pairs: impl Iterator<Item = (&'a BigInt, &'a BigInt)>) -> BigInt {
    with_words(|words, numbers| {
        let sum = sum_in(words, numbers, pairs);
        words.read(sum)
    })
}

fn sum_in<'a>(
    words: &mut Words,
    numbers: &mut Vec<Number>,
    pairs: impl Iterator<Item = (&'a BigInt, &'a BigInt)>,
) -> Number {
    pairs.for_each(|(a, b)| numbers.extend([words.load(a), words.load(b)]));
    words.sum_of_products(numbers.chunks_exact(2).map(|pair| (pair[0], pair[1])))
}
