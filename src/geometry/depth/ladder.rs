//! The 16-bit vector loops of the [`super::sieve`].
//!
//! Halving along axis `j` lowers a row's margin (see [`super::kernels`]) by a *gain* of `half_j
//! |z_j|` in one half, and leaves it alone in the other. Margins and gains are scaled by one power
//! of two and rounded down. A rounded margin that its rounded gains make negative was below their
//! sum, so that row is positive all over the part. Leaving a row out only lowers bounds.

use bytemuck::cast_slice_mut;
use pulp::Arch;

use super::cell::Cell;
use super::table::{BLOCK, Table};

type Lanes = [i16; BLOCK];

#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
struct Group(Lanes);

// SAFETY: a group is 16 integers with no padding, and every bit pattern is an integer.
unsafe impl bytemuck::Zeroable for Group {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Group {}

/// Equally long columns of whole groups, in memory that is reused.
#[derive(Default)]
struct Columns {
    groups: Vec<Group>,
    stride: usize,
}

impl Columns {
    #[inline(always)]
    fn reset(&mut self, columns: usize, stride: usize) {
        self.stride = stride;
        if self.groups.len() < columns * stride {
            self.groups.resize(columns * stride, Group::default());
        }
    }

    #[inline(always)]
    fn get(&self, column: usize, len: usize) -> &[Group] {
        &self.groups[column * self.stride..][..len]
    }

    #[inline(always)]
    fn get_mut(&mut self, column: usize, len: usize) -> &mut [Group] {
        &mut self.groups[column * self.stride..][..len]
    }
}

/// How the weights are summed.
#[derive(Clone, Copy, Default, PartialEq)]
enum Weights {
    /// Each is 1, and there are fewer than 2^16.
    #[default]
    Unit,
    /// Their sum is below 2^16.
    Short,
    Long,
}

/// Some rows, along the path to the current part. Each *level* halves twice, into four quarters.
#[derive(Default)]
pub struct Ladder {
    /// For each axis in the order of halving, the first gain, signed by the side that has it. Then
    /// the weights if they are short.
    slopes: Columns,
    /// The margins of the current part at each level from the first on.
    margins: Vec<Columns>,
    /// For each level, the gains of the first halving's two sides, then the second's.
    gains: Vec<Columns>,
    /// So many levels have their gains.
    ready: usize,
    axes: usize,
    weights: Weights,
    pub first: usize,
    pub groups: usize,
    /// The weight of the rows that were left out because they are decided.
    pub base: u32,
}

/// Fills `target` with the floats times `factor`, rounded towards zero.
#[inline(always)]
fn round_into(target: &mut [Group], floats: &[f32], factor: f32) {
    for (lane, &float) in cast_slice_mut::<_, i16>(target).iter_mut().zip(floats) {
        let scaled = float * factor;
        let scaled = if scaled < 32767.0 { scaled } else { 32767.0 };
        let scaled = if scaled > -32767.0 { scaled } else { -32767.0 };
        // SAFETY: the comparisons leave a number in range. `as` does not become a vector loop.
        *lane = unsafe { scaled.to_int_unchecked::<i32>() } as i16;
    }
}

/// The sum of unsigned lanes, which is below 2^16. So no lane of a word carries into the next.
#[inline(always)]
fn sum_lanes(lanes: Lanes) -> u32 {
    let words: [u64; BLOCK / 4] = bytemuck::cast(lanes);
    let word = words.into_iter().fold(0, u64::wrapping_add);
    (word.wrapping_mul(0x0001_0001_0001_0001) >> 48) as u32
}

impl Ladder {
    /// Starts at level 0 with the rows of `table`, whose margins are those of `cell`.
    #[inline(always)]
    pub fn load(&mut self, table: &Table, base: u32, cell: &Cell, scale: f32) {
        let (axes, groups) = (table.rank - 1, table.padded_len() / BLOCK);
        self.prepare(axes, groups);
        (self.first, self.groups, self.base) = (0, groups, base);
        for halving in 0..axes {
            let (axis, half) = cell.halving(halving);
            round_into(
                self.slopes.get_mut(halving, groups),
                table.column(axis),
                half * scale,
            );
        }
        round_into(self.margins[0].get_mut(0, groups), table.margins(), scale);
        self.weights = match table.weights() {
            None if table.len < 1 << 16 => Weights::Unit,
            Some(weights) if weights.iter().sum::<u32>() < 1 << 16 => {
                let short: &mut [i16] = cast_slice_mut(self.slopes.get_mut(axes, groups));
                for (short, &long) in short.iter_mut().zip(weights) {
                    *short = long as i16;
                }
                Weights::Short
            }
            _ => Weights::Long,
        };
    }

    #[inline(always)]
    fn prepare(&mut self, axes: usize, groups: usize) {
        (self.ready, self.axes) = (0, axes);
        if self.margins.is_empty() {
            self.margins.push(Columns::default());
        }
        self.slopes.reset(axes + 1, groups);
        self.margins[0].reset(1, groups);
    }

