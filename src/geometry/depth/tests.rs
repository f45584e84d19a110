//! Checks that need Rust's insides. tests/geometry/test_depth.py compares with a brute force.

use num_traits::Signed;
use pulp::Arch;
use rand::{RngExt, SeedableRng};

use super::flats::HeavyFlats;
use super::incumbent::{Goal, Incumbent};
use super::probe::pose;
use super::problem::Problem;
use super::query::Query;
use super::solve::solve;
use super::table::Table;
use super::*;
use crate::arithmetic::BigInt;
use crate::arithmetic::linear::{Vector, dot, unit};
use crate::geometry::cloud::point_from_floats;
use crate::vector_paths::every_arch;

/// Tied rows, or 0/1 rows with a little noise, and a query among them.
fn case(seed: u64) -> (Cloud, Point) {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    let dimension = 2 + seed as usize % 3;
    let rows = if seed.is_multiple_of(30) {
        6000
    } else {
        rng.random_range(5..[60, 30, 12][dimension - 2])
    };
    let noise = [0.0, 1e-9, 1e-3, 1.0][seed as usize % 4];
    let values = (0..rows * dimension)
        .map(|_| f64::from(rng.random_range(0..3)) + noise * rng.random::<f64>());
    let cloud = Cloud::from_floats(dimension, values.collect());
    let query: Vec<f64> = (0..dimension)
        .map(|_| f64::from(rng.random_range(1..4)) / 2.0)
        .collect();
    (
        if seed % 7 < 3 { cloud.merged() } else { cloud },
        point_from_floats(&query),
    )
}

fn count_along(cloud: &Cloud, point: &Point, normal: &Vector) -> u32 {
    let query = Query::new(cloud, point, Arch::Scalar);
    (0..cloud.len())
        .filter(|&i| !dot(normal, &query.exact_offset(i as u32)).is_negative())
        .map(|i| cloud.weight(i))
        .sum()
}

#[test]
fn every_vector_path_finds_the_same_depth_and_a_true_witness() {
    let cancel = Cancel::default();
    for seed in 0..240 {
        let (cloud, point) = case(seed);
        let depth = depth(&cloud, &point, &cancel).unwrap();
        for arch in every_arch() {
            Probe::with(&cloud, &point, arch, &cancel, |probe| {
                assert!(probe.below(depth).unwrap().is_none(), "seed {seed}");
                let witness = probe
                    .below(depth + 1)
                    .unwrap()
                    .expect("the depth is attained");
                assert_eq!(witness.count, depth, "seed {seed}");
                assert_eq!(
                    count_along(&cloud, &point, &witness.normal(1000)),
                    depth,
                    "seed {seed}"
                );
            });
        }
    }
}

#[test]
fn listing_all_vertices_agrees_with_the_search() {
    let cancel = Cancel::default();
    for seed in (0..120).filter(|seed| seed % 30 != 0 && seed % 3 != 2) {
        let (cloud, point) = case(seed);
        let query = Query::new(&cloud, &point, Arch::new());
        let flats = HeavyFlats::default();
        let Ok(problem) = pose(&query, &flats) else {
            continue;
        };
        let (table, base) = problem.table(&cancel).unwrap();
        let incumbent = Incumbent::new(u32::MAX, Goal::Least, &cancel);
        let task = finish::Task {
            problem: &problem,
            incumbent: &incumbent,
            rows: table.indices(),
            base,
        };
        task.by_listing(&[], &[]).unwrap();
        assert_eq!(
            Ok(incumbent.limit()),
            depth(&cloud, &point, &cancel),
            "seed {seed}"
        );
    }
}

