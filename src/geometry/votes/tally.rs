//! Upper bounds on the votes of all flats at once, and the list of those with many.
//!
//! The flats with a vote are those that `j + 1` rows of a block span. Each gets a fingerprint: the
//! rows are mapped to `j + 2` numbers modulo a prime, and the ratio of two of their minors depends
//! on the flat alone. Fingerprints are counted in buckets. A collision only loosens a bound.

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::ballots::Ballots;
use crate::arithmetic::determinant;
use crate::arithmetic::float::{SHORT_WHOLE, decode};
use crate::arithmetic::linear::{Span, primitive};
use crate::geometry::equations::Equations;
use crate::work::{self, Cancel, Cancelled};

pub(super) const PRIME: u64 = (1 << 61) - 1;

/// Fingerprints that share one modular inversion.
const BATCH: usize = 1024;

#[inline(always)]
fn reduce(value: u128) -> u64 {
    let folded = (value as u64 & PRIME) + ((value >> 61) as u64 & PRIME) + (value >> 122) as u64;
    let folded = (folded & PRIME) + (folded >> 61);
    if folded >= PRIME {
        folded - PRIME
    } else {
        folded
    }
}

#[inline(always)]
fn times(a: u64, b: u64) -> u64 {
    reduce(u128::from(a) * u128::from(b))
}

/// A whole number of any size modulo the prime, at which 2^61 is 1.
#[inline(always)]
fn residue(value: f64) -> u64 {
    let size = if value.abs() <= SHORT_WHOLE {
        value.abs() as i64 as u64
    } else {
        let (mantissa, exponent) = decode(value.abs());
        times(mantissa as u64, 1 << (exponent % 61))
    };
    if value < 0.0 { PRIME - size } else { size }
}

/// An affine function of a row, whose constant is the first of `keys`.
#[inline(always)]
fn mapped(keys: &[u64], row: &[f64]) -> u64 {
    let add = |sum: u64, (&key, &x): (&u64, &f64)| {
        reduce(u128::from(key) * u128::from(residue(x)) + u128::from(sum))
    };
    keys[1..].iter().zip(row).fold(keys[0], add)
}

/// By Fermat's little theorem.
fn inverse(value: u64) -> u64 {
    let step = |power, bit: u32| {
        let square = times(power, power);
        if (PRIME - 2) >> bit & 1 == 1 {
            times(square, value)
        } else {
            square
        }
    };
    (0..61).rev().fold(1, step)
}

/// A fixed number with no pattern. Nothing relies on its being secret or random, except speed.
fn key(index: usize) -> u64 {
    (0..4).fold(0x1234_5678_9abc_def1 + index as u64, |x, _| {
        times(times(x, x), x) ^ (x >> 29)
    })
}

/// The spanning sets of some blocks, for one `j`.
struct Spanning<'a> {
    ballots: &'a Ballots,
    j: usize,
    keys: Vec<u64>,
    /// For each stage of the elimination, the block's rows as `j + 2` residues.
    stages: Vec<Vec<u64>>,
    chosen: Vec<usize>,
    /// Each set's `j + 1` rows, the numerator and the denominator of its fingerprint.
    members: Vec<usize>,
    prints: Vec<u64>,
    denominators: Vec<u64>,
    /// Each block's number of rows, and its sets.
    blocks: Vec<(usize, Range<usize>)>,
    /// Sets that span a flat, but not modulo the prime, if those are wanted.
    strays: Option<&'a mut Vec<Vec<usize>>>,
    cancel: &'a Cancel,
}