    /// The slopes of a halving, counted from level 0, and the bits that they have lost by then.
    #[inline(always)]
    fn slopes_of(&self, halving: usize) -> (usize, u32) {
        let (halving, axes) = (halving as u32, self.axes as u32);
        ((halving % axes) as usize, (halving / axes) & 15)
    }

    /// Moves the margins from the level above into its `quarter`, which is at `level`.
    #[inline(always)]
    pub fn enter(&mut self, level: usize, quarter: usize) {
        let (own, groups) = (level - self.first, self.groups);
        if self.margins.len() == own {
            self.margins.push(Columns::default());
        }
        let (above, rest) = self.margins.split_at_mut(own);
        rest[0].reset(1, groups);
        let (before, after) = (above[own - 1].get(0, groups), rest[0].get_mut(0, groups));
        let gains = &self.gains[own - 1];
        let (first, second) = (
            gains.get(quarter / 2, groups),
            gains.get(2 + quarter % 2, groups),
        );
        for i in 0..groups {
            let (mut margins, first, second) = (before[i].0, first[i].0, second[i].0);
            for k in 0..BLOCK {
                margins[k] = margins[k].wrapping_sub(first[k]).wrapping_sub(second[k]);
            }
            after[i].0 = margins;
        }
    }

    #[inline(always)]
    fn add_gains(&mut self, level: usize) {
        if self.gains.len() == self.ready {
            self.gains.push(Columns::default());
        }
        self.gains[self.ready].reset(4, self.groups);
        for halving in 0..2 {
            let (column, shift) = self.slopes_of(2 * level + halving);
            let slopes = self.slopes.get(column, self.groups);
            let both = &mut self.gains[self.ready].groups[2 * halving * self.groups..];
            let (lower, upper) = both.split_at_mut(self.groups);
            for ((slopes, lower), upper) in slopes.iter().zip(lower).zip(upper) {
                let (mut down, mut up) = (slopes.0, slopes.0);
                for k in 0..BLOCK {
                    (down[k], up[k]) = (
                        down[k].wrapping_neg().max(0) >> shift,
                        up[k].max(0) >> shift,
                    );
                }
                (lower.0, upper.0) = (down, up);
            }
        }
        self.ready += 1;
    }

    /// The bound of each quarter of the current part at `level`. `table` is the one that was
    /// loaded.
    #[inline(always)]
    pub fn bounds(&mut self, table: &Table, level: usize) -> [u32; 4] {
        let (own, groups) = (level - self.first, self.groups);
        if own == self.ready {
            self.add_gains(level);
        }
        let (margins, gains) = (self.margins[own].get(0, groups), &self.gains[own]);
        let firsts = [gains.get(0, groups), gains.get(1, groups)];
        let seconds = [gains.get(2, groups), gains.get(3, groups)];
        let short = self.slopes.get(self.axes, groups);
        let mut totals = [self.base; 4];
        macro_rules! is_decided {
            ($quarter:ident, $i:ident, $k:ident) => {
                margins[$i].0[$k].wrapping_sub(firsts[$quarter / 2][$i].0[$k])
                    < seconds[$quarter % 2][$i].0[$k]
            };
        }
        macro_rules! add_short {
            ($i:ident, $k:ident, $weight:expr) => {{
                let mut sums = [[0i16; BLOCK]; 4];
                for $i in 0..groups {
                    for (quarter, sums) in sums.iter_mut().enumerate() {
                        for $k in 0..BLOCK {
                            let mask = -i16::from(is_decided!(quarter, $i, $k));
                            sums[$k] = sums[$k].wrapping_add(mask & $weight);
                        }
                    }
                }
                for (total, sums) in totals.iter_mut().zip(sums) {
                    *total += sum_lanes(sums);
                }
            }};
        }
        match self.weights {
            Weights::Unit => add_short!(i, k, 1),
            Weights::Short => add_short!(i, k, short[i].0[k]),
            Weights::Long => {
                let long = table.weights().map(|all| all.as_chunks::<BLOCK>().0);
                for i in 0..groups {
                    let weights = long.map_or([1; BLOCK], |long| long[i]);
                    for (quarter, total) in totals.iter_mut().enumerate() {
                        for (k, weight) in weights.into_iter().enumerate() {
                            *total += u32::from(is_decided!(quarter, i, k)).wrapping_neg() & weight;
                        }
                    }
                }
            }
        }
        totals
    }

    pub fn can_shed(&self) -> bool {
        self.weights != Weights::Long
    }

    /// Fills `target` with the rows that halving the current part at `level` may yet decide. The
    /// part's `bound` counts those that are decided already.
    #[inline(always)]
    pub fn shed(&self, arch: Arch, (level, bound): (usize, u32), target: &mut Self) {
        target.prepare(self.axes, self.groups + 1);
        (target.first, target.base, target.weights) = (level, bound, self.weights);
        // Constant shapes let the compiler unroll the loops over the columns.
        let len = match (self.axes, self.weights == Weights::Short) {
            (2, false) => self.compress(arch, level, (2, 2), target),
            (3, false) => self.compress(arch, level, (3, 3), target),
            (axes, short) => self.compress(arch, level, (axes, axes + usize::from(short)), target),
        };
        target.groups = len.div_ceil(BLOCK);
    }