/// Heavy flats only raise bounds, so the search must end as it does when none is looked for.
#[test]
fn heavy_flats_change_no_depth() {
    let (mut rng, cancel) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), Cancel::default());
    let mut served = 0;
    for case in 0..90 {
        let (d, rows) = [(3, 60), (4, 24), (4, 30)][case % 3];
        // Some columns are mostly at the query, and others may have many values.
        let mut cell = |k: usize| match rng.random_range(0..3) {
            0 => 50,
            _ if k % d < case % 4 => rng.random_range(0..100),
            _ => 50 + rng.random_range(-1..=1),
        };
        let cells = (0..rows * d).map(|k| f64::from(cell(k)));
        let cloud = Cloud::from_floats(d, cells.collect()).merged();
        let point = point_from_floats(&[50.0, 50.0, 50.0 + (case % 2) as f64 / 2.0, 50.0][..d]);
        let query = Query::new(&cloud, &point, Arch::new());
        let flats = HeavyFlats::default();
        let problem = pose(&query, &flats).expect("the rows span the space");
        let searched = Incumbent::new(u32::MAX, Goal::Least, &cancel);
        problem.flats.wake();
        solve(&problem, &searched).unwrap();
        assert_eq!(searched.limit(), by_listing(&cloud, &point), "case {case}");
        served += usize::from(problem.flats.useful() > 0);
    }
    assert!(served > 60, "flats were found in only {served} cases");
}

fn by_listing(cloud: &Cloud, point: &Point) -> u32 {
    let (query, cancel) = (Query::new(cloud, point, Arch::new()), Cancel::default());
    let flats = HeavyFlats::default();
    let problem = pose(&query, &flats).expect("the rows span the space");
    let (table, base) = problem.table(&cancel).unwrap();
    let incumbent = Incumbent::new(u32::MAX, Goal::Least, &cancel);
    let task = finish::Task {
        problem: &problem,
        incumbent: &incumbent,
        rows: table.indices(),
        base,
    };
    task.by_listing(&[], &[]).unwrap();
    incumbent.limit()
}

/// Opposite clusters around a query within their noise, which takes nested problems to resolve.
#[test]
fn tight_clusters_have_the_listed_depth() {
    let (mut rng, cancel) = (rand_chacha::ChaCha8Rng::seed_from_u64(2), Cancel::default());
    for case in 0..16 {
        let noise = [1e-2, 3e-3, 1e-3, 1e-4][case % 4];
        let mut cell =
            |k: usize| ((k / 3) >> (k % 3) & 1) as f64 + noise * rng.random_range(-1.0..1.0);
        let cloud = Cloud::from_floats(3, (0..3 * 56).map(&mut cell).collect());
        let point = point_from_floats(&[0.5 + noise * (case / 4) as f64 / 8.0, 0.5, 0.5]);
        let expected = by_listing(&cloud, &point);
        Probe::with(&cloud, &point, Arch::new(), &cancel, |probe| {
            assert!(probe.below(expected).unwrap().is_none(), "case {case}");
            let found = probe
                .below(expected + 1)
                .unwrap()
                .map(|witness| witness.count);
            assert_eq!(found, Some(expected), "case {case}");
        });
    }
}

