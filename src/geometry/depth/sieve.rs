//! Halves a cell many times in 16-bit integers, and yields the parts that it cannot dismiss.

use pulp::{Arch, Simd, WithSimd};

use super::cell::{Cell, SMALLEST_CELL};
use super::ladder::Ladder;
use super::table::{BLOCK, Table};
use crate::work::{Cancel, Cancelled};

/// The most times that one axis is halved. Each costs the margins a bit.
const MAX_ROUNDS: usize = 6;

/// High ranks come back after so many levels, so that the caller can change its method.
const MAX_LEVELS: usize = 15;
/// Packing a part's rows, and loading them again, costs about so many passes over them.
const PASSES_PER_PACKING: u64 = 30;
/// Fewer groups of rows are not worth shedding.
const FEW_GROUPS: usize = 24;

/// A part on the current path.
#[derive(Clone, Copy, Default)]
struct Node {
    bound: u32,
    /// Which ladder has its rows.
    ladder: usize,
    /// The sieve's `work` when the part was entered.
    since: u64,
    /// Four times each quarter's bound plus its number, the lowest first.
    quarters: [u64; 4],
    /// So many of them have been entered.
    taken: usize,
}

impl Node {
    fn current(&self) -> usize {
        self.quarters[(self.taken - 1) % 4] as usize % 4
    }
}

/// The cell that is sifted, with the rows and the walls that it leaves undecided.
#[derive(Clone, Copy)]
pub struct Load<'a> {
    pub arch: Arch,
    pub cell: &'a Cell,
    pub rows: &'a Table,
    pub walls: &'a Table,
    /// The weight that is positive all over the cell.
    pub base: u32,
    pub cancel: &'a Cancel,
    /// Whether parts are wanted while they are large.
    pub is_eager: bool,
    /// Whether unlikely parts are dismissed too, which proves nothing.
    pub is_guess: bool,
}

/// Reused from one cell to the next.
#[derive(Default)]
pub struct Sieve {
    /// Each has fewer rows than the one before.
    ladders: Vec<Ladder>,
    walls: Ladder,
    path: Vec<Node>,
    scale: f32,
    /// The levels in a round, in which each axis is halved once.
    round: usize,
    /// The levels from which parts may be yielded, and must be.
    levels: (usize, usize),
    /// What a bound has yet to gain in all, and in the next four halvings, for each row that it
    /// gained in the last `round` levels. Each round gains about half as much as the one before.
    outlook: (f32, f32),
    is_fresh: bool,
    /// Rows visited since the start, and by the last yield.
    pub work: u64,
    yielded: u64,
}

impl Sieve {
    pub fn start(&mut self, cell: &Cell, slack: f32) {
        // No margin or sum of gains exceeds twice this reach, so all of them fit in 16 bits.
        let reach = cell.half.iter().sum::<f32>() + slack;
        self.scale = f32::from_bits((16000.0 / reach).to_bits() & 0xff << 23);
        let axes = cell.half.len() - 1;
        self.round = axes.div_ceil(2);
        let in_all = 1.0 / ((2.0 * self.round as f32 / axes as f32).exp2() - 1.0);
        self.outlook = (in_all, in_all * (1.0 - (-4.0 / axes as f32).exp2()));
        let rounds = MAX_ROUNDS.min((cell.size() / SMALLEST_CELL).log2() as usize + 1);
        self.levels = (
            (3 * axes / 2).div_ceil(2),
            (rounds * axes).div_ceil(2).min(MAX_LEVELS),
        );
        (self.is_fresh, self.work, self.yielded) = (true, 0, 0);
        self.path.clear();
    }

    /// Moves `part` to the next part whose bound is below `limit`, and returns that bound. `None`
    /// if no such part is left. Parts outside a wall are left out.
    pub fn next(
        &mut self,
        load: Load,
        limit: u32,
        part: &mut Cell,
    ) -> Result<Option<u32>, Cancelled> {
        let bound = load.arch.dispatch(Next(self, load, limit))?;
        part.copy_from(load.cell);
        for quarter in self.path.iter().map(Node::current) {
            part.enter(if quarter & 2 == 0 { -1.0 } else { 1.0 });
            part.enter(if quarter & 1 == 0 { -1.0 } else { 1.0 });
        }
        Ok(bound)
    }

