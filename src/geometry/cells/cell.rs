//! A pointed cone of directions through one point, and how it is cut at a row's hyperplane.
//!
//! A cell is held as its extreme rays, each with the exact side of every row that is still in
//! doubt. Every ray is orthogonal to `d - 1` independent walls or rows, so its exact form is short
//! however many cuts came before. That is computed only where floats cannot tell a side.

use std::cmp::Ordering;
use std::rc::Rc;

use super::cone::Cone;
use super::frame::HullChart;
use super::rays::{Ray, inner};
use crate::arithmetic::BigInt;
use crate::arithmetic::linear::{combine, negated};
use crate::geometry::polytope::Halfspace;
use crate::geometry::polytope::plane::side;

/// A row, or a wall of the first cell, which has no weight.
#[derive(Clone, Copy)]
pub struct Entry<'a, const D: usize> {
    pub point: &'a [BigInt],
    pub offset: [f64; D],
    pub weight: u32,
}

/// The sides of 64 entries at one ray. Those in neither set are on its boundary.
#[derive(Clone, Copy, Default)]
pub struct Sides {
    pub inside: u64,
    pub beyond: u64,
}

impl Sides {
    #[inline(always)]
    fn on(self) -> u64 {
        !(self.inside | self.beyond)
    }

    /// The entries that are inside one and beyond the other.
    #[inline(always)]
    fn opposed(self, other: Self) -> u64 {
        self.inside & other.beyond | self.beyond & other.inside
    }
}

/// What 64 entries are to a cell. Only for these are the [`Sides`] kept right.
#[derive(Clone, Copy, Default)]
pub struct Roles {
    /// Inside at some rays and beyond at others.
    pub open: u64,
    /// Among them is one for each facet.
    pub walls: u64,
}

/// The places of the ones in a word of a set.
#[inline(always)]
fn members(word: usize, mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| 64 * word + bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

/// The entries of some cells.
pub struct Table<'a, const D: usize> {
    pub frame: &'a HullChart,
    pub cone: &'a Cone<'a>,
    pub entries: Vec<Entry<'a, D>>,
}

impl<const D: usize> Table<'_, D> {
    /// Adds to `sides` the entries of one word that floats can place, and returns the others.
    #[inline(always)]
    fn filter(&self, ray: &Ray<D>, word: usize, wanted: u64, sides: &mut Sides) -> u64 {
        let (doubt, mut found) = (ray.doubt(), *sides);
        for index in members(word, wanted) {
            let value = inner(&ray.normal, &self.entries[index].offset);
            found.inside |= u64::from(value > doubt) << (index % 64);
            found.beyond |= u64::from(value < -doubt) << (index % 64);
        }
        *sides = found;
        wanted & found.on()
    }

    /// Adds to `sides` the `wanted` entries of one word. `ray` is rounded from `exact`.
    pub fn place(&self, ray: &Ray<D>, exact: &[BigInt], word: usize, wanted: u64, to: &mut Sides) {
        for index in members(word, self.filter(ray, word, wanted, to)) {
            let found = side(exact, self.entries[index].point);
            to.inside |= u64::from(found.is_gt()) << (index % 64);
            to.beyond |= u64::from(found.is_lt()) << (index % 64);
        }
    }

    /// The halfspace of a ray, from the sides of the walls.
    fn exact(&self, roles: &[Roles], sides: &[Sides]) -> Halfspace {
        let walls = |pick: fn(Sides) -> u64| {
            (0..roles.len()).flat_map(move |w| members(w, roles[w].walls & pick(sides[w])))
        };
        let on = walls(Sides::on).map(|index| self.entries[index].point);
        let halfspace = self.cone.halfspace_through(on.collect());
        let off = walls(|sides| !sides.on()).last().expect("a pointed cell");
        let is_inside = sides[off / 64].inside >> (off % 64) & 1 == 1;
        match (side(&halfspace, self.entries[off].point) == Ordering::Greater) == is_inside {
            true => halfspace,
            false => negated(&halfspace),
        }
    }

    #[inline(always)]
    fn weight(&self, word: usize, bits: u64) -> u32 {
        members(word, bits).map(|i| self.entries[i].weight).sum()
    }
}

#[derive(Clone)]
pub struct Cell<'a, const D: usize> {
    pub table: Rc<Table<'a, D>>,
    pub roles: Vec<Roles>,
    pub rays: Vec<Ray<D>>,
    /// For each ray, as many words as there are `roles`.
    pub sides: Vec<Sides>,
    /// Almost every direction of the cell has a weight on or beyond it within these bounds.
    pub least: u32,
    pub most: u32,
}

impl<'a, const D: usize> Cell<'a, D> {
    #[inline(always)]
    fn sides_of(&self, ray: usize) -> &[Sides] {
        &self.sides[ray * self.roles.len()..][..self.roles.len()]
    }

    /// A direction of the interior, roughly.
    pub fn centre(&self) -> [f64; D] {
        std::array::from_fn(|j| self.rays.iter().map(|ray| ray.normal[j]).sum())
    }