/// Every direction with a count below the limit must be in a part, however the weights are summed.
#[test]
fn the_sieve_keeps_every_direction_below_the_limit() {
    let (mut rng, cancel) = (rand_chacha::ChaCha8Rng::seed_from_u64(3), Cancel::default());
    for case in 0..18 {
        let (d, rows, heaviest) = (2 + case % 3, 400, [1, 9, 90_000][case / 3 % 3]);
        let cells = Vec::from_iter((0..d * rows).map(|_| rng.random_range(-1.0..1.0)));
        let weights = Vec::from_iter((0..rows).map(|_| rng.random_range(1..=heaviest)));
        let (cloud, point) = (
            Cloud::from_weighted(d, cells, weights),
            point_from_floats(&vec![0.0; d]),
        );
        let query = Query::new(&cloud, &point, Arch::Scalar);
        let axes = frame::Frame::new((0..d).map(|axis| unit(d, axis)).collect());
        let (all, _) = Problem::new(&query, &HeavyFlats::default(), solve, axes)
            .table(&cancel)
            .unwrap();
        let mut sample = |_| {
            let u = Vec::from_iter((0..d).map(|j| {
                if j == 0 {
                    1.0
                } else {
                    rng.random_range(-1.0..1.0)
                }
            }));
            let height = |i: usize| u.iter().zip(cloud.row(i)).map(|(a, b)| a * b).sum::<f64>();
            let count: u32 = (0..rows)
                .filter(|&i| height(i) > 0.0)
                .map(|i| cloud.weight(i))
                .sum();
            (count, u)
        };
        let mut samples = Vec::from_iter((0..2000).map(&mut sample));
        samples.sort_by_key(|sample| sample.0);
        let (limit, cell) = (samples[8].0 + 1, cell::Cell::face(d, 0));
        for arch in every_arch() {
            let (mut undecided, mut marks) = (Table::default(), Box::default());
            let counts = kernels::narrow(arch, &all, &cell, &mut marks, Some(&mut undecided));
            let load = sieve::Load {
                cell: &cell,
                rows: &undecided,
                walls: &Table::default(),
                base: counts.decided,
                cancel: &cancel,
                is_eager: false,
                is_guess: false,
                arch,
            };
            let (mut sieve, mut part, mut kept) =
                (sieve::Sieve::default(), cell.clone(), vec![0; 2000]);
            sieve.start(&cell, kernels::slack(d));
            while let Some(bound) = sieve.next(load, limit, &mut part).unwrap() {
                for ((count, u), kept) in samples.iter().zip(&mut kept).take(100) {
                    if (0..d).all(|j| {
                        (u[j] - f64::from(part.centre[j])).abs() <= f64::from(part.half[j])
                    }) {
                        assert!(bound <= *count, "case {case}");
                        *kept += 1;
                    }
                }
            }
            assert!(kept[..=8].iter().all(|&times| times > 0), "case {case}");
        }
    }
}

/// Cells alone, on ties, clusters and rows that lie on a hyperplane.
#[test]
fn cells_find_the_listed_depth_and_a_true_witness() {
    let (cancel, mut flat) = (Cancel::default(), 0);
    for seed in (0..150).filter(|seed| seed % 30 != 0) {
        let (mut cloud, mut point) = case(seed);
        if seed % 5 == 0 && cloud.weights().is_none() {
            let repeated = |i| [cloud.row(i), &cloud.row(i)[..1]].concat();
            let cells = (0..cloud.len()).flat_map(repeated).collect();
            cloud = Cloud::from_floats(cloud.dimension() + 1, cells);
            point.push(point[1].clone());
            flat += 1;
        }
        let query = Query::new(&cloud, &point, Arch::new());
        if pose(&query, &HeavyFlats::default()).is_err() {
            continue;
        }
        let expected = by_listing(&cloud, &point);
        let found = |limit, goal| {
            let incumbent = Incumbent::new(limit, goal, &cancel);
            by_cells::run(&query, &incumbent, usize::MAX).unwrap();
            let (count, direction) = incumbent.into_found()?;
            let normal = Witness { count, direction }.normal(1000);
            assert_eq!(count_along(&cloud, &point, &normal), count, "seed {seed}");
            Some(count)
        };
        assert_eq!(found(u32::MAX, Goal::Least), Some(expected), "seed {seed}");
        for goal in [Goal::AnyBelow, Goal::WellBelow] {
            assert_eq!(found(expected + 1, goal), Some(expected), "seed {seed}");
            assert_eq!(found(expected, goal), None, "seed {seed}");
        }
    }
    assert!(flat > 8, "only {flat} clouds were flat");
}

