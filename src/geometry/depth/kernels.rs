//! The vector loops of the search. They may leave a row undecided, but never decide it wrongly.
//!
//! Over a cell, `u · z` is at least `value - reach`, with `value = centre · z` and
//! `reach = half · |z|`. A row's *margin* is `reach + slack - value`: when it is negative, the row
//! is on the positive side of every direction in the cell.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use super::cell::Cell;
use super::pack::Chunk;
use super::table::{BLOCK, Table};

/// Rows classified before they are packed; their margins stay in the fastest cache.
const CHUNK: usize = 512;

/// A bound on the error of a margin, with `e = 2^-24` and `r` coordinates.
///
/// Each `z_j` is off by less than `2 e`, and `|u_j| <= 1`: that is `2 r e`. No sum exceeds `r` by
/// more than the slack, so each rounding costs about `r e`. There are at most `4 r + 2` in a
/// margin, and [`super::sieve`] only rounds to the safe side. `(5 r + 6) r e` covers all of it,
/// and another `2 e` in each `z_j`, as for the members of [`super::clusters`].
pub fn slack(rank: usize) -> f32 {
    ((5 * rank + 6) * rank) as f32 * (f32::EPSILON / 2.0)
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

/// Weights of a table's rows, as seen from one cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Certainly positive over the whole cell.
    pub decided: u32,
    /// Possibly positive, or zero, at the cell's centre.
    pub centre: u32,
}

impl Counts {
    /// With the weight that an enclosing cell has decided.
    pub fn above(self, base: u32) -> Self {
        Self {
            decided: base + self.decided,
            centre: base + self.centre,
        }
    }
}

/// Space for one chunk of rows.
#[repr(C, align(64))]
pub struct Marks {
    margins: [f32; CHUNK],
    /// Negative for the rows that are decided, one way or the other.
    clearances: [f32; CHUNK],
}

impl Default for Marks {
    fn default() -> Self {
        Self {
            margins: [0.0; CHUNK],
            clearances: [0.0; CHUNK],
        }
    }
}

struct Narrow<'a> {
    arch: Arch,
    table: &'a Table,
    cell: &'a Cell,
    marks: &'a mut Marks,
    /// Where the undecided rows go, if they are wanted.
    target: Option<&'a mut Table>,
    /// Where the places of the certainly positive rows go, if they are wanted.
    counted: Option<&'a mut Vec<u32>>,
}

impl Narrow<'_> {
    /// `axes` has room for the cell's centre and half-width on each axis.
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, axes: &mut [[S::f32s; 2]], weighted: bool) -> Counts {
        let Self {
            arch,
            table,
            cell,
            marks,
            mut target,
            mut counted,
        } = self;
        let (rank, padded, stride) = (axes.len(), table.padded_len(), table.stride);
        let columns = rank + 2 + usize::from(weighted);
        let source = &table.buffer.floats()[..columns * stride];
        let mut packed = target
            .as_mut()
            .map(|target| target.reset(rank, weighted, padded));
        let packed_stride = padded + BLOCK;
        assert!(padded <= stride);
        for (j, axis) in axes.iter_mut().enumerate() {
            *axis = [
                simd.splat_f32s(cell.centre[j]),
                simd.splat_f32s(cell.half[j]),
            ];
        }
        let (slack, below) = (simd.splat_f32s(slack(rank)), simd.splat_f32s(-slack(rank)));
        let (mut decided, mut at_centre, mut len) = (simd.splat_u32s(0), simd.splat_u32s(0), 0);
        for start in (0..padded).step_by(CHUNK) {
            let rows = CHUNK.min(padded - start);
            let margins: &mut [S::f32s] = cast_slice_mut(&mut marks.margins[..rows]);
            let clearances: &mut [S::f32s] = cast_slice_mut(&mut marks.clearances[..rows]);
            for (i, (margin, clearance)) in margins.iter_mut().zip(clearances).enumerate() {
                // SAFETY: the vector ends by row `padded <= stride` of one of `source`'s columns.
                let load = |column: usize| unsafe {
                    let first = source.as_ptr().add(column * stride + start);
                    first.cast::<S::f32s>().add(i).read_unaligned()
                };
                let (mut value, mut reach) = (simd.splat_f32s(0.0), slack);
                for (j, &[centre, half]) in axes.iter().enumerate() {
                    value = simd.mul_add_e_f32s(centre, load(j), value);
                    reach = simd.mul_add_e_f32s(half, magnitude(simd, load(j)), reach);
                }
                *margin = simd.sub_f32s(reach, value);
                *clearance = simd.sub_f32s(reach, magnitude(simd, value));
                let weights = if weighted {
                    Some(simd.transmute_u32s_f32s(load(rank + 2)))
                } else {
                    None
                };
                let certain = simd.transmute_u32s_f32s(*margin);
                let possible = simd.transmute_u32s_f32s(simd.sub_f32s(below, value));
                decided = simd.add_u32s(decided, sign_weight(simd, certain, weights));
                at_centre = simd.add_u32s(at_centre, sign_weight(simd, possible, weights));
            }
            if let Some(counted) = counted.as_deref_mut() {
                list_negative(&marks.margins[..rows], start, counted);
            }
            let Some(packed) = packed.as_deref_mut() else {
                continue;
            };
            let chunk = Chunk {
                clearances: &marks.clearances[..rows],
                margins: (rank, &marks.margins[..rows]),
                source: &source[start..],
                stride,
                columns,
            };
            len = chunk.pack(arch, (packed, packed_stride), len);
        }
        // The padding is undecided, comes last, and counts at the centre unless it has weight 0.
        let padding = padded - table.len;
        if let Some(target) = target {
            target.close(len - padding);
        }
        Counts {
            decided: total::<S>(decided),
            centre: total::<S>(at_centre) - if weighted { 0 } else { padding as u32 },
        }
    }
}

