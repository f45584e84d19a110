//! The vector loops of the search. They may leave a row undecided, but never decide it wrongly.
//!
//! Over a cell, `u · z` is at least `value - reach`, with `value = centre · z` and
//! `reach = half · |z|`. A row's *margin* is `reach + slack - value`: when it is negative, the row
//! is on the positive side of every direction in the cell. Halving the cell along axis `j` lowers
//! the margin by `half_j |z_j|` in one half, and leaves it alone in the other.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use super::table::{BLOCK, Cell, Table};

/// Rows classified before they are packed; their margins stay in the fastest cache.
const CHUNK: usize = 512;

/// The most times that margins are updated, per coordinate, before they are computed afresh.
pub const UPDATES_PER_RANK: usize = 4;

/// A bound on the error of a margin, with `e = 2^-24` and `r` coordinates.
///
/// Each `z_j` is off by less than `2 e`, and `|u_j| <= 1`: that is `2 r e`. No sum exceeds `r` by
/// more than the slack, so each rounding costs about `r e`. There are at most `4 r + 2` in a fresh
/// margin, and one in each of its `4 r` updates. `(9 r + 4) r e` covers all of it.
pub fn slack(rank: usize) -> f32 {
    ((9 * rank + 4) * rank) as f32 * (f32::EPSILON / 2.0)
}

#[inline(always)]
fn sign_weight<S: Simd>(simd: S, bits: S::u32s, weights: Option<S::u32s>) -> S::u32s {
    let sign = simd.wrapping_dyn_shr_u32s(bits, simd.splat_u32s(31));
    match weights {
        Some(weights) => simd.mul_u32s(sign, weights),
        None => sign,
    }
}

/// `pulp`'s own `abs_f32s` calls a function that is not inlined, which is 30 times slower.
#[inline(always)]
fn magnitude<S: Simd>(simd: S, value: S::f32s) -> S::f32s {
    simd.transmute_f32s_u32s(simd.and_u32s(
        simd.transmute_u32s_f32s(value),
        simd.splat_u32s(u32::MAX >> 1),
    ))
}

#[inline(always)]
fn total<S: Simd>(lanes: S::u32s) -> u32 {
    cast_slice::<_, u32>(&[lanes]).iter().sum()
}

/// One step down the tree: the margins of a half just entered, and the decided weight in each of
/// its own halves.
pub struct Step<'a> {
    pub table: &'a Table,
    pub before: &'a [f32],
    pub after: &'a mut [f32],
    /// The axis that was halved, and the former half-width, signed by the side entered.
    pub entered: (usize, f32),
    /// The axis to halve next, and its half-width.
    pub next: (usize, f32),
}

impl Step<'_> {
    #[inline(always)]
    fn run<S: Simd, const WEIGHTED: bool>(self, simd: S) -> [u32; 2] {
        let table = self.table;
        let entered: &[S::f32s] = cast_slice(table.column(self.entered.0));
        let count = entered.len();
        let next: &[S::f32s] = &cast_slice(table.column(self.next.0))[..count];
        let weights: &[S::u32s] = &cast_slice(table.column(table.columns() - 1))[..count];
        let before: &[S::f32s] = &cast_slice(self.before)[..count];
        let after: &mut [S::f32s] = &mut cast_slice_mut(self.after)[..count];
        let gain = simd.splat_f32s(-self.entered.1);
        let widths = [simd.splat_f32s(self.next.1), simd.splat_f32s(-self.next.1)];
        let mut decided = [simd.splat_u32s(0); 2];
        for i in 0..count {
            let margin = simd.min_f32s(before[i], simd.mul_add_e_f32s(gain, entered[i], before[i]));
            after[i] = margin;
            for side in 0..2 {
                let moved = simd.mul_add_e_f32s(widths[side], next[i], margin);
                let either = simd.or_u32s(
                    simd.transmute_u32s_f32s(margin),
                    simd.transmute_u32s_f32s(moved),
                );
                let weight = sign_weight(simd, either, WEIGHTED.then_some(weights[i]));
                decided[side] = simd.add_u32s(decided[side], weight);
            }
        }
        [total::<S>(decided[0]), total::<S>(decided[1])]
    }
}