/// Longer and wider tables, and queries of many bits, against the boxes.
#[test]
fn cells_agree_with_boxes_up_to_ten_columns() {
    let (mut rng, cancel) = (rand_chacha::ChaCha8Rng::seed_from_u64(5), Cancel::default());
    for (d, rows) in [
        (3, 700),
        (4, 200),
        (5, 70),
        (6, 30),
        (7, 20),
        (8, 16),
        (9, 15),
        (10, 15),
    ] {
        let cells = (0..d * rows).map(|_| rng.random_range(-1.0..1.0));
        let cloud = Cloud::from_floats(d, cells.collect());
        let mut point = vec![(BigInt::from(3) << 300) + 1];
        point.extend((0..d).map(|_| (BigInt::from(rng.random_range(-9..9)) << 294) + 1));
        let expected = depth(&cloud, &point, &cancel).unwrap();
        for goal in [Goal::Least, Goal::WellBelow] {
            let incumbent = Incumbent::new(u32::MAX, goal, &cancel);
            by_cells::run(
                &Query::new(&cloud, &point, Arch::new()),
                &incumbent,
                usize::MAX,
            )
            .unwrap();
            let (count, direction) = incumbent.into_found().expect("any count will do");
            assert_eq!(count_along(&cloud, &point, &direction[0]), count, "{d}");
            assert!(count == expected || (count > expected && goal != Goal::Least));
        }
    }
}

/// Sixteen tight clusters around the query, where boxes spend their ration and cells take over.
#[test]
fn a_search_that_is_given_up_midway_is_still_exact() {
    let (mut rng, cancel) = (rand_chacha::ChaCha8Rng::seed_from_u64(4), Cancel::default());
    let mut given_up = 0;
    for case in 0..4 {
        let mut cell = |k: usize| ((k / 4) >> (k % 4) & 1) as f64 + 1e-7 * rng.random::<f64>();
        let cloud = Cloud::from_floats(4, (0..4 * 32).map(&mut cell).collect());
        let point =
            point_from_floats(&[5.0, 5.0, 5.0, 3.0 + f64::from(case)].map(|x| 0.5 + x / 1e8));
        let (expected, query) = (
            by_listing(&cloud, &point),
            Query::new(&cloud, &point, Arch::new()),
        );
        for (limit, goal) in [(u32::MAX, Goal::Least), (expected, Goal::AnyBelow)] {
            let incumbent = Incumbent::new(limit, goal, &cancel);
            solve(
                &pose(&query, &HeavyFlats::default()).expect("the rows span the space"),
                &incumbent,
            )
            .unwrap();
            assert_eq!(incumbent.limit(), expected, "case {case}");
            given_up += usize::from(incumbent.was_given_up.into_inner());
        }
        Probe::with(&cloud, &point, Arch::new(), &cancel, |probe| {
            assert!(probe.below(expected).unwrap().is_none(), "case {case}");
            let witness = probe
                .well_below(u32::MAX)
                .unwrap()
                .expect("any count will do");
            let count = count_along(&cloud, &point, &witness.normal(1000));
            assert!((expected..=witness.count).contains(&count), "case {case}");
        });
    }
    assert!(given_up >= 4, "only {given_up} searches were given up");
}

#[test]
fn one_pass_counts_both_halves_of_a_cell() {
    let cancel = Cancel::default();
    for seed in (3..120).step_by(4) {
        let (cloud, point) = case(seed);
        let query = Query::new(&cloud, &point, Arch::Scalar);
        let flats = HeavyFlats::default();
        let Ok(problem) = pose(&query, &flats) else {
            continue;
        };
        let (table, _) = problem.table(&cancel).unwrap();
        let mut cell = cell::Cell::face(table.rank, seed as usize % 3);
        for split in 0..9 {
            let expected = [-1.0, 1.0].map(|side| {
                let mut half = cell.clone();
                half.enter(side);
                kernels::narrow(Arch::Scalar, &table, &half, &mut Default::default(), None)
            });
            for arch in every_arch() {
                assert_eq!(kernels::halves(arch, &table, &cell), expected, "{seed}");
            }
            cell.enter([-1.0, 1.0][(seed as usize >> split) % 2]);
        }
    }
}

