//! Determinants at each width, and exact depth.

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use ethnum::I256;
use privhull_rs::arithmetic::BigInt;
use privhull_rs::arithmetic::determinant::{determinant, eliminate, filtered_sign};
use privhull_rs::arithmetic::integer::Integer;
use privhull_rs::geometry::cloud::{Cloud, point_from_floats};
use privhull_rs::geometry::depth::depth;
use privhull_rs::samplers::random::Rng;
use privhull_rs::work::Cancel;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

fn at_width<T: Integer>(criterion: &mut Criterion, name: &str, matrix: &[i64], expected: &BigInt) {
    let narrow: Vec<T> = matrix.iter().map(|&entry| T::from(entry)).collect();
    assert_eq!(&eliminate(&mut narrow.clone(), 4).to_big(), expected);
    criterion.bench_function(&format!("determinant/{name}"), |bencher| {
        bencher.iter(|| eliminate(&mut black_box(narrow.clone()), 4))
    });
}

fn determinants(criterion: &mut Criterion) {
    let mut rng = Rng::seed_from_u64(0);
    let matrix: Vec<i64> = (0..16)
        .map(|_| rng.random_range(-100_000..100_000))
        .collect();
    let big: Vec<BigInt> = matrix.iter().map(|&entry| entry.into()).collect();
    let expected = determinant(&big, 4);
    assert_eq!(filtered_sign(&matrix, 4), Some(expected.cmp(&BigInt::ZERO)));
    criterion.bench_function("determinant/float filter", |bencher| {
        bencher.iter(|| filtered_sign(black_box(&matrix), 4))
    });
    at_width::<i128>(criterion, "i128", &matrix, &expected);
    at_width::<I256>(criterion, "i256", &matrix, &expected);
    at_width::<BigInt>(criterion, "big", &matrix, &expected);
}

fn depths(criterion: &mut Criterion) {
    let (mut rng, cancel) = (Rng::seed_from_u64(0), Cancel::default());
    for (d, n) in [(2, 1_000_000), (3, 10_000), (4, 500), (5, 200)] {
        let cloud = Cloud::from_floats(d, (0..n * d).map(|_| rng.sample(StandardNormal)).collect());
        let origin = point_from_floats(&vec![0.0; d]);
        assert!((n / 3..=n / 2).contains(&(depth(&cloud, &origin, &cancel).unwrap() as usize)));
        criterion.bench_function(&format!("depth/d = {d}, n = {n}"), |bencher| {
            bencher.iter(|| depth(&cloud, &origin, &cancel))
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(20);
    targets = determinants, depths
}
criterion_main!(benches);
