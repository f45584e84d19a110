//! Bundles of rows near one line through the query, as tight clusters on opposite sides make them.
//!
//! A cell that a bundle's planes cross decides none of its rows until it is as thin as they are.
//! Alone and whitened afresh, a bundle is an easy problem. However the rows are divided, the least
//! counts of the parts add up to a bound, which also serves every cell inside.

use super::ZOOM_STRETCH;
use super::finish::{Task, VISITS_PER_PROBLEM};
use super::flats::RowSet;
use super::problem::{Goal, Incumbent};
use super::table::{Cell, Table};
use crate::geometry::cloud::Cloud;
use crate::work::Cancelled;

const MAX_BUNDLES: usize = 12;
/// Bundles with fewer rows are not worth a problem of their own.
const MIN_ROWS: usize = 6;

/// Disjoint sets of rows, each with a weight of them that is positive in every direction of a cell.
#[derive(Default)]
pub struct Bundles {
    parts: Vec<(Vec<u32>, u32)>,
    /// How often that cell had been halved.
    pub splits: usize,
}

impl Bundles {
    /// Solves each of `groups` alone, over the task's `cell`.
    pub fn solve(task: &Task, groups: Vec<Vec<u32>>, cell: &Cell) -> Result<Self, Cancelled> {
        let mut parts = Vec::new();
        for rows in groups {
            let weights = rows
                .iter()
                .map(|&row| task.problem.query.cloud.weight(row as usize));
            let incumbent =
                Incumbent::new(weights.sum::<u32>() / 2, Goal::Floor, task.incumbent.cancel);
            let alone = Task {
                problem: task.problem,
                incumbent: &incumbent,
                rows: &rows,
                base: 0,
            };
            alone.by_zooming(cell, ZOOM_STRETCH)?;
            task.incumbent.spend(VISITS_PER_PROBLEM);
            let least = incumbent.limit();
            parts.push((rows, least));
        }
        Ok(Self {
            parts,
            splits: cell.splits,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// A weight of the `undecided` rows of a smaller cell that is positive in each of its directions.
    pub fn weight(&self, cloud: &Cloud, undecided: &[u32], set: &mut RowSet) -> u32 {
        if self.is_empty() {
            return 0;
        }
        set.fill(cloud, undecided);
        let left = |(rows, least): &(Vec<u32>, u32)| {
            let mut decided = rows.iter().filter(|&&row| !set.holds(row));
            decided.try_fold(*least, |left, &row| {
                left.checked_sub(cloud.weight(row as usize))
            })
        };
        self.parts.iter().filter_map(left).sum()
    }
}

/// The table's rows in groups that each lie within `width` of a line and on both sides of the query,
/// if few lines hold all of them. For steering only.
pub fn seeming_bundles(table: &Table, width: f32) -> Vec<Vec<u32>> {
    let columns = Vec::from_iter((0..table.rank).map(|j| table.column(j)));
    let most = MAX_BUNDLES.min(table.len / MIN_ROWS);
    let mut groups: Vec<(usize, Vec<u32>, bool)> = Vec::new();
    for (place, &row) in table.indices().iter().enumerate() {
        let is_near = |first: usize, side: f32| {
            columns
                .iter()
                .all(|column| (column[place] - side * column[first]).abs() <= width)
        };
        let own = groups
            .iter()
            .position(|group| is_near(group.0, 1.0) || is_near(group.0, -1.0));
        match own {
            Some(own) => {
                let (first, rows, is_two_sided) = &mut groups[own];
                *is_two_sided |= !is_near(*first, 1.0);
                rows.push(row);
            }
            None if groups.len() < most => groups.push((place, vec![row], false)),
            None => return Vec::new(),
        }
    }
    groups.retain(|(_, rows, is_two_sided)| *is_two_sided && rows.len() >= MIN_ROWS);
    groups.into_iter().map(|group| group.1).collect()
}
