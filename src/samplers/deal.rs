//! Deals the rows secretly into slots, which fix the blocks that vote for flats.

use std::sync::Arc;

use super::random::{self, Rng};
use crate::geometry::cloud::Cloud;
use crate::geometry::votes::Ballots;
use crate::memory::zeros;
use crate::work::{self, Cancel, Cancelled};

/// Rows handled between two looks at the cancel flag.
const RUN: usize = 1 << 16;
/// A pile has about so many rows, which fit the cache. Tests check small tables.
const PILE: usize = if cfg!(test) { 1 << 8 } else { 1 << 14 };
/// In place of the slot of a row that holds a NaN.
const NO_SLOT: u32 = u32::MAX;

/// The rows that hold no NaN, each in one of so many `slots`. A row picks its slot uniformly,
/// whatever the other rows do.
///
/// The rows first go to *piles*, by the leading bits of their slots, and each pile is then sorted.
/// So no step reaches at random into a long table.
pub fn deal(
    rows: &[f64],
    dimension: usize,
    slots: u32,
    rng: &mut Rng,
    cancel: &Cancel,
) -> Result<Ballots, Cancelled> {
    let mut picks = zeros(rows.len() / dimension);
    for run in picks.chunks_mut(RUN) {
        cancel.check()?;
        run.fill_with(|| random::index(rng, slots));
    }
    // The bits of a slot that are left to order within a pile.
    let bits = (slots.ilog2() + 1).saturating_sub((picks.len() / PILE + 1).ilog2());
    let (piles, size) = (
        (u64::from(slots) >> bits) as usize + 1,
        work_size(picks.len()),
    );
    let part_rows = |part: usize| rows[part * size * dimension..].chunks_exact(dimension);
    let pile_of = |slot: u32| (u64::from(slot) >> bits) as usize;

    // Each part of the table has a place of its own in each pile.
    let counts = work::try_map_chunks(&mut picks, size, |part, picks| {
        let mut counts = vec![0; piles];
        for (pick, row) in picks.iter_mut().zip(part_rows(part)) {
            cancel.check()?;
            match row.iter().any(|x| x.is_nan()) {
                true => *pick = NO_SLOT,
                false => counts[pile_of(*pick)] += 1,
            }
        }
        Ok(counts)
    })?;
    let complete: usize = counts.iter().flatten().sum();
    let (mut floats, mut slots) = (zeros(complete * dimension), zeros(complete));
    let mut rest = Pile(&mut floats, &mut slots);
    let mut places = Vec::from_iter(counts.iter().map(|_| Vec::with_capacity(piles)));
    for pile in 0..piles {
        for (places, counts) in places.iter_mut().zip(&counts) {
            places.push(rest.take(counts[pile], dimension));
        }
    }
    work::try_map_chunks(&mut places, 1, |part, places| {
        for (&slot, row) in picks[part * size..].iter().zip(part_rows(part)).take(size) {
            cancel.check()?;
            if slot != NO_SLOT {
                let place = places[0][pile_of(slot)].take(1, dimension);
                copy(row, place.0);
                place.1[0] = slot;
            }
        }
        Ok(())
    })?;
    drop(picks);

    let mut rest = Pile(&mut floats, &mut slots);
    let whole = |pile: usize| rest.take(counts.iter().map(|own| own[pile]).sum(), dimension);
    work::try_map_chunks(&mut Vec::from_iter((0..piles).map(whole)), 1, |_, pile| {
        cancel.check().map(|()| pile[0].sort(bits, dimension))
    })?;
    Ok(Ballots {
        cloud: Arc::new(Cloud::from_floats(dimension, floats)),
        slots,
    })
}

/// The rows in each thread's part of a table.
fn work_size(rows: usize) -> usize {
    rows.div_ceil(work::threads()).max(4 * PILE)
}

/// Some rows' cells, and their slots.
struct Pile<'a>(&'a mut [f64], &'a mut [u32]);

impl Pile<'_> {
    /// Splits off the first so many rows.
    #[inline(always)]
    fn take(&mut self, rows: usize, dimension: usize) -> Self {
        let cells = self.0.split_off_mut(..rows * dimension);
        let both = cells.zip(self.1.split_off_mut(..rows));
        let (cells, slots) = both.expect("the rows were counted");
        Self(cells, slots)
    }

    /// A stable radix sort by the lowest `bits` of the slots.
    fn sort(&mut self, bits: u32, dimension: usize) {
        // No digit is longer than the rows are worth.
        let longest = (self.1.len() | 16).ilog2().min(15) + 2;
        let digit = bits.div_ceil(bits.div_ceil(longest).max(1));
        for shift in (0..bits).step_by(digit.max(1) as usize) {
            let (cells, slots) = (self.0.to_vec(), self.1.to_vec());
            let key = |slot: u32| (slot >> shift) as usize & ((1 << digit) - 1);
            let mut starts = vec![0u32; 1 << digit];
            slots.iter().for_each(|&slot| starts[key(slot)] += 1);
            (starts.iter_mut()).fold(0, |sum, count| sum + std::mem::replace(count, sum));
            for (&slot, row) in slots.iter().zip(cells.chunks_exact(dimension)) {
                let place = starts[key(slot)] as usize;
                starts[key(slot)] += 1;
                copy(row, &mut self.0[place * dimension..][..dimension]);
                self.1[place] = slot;
            }
        }
    }
}

/// Adding zero makes -0.0 the same as 0.0.
#[inline(always)]
fn copy(row: &[f64], target: &mut [f64]) {
    match (row, target) {
        ([x, y], [first, second]) => (*first, *second) = (x + 0.0, y + 0.0),
        (row, target) => (target.iter_mut().zip(row)).for_each(|(cell, x)| *cell = x + 0.0),
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::samplers::random::testing::fits;

    #[test]
    fn rows_choose_their_slots_independently_and_a_missing_row_is_left_out() {
        let (mut rng, mut counts) = (Rng::seed_from_u64(10), [0; 9]);
        for _ in 0..12_000 {
            let ballots = deal(&[1.0, f64::NAN, 3.0], 1, 3, &mut rng, &Cancel::default()).unwrap();
            assert!(ballots.slots.is_sorted() && ballots.slots.len() == 2);
            let pairs = ballots.slots.iter().zip(ballots.cloud.floats());
            counts[pairs
                .map(|(&slot, &row)| slot as usize * row as usize)
                .sum::<usize>()] += 1;
        }
        assert!(fits(&counts, &[1.0; 9]));
    }

    #[test]
    fn every_row_lands_in_the_slot_that_it_drew_however_many_digits_that_has() {
        for (count, slots) in [
            (0u32, 1),
            (5, 1),
            (9, 1 << 29),
            (70_000, 99_999),
            (3000, 2),
            (3000, u32::MAX),
        ] {
            let rows = Vec::from_iter((0..count).map(f64::from));
            let mut rng = Rng::seed_from_u64(count.into());
            let mut again = rng.clone();
            let picks = rows
                .iter()
                .map(|&row| (random::index(&mut again, slots), row));
            let mut expected = Vec::from_iter(picks);
            expected.sort_by_key(|pick| pick.0);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build();
            let deal = || deal(&rows, 1, slots, &mut rng, &Cancel::default()).unwrap();
            let dealt = pool.unwrap().install(deal);
            let found = dealt
                .slots
                .iter()
                .copied()
                .zip(dealt.cloud.floats().iter().copied());
            assert!(found.eq(expected));
        }
    }
}