#[test]
fn a_pass_lists_just_the_decided_rows_that_are_positive_at_every_corner() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(4);
    let mut row = |_| Vec::from_iter((0..3).map(|_| rng.random_range(-64..=64) as f32 / 64.0));
    let rows = Vec::from_iter((0..1300).map(&mut row));
    let (table, mut cell) = (Table::of_rows(3, &rows), cell::Cell::face(3, 1));
    for split in 0..8 {
        // Such short fractions leave no rounding, and no product between 0 and the slack.
        let is_positive = |&k: &u32| cell.range(&rows[k as usize]).0 > 0.0;
        let expected = Vec::from_iter((0..1300).filter(is_positive));
        for arch in every_arch() {
            let (mut marks, mut rest, mut listed) = Default::default();
            let outputs = (Some(&mut rest), Some(&mut listed));
            let counts = kernels::narrow_and_list(arch, &table, &cell, &mut marks, outputs);
            assert_eq!(counts.decided as usize, expected.len());
            assert_eq!(listed, expected);
        }
        cell.enter([-1.0, 1.0][split % 3 % 2]);
    }
}

/// Clusters on either side of the query, of any tightness, some of them tied or on one line.
#[test]
fn magnified_crowds_have_the_listed_depth() {
    let (mut rng, cancel) = (rand_chacha::ChaCha8Rng::seed_from_u64(6), Cancel::default());
    let mut nested = [0; 3];
    for case in 0..120 {
        let (noise, kinds) = (
            0.5f64.powi(3 + case % 40),
            [1 << 20, 9, 3][case as usize % 3],
        );
        let turn = [0.0, 1.0, rng.random_range(-1.0..1.0)][case as usize / 3 % 3];
        let mut row = |k: usize| {
            let spread = if k % 10 == 9 { 1.0 } else { noise };
            let [x, y] = [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]][k % 4];
            let mut jitter =
                || spread * f64::from(rng.random_range(-kinds..=kinds)) / f64::from(kinds);
            [x - turn * y + jitter(), y + turn * x + jitter()]
        };
        let cloud = Cloud::from_floats(2, (0..200).flat_map(&mut row).collect());
        let cloud = if case % 7 == 0 { cloud.merged() } else { cloud };
        let point = point_from_floats(&[noise * f64::from(case % 2) / 16.0, 0.0]);
        let expected = by_listing(&cloud, &point);
        Probe::with(&cloud, &point, Arch::new(), &cancel, |probe| {
            assert!(probe.below(expected).unwrap().is_none(), "case {case}");
            let effort = Effort {
                deviations: 0.0,
                curvature: 0.0,
                slope: 0.0,
                passes: 0,
            };
            let least = probe.least().unwrap();
            nested[plane::DEEPEST.take().min(2)] += 1;
            let thirds = probe.heuristic(u32::MAX, u32::MAX, effort).unwrap();
            assert_eq!([least.count, thirds[0].count], [expected; 2], "case {case}");
            for witness in thirds.iter().chain([&least]) {
                let count = count_along(&cloud, &point, &witness.normal(1000));
                assert!((expected..=witness.count).contains(&count), "case {case}");
            }
        });
    }
    assert!(nested[1..].iter().all(|&cases| cases >= 5), "{nested:?}");
}