    /// Copies the rows that are worth keeping, and returns their number. After them comes a group
    /// of zeros, which are never decided.
    #[inline(always)]
    fn compress(
        &self,
        arch: Arch,
        level: usize,
        (axes, columns): (usize, usize),
        target: &mut Self,
    ) -> usize {
        let (groups, stride, room) = (self.groups, self.slopes.stride, (self.groups + 1) * BLOCK);
        let margins = self.margins[level - self.first].get(0, groups);
        let slopes = &self.slopes.groups[..(columns - 1) * stride + groups];
        let new_margins: &mut [i16] = cast_slice_mut(target.margins[0].get_mut(0, groups + 1));
        let new_slopes = &mut cast_slice_mut::<_, i16>(&mut target.slopes.groups)[..columns * room];
        let (next, shift) = self.slopes_of(2 * level);
        let mut len = 0;
        for (i, margins) in margins.iter().enumerate() {
            // SAFETY: `slopes` ends with the last group of the last column.
            let slopes = |column: usize| unsafe { slopes.get_unchecked(column * stride + i).0 };
            // All later rounds together gain less than the next one.
            let mut round = [0u16; BLOCK];
            for column in 0..axes {
                let (slopes, shift) = (slopes(column), (shift + u32::from(column < next)) & 15);
                for k in 0..BLOCK {
                    round[k] = round[k].wrapping_add(slopes[k].unsigned_abs() >> shift);
                }
            }
            // A row that only a corner could decide is not worth keeping. As an unsigned number,
            // the margin of a decided row is larger than any gain.
            let mut kept = [0; BLOCK];
            for k in 0..BLOCK {
                let reach = round[k].wrapping_mul(2).wrapping_sub(round[k] / 4);
                kept[k] = -i16::from((margins.0[k] as u16) < reach);
            }
            let plan = Plan::new(arch, kept);
            // SAFETY: `len` is at most `i` groups, and each column has room for more than `i + 1`.
            unsafe {
                for column in 0..columns {
                    let slots = new_slopes.as_mut_ptr().add(column * room + len);
                    plan.gather(slopes(column), &mut *slots.cast());
                }
                len += plan.gather(margins.0, &mut *new_margins.as_mut_ptr().add(len).cast());
            }
        }
        new_margins[len..len + BLOCK].fill(0);
        (0..columns).for_each(|column| new_slopes[column * room + len..][..BLOCK].fill(0));
        len
    }
}

/// How to move some lanes of a group to its front.
#[derive(Clone, Copy)]
enum Plan {
    Lanes(Lanes),
    /// A bit for each lane, in two halves.
    #[cfg(target_arch = "x86_64")]
    Shuffles(pulp::x86::V3, [u8; 2]),
}

impl Plan {
    /// The lanes to keep are -1, and the others 0.
    #[inline(always)]
    fn new(arch: Arch, kept: Lanes) -> Self {
        #[cfg(target_arch = "x86_64")]
        let simd = match arch {
            Arch::V3(simd) => Some(simd),
            Arch::V4(simd) => Some(*simd),
            _ => None,
        };
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = simd {
            let [low, high]: [_; 2] = pulp::cast(kept);
            let mask = (simd.sse2)._mm_movemask_epi8(simd.sse2._mm_packs_epi16(low, high));
            return Self::Shuffles(simd, (mask as u16).to_le_bytes());
        }
        _ = arch;
        Self::Lanes(kept)
    }

    /// Returns how many lanes it kept. The rest of `target` is left with arbitrary values.
    #[inline(always)]
    fn gather(self, lanes: Lanes, target: &mut Lanes) -> usize {
        let mut len = 0;
        match self {
            Self::Lanes(kept) => {
                for (value, kept) in lanes.into_iter().zip(kept) {
                    target[len] = value;
                    len += usize::from(kept != 0);
                }
            }
            #[cfg(target_arch = "x86_64")]
            Self::Shuffles(simd, masks) => {
                let halves: [_; 2] = pulp::cast(lanes);
                for half in 0..2 {
                    let order = pulp::cast(ONES_FIRST[usize::from(masks[half])]);
                    let packed: [i16; 8] =
                        pulp::cast(simd.ssse3._mm_shuffle_epi8(halves[half], order));
                    target[len..len + 8].copy_from_slice(&packed);
                    len += masks[half].count_ones() as usize;
                }
            }
        }
        len
    }
}

/// For each mask of eight lanes, the bytes of its ones first.
#[cfg(target_arch = "x86_64")]
static ONES_FIRST: [[u16; 8]; 256] = {
    let (mut bytes, mut mask) = ([[0; 8]; 256], 0);
    while mask < 256 {
        let (mut rest, mut next) = (mask as u8, 0);
        while rest != 0 {
            bytes[mask][next] = 0x0100 + 0x0202 * rest.trailing_zeros() as u16;
            (rest, next) = (rest & (rest - 1), next + 1);
        }
        mask += 1;
    }
    bytes
};