impl<'a> Spanning<'a> {
    /// Shows `visit` the blocks that start at one of `rows`: a block's number of rows, its sets'
    /// fingerprints and their members.
    fn visit(
        ballots: &'a Ballots,
        j: usize,
        rows: Range<usize>,
        strays: Option<&'a mut Vec<Vec<usize>>>,
        cancel: &'a Cancel,
        mut visit: impl FnMut(usize, &mut [u64], &[usize]),
    ) -> Result<(), Cancelled> {
        let mut sets = Self {
            keys: (0..(j + 2) * (ballots.cloud.dimension() + 1))
                .map(key)
                .collect(),
            stages: vec![Vec::new(); j + 1],
            chosen: Vec::new(),
            members: Vec::new(),
            prints: Vec::new(),
            denominators: Vec::new(),
            blocks: Vec::new(),
            strays,
            ballots,
            j,
            cancel,
        };
        if j == 0 {
            // A point's votes are the rows equal to it, whatever their blocks.
            let keys = &sets.keys[..=ballots.cloud.dimension()];
            for row in rows {
                cancel.check()?;
                visit(1, &mut [mapped(keys, ballots.cloud.row(row))], &[row]);
            }
            return Ok(());
        }
        for block in ballots.blocks(j, rows) {
            sets.add_block(block)?;
            if sets.prints.len() >= BATCH {
                sets.flush(&mut visit);
            }
        }
        sets.flush(&mut visit);
        Ok(())
    }

    fn add_block(&mut self, block: Range<usize>) -> Result<(), Cancelled> {
        self.stages[0].clear();
        for row in block.clone() {
            let row = self.ballots.cloud.row(row);
            let maps = self.keys.chunks_exact(row.len() + 1);
            self.stages[0].extend(maps.map(|keys| mapped(keys, row)));
        }
        let (rows, first) = (block.len(), self.prints.len());
        self.eliminate(block)?;
        self.blocks.push((rows, first..self.prints.len()));
        Ok(())
    }

    /// Extends the chosen rows by each of `rows` in turn, whose residues are in the current stage.
    fn eliminate(&mut self, rows: Range<usize>) -> Result<(), Cancelled> {
        self.cancel.check()?;
        let (stage, width) = (self.chosen.len(), self.j + 2 - self.chosen.len());
        for (place, row) in rows
            .clone()
            .enumerate()
            .take(rows.len().saturating_sub(self.j - stage))
        {
            self.chosen.push(row);
            let (done, later) = self.stages.split_at_mut(stage + 1);
            let (pivot, others) = done[stage][place * width..].split_at(width);
            if pivot[0] == 0 {
                self.add_strays(row + 1..rows.end);
            } else if stage == self.j {
                self.members.extend(&self.chosen);
                self.prints.push(pivot[1]);
                self.denominators.push(pivot[0]);
            } else {
                later[0].clear();
                for other in others.chunks_exact(width) {
                    let cross = |k: usize| {
                        u128::from(other[k]) * u128::from(pivot[0])
                            + u128::from(PRIME - other[0]) * u128::from(pivot[k])
                    };
                    later[0].extend((1..width).map(|k| reduce(cross(k))));
                }
                self.eliminate(row + 1..rows.end)?;
            }
            self.chosen.pop();
        }
        Ok(())
    }

    /// The chosen rows are dependent modulo the prime. Nearly always they are dependent.
    fn add_strays(&mut self, rest: Range<usize>) {
        if let Some(strays) = &mut self.strays
            && self.ballots.are_independent(&self.chosen)
        {
            let sets = rest
                .combinations(self.j + 1 - self.chosen.len())
                .map(|more| [&self.chosen[..], &more].concat());
            strays.extend(sets.filter(|set| self.ballots.are_independent(set)));
        }
    }

    /// Divides all fingerprints at once, by Montgomery's trick, and hands them over.
    fn flush(&mut self, visit: &mut impl FnMut(usize, &mut [u64], &[usize])) {
        let mut product = 1;
        for (print, &denominator) in self.prints.iter_mut().zip(&self.denominators) {
            *print = times(*print, product);
            product = times(product, denominator);
        }
        product = inverse(product);
        for (print, denominator) in self
            .prints
            .iter_mut()
            .zip(self.denominators.drain(..))
            .rev()
        {
            *print = times(*print, product);
            product = times(product, denominator);
        }
        for (rows, sets) in self.blocks.drain(..) {
            let members = &self.members[sets.start * (self.j + 1)..sets.end * (self.j + 1)];
            visit(rows, &mut self.prints[sets], members);
        }
        self.prints.clear();
        self.members.clear();
    }
}