/// A seventh of the rows have a huge value in one column, and so are one cluster to the heuristic.
#[test]
fn quick_searches_give_true_witnesses_and_a_descent_betters_its_starts() {
    let (mut rng, cancel) = (rand_chacha::ChaCha8Rng::seed_from_u64(7), Cancel::default());
    for case in 0..8 {
        let d = 3 + case % 2;
        let mut cell = |k: usize| match k % (7 * d) {
            0 if case < 4 => 1e33,
            _ => (1e3 * rng.random::<f64>().powi(3)).round() * 10f64.powi((k % d) as i32),
        };
        let cloud = Cloud::from_floats(d, (0..600 * d).map(&mut cell).collect());
        let point = point_from_floats(&[200.5, 2001.5, 20_002.5, 200_003.5][..d]);
        let exact = depth(&cloud, &point, &cancel).unwrap();
        let axes = Vec::from_iter((0..d).map(|axis| unit(d, axis)));
        let along_axes = axes.iter().map(|axis| count_along(&cloud, &point, axis));
        let (limit, starts) = (
            along_axes.min().unwrap(),
            Vec::from_iter(axes.iter().map(|a| &a[..])),
        );
        let effort = Effort {
            deviations: 1.0,
            curvature: 0.05,
            slope: 0.0,
            passes: 12,
        };
        for arch in every_arch() {
            Probe::with(&cloud, &point, arch, &cancel, |probe| {
                let descents = probe.descend(limit, &starts).unwrap();
                assert!(descents[0].count <= exact + 12, "case {case}");
                for witness in descents
                    .iter()
                    .chain(&probe.polish(u32::MAX, &starts).unwrap())
                    .chain(&probe.heuristic(u32::MAX, u32::MAX, effort).unwrap())
                {
                    let count = count_along(&cloud, &point, &witness.normal(1000));
                    assert!((exact..=witness.count).contains(&count), "case {case}");
                }
            });
        }
        let (query, flats) = (
            Query::new(&cloud, &point, Arch::new()),
            HeavyFlats::default(),
        );
        let (table, _) = pose(&query, &flats).unwrap().table(&cancel).unwrap();
        let merged = clusters::Clusters::of(&table).merged(&table);
        assert_eq!(merged.map(|table| table.len), (case < 4).then_some(515));
    }
}

#[test]
fn polishing_finds_the_depth_from_a_direction_beside_the_best() {
    let (mut rng, cancel) = (rand_chacha::ChaCha8Rng::seed_from_u64(3), Cancel::default());
    for (d, rows) in [(3, 5000), (4, 1000)] {
        let cells = (0..d * rows).map(|_| rng.random_range(-1.0..1.0));
        let (cloud, point) = (Cloud::from_floats(d, cells.collect()), unit(d + 1, 0));
        let best = least(&cloud, &point, &cancel).unwrap();
        let mut start = best.normal(1000);
        start[0] = &start[0] + &start[1] / 300 + &start[2] / 400;
        assert!(count_along(&cloud, &point, &start) > best.count, "{d}");
        Probe::with(&cloud, &point, Arch::new(), &cancel, |probe| {
            let found = probe.polish(best.count + 1, &[&start]).unwrap();
            assert_eq!(found[0].count, best.count, "{d}");
            assert!(probe.polish(best.count, &[&start]).unwrap().is_empty());
        });
    }
}

#[test]
fn cells_that_spend_their_ration_claim_no_proof() {
    let (mut rng, cancel) = (rand_chacha::ChaCha8Rng::seed_from_u64(2), Cancel::default());
    let cells = (0..4 * 100).map(|_| rng.random_range(-1.0..1.0));
    let (cloud, point) = (Cloud::from_floats(4, cells.collect()), unit(5, 0));
    let limit = depth(&cloud, &point, &cancel).unwrap();
    let query = Query::new(&cloud, &point, Arch::new());
    for (rays, is_proved) in [(100, false), (usize::MAX, true)] {
        let incumbent = Incumbent::new(limit, Goal::AnyBelow, &cancel);
        assert_eq!(by_cells::run(&query, &incumbent, rays), Ok(is_proved));
    }
}

