//! Depth by [`crate::geometry::cells`], for rows on which boxes stall.

use num_traits::Signed;

use super::incumbent::{Goal, Incumbent};
use super::query::Query;
use crate::arithmetic::BigInt;
use crate::arithmetic::float::{scale, shift, to_integers};
use crate::arithmetic::linear::{Vector, dot, negated, primitive};
use crate::geometry::cells::{Cone, HullChart, Rigour, for_dimension, shallow_cell};
use crate::geometry::cloud::Point;
use crate::geometry::polytope::plane::MAX_CROSSED;
use crate::work::Cancelled;

/// Guesses grow more cautious so many times.
const GUESSES: u8 = 3;

/// Whether cells can take so many rows. Each orthant starts with two bits for every row and axis.
pub fn fits(rank: usize, rows: usize) -> bool {
    rank <= MAX_CROSSED && rows <= 1 << (28 - rank)
}

/// Offers `incumbent` the least count of the whole cloud, if that is below its limit. The query is
/// in the rows' affine hull, and the problem is one that [`fits`]. Returns false, and proves
/// nothing, if a proof would split cells with more than so many `rays` in all.
pub fn run(query: &Query, incumbent: &Incumbent, rays: usize) -> Result<bool, Cancelled> {
    let frame = HullChart::new(query.cloud, incumbent.cancel)?;
    let apex = frame.point_to_chart(query.point);
    let run = for_dimension!(run_in, frame.dimension(), [1 2 3 4 5 6 7 8 9 10]);
    run(&frame, &Cone::everywhere(&apex), incumbent, rays)
}

fn run_in<const D: usize>(
    frame: &HullChart,
    cone: &Cone,
    incumbent: &Incumbent,
    rays: usize,
) -> Result<bool, Cancelled> {
    let (mut attempt, cancel) = (0, incumbent.cancel);
    let last_attempt = || match incumbent.goal {
        goal if goal != Goal::Least && incumbent.has_found() => 0,
        _ => GUESSES,
    };
    while attempt <= last_attempt() && incumbent.limit() > 0 {
        let rigour = match attempt {
            GUESSES => Rigour::Within(rays),
            caution => Rigour::Guess(caution),
        };
        let cell = match shallow_cell::<D>(frame, cone, incumbent.limit(), rigour, cancel)? {
            Ok(cell) => cell,
            Err(Rigour::Proof) => break,
            Err(Rigour::Within(_)) => return Ok(false),
            Err(Rigour::Guess(_)) => {
                attempt += 1;
                continue;
            }
        };
        // The rounded centre makes the shortest cut. An exact direction of the interior fails only
        // if it is orthogonal to a cancelled pair, as finitely many of them are.
        let rounded = std::iter::once(halfspace_along(frame, cone.apex, &cell.centre()));
        for halfspace in rounded.chain(std::iter::once_with(|| cell.interior()).flatten()) {
            cancel.check()?;
            let rows = frame.rows.iter().zip(&frame.weights);
            let beyond = rows.filter(|(row, _)| !dot(&halfspace, row).is_positive());
            let count = beyond.map(|(_, weight)| weight).sum();
            if count <= cell.most {
                let normal = || negated(&frame.halfspace_to_world(&halfspace)[1..]);
                incumbent.offer(count, || vec![primitive(normal())]);
                break;
            }
        }
        attempt = 0;
    }
    Ok(true)
}

/// The halfspace through `apex` with about this inward normal in the chart's scaled coordinates.
fn halfspace_along(frame: &HullChart, apex: &Point, scaled: &[f64]) -> Vector {
    let widest = frame.spreads.iter().max().expect("one column or more");
    let entries = to_integers(scaled.iter().map(|&x| scale(x, 48).round()));
    let unscaled = |(entry, spread): (BigInt, &i64)| shift(entry, widest - spread);
    let normal = Vec::from_iter(entries.into_iter().zip(&frame.spreads).map(unscaled));
    let offset = std::iter::once(-dot(&normal, &apex[1..]));
    offset.chain(normal.iter().map(|a| a * &apex[0])).collect()
}
