//! The membership oracle, a step of the walk, and a whole volume, on cubes. All on one thread.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use nalgebra::DMatrix;
use privhull_rs::arithmetic::linear::{Vector, unit};
use privhull_rs::samplers::cooling::Rounded;
use privhull_rs::samplers::cooling::body::Body;
use privhull_rs::samplers::cooling::walk::{Target, Walker, fill_normal};
use privhull_rs::samplers::random::Rng;
use privhull_rs::work::Cancel;
use pulp::Arch;
use rand::SeedableRng;

const DIMENSIONS: [usize; 3] = [3, 20, 40];
const POINTS: usize = 1024;

/// The isotropic cube `[-√3, √3]^d`, for the best vector path and for the scalar one.
fn cubes() -> impl Iterator<Item = (BenchmarkId, Body<f32>)> {
    DIMENSIONS.into_iter().flat_map(|d| {
        let entry = |i: usize, j| f64::from(i / 2 == j) * (1.0 - 2.0 * (i % 2) as f64);
        let rows = DMatrix::from_fn(2 * d, d, entry) / 3f64.sqrt();
        [("vector", Arch::new()), ("scalar", Arch::Scalar)]
            .map(|(name, arch)| (BenchmarkId::new(name, d), Body::with_arch(&rows, arch)))
    })
}

fn oracle(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("membership");
    group.throughput(Throughput::Elements(POINTS as u64));
    for (id, body) in cubes() {
        let mut points = vec![0.0; POINTS * body.dimension()];
        fill_normal(&mut Rng::seed_from_u64(0), &mut points);
        let ask = || {
            body.contains(black_box(&points), &Cancel::default())
                .unwrap()
        };
        let inside = |point: &[f32]| point.iter().all(|y| y * y <= 3.0);
        let expected: Vec<bool> = points.chunks(body.dimension()).map(inside).collect();
        assert_eq!(ask(), expected);
        group.bench_function(id, |bencher| bencher.iter(ask));
    }
}

fn step(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("walk steps");
    group.throughput(Throughput::Elements(POINTS as u64));
    for (id, body) in cubes() {
        let mut walker = Walker::new(vec![0.0; body.dimension()], Rng::seed_from_u64(0));
        let cancel = Cancel::default();
        group.bench_function(id, |bencher| {
            bencher.iter(|| walker.run(&body, Target::UNIFORM, POINTS, &cancel, |_| ()));
        });
        assert!(walker.position.iter().all(|y| y * y < 3.001));
    }
}

fn volume(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("volume");
    group.sample_size(10);
    for d in DIMENSIONS {
        let upper = |j| (0..=d).map(move |i| (i32::from(i == 0) - i32::from(i == j)).into());
        let pair = |j| [unit(d + 1, j), upper(j).collect()];
        let unit_cube: Vec<Vector> = (1..=d).flat_map(pair).collect();
        let (mut rng, cancel) = (Rng::seed_from_u64(0), Cancel::default());
        group.bench_function(BenchmarkId::from_parameter(d), |bencher| {
            bencher.iter(|| {
                let rounded = Rounded::new(d, &unit_cube, &mut rng, &cancel);
                let log = rounded
                    .unwrap()
                    .unwrap()
                    .log_volume(0.04, &mut rng, &cancel);
                assert!(log.unwrap().abs() < 0.3);
            });
        });
    }
}

criterion_group!(benches, oracle, step, volume);
criterion_main!(benches);
