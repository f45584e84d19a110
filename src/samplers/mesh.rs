//! Meshes: public sets of round points. Unlike the lattice's, they lie on the rows' own flats.

use num_integer::Integer as _;
use num_traits::Zero;

use crate::arithmetic::BigInt;
use crate::arithmetic::linear::{Vector, dot};
use crate::geometry::cloud::{Cloud, Point};
use crate::work::{self, Cancel, Cancelled};

/// The points whose coordinate `i` is `(firsts[i] + z[i] * spacings[i]) / parts`, for whole
/// *indices* `0 <= z[i] < counts[i]`. All but `firsts` are positive.
#[derive(Clone, Debug)]
pub struct Mesh {
    pub firsts: Vector,
    pub spacings: Vector,
    pub counts: Vector,
    pub parts: BigInt,
}

impl Mesh {
    pub fn dimension(&self) -> usize {
        self.counts.len()
    }

    pub fn size(&self) -> BigInt {
        self.counts.iter().product()
    }

    pub fn point(&self, indices: &[BigInt]) -> Point {
        let axes = self.firsts.iter().zip(&self.spacings).zip(indices);
        let numerators = axes.map(|((first, spacing), index)| first + index * spacing);
        std::iter::once(self.parts.clone())
            .chain(numerators)
            .collect()
    }

    /// What turns this mesh's indices into those of `other`, if the two differ only in their ends.
    pub fn shift_to(&self, other: &Self) -> Option<Vector> {
        let axes = self.firsts.iter().zip(&other.firsts).zip(&self.spacings);
        let shift = |((own, others), spacing): ((&BigInt, &BigInt), &BigInt)| {
            let (shift, rest) = (own - others).div_rem(spacing);
            rest.is_zero().then_some(shift)
        };
        let is_alike = self.parts == other.parts && self.spacings == other.spacings;
        is_alike.then(|| axes.map(shift).collect())?
    }

    /// Whether no point with `low <= x[axis] <= high` is lost to the mesh's ends on that axis.
    pub fn spans(&self, axis: usize, low: &BigInt, high: &BigInt) -> bool {
        let (first, spacing) = (&self.firsts[axis], &self.spacings[axis]);
        first - spacing < low * &self.parts
            && high * &self.parts < first + spacing * &self.counts[axis]
    }

    /// Whether all its points are on one side of the range `low <= x[axis] <= high`.
    pub fn misses(&self, axis: usize, low: &BigInt, high: &BigInt) -> bool {
        let (first, spacing) = (&self.firsts[axis], &self.spacings[axis]);
        high * &self.parts < *first
            || first + spacing * (&self.counts[axis] - 1u8) < low * &self.parts
    }

    /// The form `normal · x` as `(slopes · z + offset) / parts`.
    pub fn pull_back(&self, normal: &[BigInt]) -> (Vector, BigInt) {
        let slopes = normal.iter().zip(&self.spacings).map(|(a, h)| a * h);
        (slopes.collect(), dot(normal, &self.firsts))
    }
}

/// For each column and each `c` up to its `most`, the rows in which `shift + cell` ends in `c`
/// zeros; the last count takes in those that end in more. Cells are whole, shifts are below 2^62,
/// and `most` is at most 18.
pub fn count_zeros(
    cloud: &Cloud,
    columns: &[(u64, usize)],
    cancel: &Cancel,
) -> Result<Vec<Vec<u32>>, Cancelled> {
    let none = || Vec::from_iter(columns.iter().map(|&(_, most)| vec![0; most + 1]));
    let parts = work::try_map_ranges(cloud.len(), 1 << 16, |rows| {
        cancel.check()?;
        let mut counts = none();
        for (j, (&(shift, most), counts)) in columns.iter().zip(&mut counts).enumerate() {
            // Few cells end in two zeros, unless most do, so these branches are foreseen.
            let (mut tens, mut others) = (0, 0);
            for row in rows.clone() {
                let (cell, weight) = (cloud.row(row)[j], cloud.weight(row));
                // The remainder of two floats is exact, and has the same last digits.
                let tail = if cell.abs() < 1e18 { cell } else { cell % 1e18 };
                let mut rest = (tail as i64 + shift as i64).unsigned_abs();
                if !rest.is_multiple_of(100) {
                    tens += weight * u32::from(rest.is_multiple_of(10));
                    others += weight;
                    continue;
                }
                let mut zeros = 0;
                while zeros < most && rest.is_multiple_of(10) {
                    (rest, zeros) = (rest / 10, zeros + 1);
                }
                counts[zeros] += weight;
            }
            counts[0] += others - tens;
            counts[most.min(1)] += tens;
        }
        Ok(counts)
    })?;
    let mut total = none();
    for part in parts {
        let pairs = total.iter_mut().flatten().zip(part.iter().flatten());
        pairs.for_each(|(total, count)| *total += count);
    }
    Ok(total)
}