    /// Extends the path by a part whose margins are in `ladder`.
    #[inline(always)]
    fn push(&mut self, load: Load, ladder: usize, bound: u32) {
        let (level, rows) = (self.path.len(), &mut self.ladders[ladder]);
        self.work += (rows.groups * BLOCK) as u64 + 50;
        let mut keys = [0, 1, 2, 3];
        for (key, bound) in keys.iter_mut().zip(rows.bounds(load.rows, level)) {
            *key += u64::from(bound) * 4;
        }
        if load.walls.len > 0 {
            for (key, broken) in keys.iter_mut().zip(self.walls.bounds(load.walls, level)) {
                *key |= u64::from(broken) << 34;
            }
        }
        for (i, j) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
            (keys[i], keys[j]) = (keys[i].min(keys[j]), keys[i].max(keys[j]));
        }
        self.path.push(Node {
            bound,
            ladder,
            since: self.work,
            quarters: keys,
            taken: 0,
        });
    }

    /// Shortens the path to the largest part that is cheap to start again, and returns its bound.
    /// Where one part stalls or needs more bits its neighbours do too, and packing each of them
    /// would read all rows.
    fn retreat(&mut self, load: Load) -> u32 {
        let cheap = PASSES_PER_PACKING * (load.rows.len as u64 + 200);
        let since = self.yielded.max(self.work.saturating_sub(cheap));
        let fresh = self.path.partition_point(|node| node.since < since);
        self.path.truncate(fresh.max(self.levels.0));
        self.yielded = self.work + 1;
        let node = self.path.last().expect("a level or more");
        (node.quarters[node.taken - 1] / 4) as u32
    }

    #[inline(always)]
    fn advance(&mut self, load: Load, limit: u32) -> Result<Option<u32>, Cancelled> {
        let mut entering = None;
        if std::mem::take(&mut self.is_fresh) {
            self.ladders
                .resize_with(self.ladders.len().max(1), Ladder::default);
            self.ladders[0].load(load.rows, load.base, load.cell, self.scale);
            if load.walls.len > 0 {
                self.walls.load(load.walls, 0, load.cell, self.scale);
            }
            entering = Some((0, load.base));
        }
        loop {
            if let Some((ladder, bound)) = entering.take() {
                load.cancel.check()?;
                self.push(load, ladder, bound);
            }
            let level = self.path.len();
            let Some(node) = self.path.last_mut() else {
                return Ok(None);
            };
            let key = node.quarters.get(node.taken).map_or(u64::MAX, |&key| key);
            if key / 4 >= u64::from(limit) {
                self.path.pop();
                continue;
            }
            node.taken += 1;
            let (bound, quarter, mut ladder) = ((key / 4) as u32, key as usize % 4, node.ladder);
            let gained = |rounds: usize| match level.checked_sub(rounds * self.round) {
                Some(above) => (bound - self.path[above].bound) as f32,
                None => f32::INFINITY,
            };
            let (lacking, coming) = ((limit - bound) as f32, self.outlook.0 * gained(1));
            let (lasts, may_yield) = (lacking > self.outlook.1 * gained(1), level >= self.levels.0);
            // The count wanders by about the square root of what the bound has yet to gain.
            if load.is_guess && may_yield && lacking <= coming - 4.0 * coming.sqrt() {
                continue;
            }
            if level >= self.levels.1 || (may_yield && lacking > 3.0 * gained(3)) {
                return Ok(Some(self.retreat(load)));
            }
            let rows = &mut self.ladders[ladder];
            if may_yield && lasts && (load.is_eager || !rows.can_shed()) {
                self.yielded = self.work + 1;
                return Ok(Some(bound));
            }
            rows.enter(level, quarter);
            if load.walls.len > 0 {
                self.walls.enter(level, quarter);
            }
            if lasts
                && level >= rows.first + self.round
                && rows.groups > FEW_GROUPS
                && rows.can_shed()
            {
                ladder += 1;
                if self.ladders.len() == ladder {
                    self.ladders.push(Ladder::default());
                }
                let (above, own) = self.ladders.split_at_mut(ladder);
                above[ladder - 1].shed(load.arch, (level, bound), &mut own[0]);
            }
            entering = Some((ladder, bound));
        }
    }
}

/// A closure would not be inlined into the code that may use vector instructions.
struct Next<'a>(&'a mut Sieve, Load<'a>, u32);

impl WithSimd for Next<'_> {
    type Output = Result<Option<u32>, Cancelled>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Self::Output {
        self.0.advance(self.1, self.2)
    }
}
