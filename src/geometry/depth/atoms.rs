//! The few rows that are repeated far more often than the rest, such as a value filled in for
//! missing ones. For steering only.
//!
//! The count drops by a whole atom across its plane, so the least counts hug that plane, where a
//! cell's centre says little about them.

use super::table::{Cell, Table};

const MOST_ATOMS: usize = 8;
/// An atom weighs at least so many times the mean row.
const PROMINENCE: f32 = 16.0;

/// Each has its coordinates in a table's frame, and its weight.
#[derive(Default)]
pub struct Atoms(Vec<(Vec<f32>, u32)>);

impl Atoms {
    pub fn of(table: &Table) -> Self {
        let weights = table.weights().unwrap_or_default();
        let total = weights.iter().sum::<u32>() as f32;
        // A smaller step is lost in the count's own wandering.
        let least = (total.sqrt() / 4.0).max(PROMINENCE * total / table.len as f32);
        let mut places = Vec::from_iter((0..weights.len()).filter(|&k| weights[k] as f32 > least));
        places.sort_by_key(|&place| std::cmp::Reverse(weights[place]));
        let atom = |&place: &usize| {
            let row = (0..table.rank).map(|j| table.column(j)[place]);
            (row.collect(), weights[place])
        };
        Self(places.iter().take(MOST_ATOMS).map(atom).collect())
    }

    /// The `count` at the centre of `cell`, less the atoms that a turn within the cell leaves out.
    pub fn shed(&self, count: u32, cell: &Cell) -> u32 {
        let is_loose = |(row, _): &&(Vec<f32>, u32)| {
            let (least, most) = cell.range(row);
            least < 0.0 && least + most >= 0.0
        };
        count.saturating_sub(self.0.iter().filter(is_loose).map(|atom| atom.1).sum())
    }
}
