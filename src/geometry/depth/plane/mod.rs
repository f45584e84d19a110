//! Depth in two dimensions. A histogram of the rows' `angles` bounds all `sectors` of directions at
//! once. Only the few that may hold the least count are sorted, for a `sweep`.

mod angles;
mod sectors;
mod sweep;

use std::sync::atomic::Ordering;

use self::angles::HALF_TURN;
pub use self::angles::round_frame;
use self::sectors::{Part, Sectors};
use self::sweep::{Sweep, normal_at};
use super::problem::{Goal, Incumbent, Problem};
use crate::work::{self, Cancelled};

/// Solves a problem of rank 2 that has no walls. The directions are shared equally among the
/// `incumbents`, and the first one's share is centred near the least count.
pub fn run(problem: &Problem, incumbents: &[Incumbent]) -> Result<(), Cancelled> {
    let (rows, cancel) = (problem.rows.len(), incumbents[0].cancel);
    // The count wanders by about √n, so this leaves the same small share of the rows to sort.
    let count = (10 * rows.isqrt()).next_power_of_two().clamp(64, 1 << 19);
    let shift = 32 - count.ilog2();
    let run_length = rows.div_ceil(work::threads().min(8)).max(1 << 15);
    let part = |places| Part::new(problem, places, shift, cancel);
    let parts = work::try_map_ranges(rows, run_length, part)?;
    (incumbents[0].visits).fetch_add(rows as u64, Ordering::Relaxed);
    let sectors = Sectors::new(&parts, problem.base);
    let angle_of = |sector: usize| ((sector % count) as u32) << shift;
    let border = match incumbents.len() {
        1 => 0,
        shares => sectors.least_upper(&(0..count)).1 + count - count / (2 * shares),
    };
    let (mut wanted, mut arcs) = (vec![false; count], Vec::new());
    for (k, incumbent) in incumbents.iter().enumerate() {
        let [from, to] = [k, k + 1].map(|k| border + k * count / incumbents.len());
        let (upper, s) = sectors.least_upper(&(from..to));
        if incumbent.goal == Goal::AnyBelow {
            incumbent.offer(upper, || problem.direction(&normal_at(angle_of(s))));
        }
        for (least, arc) in sectors.arcs(&(from..to), incumbent.limit().min(upper + 1)) {
            // A row may truly be in the sector next to its own.
            for s in arc.start + count - 1..arc.end + count + 1 {
                (wanted[s % count], wanted[(s + count / 2) % count]) = (true, true);
            }
            arcs.push((incumbent, least, arc));
        }
    }
    if arcs.is_empty() {
        return Ok(());
    }
    let sorted = |k: usize| {
        let mut members = parts[k].members(problem, &wanted, shift);
        members.sort_unstable_by_key(|member| member.angle % HALF_TURN);
        members
    };
    let mut members = work::map(parts.len(), sorted).concat();
    drop(parts);
    cancel.check()?;
    // This sort merges the sorted parts.
    members.sort_by_key(|member| member.angle % HALF_TURN);
    for (incumbent, least, arc) in arcs {
        cancel.check()?;
        let sweep = Sweep {
            start: angle_of(arc.start + count - 1),
            length: angle_of(arc.len() + 2),
            guard: angle_of(1),
            base: sectors.decided(&arc),
            problem,
            incumbent,
        };
        if least < incumbent.limit() {
            sweep.run(&members)?;
        }
    }
    Ok(())
}