impl WithSimd for Step<'_> {
    type Output = [u32; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [u32; 2] {
        if self.table.weighted {
            self.run::<S, true>(simd)
        } else {
            self.run::<S, false>(simd)
        }
    }
}

/// Weights of a table's rows, as seen from one cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Certainly positive over the whole cell.
    pub decided: u32,
    /// Possibly positive, or zero, at the cell's centre.
    pub centre: u32,
}

/// Space for one chunk: its margins, and numbers whose sign bit marks the undecided rows.
#[repr(C, align(64))]
pub struct Marks([[f32; CHUNK]; 2]);

impl Default for Marks {
    fn default() -> Self {
        Self([[0.0; CHUNK]; 2])
    }
}

struct Classify<'a> {
    table: &'a Table,
    cell: &'a Cell,
    rows: std::ops::Range<usize>,
    marks: &'a mut Marks,
}

impl Classify<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, rank: usize) -> Counts {
        let table = self.table;
        let stride = table.stride / S::F32_LANES;
        let vectors: &[S::f32s] = cast_slice(&table.buffer.floats()[self.rows.start..]);
        let (centre, half) = (&self.cell.centre[..rank], &self.cell.half[..rank]);
        let [margins, marks] = &mut self.marks.0;
        let margins: &mut [S::f32s] = cast_slice_mut(&mut margins[..self.rows.len()]);
        let marks: &mut [S::f32s] = cast_slice_mut(&mut marks[..self.rows.len()]);
        let (slack, ones) = (simd.splat_f32s(slack(rank)), simd.splat_u32s(u32::MAX));
        let (mut decided, mut at_centre) = (simd.splat_u32s(0), simd.splat_u32s(0));
        for (i, (margin, mark)) in margins.iter_mut().zip(marks).enumerate() {
            let (mut value, mut reach) = (simd.splat_f32s(0.0), slack);
            for j in 0..rank {
                let entry = vectors[j * stride + i];
                value = simd.mul_add_e_f32s(simd.splat_f32s(centre[j]), entry, value);
                reach =
                    simd.mul_add_e_f32s(simd.splat_f32s(half[j]), magnitude(simd, entry), reach);
            }
            *margin = simd.sub_f32s(reach, value);
            // Undecided unless `|value| > reach`: the complement has the sign bit we want.
            let clearance = simd.transmute_u32s_f32s(simd.sub_f32s(reach, magnitude(simd, value)));
            *mark = simd.transmute_f32s_u32s(simd.xor_u32s(clearance, ones));
            let possible =
                simd.xor_u32s(simd.transmute_u32s_f32s(simd.add_f32s(value, slack)), ones);
            let weights = match table.weighted {
                true => Some(simd.transmute_u32s_f32s(vectors[(rank + 2) * stride + i])),
                false => None,
            };
            let certain = simd.transmute_u32s_f32s(*margin);
            decided = simd.add_u32s(decided, sign_weight(simd, certain, weights));
            at_centre = simd.add_u32s(at_centre, sign_weight(simd, possible, weights));
        }
        Counts {
            decided: total::<S>(decided),
            centre: total::<S>(at_centre),
        }
    }
}

impl WithSimd for Classify<'_> {
    type Output = Counts;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Counts {
        // A constant rank lets the compiler unroll the inner loop.
        match self.table.rank {
            2 => self.run(simd, 2),
            3 => self.run(simd, 3),
            4 => self.run(simd, 4),
            5 => self.run(simd, 5),
            6 => self.run(simd, 6),
            rank => self.run(simd, rank),
        }
    }
}

/// Copies the marked rows of one chunk, column by column.
struct Pack<'a> {
    table: &'a Table,
    rows: std::ops::Range<usize>,
    marks: &'a Marks,
    target: &'a mut [f32],
    target_stride: usize,
    start: usize,
}

