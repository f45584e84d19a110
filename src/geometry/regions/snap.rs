//! Turns a direction that shows a point to be shallow into a critical halfspace that excludes it.

use std::cmp::Ordering;

use num_traits::{Signed, Zero};

use crate::arithmetic::BigInt;
use crate::arithmetic::linear::{Span, combine, dot, negated};
use crate::geometry::cells::HullChart;
use crate::geometry::cloud::Point;
use crate::geometry::polytope::Halfspace;
use crate::geometry::polytope::plane::{estimate, exact_cross, side, slack, tolerance};

/// A critical halfspace that excludes `point` and fewer than `k` rows, for `1 <= k <= n`; or
/// `None` if no translate of `halfspace` excludes so.
///
/// The boundary is moved to the `k`-th row, then turned about the rows on it until it meets
/// another, `d - 1` times. No row ever crosses it, and neither does `point`.
pub fn snap(
    frame: &HullChart,
    k: u32,
    point: &Point,
    mut halfspace: Halfspace,
) -> Option<Halfspace> {
    let d = frame.dimension();
    let mut touching = vec![kth_row(frame, k, &halfspace)];
    let shift = dot(&halfspace, &frame.rows[touching[0]]);
    halfspace[0] -= shift;
    if !dot(&halfspace, point).is_negative() {
        return None;
    }
    let mut fixed = Span::of(d + 1, [&frame.rows[touching[0]], point]);
    while touching.len() < d {
        // Adding a multiple of `turn` changes no slack at the touching rows or at the point.
        let turn = &fixed.normals()[0];
        let (row, distance, speed) = first_met(frame, &halfspace, turn);
        halfspace = combine(
            &speed.abs(),
            &halfspace,
            &(-distance * speed.signum()),
            turn,
        );
        fixed.insert(&frame.rows[row]);
        touching.push(row);
    }
    // The same boundary, in shorter integers.
    let plane = exact_cross(d, |i| &frame.rows[touching[i]]);
    Some(match dot(&plane, point).is_negative() {
        true => plane,
        false => negated(&plane),
    })
}

/// The translate of `halfspace` through the `k`-th row. It holds `D_k`.
pub fn translated(frame: &HullChart, k: u32, halfspace: &Halfspace) -> Halfspace {
    let mut moved = halfspace.clone();
    moved[0] -= dot(halfspace, &frame.rows[kth_row(frame, k, halfspace)]);
    moved
}

/// The halfspace through `rows` that excludes `point`, if there is one and it excludes fewer than
/// `k` rows. Then it holds `D_k`.
pub fn spanned(frame: &HullChart, k: u32, point: &Point, rows: &[usize]) -> Option<Halfspace> {
    let plane = exact_cross(frame.dimension(), |i| &frame.rows[rows[i]]);
    let halfspace = match side(&plane, point) {
        Ordering::Less => plane,
        Ordering::Equal => return None,
        Ordering::Greater => negated(&plane),
    };
    let rough = estimate(&halfspace);
    let is_outside = |&row: &usize| {
        let y = frame.floats(row);
        match slack(&rough, y) {
            value if value.abs() > tolerance(&rough, y) => value < 0.0,
            _ => !rows.contains(&row) && side(&halfspace, &frame.rows[row]).is_lt(),
        }
    };
    let outside = (0..frame.rows.len()).filter(is_outside);
    (outside.map(|row| frame.weights[row]).sum::<u32>() < k).then_some(halfspace)
}

/// Each row's float slack, and a bound on its error.
fn slacks(frame: &HullChart, halfspace: &[BigInt]) -> Vec<(f64, f64)> {
    let rough = estimate(halfspace);
    let rows = (0..frame.rows.len()).map(|row| frame.floats(row));
    rows.map(|y| (slack(&rough, y), tolerance(&rough, y)))
        .collect()
}

/// The row with the `k`-th least slack, repeats included.
fn kth_row(frame: &HullChart, k: u32, halfspace: &Halfspace) -> usize {
    let slacks = slacks(frame, halfspace);
    let compare = |&a: &usize, &b: &usize| {
        if (slacks[a].0 - slacks[b].0).abs() > slacks[a].1 + slacks[b].1 {
            slacks[a].0.total_cmp(&slacks[b].0)
        } else {
            dot(halfspace, &frame.rows[a]).cmp(&dot(halfspace, &frame.rows[b]))
        }
    };
    let mut rows: Vec<usize> = (0..slacks.len()).collect();
    let place = select(&mut rows, k, |&row| frame.weights[row], compare);
    rows[place]
}

/// Puts the `k`-th least of `items`, repeats included, after all the lesser. Returns its place.
pub fn select<T>(
    items: &mut [T],
    mut k: u32,
    weight: impl Fn(&T) -> u32,
    compare: impl Fn(&T, &T) -> Ordering,
) -> usize {
    let (mut range, mut total) = (0..items.len(), items.iter().map(&weight).sum::<u32>());
    loop {
        // Without repeats the first guess is right. With them, halving bounds the work.
        let guess = match range.len() == total as usize {
            true => k as usize - 1,
            false => range.len() / 2,
        };
        let (lower, item, _) = items[range.clone()].select_nth_unstable_by(guess, &compare);
        let below: u32 = lower.iter().map(&weight).sum();
        let (through, place) = (below + weight(item), range.start + guess);
        if k <= below {
            (range.end, total) = (place, below);
        } else if k > through {
            (range.start, total, k) = (place + 1, total - through, k - through);
        } else {
            return place;
        }
    }
}

/// The row that `halfspace + t · turn` meets at the least `|t|`, with its slack in each of the
/// two. Some row has a slack in `turn`, because the rows span the space.
fn first_met(frame: &HullChart, halfspace: &[BigInt], turn: &[BigInt]) -> (usize, BigInt, BigInt) {
    let (distances, speeds) = (slacks(frame, halfspace), slacks(frame, turn));
    let low = |(value, error): (f64, f64)| (value.abs() - error).max(0.0);
    let high = |(value, error): (f64, f64)| value.abs() + error;
    let rows = 0..frame.rows.len();
    let rates = rows.clone().map(|i| low(speeds[i]) / high(distances[i]));
    let sure = rates.fold(0.0, f64::max);
    let is_slower = |i: usize| high(speeds[i]) / low(distances[i]) < sure;
    rows.filter(|&i| !is_slower(i))
        .map(|i| (i, dot(halfspace, &frame.rows[i]), dot(turn, &frame.rows[i])))
        .filter(|(_, _, speed)| !speed.is_zero())
        .min_by(|a, b| (&a.1 * &b.2).magnitude().cmp((&b.1 * &a.2).magnitude()))
        .expect("the rows span the space")
}
