//! Determinants and orientation. Matrices are square and row-major.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_integer::Integer as _;

use super::integer::{Integer, max_bits, sum_bits};
use crate::with_width;

/// The largest matrix that the float filter takes; its cost doubles with each row.
const FILTER_SIZE: usize = 7;

/// Bareiss elimination. Its intermediate values need [`elimination_bits`] bits.
pub fn eliminate<T: Integer>(matrix: &mut [T], size: usize) -> T {
    let zero = T::default();
    let (mut previous, mut negate) = (T::from(1), false);
    for k in 0..size {
        let Some(row) = (k..size).find(|&row| matrix[row * size + k] != zero) else {
            return zero;
        };
        if row != k {
            (k..size).for_each(|column| matrix.swap(row * size + column, k * size + column));
            negate = !negate;
        }
        let pivot = matrix[k * size + k].clone();
        for i in k + 1..size {
            for j in k + 1..size {
                let cross = matrix[i * size + j].clone() * pivot.clone()
                    - matrix[i * size + k].clone() * matrix[k * size + j].clone();
                matrix[i * size + j] = if k == 0 {
                    cross
                } else {
                    cross / previous.clone()
                };
            }
        }
        previous = pivot;
    }
    if negate { -previous } else { previous }
}

/// Bits enough for [`eliminate`] on entries below `2^entry_bits`. Its largest value is a
/// difference of two products of minors of order `size - 1`, which Hadamard's inequality bounds.
pub fn elimination_bits(entry_bits: u64, size: usize) -> u64 {
    let order = size.saturating_sub(1).max(1);
    order as u64 * (2 * entry_bits + sum_bits(order)) + 1
}

/// The exact determinant, computed in the narrowest integers that cannot overflow.
pub fn determinant(matrix: &[BigInt], size: usize) -> BigInt {
    with_width!(elimination_bits(max_bits(matrix), size), T => {
        let mut narrow: Vec<T> = matrix.iter().map(T::from_big).collect();
        eliminate(&mut narrow, size).to_big()
    })
}

/// The determinant's sign, or `None` if floats cannot tell.
///
/// Expansion by minors rounds each of the `size!` terms at most `size` times on conversion and
/// `size (size + 1) / 2` times after, 35 in all at size 7. So the error is below 36 · 2^-53 times
/// the permanent of the magnitudes, which is computed alongside. Nothing overflows: 7 · 63 < 1023.
pub fn filtered_sign(matrix: &[i64], size: usize) -> Option<Ordering> {
    if size > FILTER_SIZE {
        return None;
    }
    let mut minors = [(1.0f64, 1.0f64); 1 << FILTER_SIZE];
    for columns in 1usize..1 << size {
        let row = &matrix[(size - columns.count_ones() as usize) * size..];
        let (mut value, mut permanent, mut sign) = (0.0, 0.0, 1.0);
        for column in (0..size).filter(|column| columns >> column & 1 == 1) {
            let (entry, minor) = (row[column] as f64, minors[columns ^ (1 << column)]);
            value += sign * entry * minor.0;
            permanent += entry.abs() * minor.1;
            sign = -sign;
        }
        minors[columns] = (value, permanent);
    }
    let (value, permanent) = minors[(1 << size) - 1];
    // Below 2^53 every intermediate integer is a float, so nothing was rounded.
    let certain = permanent < 9e15 || value.abs() > 20.0 * f64::EPSILON * permanent;
    certain.then(|| value.partial_cmp(&0.0)).flatten()
}

/// The determinant's exact sign: by floats if they suffice, else by [`eliminate`].
pub fn sign(matrix: &[i64], size: usize) -> Ordering {
    filtered_sign(matrix, size).unwrap_or_else(|| {
        let largest = matrix
            .iter()
            .fold(0, |all, entry| all | entry.unsigned_abs());
        let bits = elimination_bits(u64::from(64 - largest.leading_zeros()), size);
        with_width!(bits, T => {
            let mut narrow: Vec<T> = matrix.iter().map(|&entry| T::from(entry)).collect();
            eliminate(&mut narrow, size).cmp(&T::default())
        })
    })
}

