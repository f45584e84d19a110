//! Guesses the rows of a facet of `D_k`, by the simplex method in floats. This only steers.
//!
//! Of the hyperplanes with fewer than `k` rows outside, the one that crosses the line from a
//! centre to a vertex soonest is a facet. A local search finds it often, and else a deep cut.

use std::array::from_fn;

use super::frame::HullChart;
use super::rays::{difference, inner, length};
use super::snap::select;

/// The rows outside are chosen afresh at most this many times.
const ROUNDS: usize = 4;

/// The pivots of one round, for each dimension. Ties can make the simplex method cycle.
const PIVOTS: usize = 6;

/// `D` rows on such a hyperplane, starting from an inward `normal`. All is in scaled coordinates.
pub fn descend<const D: usize>(
    frame: &HullChart,
    k: u32,
    centre: &[f64; D],
    vertex: &[f64; D],
    normal: [f64; D],
) -> Option<Vec<usize>> {
    let mut descent = Descent {
        frame,
        centre,
        line: difference(vertex, centre),
        normal,
        touching: Vec::new(),
        is_outside: Vec::new(),
    };
    let mut found = None;
    for _ in 0..ROUNDS {
        descent.rank(k);
        for _ in 0..PIVOTS * D {
            if descent.pivot().is_none() {
                break;
            }
        }
        if descent.touching.len() < D {
            break;
        }
        found = Some(descent.touching.clone());
        let level = descent.height(descent.touching[0]);
        let came_in = |row: usize| descent.is_outside[row] && descent.height(row) > level;
        if !(0..frame.rows.len()).any(came_in) {
            break;
        }
    }
    found
}

struct Descent<'a, const D: usize> {
    frame: &'a HullChart,
    centre: &'a [f64; D],
    /// The normal keeps its product with this.
    line: [f64; D],
    normal: [f64; D],
    touching: Vec<usize>,
    /// The rows that the hyperplane need not hold.
    is_outside: Vec<bool>,
}

impl<const D: usize> Descent<'_, D> {
    fn height(&self, row: usize) -> f64 {
        inner(&self.normal, self.frame.scaled(row))
    }

    /// Moves the hyperplane to the `k`-th row.
    fn rank(&mut self, k: u32) {
        let count = self.frame.rows.len();
        let mut rows: Vec<_> = (0..count).map(|row| (self.height(row), row)).collect();
        let weight = |entry: &(f64, usize)| self.frame.weights[entry.1];
        let place = select(&mut rows, k, weight, |a, b| a.0.total_cmp(&b.0));
        self.is_outside.clear();
        self.is_outside.resize(count, false);
        for &(_, row) in &rows[..place] {
            self.is_outside[row] = true;
        }
        self.touching = vec![rows[place].1];
    }

    /// The change of the normal that brings the hyperplane inwards fastest, and keeps `rows` on it.
    fn steepest(&self, mut rows: impl Iterator<Item = usize>) -> Option<[f64; D]> {
        let base = self.frame.scaled(rows.next()?);
        let edges = rows.map(|row| difference(self.frame.scaled(row), base));
        let last = difference(base, self.centre);
        let (mut axes, mut count) = ([[0.0; D]; D], 0);
        for mut vector in edges.chain([self.line, last]) {
            let before = length(&vector);
            for axis in &axes[..count] {
                let along = inner(axis, &vector);
                vector = from_fn(|j| vector[j] - along * axis[j]);
            }
            let after = length(&vector);
            (after > 1e-13 * before).then_some(())?;
            *axes.get_mut(count)? = vector.map(|x| x / after);
            count += 1;
        }
        Some(axes[count - 1])
    }

    /// Turns the hyperplane until it meets another row; `None` if no turn gains.
    fn pivot(&mut self) -> Option<()> {
        let (frame, touching) = (self.frame, &self.touching);
        let (dropped, turn) = if touching.len() < D {
            (None, self.steepest(touching.iter().copied())?)
        } else {
            (0..D).find_map(|i| {
                let others = (0..D).filter(|&j| j != i).map(|j| touching[j]);
                let turn = self.steepest(others)?;
                let kept = frame.scaled(touching[(i + 1) % D]);
                let leaves = inner(&turn, &difference(frame.scaled(touching[i]), kept)) > 0.0;
                leaves.then_some((Some(i), turn))
            })?
        };
        let base = frame.scaled(touching[dropped.map_or(0, |i| (i + 1) % D)]);
        let (mut met, mut step) = (None, f64::MAX);
        for (row, &is_outside) in self.is_outside.iter().enumerate() {
            let offset = difference(frame.scaled(row), base);
            let (slack, speed) = (inner(&self.normal, &offset), -inner(&turn, &offset));
            // A row in the flat of those that touch has no speed but for rounding.
            if (slack < step * speed) & !is_outside
                && speed > 1e-11 * length(&offset)
                && !touching.contains(&row)
            {
                (met, step) = (Some(row), slack.max(0.0) / speed);
            }
        }
        match (met?, dropped) {
            (row, Some(i)) => self.touching[i] = row,
            (row, None) => self.touching.push(row),
        }
        self.normal = from_fn(|j| self.normal[j] + step * turn[j]);
        Some(())
    }
}