/// On a curve the least counts lie in narrow valleys, far below the counts at the faces' centres.
#[test]
fn guides_and_slopes_find_the_valleys_that_the_plain_heuristic_misses() {
    let (mut rng, cancel) = (rand_chacha::ChaCha8Rng::seed_from_u64(8), Cancel::default());
    let powers = |x: f64| [x, x * x, x * x * x];
    let rows = (0..20_000).flat_map(|_| powers(rng.random_range(0.0..2.0)));
    let cloud = Cloud::from_floats(3, rows.collect());
    let point = |shift: f64| point_from_floats(&[1.0 + shift, 1.2, 1.6]);
    let mut excess = [0; 2];
    for case in 0..6 {
        let shift = 0.003 * f64::from(case);
        let guide = least(&cloud, &point(shift - 0.001), &cancel).unwrap();
        let point = point(shift);
        let exact = depth(&cloud, &point, &cancel).unwrap();
        Probe::with(&cloud, &point, Arch::new(), &cancel, |probe| {
            for (excess, slope) in excess.iter_mut().zip([0.0, 1.5]) {
                let effort = Effort {
                    deviations: 1.0,
                    curvature: 0.05,
                    slope,
                    passes: 48,
                };
                let found = probe.heuristic(exact + 500, u32::MAX, effort).unwrap();
                for witness in &found {
                    let count = count_along(&cloud, &point, &witness.normal(1000));
                    assert!((exact..=witness.count).contains(&count), "case {case}");
                }
                *excess += found.first().map_or(500, |best| best.count - exact);
                probe.guide(&[&guide.normal(32)]);
            }
        });
    }
    assert!(excess[0] > 1000 && excess[1] < 60, "{excess:?}");
}

#[test]
fn the_busy_lines_of_a_long_table_are_cancelled_and_change_no_depth() {
    let (mut rng, cancel) = (rand_chacha::ChaCha8Rng::seed_from_u64(9), Cancel::default());
    let mut row = |k: usize| {
        let [x, y, z] = [(); 3].map(|()| f64::from(rng.random_range(-900_000..1_000_000)));
        match k % 53 {
            0 => [x, 0.0, 0.0],
            1 => [x, 2.0 * x, -x],
            _ => [x, y, z + 700_000.0],
        }
    };
    let cloud = Cloud::from_floats(3, (0..70_000).flat_map(&mut row).collect());
    let point = point_from_floats(&[0.0; 3]);
    let (rest, certain) = opposites::cancel(&cloud, &point, &cancel).unwrap().unwrap();
    assert!(certain > 1100 && rest.total() + 2 * certain == cloud.total());
    let plain = least(&cloud, &point, &cancel).unwrap().count;
    assert_eq!(depth(&cloud, &point, &cancel), Ok(plain));
}

#[test]
fn a_witness_on_a_face_holds_as_few_of_all_the_rows() {
    let (mut rng, cancel) = (
        rand_chacha::ChaCha8Rng::seed_from_u64(10),
        Cancel::default(),
    );
    let mut deep = 0;
    for case in 0..150 {
        let d = 3 + case % 3;
        let cells = (0..90 * d).map(|_| f64::from(rng.random_range(0..3)));
        let cloud = Cloud::from_floats(d, cells.collect());
        let mut place = vec![[1.0, 0.75][case % 2]; d];
        for _ in 0..=case % 4 / 2 {
            place[rng.random_range(0..d)] = [0.0, 2.0, 0.0, 2.0, -1.0][case % 5];
        }
        let point = point_from_floats(&place);
        let exact = least(&cloud, &point, &cancel).unwrap().count;
        let below = |limit| {
            let find = |probe: &mut Probe, limit| Ok(Vec::from_iter(probe.below(limit)?));
            witnesses(&cloud, (&point, limit), &cancel, find).unwrap()
        };
        assert!(below(exact).is_empty(), "case {case}");
        let normal = below(exact + 1)[0].normal(1000);
        assert_eq!(count_along(&cloud, &point, &normal), exact, "case {case}");
        deep += usize::from(exact > 0);
    }
    assert!(deep > 60, "{deep}");
}
