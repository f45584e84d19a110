//! Directions and offsets from a point as unit vectors of floats, with bounds on their errors.
//!
//! An error is a Euclidean distance from some positive multiple of the exact vector. Both kinds of
//! vector are in the chart's [scaled](HullChart::scaled) coordinates.

use std::array::from_fn;

use super::frame::HullChart;
use crate::arithmetic::BigInt;
use crate::arithmetic::float::approximate;
use crate::arithmetic::linear::combine;
use crate::geometry::cloud::Point;

/// The error of a vector that was rounded from exact integers, 2^-49: each entry is converted
/// within 2^-52 and then scaled, and what underflows is below 2^-1000 of the largest.
const FRESH: f64 = 8.0 * f64::EPSILON;

/// The most error that an [`offset`] has, 2^-45.
const OFFSET_ERROR: f64 = 128.0 * f64::EPSILON;

#[inline(always)]
pub fn inner<const D: usize>(a: &[f64; D], b: &[f64; D]) -> f64 {
    (1..D).fold(a[0] * b[0], |sum, j| sum + a[j] * b[j])
}

#[inline(always)]
pub fn difference<const D: usize>(a: &[f64; D], b: &[f64; D]) -> [f64; D] {
    from_fn(|j| a[j] - b[j])
}

#[inline(always)]
pub fn length<const D: usize>(a: &[f64; D]) -> f64 {
    inner(a, a).sqrt()
}

/// The unit vector along the entries, each times 2 to its `exponent`; zero if they all are.
fn rounded<const D: usize>(entries: &[BigInt], exponent: impl Fn(usize) -> i64) -> [f64; D] {
    let present = (0..D).filter(|&j| entries[j].bits() > 0);
    let Some(top) = present
        .map(|j| entries[j].bits() as i64 + exponent(j))
        .max()
    else {
        return [0.0; D];
    };
    let vector: [f64; D] = from_fn(|j| approximate(&entries[j], exponent(j) - top));
    let factor = 1.0 / length(&vector);
    vector.map(|x| x * factor)
}

/// The direction from `apex` to a row, or zero if they are equal. `origin` is the scaled apex.
pub fn offset<const D: usize>(
    frame: &HullChart,
    (apex, origin): (&Point, &[f64; D]),
    row: usize,
) -> [f64; D] {
    let y = frame.scaled(row);
    let vector = difference(y, origin);
    let (distance, size) = (length(&vector), length(y) + length(origin));
    // The difference is within 10 · 2^-53 of `size`, so within 240 · 2^-53 of `distance`.
    if 24.0 * distance > size && (1e-100..1e100).contains(&distance) {
        let factor = 1.0 / distance;
        return vector.map(|x| x * factor);
    }
    let exact = combine(&apex[0], &frame.rows[row][1..], &(-1).into(), &apex[1..]);
    rounded(&exact, |j| -frame.spreads[j])
}

/// The inward normal of a halfspace.
#[derive(Clone, Copy)]
pub struct Ray<const D: usize> {
    pub normal: [f64; D],
    error: f64,
}

impl<const D: usize> Ray<D> {
    pub fn of(frame: &HullChart, halfspace: &[BigInt]) -> Self {
        Self {
            normal: rounded(&halfspace[1..], |j| frame.spreads[j]),
            error: FRESH,
        }
    }

    pub fn reverse(&mut self) {
        self.normal = self.normal.map(|x| -x);
    }

    /// A bound on the error of its product with an [`offset`].
    #[inline(always)]
    pub fn doubt(&self) -> f64 {
        1.001 * self.error + 1.1 * OFFSET_ERROR
    }

    /// Whether it is worth rounding afresh from the exact halfspace.
    #[inline(always)]
    pub fn is_worn(&self) -> bool {
        self.error.is_nan() || self.error > 1e-3
    }

    /// The ray between two that is orthogonal to `offset`, whose exact products with them are
    /// positive and negative.
    ///
    /// That is `(1 - t) p + t q` with `t = a / (a + b)`, where `a` and `b` are the magnitudes of the
    /// products. If those are known within `e`, then `t` is within `e / (a + b)`, and an error in
    /// `t` moves the ray by that much of `q - p`.
    #[inline(always)]
    pub fn between(p: &Self, q: &Self, offset: &[f64; D]) -> Self {
        let a = inner(&p.normal, offset).max(1e-200);
        let b = (-inner(&q.normal, offset)).max(1e-200);
        let share = 1.0 / (a + b);
        let (s, t) = (b * share, a * share);
        let vector: [f64; D] = from_fn(|j| s * p.normal[j] + t * q.normal[j]);
        let apart = length(&difference(&p.normal, &q.normal)) + p.error + q.error;
        let slide = (p.doubt().max(q.doubt()) * share).min(1.0) * apart;
        let factor = 1.0 / length(&vector);
        Self {
            normal: vector.map(|x| x * factor),
            // `FRESH` covers the rounding of the vector, and 1.001 that of this bound.
            error: 1.001 * (s * p.error + t * q.error + slide + FRESH) * factor,
        }
    }
}
