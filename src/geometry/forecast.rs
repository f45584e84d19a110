//! One group's least-squares forecast of each column, given values for the columns before it.

use nalgebra::DMatrix;

use super::membership::DEPENDENT;

/// A Gram–Schmidt sweep over the group's columns that stops after each one.
///
/// It reads its own rows and the values that it is given, and nothing else, so its rounding
/// errors cost accuracy and never privacy.
pub struct Forecast {
    /// The first row. Working relative to it keeps errors in proportion to the rows' spread.
    origin: Vec<f64>,
    expected: Vec<f64>,
    residuals: DMatrix<f64>,
    lengths: Vec<f64>,
    column: usize,
    /// Regressors that the group can still afford; a saturated fit would be wild.
    spare: usize,
    /// A given value was off the flat that the group spans.
    strayed: bool,
}

impl Forecast {
    /// `rows` is row-major and not empty.
    pub fn new(rows: &[f64], d: usize) -> Self {
        let count = rows.len() / d;
        let mut residuals = DMatrix::from_fn(count, d, |i, j| rows[i * d + j] - rows[j]);
        let expected: Vec<f64> = residuals.column_iter().map(|c| c.mean()).collect();
        for (mut column, mean) in residuals.column_iter_mut().zip(&expected) {
            column.add_scalar_mut(-mean);
        }
        Self {
            origin: rows[..d].to_vec(),
            expected,
            lengths: residuals.column_iter().map(|c| c.norm()).collect(),
            residuals,
            column: 0,
            spare: 3 * (count - 1) / 4,
            strayed: false,
        }
    }

    fn is_determined(&self) -> bool {
        self.residuals.column(self.column).norm() <= DEPENDENT * self.lengths[self.column]
    }

    /// The forecast of the next column, or NaN if the group abstains: an exact relation that it
    /// sees, such as a sum of indicators, need not hold off its own flat.
    pub fn vote(&self) -> f64 {
        if self.strayed && self.lengths[self.column] > 0.0 && self.is_determined() {
            return f64::NAN;
        }
        self.origin[self.column] + self.expected[self.column]
    }

    /// Gives the next column its value.
    pub fn fix(&mut self, value: f64) {
        let j = self.column;
        let surprise = value - self.origin[j] - self.expected[j];
        if self.is_determined() {
            self.strayed |= surprise.abs() > 0.5;
        } else if self.spare > 0 {
            self.spare -= 1;
            let regressor = self.residuals.column(j).into_owned();
            let square = regressor.norm_squared();
            for k in j + 1..self.origin.len() {
                let mut later = self.residuals.column_mut(k);
                let slope = later.dot(&regressor) / square;
                later.axpy(-slope, &regressor, 1.0);
                self.expected[k] += slope * surprise;
            }
        }
        self.column += 1;
    }
}
