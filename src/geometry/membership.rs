//! Proofs that a point lies in the convex hull of some rows, in many dimensions.
//!
//! Floats pick at most `d + 1` rows, and integers decide whether those rows hold the point.

use nalgebra::{DMatrix, DVector};
use num_traits::Signed;

use crate::arithmetic::BigInt;
use crate::arithmetic::linear::{Span, Vector};
use crate::work::{Cancel, Cancelled};

/// A column that keeps less than this share of its length is taken to depend on earlier ones.
pub const DEPENDENT: f64 = 1e-12;
/// Rows that lie on a flat but for their rounding to the grid keep less, and floats see this much.
const ROUNDED: f64 = 3e-15;
/// A face that is thinner than this, beside the whole hull, is looked at alone.
const FLAT: f64 = 1e-5;

/// Some rays, by their places, and a weight for each.
type Weighted = (Vec<usize>, Vec<f64>);

/// Whether a convex combination of `rows` was found and shown exactly to equal `point`.
///
/// All numbers are whole and at most 2^52 in size, so differences are exact. The answer is a fixed
/// function of the arguments, and `true` is never wrong. A point that floats cannot tell from the
/// hull's boundary may get `false`.
pub fn proves_inside(rows: &[f64], point: &[f64], cancel: &Cancel) -> Result<bool, Cancelled> {
    let d = point.len();
    let offsets = DMatrix::from_fn(rows.len() / d, d, |i, j| rows[i * d + j] - point[j]);
    holds_zero(&offsets, cancel)
}

fn holds_zero(offsets: &DMatrix<f64>, cancel: &Cancel) -> Result<bool, Cancelled> {
    let mut tried = 0;
    for dependent in [DEPENDENT, ROUNDED] {
        let Some(rays) = whitened_rays(offsets, dependent, cancel)? else {
            return Ok(false);
        };
        // The second try differs only if it finds more dimensions.
        if std::mem::replace(&mut tried, rays.nrows()) < rays.nrows()
            && let Some((support, weights)) = spanning_rays(&rays, cancel)?
        {
            let picked = offsets.select_rows(&support);
            if surely_balances(&picked) || balances(&picked, cancel)? {
                return Ok(true);
            }
            // Zero may be in a face that is flat but for rounding. Beside the rows that are off
            // that face, floats cannot see how thick it is.
            let face = face_of(&rays, &support, &weights);
            if face.len() < rays.ncols() {
                return holds_zero(&offsets.select_rows(&face), cancel);
            }
        }
    }
    Ok(false)
}

/// The rays that are all but spanned by those of the support which have some weight.
fn face_of(rays: &DMatrix<f64>, support: &[usize], weights: &[f64]) -> Vec<usize> {
    let weighty = support.iter().zip(weights).filter(|(_, w)| **w > FLAT);
    let weighty = Vec::from_iter(weighty.map(|(&ray, _)| ray));
    let span = rays.select_columns(&weighty).qr().q();
    let off = rays - &span * span.tr_mul(rays);
    Vec::from_iter((0..rays.ncols()).filter(|&i| off.column(i).norm() < FLAT))
}

/// A quick `balances` for `d + 1` rows in general position. `true` is never wrong.
///
/// The weights solve `A λ = (0, …, 0, 1)`, where the columns of `A` are the rows, each with a 1. If
/// `|I - R A| <= α < 1/2` for some `R`, then `λ` is within `2 α max |r|` of the last column `r` of `R`.
fn surely_balances(offsets: &DMatrix<f64>) -> bool {
    let size = offsets.ncols() + 1;
    let matrix = offsets.transpose().insert_row(size - 1, 1.0);
    if !matrix.is_square() {
        return false;
    }
    let Some(inverse) = matrix.clone().lu().try_inverse() else {
        return false;
    };
    // In any order, a product's rounding is about half of this. The rest covers the bound's own.
    let rounding = (inverse.abs() * matrix.abs()) * ((size + 2) as f64 * f64::EPSILON);
    let errors = (DMatrix::identity(size, size) - &inverse * &matrix).abs() + rounding;
    let weights = inverse.column(size - 1);
    // NaN fails each test. Passing one means that α is below a quarter.
    let is_small = |error: &f64| 4.0 * error * weights.amax() < weights.min();
    weights.min() > 1e-100 && errors.column_sum().iter().all(is_small)
}

