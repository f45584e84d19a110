//! Exact linear algebra on vectors of big integers: products, rank and null spaces.

use num_bigint::BigInt;
use num_integer::Integer as _;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::products::{ExactDivisor, sum_of_products};
use crate::work::{Cancel, Cancelled};

pub type Vector = Vec<BigInt>;

pub fn dot(left: &[BigInt], right: &[BigInt]) -> BigInt {
    sum_of_products(left.iter().zip(right))
}

/// `a * left + b * right`.
pub fn combine(a: &BigInt, left: &[BigInt], b: &BigInt, right: &[BigInt]) -> Vector {
    let entry = |(x, y)| sum_of_products([(a, x), (b, y)].into_iter());
    left.iter().zip(right).map(entry).collect()
}

pub fn negated(vector: &[BigInt]) -> Vector {
    vector.iter().map(|entry| -entry).collect()
}

pub fn unit(dimension: usize, axis: usize) -> Vector {
    (0..dimension).map(|j| u8::from(j == axis).into()).collect()
}

/// The greatest common divisor. One division comes first, because `num-bigint`'s binary
/// algorithm is slow on numbers of very different lengths.
fn gcd(small: &BigInt, large: &BigInt) -> BigInt {
    if small.is_zero() {
        large.abs()
    } else if let (Some(a), Some(b)) = (small.to_i128(), large.to_i128()) {
        let (a, b) = (a.unsigned_abs(), b.unsigned_abs());
        a.gcd(&(b % a)).into()
    } else {
        small.gcd(&(large % small))
    }
}

/// `vector` divided by the greatest common divisor of its entries.
pub fn primitive(mut vector: Vector) -> Vector {
    let mut divisor = BigInt::ZERO;
    for entry in &vector {
        divisor = gcd(&divisor, entry);
        if divisor.is_one() {
            return vector;
        }
    }
    if !divisor.is_zero() {
        vector.iter_mut().for_each(|entry| *entry /= &divisor);
    }
    vector
}

/// The span of some vectors, held as a basis of the vectors orthogonal to it.
///
/// Updates are fraction-free: every entry of a normal is a minor of the inserted vectors.
#[derive(Clone, Debug)]
pub struct Span {
    normals: Vec<Vector>,
    /// For each normal, the column where it alone is non-zero. Its entry there is `minor`.
    free: Vec<usize>,
    minor: BigInt,
    dimension: usize,
}

impl Span {
    pub fn new(dimension: usize) -> Self {
        Self {
            normals: (0..dimension).map(|axis| unit(dimension, axis)).collect(),
            free: (0..dimension).collect(),
            minor: BigInt::one(),
            dimension,
        }
    }

    /// The span of `vectors`, which are read only until it is the whole space.
    pub fn of<V: AsRef<[BigInt]>>(dimension: usize, vectors: impl IntoIterator<Item = V>) -> Self {
        let (mut span, mut vectors) = (Self::new(dimension), vectors.into_iter());
        while !span.normals.is_empty()
            && let Some(vector) = vectors.next()
        {
            span.insert(vector.as_ref());
        }
        span
    }

    /// Adds `vector`, and says whether the rank grew.
    pub fn insert(&mut self, vector: &[BigInt]) -> bool {
        self.try_insert(vector, &Cancel::default()) == Ok(true)
    }

    /// As [`Self::insert`], for many dimensions. If it is cancelled, the span is spoilt.
    pub fn try_insert(&mut self, vector: &[BigInt], cancel: &Cancel) -> Result<bool, Cancelled> {
        cancel.check()?;
        let mut products: Vector = self.normals.iter().map(|u| dot(u, vector)).collect();
        let Some(index) = products.iter().position(|product| !product.is_zero()) else {
            return Ok(false);
        };
        let (removed, pivot) = (self.normals.remove(index), products.remove(index));
        self.free.remove(index);
        let minor = ExactDivisor::new(&self.minor);
        for (normal, product) in self.normals.iter_mut().zip(&products) {
            cancel.check()?;
            for (entry, other) in normal.iter_mut().zip(&removed) {
                *entry = minor.cross(&pivot, entry, product, other);
            }
        }
        self.minor = pivot;
        Ok(true)
    }

    pub fn contains(&self, vector: &[BigInt]) -> bool {
        self.normals.iter().all(|u| dot(u, vector).is_zero())
    }

    pub fn rank(&self) -> usize {
        self.dimension - self.normals.len()
    }

    /// A basis of the orthogonal complement, in the order of [`Self::free_columns`].
    pub fn normals(&self) -> &[Vector] {
        &self.normals
    }

    /// The columns that are not pivots. Normal `i` is zero on all of them but the `i`-th.
    pub fn free_columns(&self) -> &[usize] {
        &self.free
    }

    /// The pivot columns of the reduced echelon form: the lexicographically first coordinates on
    /// which the span projects one to one.
    pub fn pivot_columns(&self) -> Vec<usize> {
        (0..self.dimension)
            .filter(|column| !self.free.contains(column))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::arithmetic::determinant::determinant;

    /// The order of the largest non-zero minor within the first `columns` columns.
    fn rank_by_minors(rows: &[Vector], columns: usize) -> usize {
        let members = |mask: usize| (0..8).filter(move |bit| mask >> bit & 1 == 1);
        let mut rank = 0;
        for down in 0usize..1 << rows.len() {
            let size = down.count_ones() as usize;
            for across in (0usize..1 << columns).filter(|m| m.count_ones() as usize == size) {
                let minor: Vector = members(down)
                    .flat_map(|i| members(across).map(move |j| rows[i][j].clone()))
                    .collect();
                if !determinant(&minor, size).is_zero() {
                    rank = rank.max(size);
                }
            }
        }
        rank
    }

    #[test]
    fn rank_and_pivots_match_the_minors() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(2);
        for case in 0..600 {
            let dimension = 1 + case % 5;
            let mut entry = || BigInt::from(rng.random_range(-1..3) * rng.random_range(0..3));
            let rows: Vec<Vector> = (0..case % 6)
                .map(|_| (0..dimension).map(|_| entry()).collect())
                .collect();
            let span = Span::of(dimension, &rows);
            let pivots: Vec<usize> = (0..dimension)
                .filter(|&j| rank_by_minors(&rows, j + 1) > rank_by_minors(&rows, j))
                .collect();
            assert_eq!(span.pivot_columns(), pivots);
            assert!(rows.iter().all(|row| span.contains(row)));
            let normals = span.normals();
            assert_eq!(rank_by_minors(normals, dimension), dimension - pivots.len());
        }
    }
}