/// Whether rows of `width` entries are independent, or `None` if 128 bits are too few to tell.
pub fn has_full_rank(rows: &[i64], width: usize) -> Option<bool> {
    // A column of round values has a long common factor, which would only lengthen the minors.
    let mut matrix = vec![0; rows.len()];
    for j in 0..width {
        let places = (j..rows.len()).step_by(width);
        let factor = places.clone().fold(0, |all, k| rows[k].gcd(&all)).max(1);
        places.for_each(|k| matrix[k] = i128::from(rows[k] / factor));
    }
    let (mut rest, mut previous) = (&mut matrix[..], 1);
    while let Some((first, later)) = rest.split_at_mut_checked(width) {
        let Some(column) = first.iter().position(|&entry| entry != 0) else {
            return Some(false);
        };
        for row in later.chunks_exact_mut(width) {
            let factor = row[column];
            for (entry, above) in row.iter_mut().zip(&*first) {
                let kept = entry.checked_mul(first[column])?;
                *entry = (kept.checked_sub(above.checked_mul(factor)?)?).checked_div(previous)?;
            }
        }
        (previous, rest) = (first[column], later);
    }
    Some(true)
}

/// The orientation of `d + 1` points in `d` dimensions; `Equal` if they lie on one hyperplane.
/// Exact for coordinates of magnitude below 2^62.
pub fn orientation(points: &[&[i64]]) -> Ordering {
    let (origin, others) = points.split_first().expect("at least one point");
    let edges: Vec<i64> = others
        .iter()
        .flat_map(|point| point.iter().zip(*origin).map(|(a, b)| a - b))
        .collect();
    sign(&edges, others.len())
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::arithmetic::linear::Span;

    fn by_cofactors(matrix: &[BigInt], size: usize) -> BigInt {
        let term = |column: usize| {
            let minor: Vec<_> = (size..size * size)
                .filter(|index| index % size != column)
                .map(|index| matrix[index].clone())
                .collect();
            &matrix[column] * by_cofactors(&minor, size - 1) * (1 - 2 * (column as i32 % 2))
        };
        match size {
            0 => BigInt::from(1),
            _ => (0..size).map(term).sum(),
        }
    }

    #[test]
    fn matches_cofactor_expansion_on_nearly_singular_matrices() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut unsure = 0;
        for case in 0..3000 {
            let (size, limit) = (1 + case % 6, 1i64 << rng.random_range(0..62));
            let mut matrix: Vec<i64> = (0..size * size)
                .map(|_| match case % 5 {
                    0 => (limit - 1) * (1 - 2 * rng.random_range(0..2)),
                    _ => rng.random_range(-limit..=limit),
                })
                .collect();
            if size > 2 && case % 4 < 2 {
                for j in 0..size {
                    matrix[j] = matrix[size + j] - matrix[2 * size + j];
                }
                matrix[0] += rng.random_range(-1..=1);
            }
            let big: Vec<BigInt> = matrix.iter().map(|&entry| entry.into()).collect();
            let expected = by_cofactors(&big, size);
            assert_eq!(determinant(&big, size), expected);
            assert_eq!(sign(&matrix, size), expected.cmp(&BigInt::ZERO));
            unsure += usize::from(filtered_sign(&matrix, size).is_none());
        }
        assert!((100..1500).contains(&unsure), "both stages must be reached");
    }

    #[test]
    fn a_rank_in_128_bits_is_that_of_big_integers() {
        let (mut rng, mut outcomes) = (rand_chacha::ChaCha8Rng::seed_from_u64(2), [0; 3]);
        for case in 0..3000 {
            let (width, limit) = (1 + case % 6, 1i64 << rng.random_range(0..25));
            let count = rng.random_range(0..=width);
            let mut rows = vec![0; count * width];
            rows.fill_with(|| rng.random_range(-limit..=limit));
            if count > 2 && rng.random() {
                (0..width).for_each(|j| rows[j] = 2 * rows[width + j] - rows[2 * width + j]);
            }
            (rows.iter_mut().step_by(width)).for_each(|entry| *entry *= 1_000_000_000);
            let big = Vec::from_iter(rows.iter().map(|&entry| BigInt::from(entry)));
            let expected = Span::of(width, big.chunks(width)).rank() == count;
            let found = has_full_rank(&rows, width);
            assert!(found.is_none_or(|found| found == expected));
            outcomes[found.map_or(2, usize::from)] += 1;
        }
        assert!(outcomes.iter().all(|&count| count > 50), "{outcomes:?}");
    }

    #[test]
    fn orientation_is_exact_at_the_edge_of_the_grid() {
        let x = 1 << 53;
        let turn = |last: &[i64]| orientation(&[&[0, 0], &[x, x - 1], last]);
        assert_eq!(turn(&[x - 1, x - 2]), Ordering::Less);
        assert_eq!(turn(&[x + 1, x]), Ordering::Greater);
        assert_eq!(turn(&[2 * x, 2 * x - 2]), Ordering::Equal);
    }
}
