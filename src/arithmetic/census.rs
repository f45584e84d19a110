//! Counts of cells that every small call needs, each in one pass.

/// The size of the least positive float, and the number of sizes.
const LEAST_SIZE: i32 = -1073;
const SIZES: usize = 2098;

/// The number of zeros, the least size that occurs, and the count of each size from that one to the
/// greatest that occurs.
pub type Sizes = (usize, i32, Vec<usize>);

/// A float's *size* is the least `t` with `|x| < 2^t`. An infinity has the greatest finite float's,
/// and a NaN is left out.
pub fn sizes(values: impl Iterator<Item = f64>) -> Sizes {
    // Zero comes first, and NaN last.
    let mut counts = [0; SIZES + 2];
    for value in values {
        let bits = value.abs().min(f64::MAX).to_bits();
        let place = match bits >> 52 {
            _ if value.is_nan() => SIZES + 1,
            0 => 64 - bits.leading_zeros() as usize,
            exponent => exponent as usize + 52,
        };
        counts[place] += 1;
    }
    let sized = &counts[1..=SIZES];
    let end = sized.iter().rposition(|&n| n > 0).map_or(0, |k| k + 1);
    let start = sized.iter().position(|&n| n > 0).unwrap_or(0);
    let least = LEAST_SIZE + start as i32;
    (counts[0], least, sized[start..end].to_vec())
}

/// The number of rows that hold no NaN, and for each column, the most of those that are on one side
/// of the range from 0 to its side.
pub fn beyond(rows: &[f64], sides: &[f64]) -> (usize, Vec<usize>) {
    let (mut complete, mut counts) = (0, vec![[0; 2]; sides.len()]);
    for row in rows.chunks_exact(sides.len()) {
        let cells = || row.iter().zip(sides);
        if cells().all(|(x, side)| (0.0..=*side).contains(x)) {
            complete += 1;
        } else if !row.iter().any(|x| x.is_nan()) {
            complete += 1;
            for ((x, side), [below, above]) in cells().zip(&mut counts) {
                *below += usize::from(*x < 0.0);
                *above += usize::from(x > side);
            }
        }
    }
    (complete, counts.iter().map(|&[a, b]| a.max(b)).collect())
}
