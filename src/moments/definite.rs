//! Whether a symmetric matrix of integers is positive definite, to a known absolute error.

use crate::work::{Cancel, Cancelled};

/// No entry may be larger than this.
pub const LARGEST: u128 = 1 << 124;

/// True only if the least eigenvalue is above `-d * 2^63`, and false only if it is below
/// `d * 2^63`. `matrix` has `d` rows, of which the lower triangle is read.
///
/// This is Cholesky's method in whole numbers. A column's roots `l` are rounded, and `l lᵀ` is
/// taken away exactly. That is the exact method on a matrix whose entries in that column are
/// `l[i] * l[k]`, which changes each by less than `2^63`. No entry is changed twice.
pub fn nearly_definite(mut matrix: Vec<i128>, d: usize, stop: &Cancel) -> Result<bool, Cancelled> {
    let mut roots = vec![0_i64; d];
    for k in 0..d {
        stop.check()?;
        if matrix[k * d + k] <= 0 {
            return Ok(false);
        }
        let pivot = matrix[k * d + k].isqrt();
        for i in k + 1..d {
            let root = matrix[i * d + k] / pivot;
            // A later pivot would be negative. Stopping now keeps every entry within 2^125.
            if (root.checked_mul(root)).is_none_or(|square| square > matrix[i * d + i]) {
                return Ok(false);
            }
            roots[i] = root as i64;
            let row = &mut matrix[i * d + k + 1..=i * d + i];
            for (entry, &other) in row.iter_mut().zip(&roots[k + 1..]) {
                *entry -= i128::from(root as i64) * i128::from(other);
            }
        }
    }
    Ok(true)
}
