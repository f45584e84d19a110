//! Checks that need Rust's insides. tests/geometry/test_depth.py compares with a brute force.

use num_traits::Signed;
use pulp::Arch;
use rand::{RngExt, SeedableRng};

use super::*;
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
        let Ok(problem) = pose(&query) else { continue };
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
        let problem = pose(&query).expect("the rows span the space");
        let (table, base) = problem.table(&cancel).unwrap();
        let [listed, searched] = [0, 1].map(|_| Incumbent::new(u32::MAX, Goal::Least, &cancel));
        let task = finish::Task {
            problem: &problem,
            incumbent: &listed,
            rows: table.indices(),
            base,
        };
        task.by_listing(&[], &[]).unwrap();
        query.flats.wake();
        solve(&problem, &searched).unwrap();
        assert_eq!(searched.limit(), listed.limit(), "case {case}");
        served += usize::from(query.flats.useful() > 0);
    }
    assert!(served > 60, "flats were found in only {served} cases");
}