/// Appends the places of the negative `margins`, of which the first has the place `start`.
fn list_negative(margins: &[f32], start: usize, places: &mut Vec<u32>) {
    // There is no branch, since the negative ones come at random.
    let (mut found, mut len) = ([0; CHUNK], 0);
    for (place, margin) in (start as u32..).zip(margins) {
        found[len % CHUNK] = place;
        len += usize::from(margin.is_sign_negative());
    }
    places.extend_from_slice(&found[..len]);
}

/// Constant shapes let the compiler unroll a kernel's inner loops and keep the cell in registers.
macro_rules! by_shape {
    ($kernel:ident, $output:ty) => {
        impl WithSimd for $kernel<'_> {
            type Output = $output;

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) -> $output {
                let axis = [simd.splat_f32s(0.0); 2];
                match (self.table.rank, self.table.weighted) {
                    (2, false) => self.run(simd, &mut [axis; 2], false),
                    (3, false) => self.run(simd, &mut [axis; 3], false),
                    (4, false) => self.run(simd, &mut [axis; 4], false),
                    (5, false) => self.run(simd, &mut [axis; 5], false),
                    (6, false) => self.run(simd, &mut [axis; 6], false),
                    (3, true) => self.run(simd, &mut [axis; 3], true),
                    (4, true) => self.run(simd, &mut [axis; 4], true),
                    (rank @ ..=8, weighted) => self.run(simd, &mut [axis; 8][..rank], weighted),
                    (rank, weighted) => self.run(simd, &mut vec![axis; rank], weighted),
                }
            }
        }
    };
}

by_shape!(Narrow, Counts);
by_shape!(Halves, [Counts; 2]);

/// Counts the rows of `table` from `cell`, and fills `target` with the undecided ones and their
/// fresh margins.
pub fn narrow(
    arch: Arch,
    table: &Table,
    cell: &Cell,
    marks: &mut Marks,
    target: Option<&mut Table>,
) -> Counts {
    narrow_and_list(arch, table, cell, marks, (target, None))
}

/// [`narrow`], which also appends to `counted` the places in `table` of the rows that it counts
/// as decided.
pub fn narrow_and_list(
    arch: Arch,
    table: &Table,
    cell: &Cell,
    marks: &mut Marks,
    (target, counted): (Option<&mut Table>, Option<&mut Vec<u32>>),
) -> Counts {
    arch.dispatch(Narrow {
        arch,
        table,
        cell,
        marks,
        target,
        counted,
    })
}

struct Halves<'a> {
    table: &'a Table,
    cell: &'a Cell,
}

impl Halves<'_> {
    /// As [`Narrow::run`]. The halved axis comes last in each sum, so that the rest is shared.
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, axes: &mut [[S::f32s; 2]], weighted: bool) -> [Counts; 2] {
        let Self { table, cell } = self;
        let (rank, padded, stride) = (axes.len(), table.padded_len(), table.stride);
        let source = &table.buffer.floats()[..(rank + 2 + usize::from(weighted)) * stride];
        assert!(padded <= stride && cell.axis < rank);
        let step = cell.half[cell.axis] / 2.0;
        for (j, axis) in axes.iter_mut().enumerate() {
            let (centre, half) = match j == cell.axis {
                true => (0.0, step),
                false => (cell.centre[j], cell.half[j]),
            };
            *axis = [simd.splat_f32s(centre), simd.splat_f32s(half)];
        }
        let centres = [-step, step].map(|step| cell.centre[cell.axis] + step);
        let centres = [simd.splat_f32s(centres[0]), simd.splat_f32s(centres[1])];
        let (slack, below) = (simd.splat_f32s(slack(rank)), simd.splat_f32s(-slack(rank)));
        let mut sums = [[simd.splat_u32s(0); 2]; 2];
        for i in 0..padded / S::F32_LANES {
            // SAFETY: the vector ends by row `padded <= stride` of one of `source`'s columns.
            let load = |column: usize| unsafe {
                let first = source.as_ptr().add(column * stride);
                first.cast::<S::f32s>().add(i).read_unaligned()
            };
            let (mut shared, mut reach) = (simd.splat_f32s(0.0), slack);
            for (j, &[centre, half]) in axes.iter().enumerate() {
                shared = simd.mul_add_e_f32s(centre, load(j), shared);
                reach = simd.mul_add_e_f32s(half, magnitude(simd, load(j)), reach);
            }
            let weights = match weighted {
                true => Some(simd.transmute_u32s_f32s(load(rank + 2))),
                false => None,
            };
            for (sums, centre) in sums.iter_mut().zip(centres) {
                let value = simd.mul_add_e_f32s(centre, load(cell.axis), shared);
                for (sum, bar) in sums.iter_mut().zip([reach, below]) {
                    let sign = simd.transmute_u32s_f32s(simd.sub_f32s(bar, value));
                    *sum = simd.add_u32s(*sum, sign_weight(simd, sign, weights));
                }
            }
        }
        let padding = if weighted { 0 } else { padded - table.len } as u32;
        sums.map(|[decided, at_centre]| Counts {
            decided: total::<S>(decided),
            centre: total::<S>(at_centre) - padding,
        })
    }
}

/// Counts as [`narrow`] does, from the lower and the upper half of `cell` in one pass.
pub fn halves(arch: Arch, table: &Table, cell: &Cell) -> [Counts; 2] {
    arch.dispatch(Halves { table, cell })
}
