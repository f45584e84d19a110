//! The invariants that the law rests on. tests/methods/adaptive/test_law.py tests the law.

use std::sync::Arc;

use itertools::Itertools;
use num_integer::Integer as _;
use num_traits::{Signed, ToPrimitive};
use rand::{RngExt, SeedableRng};

use super::bands::Shape;
use super::cuts::Cut;
use super::patch::Patch;
use super::products::GridCloud;
use super::*;
use crate::arithmetic::BigInt;
use crate::arithmetic::BigRational;
use crate::arithmetic::linear::{dot, negated, unit};
use crate::geometry::cloud::point_from_floats;
use crate::geometry::cloud::{Cloud, Point};
use crate::geometry::depth::depth;
use crate::samplers::lattice::Lattice;
use crate::samplers::mesh::Mesh;
use crate::samplers::random::Rng;
use crate::samplers::weights::Base;
use crate::samplers::weights::choose;
use crate::work::Cancel;

#[test]
fn cuts_never_fall_below_the_order_statistics_and_exclude_their_focus() {
    let (mut rng, cancel) = (Rng::seed_from_u64(7), Cancel::default());
    let shapes = [(50, 3), (600, 3), (5000, 3), (5000, 100), (5000, 400)];
    for ((rows, normal_bits), reach) in shapes.into_iter().cartesian_product([0, 200, u32::MAX]) {
        let values = (0..2 * rows)
            .map(|_| (rng.random_range(0..1i64 << 40) >> rng.random_range(0..41)) as f64);
        let cloud = Cloud::from_floats(2, values.collect()).merged();
        let normal = vec![
            (BigInt::from(3) << normal_bits) + 1,
            BigInt::from(-5) << normal_bits,
        ];
        let focus = point_from_floats(&[1000.5, 700.25]);
        let grid = GridCloud {
            cloud: &cloud,
            sides: &[1 << 40; 2],
            has_far_rows: false,
        };
        let cut = Cut::new(grid, normal.clone(), (&focus, reach), &cancel).unwrap();
        let repeated = |i| vec![dot(&normal, &cloud.point(i)[1..]); cloud.weight(i) as usize];
        let mut products: Vec<BigInt> = (0..cloud.len()).flat_map(repeated).collect();
        products.sort_by(|a, b| b.cmp(a));
        let origin = dot(&normal, &focus[1..]).div_ceil(&focus[0]);
        let beyond = products.partition_point(|product| *product >= origin);
        for (level, product) in (1..).zip(&products) {
            assert!(cut.bound(level) >= *product);
            // Within reach, a bound is off by at most a bucket: a quarter of its distance from the focus.
            if (level as usize).abs_diff(beyond) < reach as usize / 2 {
                assert!(4 * (cut.bound(level) - product) <= (product - &origin).abs());
            }
            assert_eq!(
                cut.excludes(&focus, level),
                product * &focus[0] < dot(&normal, &focus[1..])
            );
        }
    }
}

/// Far rows may be clamped, but no point of the cube may change sides because of it.
#[test]
fn cuts_of_far_rows_exclude_only_what_exact_products_do_and_are_exact_at_their_focus() {
    let (mut rng, cancel) = (Rng::seed_from_u64(11), Cancel::default());
    for case in 0..120 {
        let (rows, power) = ([40, 700][case % 2], [12, 60, 110, 990][case / 2 % 4]);
        let (far, reach) = (2f64.powi(power), [0, 60, u32::MAX][case / 40]);
        let mut row = |_| {
            let [x, y] = [(); 2].map(|()| f64::from(rng.random_range(-300..1000)));
            [[x, y], [x, y], [x, y * far], [x * far, -x * far], [x, -far]][rng.random_range(0..5)]
        };
        let cloud = Cloud::from_floats(2, (0..rows).flat_map(&mut row).collect());
        // Normals along which far rows stay far, cancel, or land inside the cube.
        let one = BigInt::from(1);
        let normal = match case / 8 % 5 {
            0 => vec![3.into(), (-5).into()],
            1 => vec![one.clone(), one],
            2 => vec![-&one, 0.into()],
            3 => vec![&one << power, -one],
            _ => vec![&one << (2 * power), one],
        };
        let mut point = || point_from_floats(&[(); 2].map(|()| rng.random_range(0.0..1000.0)));
        let (focus, grid) = (
            point(),
            GridCloud {
                cloud: &cloud,
                sides: &[1000; 2],
                has_far_rows: true,
            },
        );
        let cut = Cut::new(grid, normal.clone(), (&focus, reach), &cancel).unwrap();
        let products = (0..rows).map(|i| dot(&normal, &cloud.point(i)[1..]));
        for (level, product) in (1..).zip(products.sorted().rev()) {
            let is_beyond = |y: &Point| &product * &y[0] < dot(&normal, &y[1..]);
            assert_eq!(
                cut.excludes(&focus, level),
                is_beyond(&focus),
                "case {case}"
            );
            let other = point();
            assert!(
                is_beyond(&other) || !cut.excludes(&other, level),
                "case {case}"
            );
        }
    }
}