impl Pack<'_> {
    /// Calls `copy(source, target)` for each column.
    #[inline(always)]
    fn each_column(&mut self, mut copy: impl FnMut(&[f32], &mut [f32])) {
        let (table, floats) = (self.table, self.table.buffer.floats());
        for column in 0..table.columns() {
            let source = match column == table.rank {
                true => &self.marks.0[0][..],
                false => &floats[column * table.stride + self.rows.start..],
            };
            let target = &mut self.target[column * self.target_stride + self.start..];
            copy(&source[..self.rows.len()], target);
        }
    }

    fn portable(mut self) -> usize {
        let (mut kept, mut count) = ([0u16; CHUNK], 0);
        for (row, mark) in self.marks.0[1][..self.rows.len()].iter().enumerate() {
            kept[count] = row as u16;
            count += usize::from(mark.is_sign_negative());
        }
        self.each_column(|source, target| {
            for (slot, &row) in target.iter_mut().zip(&kept[..count]) {
                *slot = source[usize::from(row)];
            }
        });
        count
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn avx2(mut self, simd: pulp::x86::V3) -> usize {
        /// For each mask of eight rows, the marked lanes first.
        static ORDERS: [[u32; 8]; 256] = {
            let (mut orders, mut mask) = ([[0; 8]; 256], 0);
            while mask < 256 {
                let (mut rest, mut place) = (mask as u32, 0);
                while rest != 0 {
                    orders[mask][place] = rest.trailing_zeros();
                    (rest, place) = (rest & (rest - 1), place + 1);
                }
                mask += 1;
            }
            orders
        };
        let (mut plan, mut count) = ([(0u8, 0u16); CHUNK / 8], 0);
        let marks = self.marks.0[1][..self.rows.len()].as_chunks::<8>().0;
        for (step, marks) in plan.iter_mut().zip(marks) {
            let mask = simd.avx._mm256_movemask_ps(pulp::cast(*marks)) as u8;
            *step = (mask, count as u16);
            count += mask.count_ones() as usize;
        }
        self.each_column(
            #[inline(always)]
            |source, target| {
                for (lanes, &(mask, place)) in source.as_chunks::<8>().0.iter().zip(&plan) {
                    let order = pulp::cast(ORDERS[usize::from(mask)]);
                    let packed = simd
                        .avx2
                        ._mm256_permutevar8x32_ps(pulp::cast(*lanes), order);
                    let slots = &mut target[usize::from(place)..usize::from(place) + 8];
                    *slots.first_chunk_mut::<8>().expect("eight slots") = pulp::cast(packed);
                }
            },
        );
        count
    }

    fn run(self, arch: Arch) -> usize {
        match arch {
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => simd.vectorize(
                #[inline(always)]
                || self.avx2(simd),
            ),
            #[cfg(target_arch = "x86_64")]
            Arch::V4(simd) => simd.vectorize(
                #[inline(always)]
                || self.avx2(*simd),
            ),
            _ => self.portable(),
        }
    }
}

/// Fills `target` with the rows of `table` that `cell` leaves undecided, with fresh margins.
pub fn narrow(
    arch: Arch,
    table: &Table,
    cell: &Cell,
    marks: &mut Marks,
    target: &mut Table,
) -> Counts {
    let padded = table.padded_len();
    let target_stride = padded + BLOCK;
    let floats = target.reset(table.rank, table.weighted, padded);
    let (mut counts, mut len) = (Counts::default(), 0);
    for start in (0..padded).step_by(CHUNK) {
        let rows = start..padded.min(start + CHUNK);
        let part = arch.dispatch(Classify {
            table,
            cell,
            rows: rows.clone(),
            marks,
        });
        counts.decided += part.decided;
        counts.centre += part.centre;
        let pack = Pack {
            table,
            rows,
            marks,
            target: floats,
            target_stride,
            start: len,
        };
        len += pack.run(arch);
    }
    // The padding is undecided, comes last, and counts at the centre unless it has weight 0.
    let padding = padded - table.len;
    target.close(len - padding);
    counts.centre -= if table.weighted { 0 } else { padding as u32 };
    counts
}