/// Whether the rows have a non-negative, non-zero combination that is exactly zero.
fn balances(offsets: &DMatrix<f64>, cancel: &Cancel) -> Result<bool, Cancelled> {
    let mut span = Span::new(offsets.nrows());
    for column in offsets.column_iter() {
        cancel.check()?;
        let column: Vector = column.iter().map(|&x| BigInt::from(x as i64)).collect();
        span.insert(&column);
    }
    let one_sign = |weights: &Vector| {
        weights.iter().any(Signed::is_positive) != weights.iter().any(Signed::is_negative)
    };
    Ok(span.normals().iter().any(one_sign))
}

/// The vectors `(offset, 1)` as unit columns, in a frame where they are round. Their cone holds
/// the last axis just if the offsets' hull holds zero. `None` if even their affine hull misses it.
fn whitened_rays(
    offsets: &DMatrix<f64>,
    dependent: f64,
    cancel: &Cancel,
) -> Result<Option<DMatrix<f64>>, Cancelled> {
    let mut basis: Vec<DVector<f64>> = Vec::new();
    let mut extend = |mut column: DVector<f64>| {
        let length = column.norm();
        // The second pass removes what rounding left in the first.
        for axis in basis.iter().chain(&basis) {
            column.axpy(-axis.dot(&column), axis, 1.0);
        }
        let independent = column.norm() > dependent * length;
        if independent {
            basis.push(column.normalize());
        }
        independent
    };
    for column in offsets.column_iter() {
        cancel.check()?;
        extend(column.into_owned());
    }
    if !extend(DVector::repeat(offsets.nrows(), 1.0)) {
        return Ok(None);
    }
    let mut rays = DMatrix::from_fn(basis.len(), offsets.nrows(), |j, i| basis[j][i]);
    for mut ray in rays.column_iter_mut() {
        ray.normalize_mut();
    }
    Ok(Some(rays))
}

/// Independent rays whose cone seems to hold the last axis, by Lawson and Hanson's non-negative
/// least squares.
fn spanning_rays(rays: &DMatrix<f64>, cancel: &Cancel) -> Result<Option<Weighted>, Cancelled> {
    let size = rays.nrows();
    let target = DVector::from_fn(size, |j, _| f64::from(j + 1 == size));
    let (mut support, mut weights) = (Vec::new(), Vec::new());
    let mut residual = target.clone();
    for _ in 0..20 * size {
        cancel.check()?;
        let (entering, gain) = rays.tr_mul(&residual).argmax();
        if support.len() == size || gain < 1e-14 || support.contains(&entering) {
            break;
        }
        support.push(entering);
        weights.push(0.0);
        if settle(rays, &target, &mut support, &mut weights).is_none() {
            return Ok(None);
        }
        residual = &target - rays.select_columns(&support) * DVector::from_column_slice(&weights);
    }
    Ok((residual.norm() < 1e-7).then_some((support, weights)))
}

/// Moves the weights to the least-squares fit, dropping each ray whose weight reaches zero.
fn settle(
    rays: &DMatrix<f64>,
    target: &DVector<f64>,
    support: &mut Vec<usize>,
    weights: &mut Vec<f64>,
) -> Option<()> {
    while !support.is_empty() {
        let factors = rays.select_columns(support.iter()).qr();
        let mut turned = target.clone();
        factors.q_tr_mul(&mut turned);
        let fit = factors
            .r()
            .solve_upper_triangular(&turned.rows(0, support.len()))?;
        let blocking = (0..support.len())
            .filter(|&i| fit[i] < 0.0)
            .map(|i| (i, weights[i] / (weights[i] - fit[i])))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        let stride = blocking.map_or(1.0, |(_, stride)| stride);
        for (weight, goal) in weights.iter_mut().zip(&fit) {
            *weight += stride * (goal - *weight);
        }
        let Some((leaving, _)) = blocking else {
            return Some(());
        };
        support.remove(leaving);
        weights.remove(leaving);
    }
    None
}
