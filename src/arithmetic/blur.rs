//! How many cells a step blurs into one value. Floats only compute each cell's own features.

/// Relative moves: by the first a cell counts as on the grid, and by the second a tie loses nothing.
const EXACT: f64 = 1.0 / (1u64 << 50) as f64;
const FAITHFUL: f64 = 1e-4;

/// The most cells that rounding moves to one value, but for one tie that it hardly moves.
pub fn blurred(mut cells: Vec<f64>, step: f64) -> usize {
    cells.retain(|x| x.is_normal() || x.is_subnormal());
    // With the bits of negative floats flipped, the words are in order, and they sort faster.
    let flip = |word: &mut i64| *word ^= (*word >> 63) & i64::MAX;
    let words: &mut [i64] = bytemuck::cast_slice_mut(&mut cells);
    words.iter_mut().for_each(flip);
    words.sort_unstable();
    words.iter_mut().for_each(flip);
    let (mut most, mut last) = (0, f64::NAN);
    // The moved cells at the last place, and the largest tie among them that is faithful.
    let (mut moved, mut spared) = (0, 0);
    for tie in cells.chunk_by(|a, b| a == b) {
        let place = (tie[0] / step).round_ties_even();
        let change = (place * step / tie[0] - 1.0).abs();
        if change > EXACT {
            if place != last {
                (moved, spared, last) = (0, 0, place);
            }
            moved += tie.len();
            spared = spared.max(if change < FAITHFUL { tie.len() } else { 0 });
            // The difference never falls within one place, so its last value is its greatest.
            most = most.max(moved - spared);
        }
    }
    most
}
