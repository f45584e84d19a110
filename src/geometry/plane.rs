//! A plane that most of one group's rows lie on, though the others break it.
//!
//! One column is regressed on a few others. To leave a row out is the same as to regress on a
//! column that marks that row alone, so one greedy search picks both the terms and the rows.
//! Nothing but the group is read, so rounding errors can spoil its vote and no other.

use itertools::Itertools;
use nalgebra::{DMatrix, DVector};

/// The search takes at most so many terms and marks. A wrong pick does no harm if the right ones
/// follow, so a small group goes on until only so many rows are left to bear the plane out.
const MOST_PICKS: usize = 16;
const WITNESSES: usize = 3;
/// A row is on a plane if it is so many times nearer to it than the furthest row is, and so many
/// times nearer than the column's cells usually are to their median.
const NEARER: (f64, f64) = (30.0, 10.0);
/// The furthest must miss it by this part of that usual distance. Else the rows are only thin.
const BREAK: f64 = 1e-3;
/// This part of the rows must be on it.
const MOST: f64 = 0.6;
/// Their cells must take a value for each term, and more than so many others. Any few flags would
/// fit a column of ties by chance.
const SPARE_VALUES: usize = 3;
/// A plane is solved for a term of at least this part of the largest. A small one magnifies noise.
const LARGE: f64 = 0.7;
/// Products of unit vectors lose all their digits below this.
const EXPLAINED: f64 = 1e-12;

pub struct Planes {
    /// The columns less their means, over their lengths. A constant one is 0.
    units: DMatrix<f64>,
    means: Vec<f64>,
    lengths: Vec<f64>,
    /// The products of those columns, and then of the rows' marks, which are centred too.
    products: DMatrix<f64>,
}

/// A weight for each of `Planes::units`, and a constant.
struct Fit(DVector<f64>, f64);

impl Planes {
    /// `rows` is row-major and not empty.
    pub fn of(rows: &[f64], d: usize) -> Self {
        let count = rows.len() / d;
        let marks = |i, j| f64::from(i + d == j);
        let cell = |i, j| if j < d { rows[i * d + j] } else { marks(i, j) };
        let mut all = DMatrix::from_fn(count, d + count, cell);
        let (mut means, mut lengths) = (Vec::new(), Vec::new());
        for mut column in all.column_iter_mut() {
            // A whole mean is subtracted exactly, and the rest of it with far smaller errors.
            let whole = column.mean().round();
            column.add_scalar_mut(-whole);
            let rest = column.mean();
            column.add_scalar_mut(-rest);
            means.push(whole + rest);
            lengths.push(column.try_normalize_mut(0.0).unwrap_or(f64::INFINITY));
        }
        let (units, products) = (all.columns(0, d).into_owned(), all.tr_mul(&all));
        Self {
            units,
            means,
            lengths,
            products,
        }
    }

    /// The *lean* of the plane on which the other columns fix this one in most rows, but not all.
    ///
    /// That is the share of the rows that break it above the column's middle, less that below.
    /// It is far from 0 at a kink, such as a tax bracket.
    pub fn lean(&self, column: usize) -> Option<f64> {
        let Fit(weights, constant) = self.fit(column)?;
        let (cells, fitted) = (self.units.column(column), &self.units * &weights);
        let misses = (cells - &fitted).add_scalar(-constant).abs();
        let middle = median(cells.iter().copied());
        let distances = cells.iter().map(|x| (x - middle).abs());
        let usual = median(distances.filter(|&x| x > 0.0));
        let reach = f64::min(misses.max() / NEARER.0, usual / NEARER.1);
        let (on, off): (Vec<_>, Vec<_>) = (0..cells.len()).partition(|&i| misses[i] < reach);
        let values = on.iter().map(|&i| cells[i].to_bits()).unique().count();
        let is_broken_plane = misses.max() > BREAK * usual
            && on.len() as f64 > MOST * cells.len() as f64
            && values > terms_of(&weights).count() + SPARE_VALUES
            && self.can_solve_for(column, weights, &on);
        let sides = off
            .iter()
            .map(|&i| (fitted[i] + constant - middle).signum());
        is_broken_plane.then(|| sides.sum::<f64>() / cells.len() as f64)
    }