    /// Exact directions of the interior, of which only finitely many lie on any one hyperplane:
    /// the rays weighted by the powers of a growing base.
    pub fn interior(&self) -> impl Iterator<Item = Halfspace> {
        let exact = |ray: usize| self.table.exact(&self.roles, self.sides_of(ray));
        let mut rays: Vec<Halfspace> = (0..self.rays.len()).map(exact).collect();
        let spreads = &self.table.frame.spreads;
        let size = |ray: &Halfspace| {
            let terms = ray[1..].iter().zip(spreads).filter(|(a, _)| a.bits() > 0);
            let sizes = terms.map(|(a, spread)| a.bits() as i64 + spread);
            sizes.max().expect("a normal")
        };
        let largest = rays.iter().map(size).max().expect("a ray");
        for ray in &mut rays {
            let shift = largest - size(ray);
            ray.iter_mut().for_each(|a| *a <<= shift);
        }
        (0..).map(move |attempt| {
            let base = BigInt::from(17).pow(attempt);
            let add = |sum: Halfspace, ray: &Halfspace| combine(&base, &sum, &1.into(), ray);
            rays.iter().fold(vec![BigInt::ZERO; D + 1], add)
        })
    }

    /// Closes the rows that keep to one side, and forgets the walls that no ray touches.
    pub fn settle(&mut self) {
        let words = self.roles.len();
        for (word, roles) in self.roles.iter_mut().enumerate() {
            let (mut inside, mut beyond, mut on) = (0, 0, 0);
            for ray in 0..self.rays.len() {
                let sides = self.sides[ray * words + word];
                inside |= sides.inside;
                beyond |= sides.beyond;
                on |= sides.on();
            }
            self.least += self.table.weight(word, roles.open & !inside);
            self.most -= self.table.weight(word, roles.open & inside & !beyond);
            roles.open &= inside & beyond;
            if D > 1 {
                roles.walls &= on;
            }
        }
    }

    /// Moves to a table of only the entries that matter, if that saves enough words.
    fn compact(&mut self) {
        let words = self.roles.len();
        let kept = |roles: &Roles| roles.open | roles.walls;
        if words == 1 {
            return;
        }
        let count: u32 = self.roles.iter().map(|r| kept(r).count_ones()).sum();
        let fewer = count.div_ceil(64) as usize;
        if 2 * fewer > words {
            return;
        }
        let mut entries = Vec::with_capacity(count as usize);
        let mut roles = vec![Roles::default(); fewer];
        let mut sides = vec![Sides::default(); fewer * self.rays.len()];
        for (word, old) in self.roles.iter().enumerate() {
            for index in members(word, kept(old)) {
                let to = entries.len();
                let moved = |bits: u64| (bits >> (index % 64) & 1) << (to % 64);
                roles[to / 64].open |= moved(old.open);
                roles[to / 64].walls |= moved(old.walls);
                for ray in 0..self.rays.len() {
                    let (old, new) = (self.sides[ray * words + word], ray * fewer + to / 64);
                    sides[new].inside |= moved(old.inside);
                    sides[new].beyond |= moved(old.beyond);
                }
                entries.push(self.table.entries[index]);
            }
        }
        self.table = Rc::new(Table {
            entries,
            ..*self.table
        });
        (self.roles, self.sides) = (roles, sides);
    }

    /// The ray that the most open rows part from ray `from`.
    #[inline(always)]
    fn farthest(&self, from: usize) -> usize {
        let (own, mut best) = (self.sides_of(from), (from, 0));
        for ray in 0..self.rays.len() {
            let words = own.iter().zip(self.sides_of(ray)).zip(&self.roles);
            let parted = words.map(|((a, &b), roles)| (a.opposed(b) & roles.open).count_ones());
            let count = parted.sum();
            best = if count > best.1 { (ray, count) } else { best };
        }
        best.0
    }

    /// An open row that crosses a long diagonal squarely and near its middle. This only steers.
    #[inline(always)]
    fn choose_cut(&self) -> usize {
        let is_crossed = |&ray: &usize| {
            let mut words = self.sides_of(ray).iter().zip(&self.roles);
            words.any(|(sides, roles)| sides.inside & roles.open != 0)
        };
        let start = (0..self.rays.len()).find(is_crossed);
        let p = self.farthest(start.expect("an open row"));
        let q = self.farthest(p);
        let (mut best, mut widest) = (0, -1.0);
        for (word, roles) in self.roles.iter().enumerate() {
            let parted = self.sides_of(p)[word].opposed(self.sides_of(q)[word]);
            for index in members(word, parted & roles.open) {
                let entry = &self.table.entries[index];
                let a = inner(&self.rays[p].normal, &entry.offset).abs();
                let b = inner(&self.rays[q].normal, &entry.offset).abs();
                let margin = if a < b { a } else { b };
                (best, widest) = if margin > widest {
                    (index, margin)
                } else {
                    (best, widest)
                };
            }
        }
        best
    }

