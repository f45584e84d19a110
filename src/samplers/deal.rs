//! Deals the rows secretly into slots, which fix their blocks and the subsample.

use std::sync::Arc;

use super::random::{self, Rng};
use crate::geometry::cloud::Cloud;
use crate::geometry::votes::Ballots;
use crate::work::{Cancel, Cancelled};

/// Rows handled between two looks at the cancel flag.
const RUN: usize = 1 << 16;

/// The rows in the first `kept` of some slots, without those that hold a NaN.
///
/// With `slots = None` there is one slot for each row, and the rows are shuffled. With a number,
/// each row gets a uniform slot of its own choosing, whatever the other rows do.
pub fn deal(
    rows: &[f64],
    dimension: usize,
    (slots, kept): (Option<u32>, u32),
    rng: &mut Rng,
    cancel: &Cancel,
) -> Result<Ballots, Cancelled> {
    let count = (rows.len() / dimension) as u32;
    let dealt: Box<dyn Iterator<Item = (u32, u32)>> = match slots {
        None => {
            let mut order: Vec<u32> = (0..count).collect();
            for start in (0..kept.min(count)).step_by(RUN) {
                cancel.check()?;
                // Drawn ahead of the swaps, so that their cache misses overlap.
                let run = start..kept.min(count).min(start + RUN as u32);
                let picks: Vec<u32> = run
                    .clone()
                    .map(|slot| slot + random::index(rng, count - slot))
                    .collect();
                run.zip(picks)
                    .for_each(|(slot, pick)| order.swap(slot as usize, pick as usize));
            }
            Box::new((0..kept).zip(order))
        }
        Some(slots) => {
            let pairs = (0..count).map(|row| (random::index(rng, slots), row));
            let mut pairs: Vec<(u32, u32)> = pairs.filter(|pair| pair.0 < kept).collect();
            cancel.check()?;
            pairs.sort_unstable_by_key(|pair| pair.0);
            Box::new(pairs.into_iter())
        }
    };
    let mut dealt = dealt.peekable();
    let room = dealt.size_hint().0;
    let (mut floats, mut taken) = (
        Vec::with_capacity(room * dimension),
        Vec::with_capacity(room),
    );
    while dealt.peek().is_some() {
        cancel.check()?;
        let run: Vec<(u32, u32)> = dealt.by_ref().take(RUN).collect();
        for (slot, row) in run {
            let row = &rows[row as usize * dimension..][..dimension];
            if !row.iter().any(|x| x.is_nan()) {
                floats.extend(row.iter().map(|x| x + 0.0));
                taken.push(slot);
            }
        }
    }
    Ok(Ballots {
        cloud: Arc::new(Cloud::from_floats(dimension, floats)),
        slots: taken,
    })
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::samplers::random::testing::fits;

    #[test]
    fn a_shuffle_keeps_every_ordered_sample_equally_often_and_missing_rows_keep_their_place() {
        let (mut rng, mut counts) = (Rng::seed_from_u64(9), [0; 16]);
        for _ in 0..12_000 {
            let ballots = deal(
                &[1.0, 2.0, f64::NAN, 3.0],
                1,
                (None, 2),
                &mut rng,
                &Cancel::default(),
            )
            .unwrap();
            let pairs = ballots.slots.iter().zip(ballots.cloud.floats());
            counts[pairs
                .map(|(slot, &row)| (row as usize) << (2 * slot))
                .sum::<usize>()] += 1;
        }
        let weights: Vec<f64> = (0..16)
            .map(|pair| f64::from(pair % 4 != pair / 4))
            .collect();
        assert!(fits(&counts, &weights));
    }

    #[test]
    fn rows_choose_their_slots_independently() {
        let (mut rng, mut counts) = (Rng::seed_from_u64(10), [0; 9]);
        for _ in 0..12_000 {
            let ballots = deal(&[1.0, 3.0], 1, (Some(5), 2), &mut rng, &Cancel::default()).unwrap();
            assert!(ballots.slots.is_sorted());
            let pairs = ballots.slots.iter().zip(ballots.cloud.floats());
            counts[pairs
                .map(|(slot, &row)| (slot + 1) as usize * row as usize)
                .sum::<usize>()] += 1;
        }
        assert!(fits(
            &counts,
            &[9.0, 3.0, 3.0, 3.0, 1.0, 1.0, 3.0, 1.0, 1.0]
        ));
    }
}
