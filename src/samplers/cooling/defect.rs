//! The exact fallback: linear programs that tell why a polytope has no volume.

use num_traits::{One, Signed};

use crate::arithmetic::BigInt;
use crate::arithmetic::integer::{max_bits, sum_bits};
use crate::arithmetic::linear::{Span, Vector, dot, negated, primitive, unit};
use crate::geometry::cloud::Point;
use crate::geometry::simplex::{Constraint, maximise_until};
use crate::work::{Cancel, Cancelled};

/// Why a polytope has no finite, positive volume. The first that applies is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Defect {
    Empty,
    Flat,
    Unbounded,
}

/// A point strictly inside a bounded polytope.
pub fn interior_point(
    dimension: usize,
    halfspaces: &[Vector],
    cancel: &Cancel,
) -> Result<Result<Point, Defect>, Cancelled> {
    let halfspaces: Vec<Vector> = halfspaces.iter().cloned().map(primitive).collect();
    // The greatest margin `t` in [0, 1] with `b + a·x >= t`. By Cramer's rule and Hadamard's
    // inequality, it is reached within `reach` of the origin.
    let size = dimension + 1;
    let entry_bits = max_bits(halfspaces.iter().flatten()) + sum_bits(size);
    let reach = BigInt::one() << (size as u64 * entry_bits);
    let mut ranges = vec![(-&reach, reach); dimension];
    ranges.push((BigInt::ZERO, BigInt::one()));
    let with_margin = |h: &Vector| ([negated(&h[1..]), vec![1.into()]].concat(), h[0].clone());
    let rows = halfspaces.iter().map(with_margin);
    let Some(mut point) = best(&unit(size, dimension), &ranges, rows, cancel)? else {
        return Ok(Err(Defect::Empty));
    };
    if !point.pop().is_some_and(|margin| margin.is_positive()) {
        return Ok(Err(Defect::Flat));
    }
    Ok(match has_ray(dimension, &halfspaces, cancel)? {
        true => Err(Defect::Unbounded),
        false => Ok(point),
    })
}

/// Whether some direction `y` has `a·y >= 0` for every halfspace.
fn has_ray(dimension: usize, halfspaces: &[Vector], cancel: &Cancel) -> Result<bool, Cancelled> {
    let normals = || halfspaces.iter().map(|h| &h[1..]);
    if Span::of(dimension, normals()).rank() < dimension {
        return Ok(true);
    }
    let column_sum = |j: usize| normals().map(|normal| &normal[j]).sum();
    let total: Vector = (0..dimension).map(column_sum).collect();
    let ranges = vec![(-BigInt::one(), BigInt::one()); dimension];
    let rows = normals().map(|normal| (negated(normal), BigInt::ZERO));
    Ok(
        best(&total, &ranges, rows, cancel)?
            .is_some_and(|ray| dot(&total, &ray[1..]).is_positive()),
    )
}

/// Where `objective` is greatest within `ranges`, subject to `normal · x <= offset` for each row.
fn best(
    objective: &[BigInt],
    ranges: &[(BigInt, BigInt)],
    rows: impl Iterator<Item = (Vector, BigInt)>,
    cancel: &Cancel,
) -> Result<Option<Point>, Cancelled> {
    let ends = |(axis, (low, high)): (usize, &(BigInt, BigInt))| {
        let normal = unit(ranges.len(), axis);
        [(normal.clone(), high.clone()), (negated(&normal), -low)]
    };
    let all: Vec<_> = ranges
        .iter()
        .enumerate()
        .flat_map(ends)
        .chain(rows)
        .collect();
    let constraints: Vec<_> = (all.iter())
        .map(|(normal, offset)| Constraint { normal, offset })
        .collect();
    Ok(maximise_until(objective, &constraints, cancel)?.ok())
}
