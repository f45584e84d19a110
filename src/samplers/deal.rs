//! Deals the rows secretly into slots, which fix their blocks and the subsample.

use std::sync::Arc;

use super::random::{self, Rng};
use crate::geometry::cloud::Cloud;
use crate::geometry::votes::Ballots;
use crate::memory::zeros;
use crate::work::{self, Cancel, Cancelled};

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
    let (order, mut slots) = match slots {
        None => {
            let order = shuffle(count, kept.min(count), rng, cancel)?;
            (order, counting(kept.min(count)))
        }
        Some(slots) => choose_slots(count, (slots, kept), rng, cancel)?,
    };
    let mut floats = zeros(order.len() * dimension);
    let gaps = work::try_map_chunks(&mut floats, RUN * dimension, |run, target| {
        cancel.check()?;
        let order = &order[run * RUN..];
        // A constant width lets the cache misses overlap.
        match dimension {
            1 => gather(rows, 1, order, target),
            2 => gather(rows, 2, order, target),
            3 => gather(rows, 3, order, target),
            _ => gather(rows, dimension, order, target),
        }
        Ok(target.iter().fold(false, |any, x| any | x.is_nan()))
    })?;
    drop(order);
    if gaps.contains(&true) {
        let mut complete = 0;
        for row in 0..slots.len() {
            cancel.check()?;
            let cells = row * dimension..(row + 1) * dimension;
            if !floats[cells.clone()].iter().any(|x| x.is_nan()) {
                floats.copy_within(cells, complete * dimension);
                slots[complete] = slots[row];
                complete += 1;
            }
        }
        floats.truncate(complete * dimension);
        slots.truncate(complete);
    }
    Ok(Ballots {
        cloud: Arc::new(Cloud::from_floats(dimension, floats)),
        slots,
    })
}

fn counting(count: u32) -> Vec<u32> {
    let mut numbers = zeros(count as usize);
    numbers
        .iter_mut()
        .zip(0..count)
        .for_each(|(slot, number)| *slot = number);
    numbers
}

/// The first `kept` numbers of a uniform order of `0..count`.
fn shuffle(count: u32, kept: u32, rng: &mut Rng, cancel: &Cancel) -> Result<Vec<u32>, Cancelled> {
    let (mut order, mut picks) = (counting(count), Vec::new());
    for start in (0..kept).step_by(RUN) {
        cancel.check()?;
        // Drawn ahead of the swaps, so that their cache misses overlap.
        let run = start..kept.min(start + RUN as u32);
        picks.clear();
        picks.extend((run.clone()).map(|slot| slot + random::index(rng, count - slot)));
        run.zip(&picks)
            .for_each(|(slot, &pick)| order.swap(slot as usize, pick as usize));
    }
    order.truncate(kept as usize);
    Ok(order)
}

/// The rows that pick one of the first `kept` slots, in the order of those, and their slots.
fn choose_slots(
    count: u32,
    (slots, kept): (u32, u32),
    rng: &mut Rng,
    cancel: &Cancel,
) -> Result<(Vec<u32>, Vec<u32>), Cancelled> {
    let mut pairs: Vec<(u32, u32)> = Vec::new();
    for start in (0..count).step_by(RUN) {
        cancel.check()?;
        let run = start..count.min(start + RUN as u32);
        let picks = run.map(|row| (row, random::index(rng, slots)));
        pairs.extend(picks.filter(|pair| pair.1 < kept));
    }
    // A radix sort, in digits that are no longer than the rows are worth.
    let bits = 32 - kept.leading_zeros();
    let digit = bits.div_ceil(bits.div_ceil((count | 16).ilog2().min(10) + 1).max(1));
    let mut spare = vec![(0, 0); pairs.len()];
    for shift in (0..bits).step_by(digit.max(1) as usize) {
        cancel.check()?;
        let key = |pair: &(u32, u32)| (pair.1 >> shift) as usize & ((1 << digit) - 1);
        let mut starts = vec![0; (1 << digit) + 1];
        pairs.iter().for_each(|pair| starts[key(pair) + 1] += 1);
        (1..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
        for pair in &pairs {
            spare[starts[key(pair)]] = *pair;
            starts[key(pair)] += 1;
        }
        std::mem::swap(&mut pairs, &mut spare);
    }
    drop(spare);
    Ok(pairs.into_iter().unzip())
}

/// Fills `target` with the rows in `order`. Adding zero makes -0.0 the same as 0.0.
#[inline(always)]
fn gather(rows: &[f64], dimension: usize, order: &[u32], target: &mut [f64]) {
    for (cells, &row) in target.chunks_exact_mut(dimension).zip(order) {
        let row = &rows[row as usize * dimension..][..dimension];
        (0..dimension).for_each(|j| cells[j] = row[j] + 0.0);
    }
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

    #[test]
    fn every_row_lands_in_the_slot_that_it_drew_however_many_digits_that_has() {
        for (count, slots, kept) in [
            (0u32, 1, 1),
            (5, 1, 0),
            (9, 1 << 29, 1 << 29),
            (70_000, 99_999, 80_000),
        ] {
            let rows = Vec::from_iter((0..count).map(f64::from));
            let mut rng = Rng::seed_from_u64(count.into());
            let mut again = rng.clone();
            let picks = rows
                .iter()
                .map(|&row| (random::index(&mut again, slots), row));
            let mut expected = Vec::from_iter(picks.filter(|pick| pick.0 < kept));
            expected.sort_by_key(|pick| pick.0);
            let dealt = deal(&rows, 1, (Some(slots), kept), &mut rng, &Cancel::default()).unwrap();
            let found = dealt
                .slots
                .iter()
                .copied()
                .zip(dealt.cloud.floats().iter().copied());
            assert!(found.eq(expected));
        }
    }
}
