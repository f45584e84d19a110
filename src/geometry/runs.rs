//! The most disjoint runs of neighbouring groups that each prove a claim.
//!
//! A run joins groups until they are enough, so no rows are wasted on groups that are too large,
//! and no proof is lost to groups that are too small. The runs that may be tried are fixed
//! beforehand. So a change to one group costs the best choice at most the one run that has it.

use std::ops::Range;

use crate::work::{self, Cancelled};

/// The length of each run of several groups, and what its end must be a multiple of. Long runs
/// need no fine steps, and a claim that is false would have to try them all.
const LONGER: [(usize, usize); 6] = [(12, 4), (8, 4), (6, 2), (4, 2), (3, 1), (2, 1)];

/// Among so many groups. `proves` must depend on the groups of its run alone.
pub fn most_runs(
    groups: usize,
    proves: impl Fn(Range<usize>) -> Result<bool, Cancelled> + Sync + Send,
) -> Result<usize, Cancelled> {
    // A group that is enough alone can replace any run that has it, so the gaps are independent.
    let alone = work::try_map(groups, |group| proves(group..group + 1))?;
    let ends = Vec::from_iter((0..groups).filter(|&group| alone[group]).chain([groups]));
    let in_gaps = work::try_map(ends.len(), |gap| {
        let start = gap.checked_sub(1).map_or(0, |before| ends[before] + 1);
        in_gap(start..ends[gap], &proves)
    })?;
    Ok(ends.len() - 1 + in_gaps.iter().sum::<usize>())
}

/// To take the run that ends first leaves the most room for the others, and so is best.
fn in_gap(
    gap: Range<usize>,
    proves: impl Fn(Range<usize>) -> Result<bool, Cancelled>,
) -> Result<usize, Cancelled> {
    let (mut free, mut count) = (gap.start, 0);
    for end in gap.start + 1..=gap.end {
        for (length, step) in LONGER {
            if free + length <= end && end % step == 0 && proves(end - length..end)? {
                (free, count) = (end, count + 1);
            }
        }
    }
    Ok(count)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// Floats can prove a run and fail on a longer one, so the answers here follow no order.
    #[test]
    fn the_count_is_the_best_of_all_choices_whatever_is_proved() {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        for groups in (0..60).cycle().take(600) {
            let chance = rng.random::<f64>().powi(3);
            let proved = Vec::from_iter((0..13 * 61).map(|_| rng.random_bool(chance)));
            let proves = |run: Range<usize>| proved[13 * run.end + run.len()];
            let mut best = vec![0];
            for end in 1..=groups {
                let listed = LONGER.into_iter().chain([(1, 1)]);
                let runs = listed.filter(|&(length, step)| length <= end && end % step == 0);
                let with =
                    |(length, _)| best[end - length] + usize::from(proves(end - length..end));
                best.push(runs.map(with).max().unwrap());
            }
            let found = most_runs(groups, |run| Ok(proves(run))).ok();
            assert_eq!(found, Some(best[groups]));
        }
    }
}
