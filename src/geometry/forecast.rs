//! One group's least-squares forecast of each column, given values for the columns before it.

use itertools::Itertools;
use nalgebra::DMatrix;

use super::membership::DEPENDENT;

/// For each column, the regression's value at the earlier coordinates of `point`, and then the
/// deviation of its residuals. That is NaN if the group cannot tell: the column is constant in it,
/// or it has too few rows.
///
/// `rows` is row-major, sorted and not empty. Nothing else is read, so rounding errors can spoil
/// this group's vote and no other.
pub fn forecasts(rows: &[f64], point: &[f64]) -> Vec<[f64; 2]> {
    // A repeated row would bear out any fit that passes through its twin.
    let rows = Vec::from_iter(rows.chunks_exact(point.len()).dedup()).concat();
    let (d, count) = (point.len(), rows.len() / point.len());
    // Working relative to the first row keeps errors in proportion to the rows' spread.
    let mut residuals = DMatrix::from_fn(count, d, |i, j| rows[i * d + j] - rows[j]);
    let mut expected: Vec<f64> = residuals.column_iter().map(|c| c.mean()).collect();
    for (mut column, mean) in residuals.column_iter_mut().zip(&expected) {
        column.add_scalar_mut(-mean);
    }
    let lengths: Vec<f64> = residuals.column_iter().map(|c| c.norm()).collect();

    // Gram and Schmidt's sweep. Each regressor uses up one degree of freedom.
    let mut freedom = count - 1;
    let sweep = |j: usize| {
        let regressor = residuals.column(j).into_owned();
        let length = regressor.norm();
        let deviation = match lengths[j] > 0.0 && freedom > 0 {
            true => length / (freedom as f64).sqrt(),
            false => f64::NAN,
        };
        if length > DEPENDENT * lengths[j] && freedom > 1 {
            freedom -= 1;
            let surprise = point[j] - rows[j] - expected[j];
            for (k, value) in expected.iter_mut().enumerate().skip(j + 1) {
                let mut later = residuals.column_mut(k);
                let slope = later.dot(&regressor) / (length * length);
                later.axpy(-slope, &regressor, 1.0);
                *value += slope * surprise;
            }
        }
        [rows[j] + expected[j], deviation]
    };
    (0..d).map(sweep).collect()
}