    /// Whether the column is a large term, and gives the others short factors if any such term
    /// does. A forecast is then a short decimal too, which can lie exactly on the plane.
    fn can_solve_for(&self, column: usize, mut weights: DVector<f64>, on: &[usize]) -> bool {
        weights[column] = -1.0;
        let terms = terms_of(&weights);
        let factor = |j: usize| weights[j] / self.lengths[j];
        // Only the rows on the plane count: beyond a cap, one term goes on and the other does not.
        let spreads = self.units.select_rows(on).row_variance_tr().map(f64::sqrt);
        let sizes = weights.component_mul(&spreads);
        let is_large = |j: usize| sizes[j].abs() > LARGE * sizes.amax();
        let is_neat = |j: usize| terms.clone().all(|k| is_short(factor(k) / factor(j)));
        is_large(column) && (is_neat(column) || !terms.clone().any(|j| is_large(j) && is_neat(j)))
    }

    /// The last column, on its plane at the other coordinates of `point`. NaN if there is no fit.
    pub fn forecast(&self, point: &[f64]) -> f64 {
        let last = point.len() - 1;
        self.fit(last).map_or(f64::NAN, |Fit(weights, constant)| {
            let term = |j: usize| weights[j] * (point[j] - self.means[j]) / self.lengths[j];
            self.means[last] + self.lengths[last] * (constant + (0..last).map(term).sum::<f64>())
        })
    }

    /// Least squares, on the terms that the search picks and the rows that it does not mark.
    fn fit(&self, column: usize) -> Option<Fit> {
        let (count, d) = self.units.shape();
        let picked = self.search(column, count.saturating_sub(WITNESSES).min(MOST_PICKS));
        let terms = Vec::from_iter(picked.iter().copied().filter(|&j| j < d));
        let kept = Vec::from_iter((0..count).filter(|i| !picked.contains(&(d + i))));
        let rows = self.units.select_rows(&kept);
        let factors = rows.select_columns(&terms).insert_column(0, 1.0).qr();
        let turned = factors.q().tr_mul(&rows.column(column));
        let solved = factors.r().solve_upper_triangular(&turned)?;
        let mut weights = DVector::zeros(d);
        for (&j, &weight) in terms.iter().zip(solved.iter().skip(1)) {
            weights[j] = weight;
        }
        Some(Fit(weights, solved[0]))
    }

    /// Each pick explains the most of what is left of `column`. The picks are the pivots of a
    /// Cholesky factor of the products.
    fn search(&self, column: usize, most: usize) -> Vec<usize> {
        let mut squares = self.products.diagonal();
        let mut shared = self.products.column(column).into_owned();
        let (mut picked, mut factors) = (Vec::new(), Vec::<DVector<f64>>::new());
        while picked.len() < most && squares[column] > EXPLAINED {
            let gain = |j: usize| shared[j] * shared[j] / squares[j];
            let usable = (0..squares.len()).filter(|&j| j != column && squares[j] > EXPLAINED);
            let gains = usable.map(|j| (j, gain(j)));
            let Some((best, _)) = gains.max_by(|a, b| a.1.total_cmp(&b.1)) else {
                break;
            };
            let mut factor = self.products.column(best).into_owned();
            for earlier in &factors {
                factor.axpy(-earlier[best], earlier, 1.0);
            }
            factor /= squares[best].sqrt();
            shared.axpy(-factor[column], &factor, 1.0);
            squares.cmpy(-1.0, &factor, &factor, 1.0);
            picked.push(best);
            factors.push(factor);
        }
        picked
    }
}

/// The search may pick a column that its later picks make needless.
fn terms_of(weights: &DVector<f64>) -> impl Iterator<Item = usize> + Clone {
    (0..weights.len()).filter(|&j| weights[j].abs() > EXPLAINED.sqrt())
}

/// Whether it has seven digits at most, but for the errors of a fit.
fn is_short(value: f64) -> bool {
    let digits = value * 10_f64.powf(6.0 - value.abs().log10().floor());
    (digits - digits.round()).abs() < 1e-3
}

/// 0 if there are no values.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    let sorted = Vec::from_iter(values.sorted_by(f64::total_cmp));
    sorted.get(sorted.len() / 2).copied().unwrap_or(0.0)
}
