//! Guesses the rows of a facet of `D_k`, by the simplex method in floats. This only steers.
//!
//! Of the hyperplanes with fewer than `k` rows outside, the one that crosses the line from a
//! centre to a vertex soonest is a facet. A local search finds it often, and else a deep cut.

use std::array::from_fn;
use std::cmp::Ordering;

use super::snap::select;
use crate::geometry::cells::HullChart;
use crate::geometry::cells::rays::{difference, inner, length};

/// The rows outside are chosen afresh at most this many times.
const ROUNDS: usize = 4;

/// The pivots of one round, for each dimension. Ties can make the simplex method cycle.
const PIVOTS: usize = 6;

/// `D` rows on such a hyperplane, starting from an inward `normal`. All is in scaled coordinates.
/// Only the rows within `reach` places of the `k`-th are taken to change sides.
pub fn descend<const D: usize>(
    frame: &HullChart,
    (k, reach): (u32, usize),
    (centre, vertex): (&[f64; D], &[f64; D]),
    normal: [f64; D],
) -> Option<Vec<usize>> {
    let mut descent = Descent {
        frame,
        centre,
        line: difference(vertex, centre),
        normal,
        touching: Vec::new(),
        rows: (0..frame.rows.len()).map(|row| (0.0, row)).collect(),
        outside: 0,
    };
    descent.rank(k);
    let k = k - descent.narrow(reach);
    let mut found = None;
    for _ in 0..ROUNDS {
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
        let came_in = |entry: &(f64, usize)| descent.height(entry.1) > level;
        if !descent.rows[..descent.outside].iter().any(came_in) {
            break;
        }
        descent.rank(k);
    }
    found
}

fn by_height(a: &(f64, usize), b: &(f64, usize)) -> Ordering {
    a.0.total_cmp(&b.0)
}

struct Descent<'a, const D: usize> {
    frame: &'a HullChart,
    centre: &'a [f64; D],
    /// The normal keeps its product with this.
    line: [f64; D],
    normal: [f64; D],
    touching: Vec<usize>,
    /// Each with its height at the last ranking. The hyperplane need not hold the first `outside`.
    rows: Vec<(f64, usize)>,
    outside: usize,
}

impl<const D: usize> Descent<'_, D> {
    fn height(&self, row: usize) -> f64 {
        inner(&self.normal, self.frame.scaled(row))
    }

    /// Moves the hyperplane to the `k`-th row.
    fn rank(&mut self, k: u32) {
        for (height, row) in &mut self.rows {
            *height = inner(&self.normal, self.frame.scaled(*row));
        }
        let weight = |entry: &(f64, usize)| self.frame.weights[entry.1];
        self.outside = select(&mut self.rows, k, weight, by_height);
        self.touching = vec![self.rows[self.outside].1];
    }

    /// Keeps `reach` rows on each side, and returns the weight of those outside that it forgets.
    fn narrow(&mut self, reach: usize) -> u32 {
        let (outside, rest) = self.rows.split_at_mut(self.outside);
        let (first, end) = (outside.len().saturating_sub(reach), outside.len() + reach);
        if first > 0 {
            outside.select_nth_unstable_by(first, by_height);
        }
        // The `k`-th row stays first, so that the rows kept weigh enough.
        if rest.len() > reach + 1 {
            rest[1..].select_nth_unstable_by(reach, by_height);
        }
        self.rows.truncate(end + 1);
        self.outside -= first;
        let forgotten = self.rows.drain(..first);
        forgotten.map(|(_, row)| self.frame.weights[row]).sum()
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
        for &(_, row) in &self.rows[self.outside..] {
            let offset = difference(frame.scaled(row), base);
            let (slack, speed) = (inner(&self.normal, &offset), -inner(&turn, &offset));
            // A row in the flat of those that touch has no speed but for rounding.
            if slack < step * speed && speed > 1e-11 * length(&offset) && !touching.contains(&row) {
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
