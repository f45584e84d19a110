//! The first step in two dimensions: a histogram of the rows' angles bounds every sector of
//! directions at once, and only the few sectors that may hold the least count are searched.

use std::ops::Range;

use super::finish::Task;
use super::problem::{Incumbent, Problem, RUN};
use crate::arithmetic::BigInt;
use crate::arithmetic::linear::{Vector, negated};
use crate::work::{self, Cancelled};

/// With fewer rows, the general search is as fast.
pub const MIN_ROWS: usize = 4096;

/// The circle cut into `count` sectors, evenly along the square `max(|x|, |y|) = 1` from `(1, -1)`.
#[derive(Clone, Copy)]
struct Sectors {
    count: usize,
}

impl Sectors {
    /// The sector of a point on the square, or `count` for the origin. Errors of 2^-24 can only
    /// move it to a neighbour, since a sector is at least 2^-17 long.
    #[inline(always)]
    fn of(self, x: f64, y: f64) -> u32 {
        const ROUNDER: f64 = (3u64 << 51) as f64;
        let along = if x + y >= 0.0 {
            2.0 + (y - x)
        } else {
            6.0 - (y - x)
        };
        // The addition leaves the rounded value in the low bits.
        let rounded = along * (self.count / 8) as f64 - 0.5 + ROUNDER;
        let sector = rounded.to_bits() as u32 & (self.count as u32 - 1);
        if (x == 0.0) & (y == 0.0) {
            self.count as u32
        } else {
            sector
        }
    }

    /// The first ray of `sector`.
    fn ray(self, sector: usize) -> Vector {
        let (side, unit) = (self.count / 4, (self.count / 8) as i64);
        let along = (sector % side) as i64 - unit;
        let (x, y) = [
            (unit, along),
            (-along, unit),
            (-unit, -along),
            (along, -unit),
        ][sector / side % 4];
        vec![x.into(), y.into()]
    }
}

/// Solves a problem of rank 2 that has no walls.
pub fn run(problem: &Problem, incumbent: &Incumbent) -> Result<(), Cancelled> {
    let (rows, cloud) = (problem.rows.len(), problem.query.cloud);
    let count = (rows / 24).next_power_of_two().clamp(256, 1 << 20);
    let (sectors, half) = (Sectors { count }, count / 2);
    let run_length = rows.div_ceil(work::threads().min(8)).max(1 << 16);
    let parts = work::try_map_ranges(rows, run_length, |places| {
        let mut labels = Vec::with_capacity(places.len());
        let mut histogram = vec![0u32; count + 1];
        for start in places.clone().step_by(RUN) {
            incumbent.cancel.check()?;
            problem.for_batches(start..places.end.min(start + RUN), |indices, batch| {
                let [xs, ys] = [0, 1].map(|i| &batch.coordinates[i][..indices.len()]);
                labels.extend(xs.iter().zip(ys).map(|(&x, &y)| sectors.of(x, y)));
            });
            for (place, &sector) in (start..).zip(&labels[start - places.start..]) {
                histogram[sector as usize] += cloud.weight(problem.rows.get(place) as usize);
            }
        }
        Ok((labels, histogram))
    })?;
    incumbent
        .visits
        .fetch_add(rows as u64, std::sync::atomic::Ordering::Relaxed);
    let in_sector = |sector: usize| parts.iter().map(|part| part.1[sector]).sum::<u32>();
    let base = problem.base + in_sector(count);
    let mut before = vec![0u32; 2 * count + 2];
    for sector in 0..=2 * count {
        before[sector + 1] = before[sector] + in_sector(sector & (count - 1));
    }
    // Sector numbers are shifted by one here, so that the guard before sector 0 has a place.
    let between = |from: usize, to: usize| base + before[to] - before[from];
    // A halfplane that starts in sector `s + 1` holds the sectors from `s + 3` to `s + half - 1`,
    // and lies within those from `s` to `s + half + 2`, with one guard sector for rounding.
    let lower = |sectors: &Range<usize>| between(sectors.end + 2, sectors.start + half);
    let least = (0..count)
        .map(|s| between(s, s + half + 3))
        .min()
        .expect("64 or more");
    let mut arcs: Vec<Range<usize>> = Vec::new();
    for s in (0..count).filter(|&s| lower(&(s..s + 1)) < incumbent.limit().min(least + 1)) {
        match arcs.last_mut() {
            Some(arc) if s < arc.end + 6 && s < arc.start + count / 8 => arc.end = s + 1,
            _ => arcs.push(s..s + 1),
        }
    }
    // The rows of every sector that some arc leaves undecided.
    let undecided = |arc: &Range<usize>| {
        let near = arc.start..arc.end + 2;
        near.flat_map(|s| [s % count, (s + half) % count])
    };
    let mut wanted = vec![false; count + 1];
    arcs.iter()
        .flat_map(undecided)
        .for_each(|sector| wanted[sector] = true);
    let gather = |part: usize| {
        let labels = parts[part].0.iter().enumerate();
        let kept = labels.filter(|&(_, &sector)| wanted[sector as usize]);
        kept.map(|(k, &sector)| (sector, (part * run_length + k) as u32))
            .collect::<Vec<_>>()
    };
    let mut members = work::map(parts.len(), gather).concat();
    members.sort_unstable();
    let members_of = |sector: usize| {
        let first = members.partition_point(|member| (member.0 as usize) < sector);
        let found = members[first..]
            .iter()
            .take_while(move |member| member.0 as usize == sector);
        found.map(|member| problem.rows.get(member.1 as usize))
    };
    let best_of = |arc: &Range<usize>| arc.clone().map(|s| lower(&(s..s + 1))).min();
    arcs.sort_by_cached_key(best_of);
    for arc in arcs
        .iter()
        .filter(|arc| best_of(arc) < Some(incumbent.limit()))
    {
        let rows: Vec<u32> = undecided(arc).flat_map(members_of).collect();
        let task = Task {
            problem,
            incumbent,
            rows: &rows,
            base: lower(arc),
        };
        // The halfplane that starts at a ray belongs to the direction a quarter turn on.
        let (first, last) = (sectors.ray(arc.start + 1), sectors.ray(arc.end + 1));
        let turned = |ray: &Vector| -> Vec<BigInt> { vec![-&ray[1], ray[0].clone()] };
        task.within(
            vec![first.clone(), negated(&last)],
            &[turned(&first), turned(&last)],
            1.0,
        )?;
    }
    Ok(())
}
