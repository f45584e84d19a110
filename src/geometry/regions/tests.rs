use num_traits::Signed;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::arithmetic::BigInt;
use crate::arithmetic::linear::{combine, dot, primitive};
use crate::geometry::cells::HullChart;
use crate::geometry::cells::rays::{Ray, inner, offset};
use crate::geometry::cloud::{Cloud, Point};
use crate::geometry::polytope::Polytope;
use crate::geometry::polytope::plane::exact_cross;
use crate::work::Cancel;

const KINDS: usize = 10;

/// Rows of one of the kinds that tie, nearly tie, or strain floats.
fn table(kind: usize, n: usize, d: usize, rng: &mut ChaCha8Rng) -> Cloud {
    let mut rows: Vec<f64> = Vec::new();
    for index in 0..n {
        let shared: f64 = rng.random();
        for j in 0..d {
            let x: f64 = rng.random();
            let total: f64 = rows[index * d..].iter().sum();
            rows.push(match kind {
                1 => (3.0 * x).floor(),
                2 => (6.0 * x).floor() * 0.1,
                3 if j > 0 && j + 1 == d => total,
                4 if j > 0 && j + 1 == d => (100.0 * total + x - 0.4).round() / 100.0,
                4 => (1e4 * x).round() / 100.0,
                5 => (x - 0.6).max(0.0),
                6 => x.round() + 1e-9 * rng.random::<f64>(),
                7 => shared.powi(j as i32 + 1),
                8 if index % 2 == 1 => -rows[(index - 1) * d + j],
                9 => (x - 0.5) * 10f64.powi(rng.random_range(-1..2) * rng.random_range(0..200)),
                _ => 0.7 * (x - 0.5),
            });
        }
    }
    Cloud::from_floats(d, rows)
}

fn vertices(polytope: &Polytope) -> Vec<Point> {
    polytope.vertices().iter().cloned().map(primitive).collect()
}

/// Compares some of the regions and the deepest with the sweep's, and counts the flat ones.
fn agree_with_the_sweep(cloud: &Cloud, levels: usize) -> usize {
    let cancel = Cancel::default();
    let Some(critical) = Critical::new(cloud, &cancel).unwrap() else {
        return 0;
    };
    let bands = critical.bands();
    let swept = |k: u32| match bands.iter().find(|band| band.contains(&k)) {
        Some(band) => vertices(&critical.level(band, &cancel).unwrap().region),
        None => Vec::new(),
    };
    let (depth, innermost) = deepest(cloud, &cancel).unwrap();
    assert!(innermost.dimension().is_some() && swept(depth + 1).is_empty());
    assert_eq!(vertices(&innermost), swept(depth));
    let mut flat = 0;
    for k in (1..=depth + 1).rev().step_by(1 + depth as usize / levels) {
        let found = region(cloud, k, &cancel).unwrap();
        assert_eq!(vertices(&found), swept(k), "level {k}");
        flat += usize::from(found.dimension().is_some() && !found.has_interior());
    }
    flat + usize::from(!innermost.has_interior())
}

#[test]
fn cutting_planes_agree_with_the_sweep() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut flat = 0;
    for (d, n) in [(1, 20), (2, 12), (2, 40), (3, 8), (3, 16), (4, 10), (5, 9)] {
        for kind in 0..KINDS - usize::from(d > 3) {
            flat += agree_with_the_sweep(&table(kind, n, d, &mut rng), 20);
        }
    }
    assert!(flat > 20, "{flat}");
}

/// These are large enough for searches to guess, and for cells to change tables.
#[test]
fn long_searches_agree_with_the_sweep() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for kind in 0..KINDS - 1 {
        agree_with_the_sweep(&table(kind, 200, 2, &mut rng), 2);
    }
    for (kind, n, d) in [(0, 70, 3), (4, 66, 3), (5, 90, 3), (8, 66, 3), (1, 40, 4)] {
        agree_with_the_sweep(&table(kind, n, d, &mut rng), 1);
    }
}

#[test]
fn a_lattice_is_deepest_at_its_centre() {
    for (side, d) in [(3u32, 4), (5, 3), (5, 4), (2, 5)] {
        let digits = |i: u32| (0..d).map(move |j| f64::from(i / side.pow(j) % side));
        let rows = (0..side.pow(d)).flat_map(digits).collect();
        let cloud = Cloud::from_floats(d as usize, rows);
        let (depth, centre) = deepest(&cloud, &Cancel::default()).unwrap();
        let mut expected = vec![BigInt::from(side - 1); d as usize + 1];
        expected[0] = 2.into();
        assert_eq!(depth, side.pow(d).div_ceil(2));
        assert_eq!(vertices(&centre), [primitive(expected)]);
    }
}

/// Chains of rays, each cut from earlier ones, beside their exact halfspaces.
#[test]
fn a_ray_never_claims_a_wrong_side() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let (mut sure, mut unsure) = (0, 0);
    for case in 0..10 * KINDS {
        let cloud = table(case % KINDS, 30, 3, &mut rng);
        let frame = HullChart::new(&cloud, &Cancel::default()).unwrap();
        let apex = combine(&2.into(), &frame.rows[0], &1.into(), &frame.rows[1]);
        let origin = frame.scale::<3>(&apex);
        let toward = |row: usize| offset(&frame, (&apex, &origin), row);
        let through = |a: usize| {
            let points = [&apex, &frame.rows[a], &frame.rows[a + 1]];
            let exact = exact_cross(3, |i| points[i]);
            (Ray::<3>::of(&frame, &exact), exact)
        };
        let [mut p, mut q] = [2, 4].map(through);
        for (cut, point) in frame.rows.iter().enumerate() {
            let (a, b) = (dot(&p.1, point), dot(&q.1, point));
            if !(a.is_positive() && b.is_negative()) {
                (p, q) = (q, p);
                continue;
            }
            let ray = Ray::between(&p.0, &q.0, &toward(cut));
            p = (ray, primitive(combine(&-b, &p.1, &a, &q.1)));
            for (row, point) in frame.rows.iter().enumerate() {
                let value = inner(&ray.normal, &toward(row));
                if value.abs() > ray.doubt() {
                    assert_eq!(dot(&p.1, point).signum(), (value.signum() as i8).into());
                    sure += 1;
                } else {
                    unsure += 1;
                }
            }
        }
    }
    assert!(sure > 2000 && unsure > 200, "{sure} {unsure}");
}
