//! The first rounding: a frame at the analytic centre, in which Dikin's ellipsoid is the unit ball.
//!
//! Newton's method runs in floats and only steers. Its frame is accepted after a test on the
//! halfspaces mapped into it exactly, which proves that the body is bounded and has an interior.

use nalgebra::{DMatrix, DVector};
use num_traits::{Signed, Zero};

use super::frame::{Affine, Placement, divide_rows};
use crate::arithmetic::float::ratio;
use crate::arithmetic::linear::Vector;
use crate::work::{self, Cancel, Cancelled};

/// Added to the Hessian's diagonal, relatively: one step stretches by about 10^5 at most.
const RIDGE: f64 = 1e-11;
/// The longest step, in radii of Dikin's ellipsoid.
const MAX_STEP: f64 = 1e3;
/// The share of its slack that a loosened halfspace gives up at a time.
const TIGHTENING: f64 = 0.9;

/// How hard to try: each pass maps the halfspaces exactly, then takes steps in floats.
#[derive(Clone, Copy)]
pub struct Effort {
    passes: usize,
    steps: usize,
}

impl Effort {
    /// Enough for all but extreme bodies.
    pub const QUICK: Self = Self {
        passes: 6,
        steps: 150,
    };
    /// For a bounded body and an origin inside it. No float error outlives a step.
    pub const SURE: Self = Self {
        passes: usize::MAX,
        steps: 1,
    };
}

/// The body `{y : rows · y <= 1}` in the coordinates of `frame`.
#[derive(Clone, Debug)]
pub struct Framed {
    pub frame: Placement,
    pub rows: DMatrix<f64>,
}

/// Searches from `frame` for a centred one. No halfspace may have a zero normal.
pub fn centre(
    halfspaces: &[Vector],
    mut frame: Placement,
    effort: Effort,
    cancel: &Cancel,
) -> Result<Option<Framed>, Cancelled> {
    let d = frame.dimension();
    for _ in 0..effort.passes {
        let parts = work::try_map_ranges(halfspaces.len(), 64, |range| {
            cancel.check()?;
            let images = halfspaces[range].iter().map(|h| frame.pull_back(h));
            Ok(images.collect::<Vec<_>>())
        })?;
        let mut images: Vec<Vector> = parts.into_iter().flatten().collect();
        if images.iter().all(|image| image[0].is_positive()) {
            let entry = |i: usize, j: usize| -ratio(&images[i][j + 1], &images[i][0]);
            let rows = DMatrix::from_fn(images.len(), d, entry);
            if is_centred(&rows, 0.5) {
                return Ok(Some(Framed { frame, rows }));
            }
        }
        equilibrate(&mut frame, &mut images);
        let mut search = Newton::new(&images, d);
        for _ in 0..effort.steps {
            cancel.check()?;
            if search.step().is_none() || search.is_done() {
                break;
            }
        }
        frame = frame.after(&search.map).shortened();
    }
    Ok(None)
}

/// Whether the barrier's Hessian is within `tolerance` of the identity, and its gradient of zero.
///
/// At a tolerance of 1/2 this proves the body bounded: along a ray `y` of unit length no `g · y`
/// is positive, so `|Σ g · y| >= |G y| >= 0.7`. The rows' own errors, of relative size 2^-50,
/// and those of the sums are far inside that margin for fewer than 2^24 rows.
fn is_centred(rows: &DMatrix<f64>, tolerance: f64) -> bool {
    let identity = DMatrix::identity(rows.ncols(), rows.ncols());
    rows.row_sum().norm() < tolerance && (rows.transpose() * rows - identity).norm() < tolerance
}

/// Scales each axis by a power of two, so that the nearest halfspace along it is about 1 away.
fn equilibrate(frame: &mut Placement, images: &mut [Vector]) {
    let excess = |j: usize| {
        let crossing = images.iter().filter(|h| !h[0].is_zero() && !h[j].is_zero());
        let excesses = crossing.map(|h| h[j].bits() as i64 - h[0].bits() as i64);
        excesses.max().unwrap_or(0)
    };
    let excesses: Vec<i64> = (0..=frame.dimension()).map(excess).collect();
    let most = excesses.iter().copied().fold(0, i64::max);
    let exponents: Vec<u64> = excesses.iter().map(|e| (most - e) as u64).collect();
    frame.stretch(&exponents);
    for image in images {
        image
            .iter_mut()
            .zip(&exponents)
            .for_each(|(x, e)| *x <<= *e);
    }
}

