//! Rows in their slots, and the exact votes of one flat.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;

use crate::arithmetic::determinant::orientation;
use crate::arithmetic::float::are_short;
use crate::arithmetic::linear::Span;
use crate::geometry::cloud::{Cloud, point_from_floats};
use crate::geometry::equations::Equations;
use crate::work::{self, Cancel, Cancelled};

/// Rows with whole coordinates of any size, in the order of their slots.
pub struct Ballots {
    pub cloud: Arc<Cloud>,
    pub slots: Vec<u32>,
}

/// The rows on one flat.
pub struct Section {
    pub votes: u32,
    /// In the coordinates of the flat's chart; `None` for a point.
    pub cloud: Option<Arc<Cloud>>,
}

impl Ballots {
    /// The blocks for `j`-flats that start at one of `rows`.
    pub(super) fn blocks(
        &self,
        j: usize,
        rows: Range<usize>,
    ) -> impl Iterator<Item = Range<usize>> {
        let width = 2 * j as u32 + 1;
        let end_of = move |row: usize| {
            let next = (self.slots[row] / width + 1) * width;
            row + self.slots[row..]
                .iter()
                .take_while(|&&slot| slot < next)
                .count()
        };
        let mut start = if rows.start == 0 {
            0
        } else {
            end_of(rows.start - 1)
        };
        std::iter::from_fn(move || {
            let block = (start < rows.end).then(|| start..end_of(start))?;
            start = block.end;
            Some(block)
        })
    }

    /// The whole space, whose votes are the number of rows.
    pub fn whole(&self) -> Section {
        Section {
            votes: self.cloud.total(),
            cloud: Some(
                self.cloud
                    .merged_copy()
                    .map_or_else(|| self.cloud.clone(), Arc::new),
            ),
        }
    }

    /// The flat of `equations`, which projects one to one on the columns of `chart`.
    pub fn section(
        &self,
        equations: &Equations,
        chart: &[usize],
        cancel: &Cancel,
    ) -> Result<Section, Cancelled> {
        let parts = work::try_map_ranges(self.slots.len(), 4096, |rows| {
            cancel.check()?;
            let (mut votes, mut kept) = (0, Vec::new());
            for block in self.blocks(chart.len(), rows) {
                let on_flat = block
                    .map(|row| self.cloud.row(row))
                    .filter(|row| equations.hold(row));
                let (first, mut count) = (kept.len(), 0);
                for row in on_flat {
                    kept.extend(chart.iter().map(|&c| row[c]));
                    count += 1;
                }
                votes += match chart.len() {
                    0 => count,
                    j => vote(&kept[first..], j, cancel)?,
                };
            }
            Ok((votes, kept))
        })?;
        let votes = parts.iter().map(|part| part.0).sum();
        let floats = parts.into_iter().flat_map(|part| part.1).collect();
        let cloud =
            (!chart.is_empty()).then(|| Arc::new(Cloud::from_floats(chart.len(), floats).merged()));
        Ok(Section { votes, cloud })
    }
}

/// The fewest rows of `floats` to delete so that the rest do not span their `j >= 1` dimensions:
/// those off the fullest hyperplane.
fn vote(floats: &[f64], j: usize, cancel: &Cancel) -> Result<u32, Cancelled> {
    if floats.len() <= j * j {
        return Ok(0);
    } else if j == 1 {
        let others = |x: &f64| floats.iter().filter(|&y| y != x).count() as u32;
        return Ok(floats.iter().map(others).min().expect("two rows or more"));
    }
    let rows = &Vec::from_iter(floats.chunks_exact(j));
    let narrow = |row: &&[f64]| are_short(row).then(|| row.iter().map(|&x| x as i64).collect());
    let short: Option<Vec<Vec<i64>>> = rows.iter().map(narrow).collect();
    let mut fewest = None;
    for corners in (0..rows.len()).combinations(j) {
        cancel.check()?;
        let off = match &short {
            Some(rows) => short_rows_off(rows, &corners),
            None => rows_off(rows, &corners),
        } as u32;
        if off > 0 && fewest.is_none_or(|fewest| off < fewest) {
            fewest = Some(off);
        }
    }
    Ok(fewest.unwrap_or(0))
}

/// How many of `rows` are off the hyperplane through the rows at `corners`; 0 if those span none.
fn rows_off(rows: &[&[f64]], corners: &[usize]) -> usize {
    let points = corners.iter().map(|&i| point_from_floats(rows[i]));
    let span = Span::of(corners.len() + 1, points);
    if span.rank() < corners.len() {
        return 0;
    }
    let plane = Equations::new(span.normals().to_vec());
    let is_off = |i: &usize| !corners.contains(i) && !plane.hold(rows[*i]);
    (0..rows.len()).filter(is_off).count()
}

/// [`rows_off`] without big integers, for numbers up to 2^53.
fn short_rows_off(rows: &[Vec<i64>], corners: &[usize]) -> usize {
    let mut simplex: Vec<&[i64]> = corners.iter().chain([&0]).map(|&i| &rows[i][..]).collect();
    let is_off = |i: &usize| {
        simplex[corners.len()] = &rows[*i];
        !corners.contains(i) && orientation(&simplex) != Ordering::Equal
    };
    (0..rows.len()).filter(is_off).count()
}
