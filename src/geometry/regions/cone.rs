//! Tests a vertex of a polytope in only the directions in which it is extreme.
//!
//! Those are the positive combinations of the halfspaces through it. If each has `k` rows on or
//! beyond its boundary, and so at every vertex, then the polytope lies in `D_k`. A narrow cone
//! leaves few rows in doubt, and is split at their own hyperplanes until the count is certain.
//!
//! Only upper bounds on the slacks are kept, so a row that is counted is surely beyond. Exact
//! zeros stay exact. Other coincidences look like violations, so the caller must check those.

use num_traits::Signed;

use super::frame::HullChart;
use crate::arithmetic::BigInt;
use crate::arithmetic::float::to_integers;
use crate::arithmetic::integer::max_bits;
use crate::arithmetic::linear::dot;
use crate::geometry::polytope::Halfspace;
use crate::geometry::polytope::plane::{estimate, slack, tolerance};
use crate::work::Cancel;

/// The search gives up after this many nested splits.
const MAX_SPLITS: usize = 300;

/// Halfspaces beyond `d` only repeat directions, so then the search gives up after this many rows.
const REDUNDANT_VISITS: usize = 400_000;

pub enum Verdict {
    /// Every direction of the cone has at least `k` rows on or beyond its boundary.
    Deep,
    /// A combination of the halfspaces that seems to have fewer.
    Suspect(Halfspace),
    Unsure,
}

pub fn examine(frame: &HullChart, cone: &[&Halfspace], k: u32, cancel: &Cancel) -> Verdict {
    let width = cone.len();
    let mut search = ConeSearch {
        width,
        rows: Vec::new(),
        generators: vec![0.0; width * width],
        crossings: Vec::new(),
        visits: if width > frame.dimension() {
            REDUNDANT_VISITS
        } else {
            usize::MAX
        },
        cancel,
    };
    let Some(counted) = search.load(frame, cone) else {
        return Verdict::Unsure;
    };
    match search.visit(0, f64::from(k) - counted, 0) {
        Ok(()) => Verdict::Deep,
        Err(Stop::Suspect(weights)) if weights.iter().all(|w| w.is_finite()) => {
            // The weights are for the halfspaces as `estimate` scales them.
            let longest = max_bits(cone.iter().copied().flatten());
            let mut sum = vec![BigInt::ZERO; frame.dimension() + 1];
            for (weight, halfspace) in to_integers(weights).into_iter().zip(cone) {
                let weight = weight << (longest - max_bits(*halfspace));
                sum.iter_mut()
                    .zip(*halfspace)
                    .for_each(|(sum, a)| *sum += a * &weight);
            }
            Verdict::Suspect(sum)
        }
        Err(_) => Verdict::Unsure,
    }
}

enum Stop {
    Suspect(Vec<f64>),
    GaveUp,
}

/// An upper bound on `a x + b y`, for `a, b >= 0` and results far from overflow. It is not
/// positive unless `x` or `y` is, and it is zero if both are.
#[inline]
fn mix(a: f64, x: f64, b: f64, y: f64) -> f64 {
    let (left, right) = (a * x, b * y);
    let underflow = if x > 0.0 || y > 0.0 { 1e-300 } else { 0.0 };
    left + right + 4.0 * f64::EPSILON * (left.abs() + right.abs()) + underflow
}

/// Whether a row with these slacks is beyond in every direction (`Some(true)`) or in none.
#[inline]
fn settled(slacks: &[f64]) -> Option<bool> {
    let signs = |(up, down): (bool, bool), &x: &f64| (up | (x > 0.0), down | (x < 0.0));
    let (positive, negative) = slacks.iter().fold((false, false), signs);
    (!(positive && negative)).then_some(!positive)
}

struct ConeSearch<'a> {
    /// The number of generators of every cone.
    width: usize,
    /// A stack of tables of the rows in doubt: each row's slack at each generator, then its weight.
    rows: Vec<f64>,
    /// The present generators, as combinations of the first. They only steer.
    generators: Vec<f64>,
    crossings: Vec<f64>,
    visits: usize,
    cancel: &'a Cancel,
}