impl Ballots {
    fn are_independent(&self, rows: &[usize]) -> bool {
        let (last, earlier) = rows.split_last().expect("one row or more");
        if earlier
            .iter()
            .any(|&row| self.cloud.row(row) == self.cloud.row(*last))
        {
            return false;
        }
        let short_difference = |(&a, &b): (&f64, &f64)| {
            let is_short = a.abs().max(b.abs()) <= SHORT_WHOLE;
            (is_short || a == b).then(|| a as i64 - b as i64)
        };
        let edge = |&row: &usize| self.cloud.row(row).iter().zip(self.cloud.row(*last));
        let edges = earlier.iter().flat_map(edge).map(short_difference);
        (edges.collect::<Option<Vec<i64>>>())
            .and_then(|edges| determinant::has_full_rank(&edges, self.cloud.dimension()))
            .unwrap_or_else(|| self.span(rows).rank() == rows.len())
    }

    fn span(&self, rows: &[usize]) -> Span {
        let points = rows.iter().map(|&row| self.cloud.point(row));
        Span::of(self.cloud.dimension() + 1, points)
    }

    fn flat_through(&self, rows: &[usize]) -> Equations {
        equations_of(&self.span(rows))
    }

    /// One range of rows for each thread.
    fn shares<T: Send>(
        &self,
        job: impl Fn(Range<usize>) -> Result<T, Cancelled> + Sync + Send,
    ) -> Result<Vec<T>, Cancelled> {
        work::try_map_ranges(
            self.slots.len(),
            self.slots.len().div_ceil(work::threads()).max(64),
            job,
        )
    }
}

/// For a span that is not the whole space.
fn equations_of(span: &Span) -> Equations {
    // Minors share a long factor, without which most tests fit 128 bits.
    let entries = primitive(span.normals().concat());
    let equations = entries.chunks(span.normals()[0].len());
    Equations::new(equations.map(<[_]>::to_vec).collect())
}

/// Shows `add` a bound on one block's vote for each of its fingerprints. Deleting a row of each
/// spanning set ends the span, and so does deleting all rows but `j`.
#[inline(always)]
fn bound_block(prints: &mut [u64], rows: usize, j: usize, mut add: impl FnMut(u64, u32)) {
    let differ = matches!(prints, [a, b, c] if a != b && b != c && a != c);
    if prints.len() > 1 && !differ {
        prints.sort_unstable();
    }
    for run in prints.chunk_by(|a, b| a == b) {
        add(run[0], run.len().min(rows - j) as u32);
    }
}

/// Enough buckets that collisions add few votes beside the number of rows, and else few enough to
/// stay in the cache.
fn bucket_count(ballots: &Ballots, j: usize) -> usize {
    let rows = ballots.slots.len().min(4096);
    let subsets = |size: usize| {
        (0..=j)
            .map(|k| size.saturating_sub(k) as f64 / (k + 1) as f64)
            .product::<f64>()
    };
    let sets: f64 = ballots
        .blocks(j, 0..rows)
        .map(|block| subsets(block.len()))
        .sum();
    let per_row = sets / rows.max(1) as f64;
    let wanted = (4.0 * per_row * ballots.slots.len() as f64).min((1024.0 * per_row).max(65536.0));
    (wanted as usize).min(1 << 22).next_power_of_two()
}

/// For each dimension, a bound on the votes of the flats in each bucket.
pub struct Tally {
    buckets: Vec<Vec<u32>>,
    strays: Vec<Vec<usize>>,
}

