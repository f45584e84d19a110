use nalgebra::{DMatrix, DVector};
use num_traits::ToPrimitive;
use pulp::Arch;
use rand::SeedableRng;

use super::frame::Affine;
use super::lanes::Real;
use super::walk::fill_normal;
use super::*;
use crate::arithmetic::BigInt;
use crate::samplers::random::testing::fits;
use crate::vector_paths::every_arch;

fn random_rows(count: usize, d: usize, rng: &mut Rng) -> DMatrix<f64> {
    let mut rows = DMatrix::zeros(count, d);
    fill_normal(rng, rows.as_mut_slice());
    // Equal rows make ties between lanes.
    rows.set_row(count - 1, &rows.row(1).into_owned());
    rows / (d as f64).sqrt()
}

fn trace<T: Real>(rows: &DMatrix<f64>, arch: Arch) -> Vec<f64> {
    let body = Body::<T>::with_arch(rows, arch);
    let mut walker = Walker::new(vec![T::zero(); rows.ncols()], Rng::seed_from_u64(1));
    let mut points = Vec::new();
    for target in [Target::gaussian(2.0), Target::UNIFORM] {
        let visit = |y: &[T]| points.extend_from_slice(y);
        let reflections = walker.run(&body, target, 50, &Cancel::default(), visit);
        assert!(reflections.unwrap() > 10);
    }
    let gauges = body.gauges(&points);
    assert!(gauges.iter().all(|&gauge| gauge < T::of(1.001)));
    points.into_iter().chain(gauges).map(Into::into).collect()
}

#[test]
fn every_vector_path_gives_the_scalar_bits() {
    let mut rng = Rng::seed_from_u64(2);
    // The last body is too large for its reflections to be tabulated.
    for (count, d) in [(13, 2), (37, 5), (90, 17), (1500, 3)] {
        let rows = random_rows(count, d, &mut rng);
        for arch in every_arch().into_iter().skip(1) {
            assert_eq!(trace::<f32>(&rows, arch), trace::<f32>(&rows, Arch::Scalar));
            assert_eq!(trace::<f64>(&rows, arch), trace::<f64>(&rows, Arch::Scalar));
        }
    }
}

#[test]
fn the_oracle_matches_a_matrix_product() {
    let mut rng = Rng::seed_from_u64(3);
    let rows = random_rows(301, 7, &mut rng);
    let points = random_rows(3000, 7, &mut rng).transpose() * 0.9;
    let products = &rows * &points;
    let expected: Vec<bool> = products.column_iter().map(|p| p.max() <= 1.0).collect();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build();
    let ask = || Body::new(&rows).contains(points.as_slice(), &Cancel::default());
    assert_eq!(pool.unwrap().install(ask).unwrap(), expected);
    assert!(expected.contains(&true) && expected.contains(&false));
}

#[test]
fn the_walk_follows_a_truncated_gaussian() {
    // The interval [-0.5, 2], in ten bins.
    let body = Body::<f32>::new(&DMatrix::from_column_slice(2, 1, &[-2.0, 0.5]));
    for precision in [0.0, 1.5] {
        let mut walker = Walker::new(vec![0.0], Rng::seed_from_u64(4));
        let (mut counts, target) = ([0; 10], Target::gaussian(precision));
        for _ in 0..40_000 {
            (walker.run(&body, target, 5, &Cancel::default(), |_| ())).unwrap();
            counts[(((walker.position[0] + 0.5) * 4.0) as usize).min(9)] += 1;
        }
        let density =
            |i: usize| (-0.5 * precision * ((i as f64 + 0.5) / 400.0 - 0.5).powi(2)).exp();
        let weight = |bin: usize| (100 * bin..100 * bin + 100).map(density).sum();
        assert!(fits(&counts, &(0..10).map(weight).collect::<Vec<f64>>()));
    }
}

/// The simplex `x >= 0, Σ 1000^j x_j <= 1`.
fn skewed_simplex(d: usize) -> Vec<Vector> {
    let slope = (0..d as u32).map(|j| -BigInt::from(1000).pow(j));
    let top = std::iter::once(1.into()).chain(slope).collect();
    (1..=d).map(|j| unit(d + 1, j)).chain([top]).collect()
}

#[test]
fn rounding_ends_nearly_isotropic() {
    let (mut rng, cancel) = (Rng::seed_from_u64(5), Cancel::default());
    let rounded = Rounded::new(6, &skewed_simplex(6), &mut rng, &cancel);
    let rows = rounded.unwrap().unwrap().0.rows;
    // A simplex's moments follow from its vertices.
    let vertex = |i| {
        let others = rows.clone().remove_row(i);
        others.lu().solve(&DVector::repeat(6, 1.0)).unwrap()
    };
    let vertices = DMatrix::from_columns(&(0..7).map(vertex).collect::<Vec<_>>());
    let sum = vertices.column_sum();
    let second = (&vertices * vertices.transpose() + &sum * sum.transpose()) / (7.0 * 8.0);
    let variances = second.symmetric_eigenvalues();
    assert!(sum.norm() / 7.0 < 0.6 && variances.min() > 0.4 && variances.max() < 2.5);
}

#[test]
fn the_sure_search_centres_from_a_corner() {
    let mut corner = vec![BigInt::from(1); 5];
    corner[0] <<= 400;
    let (halfspaces, start) = (skewed_simplex(4), Placement::at(&corner));
    let found = centre(&halfspaces, start, Effort::SURE, &Cancel::default());
    let shift = found.unwrap().unwrap().frame.approximate().shift;
    assert!((0..4).all(|j| (shift[j] * 1000f64.powi(j as i32) - 0.2).abs() < 0.1));
}

#[test]
fn a_volume_does_not_depend_on_the_threads() {
    let volume = || {
        let (mut rng, cancel) = (Rng::seed_from_u64(6), Cancel::default());
        let rounded = Rounded::new(5, &skewed_simplex(5), &mut rng, &cancel);
        (rounded.unwrap().unwrap()).log_volume(0.02, &mut rng, &cancel)
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build();
    assert_eq!(pool.unwrap().install(volume), volume());
    assert!((volume().unwrap() + 120f64.ln() + 10.0 * 1000f64.ln()).abs() < 0.1);
}

#[test]
fn dithering_is_uniform_in_the_cell() {
    // x = 0.5 + 2 y maps the cell [1, 2) to [2.5, 4.5), over three cells of side 1.
    let frame = Placement::at(&unit(2, 0)).after(&Affine {
        shift: DVector::repeat(1, 0.5),
        axes: DMatrix::repeat(1, 1, 2.0),
    });
    let (mut rng, mut counts) = (Rng::seed_from_u64(7), [0; 6]);
    for _ in 0..8000 {
        let cell = levels::dither(&frame, vec![1.into()], 0, 0, &mut rng);
        counts[cell[0].to_usize().unwrap()] += 1;
    }
    assert!(fits(&counts, &[0.0, 0.0, 1.0, 2.0, 1.0, 0.0]));
}