/// Tight clusters hide the least counts from the quick searches, so full ones are run and recalled.
#[test]
fn a_point_that_is_tested_again_passes_exactly_up_to_its_depth() {
    let (mut rng, cancel) = (Rng::seed_from_u64(12), Cancel::default());
    let (base, mut recalled) = (Base::new(3.into(), 1.into()).unwrap(), 0);
    for _ in 0..6 {
        let mut cell = |_| (rng.random_range(0..2i64) << 31) + rng.random_range(0..100);
        let cells = (0..3 * 60).map(&mut cell).map(|x| x as f64);
        let cloud = Arc::new(Cloud::from_floats(3, cells.collect()));
        let (lattice, one) = (Lattice::new(&[1 << 32; 3]), BigInt::from(1).into());
        let mut envelope = Envelope::new(cloud.clone(), u32::MAX, lattice, base.clone(), &one);
        let point = point_from_floats(&[50.25, 49.5, 48.75].map(|x| x + f64::from(1 << 30)));
        let depth = depth(&cloud, &point, &cancel).unwrap();
        for level in [depth + 1, depth + 3, depth + 1, depth, depth + 1] {
            let probes = envelope.work.probes;
            let found = envelope.shallower_than(level, &point, &cancel).unwrap();
            assert_eq!(found.is_empty(), level == depth);
            recalled += usize::from(envelope.work.probes == probes);
        }
    }
    assert!(recalled > 0);
}

/// On a lattice small enough to list, every deep point must be drawable from its bands' boxes.
#[test]
fn boxes_hold_every_lattice_point_of_their_levels() {
    let (mut rng, cancel) = (Rng::seed_from_u64(8), Cancel::default());
    let (lattice, base) = (
        Lattice::new(&[2, 1]),
        Base::new(9.into(), 1.into()).unwrap(),
    );
    let (across, down) = (2 << lattice.fineness(), 1 << lattice.fineness());
    let mut checked = 0;
    for _ in 0..12 {
        let values = (0..18).map(|k| f64::from(rng.random_range(0..3 - k % 2)));
        let cloud = Arc::new(Cloud::from_floats(2, values.collect()));
        let one = BigRational::from(BigInt::from(1));
        let mut envelope =
            Envelope::new(cloud.clone(), u32::MAX, lattice.clone(), base.clone(), &one);
        for _ in 0..300 {
            let band = choose(&mut rng, &envelope.masses().collect::<Vec<_>>()).unwrap();
            envelope.attempt(band, &mut rng, &cancel).unwrap();
        }
        for _ in 0..400 {
            // Half of the points lie next to a line through grid points, where boxes end.
            let x: i64 = rng.random_range(0..across);
            let y = match rng.random_range(0..4) {
                0 => (x / 2 + rng.random_range(-1..=1)).clamp(0, down - 1),
                1 => (down - x + rng.random_range(-1..=1)).rem_euclid(down),
                _ => rng.random_range(0..down),
            };
            let point = lattice.point(&[x.into(), y.into()]);
            let depth = depth(&cloud, &point, &cancel).unwrap();
            assert!(depth <= envelope.bands.last().unwrap().levels.high);
            for band in envelope
                .bands
                .iter()
                .filter(|band| band.levels.low <= depth)
            {
                assert!(band.shape.holds(&lattice, &point));
                checked += usize::from(band.levels.low > 0);
            }
        }
    }
    assert!(checked > 500, "only {checked} points met a fitted box");
}