impl Tally {
    pub fn new(ballots: &Ballots, cancel: &Cancel) -> Result<Self, Cancelled> {
        let (mut buckets, mut strays) = (Vec::new(), Vec::new());
        // If the rows are all on one flat, no other of its dimension or more has a vote.
        let spanned = ballots.cloud.hull().rank().saturating_sub(1);
        for j in 0..spanned {
            let size = bucket_count(ballots, j);
            let mut total = vec![0u32; size];
            for (counts, found) in ballots.shares(|rows| {
                let (mut counts, mut strays) = (vec![0u32; size], Vec::new());
                let found = Some(&mut strays);
                Spanning::visit(ballots, j, rows, found, cancel, |rows, prints, _| {
                    // A whole bucket is bounded as one flat would be, so that no count overflows.
                    prints
                        .iter_mut()
                        .for_each(|print| *print &= size as u64 - 1);
                    bound_block(prints, rows, j, |bucket, votes| {
                        counts[bucket as usize] += votes
                    });
                })?;
                Ok((counts, strays))
            })? {
                total
                    .iter_mut()
                    .zip(counts)
                    .for_each(|(total, count)| *total += count);
                strays.extend(found);
            }
            buckets.push(total);
        }
        Ok(Self { buckets, strays })
    }

    /// No flat other than the whole space has more votes than this.
    pub fn most(&self, ballots: &Ballots) -> u32 {
        match self.strays.is_empty() && ballots.cloud.hull().normals().is_empty() {
            true => self.buckets.iter().flatten().copied().max().unwrap_or(0),
            false => ballots.cloud.total(),
        }
    }

    /// Every flat with more than `floor` votes, and some others. A flat may come more than once,
    /// and then the largest of its numbers is a bound on its votes.
    pub fn above(
        &self,
        ballots: &Ballots,
        floor: u32,
        cancel: &Cancel,
    ) -> Result<Vec<(Equations, u32)>, Cancelled> {
        let stray = |rows: &Vec<usize>| (ballots.flat_through(rows), ballots.cloud.total());
        let mut flats: Vec<_> = self.strays.iter().map(stray).collect();
        let hull = ballots.cloud.hull();
        if hull.rank() > 0 && !hull.normals().is_empty() {
            flats.push((equations_of(hull), ballots.cloud.total()));
        }
        for (j, buckets) in self.buckets.iter().enumerate() {
            if buckets.iter().all(|&bound| bound <= floor) {
                continue;
            }
            // Most flats in a full bucket are there by collision, and whole fingerprints show it.
            let is_full = |print: u64| buckets[print as usize & (buckets.len() - 1)] > floor;
            let mut bounds = FxHashMap::<u64, u32>::default();
            for part in ballots.shares(|rows| {
                let mut part = FxHashMap::<u64, u32>::default();
                Spanning::visit(ballots, j, rows, None, cancel, |rows, prints, _| {
                    bound_block(prints, rows, j, |print, votes| {
                        if is_full(print) {
                            *part.entry(print).or_default() += votes;
                        }
                    });
                })?;
                Ok(part)
            })? {
                part.into_iter()
                    .for_each(|(print, votes)| *bounds.entry(print).or_default() += votes);
            }
            bounds.retain(|_, votes| *votes > floor);
            if bounds.is_empty() {
                continue;
            }
            let parts = ballots.shares(|rows| {
                let mut known: FxHashMap<u64, Vec<Equations>> = FxHashMap::default();
                Spanning::visit(ballots, j, rows, None, cancel, |_, prints, members| {
                    let sets = prints.iter().zip(members.chunks_exact(j + 1));
                    for (&print, set) in sets.filter(|set| bounds.contains_key(set.0)) {
                        let alike = known.entry(print).or_default();
                        if !alike
                            .iter()
                            .any(|flat| set.iter().all(|&row| flat.hold(ballots.cloud.row(row))))
                        {
                            alike.push(ballots.flat_through(set));
                        }
                    }
                })?;
                Ok(known)
            })?;
            for (print, alike) in parts.into_iter().flatten() {
                flats.extend(alike.into_iter().map(|flat| (flat, bounds[&print])));
            }
        }
        Ok(flats)
    }
}
