//! An exact draw among very many points, each weighed by `b^depth`, that finds few of their depths.
//!
//! A random point is kept if its depth reaches a random level. That is quick to rule out.

use super::random::{self, Rng};
use super::weights::{Base, Levels};
use crate::geometry::normals::Normals;
use crate::work::{Cancel, Cancelled};

/// What the first point has over the others.
#[derive(Clone, Copy)]
pub struct Favour {
    /// Further copies of it in the prior.
    pub copies: u32,
    /// Added to its depth.
    pub lead: u32,
}

/// The place of a point. There must be one, and the counts must be below `2^31`.
pub fn draw(
    points: &[&[f64]],
    favour: Favour,
    normals: &mut Normals<'_>,
    base: &Base,
    rng: &mut Rng,
    cancel: &Cancel,
) -> Result<usize, Cancelled> {
    let first = normals.depth(points[0]) + favour.lead as usize;
    let mut greatest = first;
    for point in points {
        cancel.check()?;
        if normals.reaches(point, greatest + 1) {
            greatest = normals.depth(point);
        }
    }
    let levels = Levels {
        low: 0,
        high: greatest as u32,
    };
    // The best point is always kept, so the tries are on average no more than the points.
    loop {
        cancel.check()?;
        let ticket = random::index(rng, points.len() as u32 + favour.copies);
        let place = ticket.saturating_sub(favour.copies) as usize;
        // It is at most k with the chance b^(k - greatest).
        let level = base.level(rng, levels) as usize;
        let is_kept = match place {
            0 => level <= first,
            _ => normals.reaches(points[place], level),
        };
        if is_kept {
            return Ok(place);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::samplers::random::testing::fits;

    #[test]
    fn each_point_comes_by_its_prior_times_a_power_of_its_depth() {
        let (mut rng, base) = (
            Rng::seed_from_u64(0),
            Base::new(3.into(), 2.into()).unwrap(),
        );
        let rows = [0.0, 1.0, 1.0, 2.0, 2.0, 2.0, 3.0, 4.0, 5.0];
        let cells = [0.5, -1.0, 1.0, 2.0, 2.5, 5.0];
        let points = Vec::from_iter(cells.chunks(1));
        for (copies, lead) in [(0, 0), (3, 1), (0, 7)] {
            let mut normals = Normals::new(vec![(&[1.0], &rows)]);
            let (favour, mut counts) = (Favour { copies, lead }, [0; 6]);
            for _ in 0..60_000 {
                let cancel = &Cancel::default();
                counts[draw(&points, favour, &mut normals, &base, &mut rng, cancel).unwrap()] += 1;
            }
            let mut weights = [1 + lead, 0, 3, 6, 3, 1].map(|depth| 1.5f64.powi(depth as i32));
            weights[0] *= f64::from(1 + copies);
            assert!(fits(&counts, &weights));
        }
    }
}