    /// A guess at the least weight that a ray has on or beyond it.
    #[inline(always)]
    pub fn likely_least(&self) -> f64 {
        let open: u32 = self.roles.iter().map(|roles| roles.open.count_ones()).sum();
        let mut fewest = open;
        for ray in 0..self.rays.len() {
            let words = self.sides_of(ray).iter().zip(&self.roles);
            let beyond = words.map(|(sides, roles)| (sides.beyond & roles.open).count_ones());
            fewest = fewest.min(beyond.sum());
        }
        let share = f64::from(fewest) / f64::from(open.max(1));
        f64::from(self.least) + share * f64::from(self.most - self.least)
    }

    /// Whether an edge joins two rays: no third is on all the walls that they share.
    #[inline(always)]
    fn are_adjacent(&self, p: usize, q: usize) -> bool {
        let (left, right) = (self.sides_of(p), self.sides_of(q));
        let shared = |w: usize| self.roles[w].walls & left[w].on() & right[w].on();
        let words = || 0..self.roles.len();
        if words().map(|w| shared(w).count_ones()).sum::<u32>() + 2 < D as u32 {
            return false;
        }
        let is_simple = |sides: &[Sides]| {
            let on = words().map(|w| (self.roles[w].walls & sides[w].on()).count_ones());
            on.sum::<u32>() < D as u32
        };
        let blocks = |other: usize| {
            let sides = self.sides_of(other);
            other != p && other != q && words().all(|w| shared(w) & !sides[w].on() == 0)
        };
        is_simple(left) || is_simple(right) || !(0..self.rays.len()).any(blocks)
    }

    /// Adds to `half` the ray at which the edge from `p` to `q` meets the entry `cut`.
    #[inline(always)]
    fn add_crossing(&self, (p, q): (usize, usize), cut: usize, half: &mut Self) {
        let table = &*self.table;
        let mut ray = Ray::between(&self.rays[p], &self.rays[q], &table.entries[cut].offset);
        let (left, right) = (self.sides_of(p), self.sides_of(q));
        let wanted = |word: usize| left[word].opposed(right[word]) & half.roles[word].open;
        let (start, mut is_unsure) = (half.sides.len(), ray.is_worn());
        for word in 0..self.roles.len() {
            // Only a row that the edge crosses needs arithmetic.
            let (a, b) = (left[word], right[word]);
            let mut sides = Sides {
                inside: (a.inside | b.inside) & !a.opposed(b),
                beyond: (a.beyond | b.beyond) & !a.opposed(b),
            };
            is_unsure |= table.filter(&ray, word, wanted(word), &mut sides) != 0;
            half.sides.push(sides);
        }
        if is_unsure {
            let exact = table.exact(&half.roles, &half.sides[start..]);
            ray = Ray::of(table.frame, &exact);
            for (word, sides) in half.sides[start..].iter_mut().enumerate() {
                table.place(&ray, &exact, word, wanted(word) & sides.on(), sides);
            }
        }
        half.rays.push(ray);
    }

    /// Cuts it at an open row, and overwrites `halves` with the two parts.
    pub fn split(&mut self, halves: &mut [Self; 2], scratch: &mut [Vec<usize>; 2]) {
        self.compact();
        let cut = self.choose_cut();
        let (word, bit) = (cut / 64, 1u64 << (cut % 64));
        let [first, second] = halves;
        first.roles.clone_from(&self.roles);
        first.roles[word].open ^= bit;
        first.roles[word].walls |= bit;
        first.rays.clear();
        first.sides.clear();
        let [inside, beyond] = scratch;
        inside.clear();
        beyond.clear();
        for ray in 0..self.rays.len() {
            let sides = self.sides_of(ray)[word];
            match (sides.inside & bit, sides.beyond & bit) {
                (0, 0) => first.copy_ray(self, ray),
                (_, 0) => inside.push(ray),
                _ => beyond.push(ray),
            }
        }
        for &p in &*inside {
            for &q in &*beyond {
                if self.are_adjacent(p, q) {
                    self.add_crossing((p, q), cut, first);
                }
            }
        }
        second.roles.clone_from(&first.roles);
        second.rays.clone_from(&first.rays);
        second.sides.clone_from(&first.sides);
        let weight = self.table.entries[cut].weight;
        (first.least, first.most) = (self.least, self.most - weight);
        (second.least, second.most) = (self.least + weight, self.most);
        for (half, rays) in [(first, inside), (second, beyond)] {
            half.table.clone_from(&self.table);
            rays.iter().for_each(|&ray| half.copy_ray(self, ray));
            half.settle();
        }
    }

    #[inline(always)]
    fn copy_ray(&mut self, from: &Self, ray: usize) {
        self.rays.push(from.rays[ray]);
        match from.sides_of(ray) {
            [only] => self.sides.push(*only),
            all => self.sides.extend_from_slice(all),
        }
    }
}