/// The shapes must hold every deep mesh point exactly once, whether borrowed, fitted, halved or
/// shared.
#[test]
fn patches_hold_every_mesh_point_of_their_levels_once() {
    let (mut rng, cancel) = (Rng::seed_from_u64(9), Cancel::default());
    let (base, one) = (Base::new(9.into(), 1.into()).unwrap(), BigInt::from(1));
    let (mut checked, mut shrunk) = (0, 0);
    for case in 0..24 {
        let (d, side) = [(2, 12), (3, 4)][case % 2];
        // Rows in a thin tilted layer, and every third table exactly on a flat.
        let thickness = i32::from(case % 3 != 0);
        let mut row = |_| {
            let mut row = Vec::from_iter((0..d).map(|_| rng.random_range(0..=side)));
            row[d - 1] = (side - row[0] + rng.random_range(0..=thickness)).min(side);
            row.into_iter().map(f64::from)
        };
        let cloud = Arc::new(Cloud::from_floats(d, (0..14).flat_map(&mut row).collect()).merged());
        let (lattice, prior) = (Lattice::new(&vec![side as u64; d]), one.clone().into());
        let mut envelope = Envelope::new(cloud.clone(), u32::MAX, lattice, base.clone(), &prior);
        // Meshes with the same parts are twins, which share their fits.
        for (parts, first, spacing) in [(1, 0, 1), (2, 0, 1), (2, 1, 1), (2, 3, 1), (3, 1, 2)] {
            let mesh = Mesh {
                firsts: vec![first.into(); d],
                spacings: vec![spacing.into(); d],
                counts: vec![((parts * side - first) / spacing + 1).into(); d],
                parts: parts.into(),
            };
            envelope.add_mesh(mesh, u32::MAX, &prior);
        }
        // After a full search, the cuts guide the heuristic one.
        envelope.steering.has_missed = case % 4 > 1;
        for _ in 0..200 {
            let band = choose(&mut rng, &envelope.masses().collect::<Vec<_>>()).unwrap();
            envelope.attempt(band, &mut rng, &cancel).unwrap();
        }
        for own in &envelope.meshes {
            let members = |patch: &Patch| {
                let numbers = 0..patch.size().to_u32().unwrap();
                numbers
                    .filter_map(|k| patch.member(&own.mesh, k.into()))
                    .counts()
            };
            let held = Vec::from_iter(own.bands.iter().map(|band| members(&band.shape)));
            assert_eq!(BigInt::from(held[0].len()), own.mesh.size());
            shrunk += held
                .iter()
                .filter(|band| band.len() * 10 < held[0].len())
                .count();
            for point in held[0].keys() {
                let depth = depth(&cloud, point, &cancel).unwrap();
                assert!(depth <= own.bands.top(), "case {case}");
                for held in &held[..=own.bands.holding(depth)] {
                    assert_eq!(held.get(point), Some(&1), "case {case}");
                }
                checked += own.bands.holding(depth);
            }
        }
    }
    assert!(
        checked > 500 && shrunk > 50,
        "{checked} points, {shrunk} tight bands"
    );
}

/// Slivers far thinner than the mesh need a change of basis, and those with no point need halving.
#[test]
fn a_fit_keeps_exactly_the_mesh_points_of_a_sliver() {
    let (mut rng, cancel) = (Rng::seed_from_u64(10), Cancel::default());
    let (mut empty, mut found) = (0, 0);
    for case in 0..150 {
        let (d, side) = [(2, 120), (3, 24)][case % 2];
        let corner = Vec::from_iter((0..d).map(|_| f64::from(rng.random_range(side..4 * side))));
        let cloud = Cloud::from_floats(d, corner);
        let far = Cloud::from_floats(d, cloud.floats().iter().map(|x| x + 1.0).collect());
        let ends = Cloud::from_floats(d, [vec![0.0; d], vec![f64::from(5 * side); d]].concat());
        let mut cuts = Vec::new();
        let mut cut = |cloud: &Cloud, normal| {
            let rows = GridCloud {
                cloud,
                sides: &vec![1000; d],
                has_far_rows: false,
            };
            cuts.push(Cut::new(rows, normal, (&cloud.point(0), u32::MAX), &cancel).unwrap());
        };
        for axis in 0..d {
            cut(&ends, unit(d, axis));
            cut(&ends, negated(&unit(d, axis)));
        }
        for _ in 1..d {
            let normal =
                Vec::from_iter((0..d).map(|_| BigInt::from(rng.random_range(-40..40) | 1)));
            let outwards = normal.iter().sum::<BigInt>() >= BigInt::ZERO;
            let normal = if outwards { normal } else { negated(&normal) };
            cut(if case % 3 == 0 { &cloud } else { &far }, normal.clone());
            cut(&cloud, negated(&normal));
        }
        let mesh = Mesh {
            firsts: vec![0.into(); d],
            spacings: vec![5.into(); d],
            counts: vec![(side + 1).into(); d],
            parts: 1.into(),
        };
        let is_kept = |point: &Point| !cuts.iter().any(|cut| cut.excludes(point, 1));
        let kept = |patch: &Patch| {
            let numbers = 0..patch.size().to_u32().unwrap();
            let members = numbers.filter_map(|k| patch.member(&mesh, k.into()));
            members.filter(is_kept).sorted().collect::<Vec<_>>()
        };
        let expected = kept(&Patch::whole(&mesh));
        match Patch::whole(&mesh)
            .fit(&mesh, (&cuts, 1), &mut rng, &cancel)
            .unwrap()
        {
            Some((patch, centre)) => {
                assert!(
                    kept(&patch) == expected && expected.contains(&centre),
                    "case {case}"
                );
                assert!(patch.size() <= (200 * expected.len()).into(), "case {case}");
                found += 1;
            }
            None => {
                assert!(expected.is_empty(), "case {case}");
                empty += 1;
            }
        }
    }
    assert!(empty > 20 && found > 20, "{empty} empty, {found} not");
}