impl ConeSearch<'_> {
    /// Makes the first table, and returns the weight that is surely beyond; `None` on overflow.
    fn load(&mut self, frame: &HullChart, cone: &[&Halfspace]) -> Option<f64> {
        let rough: Vec<_> = cone.iter().map(|halfspace| estimate(halfspace)).collect();
        let count = frame.rows.len();
        // Generators of like size make their sum a fair centre.
        let scale = |halfspace: &Vec<_>| {
            let sample = (0..count).step_by(count.div_ceil(32));
            let size: f64 = sample
                .map(|row| slack(halfspace, frame.floats(row)).abs())
                .sum();
            if size > 1e-200 { 1.0 / size } else { 1.0 }
        };
        let scales: Vec<f64> = rough.iter().map(scale).collect();
        for (i, &scale) in scales.iter().enumerate() {
            self.generators[i * self.width + i] = scale;
        }
        let errors: Vec<f64> = rough.iter().map(|h| tolerance(h, &frame.extent)).collect();
        let (mut counted, mut slacks) = (0.0, vec![0.0; self.width]);
        for (row, &weight) in frame.weights.iter().enumerate() {
            let y = frame.floats(row);
            // Most rows are far to one side of every hyperplane.
            let (mut inside, mut beyond) = (true, true);
            for (halfspace, &error) in rough.iter().zip(&errors) {
                let value = slack(halfspace, y);
                (inside, beyond) = (inside & (value > error), beyond & (value < -error));
            }
            if inside | beyond {
                counted += f64::from(u32::from(beyond) * weight);
                continue;
            }
            for (i, bound) in slacks.iter_mut().enumerate() {
                let (value, error) = (slack(&rough[i], y), tolerance(&rough[i], y));
                *bound = mix(scales[i], value + error, 0.0, 0.0);
                if !(bound.abs() < 1e300 && scales[i] > 0.0) {
                    return None;
                }
                if value.abs() <= error && !dot(cone[i], &frame.rows[row]).is_positive() {
                    *bound = 0.0;
                }
            }
            match settled(&slacks) {
                Some(beyond) => counted += f64::from(u32::from(beyond) * weight),
                None => self.rows.extend(slacks.iter().chain([&f64::from(weight)])),
            }
        }
        Some(counted)
    }

    /// Shows that every direction has `needed` of the rows from `start` on beyond it.
    fn visit(&mut self, start: usize, needed: f64, splits: usize) -> Result<(), Stop> {
        if needed <= 0.0 {
            return Ok(());
        }
        let (width, end) = (self.width, self.rows.len());
        let table = self.rows[start..].chunks_exact(width + 1);
        self.visits = self
            .visits
            .checked_sub(table.len() * width)
            .ok_or(Stop::GaveUp)?;
        let at_centre = table.filter(|row| row[..width].iter().sum::<f64>() <= 0.0);
        if at_centre.map(|row| row[width]).sum::<f64>() < needed {
            let column = |j: usize| self.generators[j..].iter().step_by(width).sum();
            return Err(Stop::Suspect((0..width).map(column).collect()));
        }
        if splits == MAX_SPLITS || self.cancel.check().is_err() {
            return Err(Stop::GaveUp);
        }
        let (i, j, pivot) = self.choose_split(start);
        // The new generator leaves the pivot row barely beyond; its bound is then raised to zero.
        let side = |x: f64| x.abs() * if x > 0.0 { 1.0 + 1e-14 } else { 1.0 };
        let (a, b) = (side(self.rows[pivot + j]), side(self.rows[pivot + i]));
        let (a, b) = (a / (a + b), b / (a + b));
        for replaced in [i, j] {
            let mut needed = needed;
            for from in (start..end).step_by(width + 1) {
                let value = mix(a, self.rows[from + i], b, self.rows[from + j]);
                let to = self.rows.len();
                self.rows.extend_from_within(from..=from + width);
                self.rows[to + replaced] = if from == pivot { value.max(0.0) } else { value };
                if let Some(beyond) = settled(&self.rows[to..to + width]) {
                    needed -= if beyond { self.rows[to + width] } else { 0.0 };
                    self.rows.truncate(to);
                }
            }
            if needed > 0.0 {
                let saved = self.generators.clone();
                for c in 0..width {
                    let mixed = a * saved[i * width + c] + b * saved[j * width + c];
                    self.generators[replaced * width + c] = mixed;
                }
                self.visit(end, needed, splits + 1)?;
                self.generators = saved;
            }
            self.rows.truncate(end);
        }
        Ok(())
    }

    /// The edge of the cone that most rows cross, and the place of the row that crosses midmost.
    fn choose_split(&mut self, start: usize) -> (usize, usize, usize) {
        let width = self.width;
        let table = || self.rows[start..].chunks_exact(width + 1);
        let crosses = |row: &[f64], i: usize, j: usize| {
            (row[i] > 0.0) & (row[j] < 0.0) | (row[i] < 0.0) & (row[j] > 0.0)
        };
        let edges = (0..width).flat_map(|i| (0..i).map(move |j| (i, j)));
        let busiest = edges.max_by_key(|&(i, j)| table().filter(|row| crosses(row, i, j)).count());
        let (i, j) = busiest.expect("a row in doubt has two signs");
        let place = |row: &[f64]| crosses(row, i, j).then(|| row[i] / row[j]);
        self.crossings.clear();
        self.crossings.extend(table().filter_map(place));
        let middle = self.crossings.len() / 2;
        let median = *self
            .crossings
            .select_nth_unstable_by(middle, f64::total_cmp)
            .1;
        let index = table().position(|row| place(row) == Some(median));
        (
            i,
            j,
            start + index.expect("the median is a row's") * (width + 1),
        )
    }
}
