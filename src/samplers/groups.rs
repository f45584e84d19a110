//! Random groups of rows, of which one row can change only one.

use super::deal::deal;
use super::random::Rng;
use crate::work::{self, Cancel, Cancelled};

/// Puts each complete row in one of `count` groups, uniformly and whatever the other rows do.
///
/// Returns every group, row-major. Each is sorted, so that even a float
/// computation on it depends on its own rows alone, and not on their places in the table.
pub fn split(
    rows: &[f64],
    dimension: usize,
    count: u32,
    rng: &mut Rng,
    cancel: &Cancel,
) -> Result<Vec<Vec<f64>>, Cancelled> {
    let dealt = deal(rows, dimension, count, rng, cancel)?;
    work::try_map(count as usize, |group| {
        cancel.check()?;
        let start_of = |group| dealt.slots.partition_point(|&slot| (slot as usize) < group);
        let places = start_of(group)..start_of(group + 1);
        let mut members: Vec<&[f64]> = places.map(|i| dealt.cloud.row(i)).collect();
        members.sort_unstable_by(|a, b| a.partial_cmp(b).expect("complete rows"));
        Ok(members.concat())
    })
}