/// Newton's method on `{y : rows · y <= 1}`. A halfspace that missed the origin was loosened to
/// hold it, and is tightened again whenever the origin is near the centre.
struct Newton {
    rows: DMatrix<f64>,
    /// The true halfspaces are `rows · y <= 1 - loosening`.
    loosening: DVector<f64>,
    map: Affine,
}

impl Newton {
    fn new(images: &[Vector], dimension: usize) -> Self {
        let slack = |image: &Vector| match image[0].is_positive() {
            true => image[0].clone(),
            false => image.iter().map(Signed::abs).max().unwrap_or_default(),
        };
        let slacks: Vector = images.iter().map(slack).collect();
        let entry = |i: usize, j: usize| ratio(&images[i][j], &slacks[i]);
        Self {
            rows: DMatrix::from_fn(images.len(), dimension, |i, j| -entry(i, j + 1)),
            loosening: DVector::from_fn(images.len(), |i, _| 1.0 - entry(i, 0)),
            map: Affine::identity(dimension),
        }
    }

    fn loose(&self) -> usize {
        self.loosening.iter().filter(|&&share| share > 0.0).count()
    }

    fn is_done(&self) -> bool {
        self.loose() == 0 && is_centred(&self.rows, 0.1)
    }

    /// One step, or `None` if floats cannot take it.
    fn step(&mut self) -> Option<()> {
        // A lone loose halfspace would move the centre by only 1/d of the width at a time.
        let heavy = 1.0 + self.rows.ncols() as f64 / self.loose().max(1) as f64;
        let weights = (self.loosening).map(|share| if share > 0.0 { heavy } else { 1.0 });
        let mut weighted = self.rows.clone();
        divide_rows(&mut weighted, &weights.map(f64::recip));
        let mut hessian = weighted.transpose() * &self.rows;
        hessian.set_diagonal(&(hessian.diagonal() * (1.0 + RIDGE)));
        let axes = Affine::whitening(hessian)?;
        let gradient = axes.tr_mul(&weighted.row_sum_tr());
        let decrement = gradient.norm();
        let direction = &axes * gradient / -decrement.max(f64::MIN_POSITIVE);
        let speeds = &self.rows * &direction;
        let length = line_search(&speeds, &weights);
        let step = Affine {
            shift: direction * length,
            axes,
        };
        let map = self.map.after(&step);
        let mut entries = map.axes.iter().chain(&map.shift);
        if !entries.all(|x| x.abs() < 1e100) || map.axes.diagonal().min() < 1e-100 {
            return None;
        }
        (self.rows, self.map) = (step.pull_back(&self.rows)?, map);
        (self.loosening).component_div_assign(&speeds.map(|speed| 1.0 - length * speed));
        if decrement < 2.0 {
            let cuts = self.loosening.map(|share| share.min(TIGHTENING));
            let left = cuts.map(|cut| 1.0 - cut);
            self.loosening = (&self.loosening - cuts).component_div(&left);
            divide_rows(&mut self.rows, &left);
        }
        Some(())
    }
}

/// The `t` that minimises `-Σ weight · ln(1 - t · speed)`, by bisection on the derivative.
fn line_search(speeds: &DVector<f64>, weights: &DVector<f64>) -> f64 {
    let (mut low, mut high) = (0.0, speeds.max().max(MAX_STEP.recip()).recip());
    for _ in 0..24 {
        let middle = 0.5 * (low + high);
        let terms = speeds.iter().zip(weights);
        let slope: f64 = terms.map(|(s, w)| w * s / (1.0 - middle * s)).sum();
        *(if slope < 0.0 { &mut low } else { &mut high }) = middle;
    }
    low
}
