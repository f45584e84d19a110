//! The sweep that finds every critical vertex, on one thread.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use privhull_rs::geometry::cloud::Cloud;
use privhull_rs::geometry::regions::Critical;
use privhull_rs::work::Cancel;
use rand::{RngExt, SeedableRng};

fn critical_vertices(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("critical vertices");
    group.sample_size(10);
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for (d, n) in [(2, 500), (3, 80), (4, 30)] {
        for (name, side) in [("tied", 20i64), ("generic", 10_000_000_000_000)] {
            let rows = (0..n * d).map(|_| rng.random_range(0..side) as f64);
            let cloud = Cloud::from_floats(d, rows.collect());
            let count = || {
                let critical = Critical::new(black_box(&cloud), &Cancel::default());
                critical.unwrap().expect("the rows span the space").count()
            };
            // Each hyperplane is kept for at least its lighter side.
            let hyperplanes = (1..=d).fold(1, |product, i| product * (n + 1 - i) / i);
            let least = if name == "generic" { hyperplanes } else { 1 };
            assert!((least..=2 * hyperplanes).contains(&count()));
            group.throughput(Throughput::Elements(count() as u64));
            let id = BenchmarkId::new(name, format!("d={d} n={n}"));
            group.bench_function(id, |bencher| bencher.iter(count));
        }
    }
    group.finish();
}

criterion_group!(benches, critical_vertices);
criterion_main!(benches);
