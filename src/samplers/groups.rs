//! Random groups of rows, of which one row can change only one.
//!
//! Each group is row-major and sorted, so that even a float computation on it depends on its own
//! rows alone, and not on their places in the table. No cell may be NaN.

use super::deal::deal;
use super::random::{self, Rng};
use crate::work::{self, Cancel, Cancelled};

/// Puts each row in one of `count` groups, uniformly and whatever the other rows do. The groups
/// keep their places when a row comes or goes.
pub fn split(
    rows: &[f64],
    dimension: usize,
    count: u32,
    rng: &mut Rng,
    cancel: &Cancel,
) -> Result<Vec<Vec<f64>>, Cancelled> {
    let dealt = deal(rows, dimension, count, rng, cancel)?;
    let start_of = |group| dealt.slots.partition_point(|&slot| (slot as usize) < group);
    work::try_map(count as usize, |group| {
        let places = start_of(group)..start_of(group + 1);
        cancel.check()?;
        Ok(sorted(places.map(|i| dealt.cloud.row(i))))
    })
}

/// As many groups of just `size` rows as there can be. Every such choice is equally likely, but
/// the groups' order means nothing. The rows that are over join none.
pub fn of_size(rows: &[f64], dimension: usize, size: usize, rng: &mut Rng) -> Vec<Vec<f64>> {
    let mut order = Vec::from_iter(rows.chunks_exact(dimension));
    // A row either completes a new group, or takes a random place, whose row is then over.
    for last in (0..order.len()).filter(|last| (last + 1) % size != 0) {
        order.swap(last, random::index(rng, last as u32 + 1) as usize);
    }
    Vec::from_iter(
        order
            .chunks_exact(size)
            .map(|own| sorted(own.iter().copied())),
    )
}

fn sorted<'a>(rows: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
    let mut rows = Vec::from_iter(rows);
    rows.sort_unstable_by(|a, b| a.partial_cmp(b).expect("complete rows"));
    rows.concat()
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use rand::SeedableRng;

    use super::*;
    use crate::samplers::random::testing::fits;

    #[test]
    fn every_choice_of_groups_of_one_size_is_equally_likely() {
        let mut rng = Rng::seed_from_u64(0);
        for (count, size, choices) in [(6, 2, 15), (7, 2, 105), (6, 3, 10), (8, 3, 280)] {
            let rows = Vec::from_iter((0..count).map(f64::from));
            let draw = |_| {
                let groups = of_size(&rows, 1, size, &mut rng).into_iter();
                Vec::from_iter(groups.map(|own| format!("{own:?}")).sorted())
            };
            let counts = (0..20_000).map(draw).counts().into_values();
            let counts = Vec::from_iter(counts.map(|count| count as u32));
            assert!(counts.len() == choices && fits(&counts, &vec![1.0; choices]));
        }
    }
}
