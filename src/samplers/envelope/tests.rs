//! The invariants that the law rests on. tests/test_law.py tests the law itself.

use rand::{RngExt, SeedableRng};

use super::cuts::GridCloud;
use super::*;
use crate::arithmetic::linear::dot;
use crate::geometry::cloud::point_from_floats;
use crate::geometry::depth::depth;
use crate::samplers::weights::choose;

#[test]
fn cuts_never_fall_below_the_order_statistics_and_exclude_their_focus() {
    let (mut rng, cancel) = (Rng::seed_from_u64(7), Cancel::default());
    for (rows, normal_bits) in [(50, 3), (5000, 3), (5000, 100), (5000, 400)] {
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
            bits: 40,
        };
        let cut = Cut::new(grid, normal.clone(), &focus, &cancel).unwrap();
        let repeated = |i| vec![dot(&normal, &cloud.point(i)[1..]); cloud.weight(i) as usize];
        let mut products: Vec<BigInt> = (0..cloud.len()).flat_map(repeated).collect();
        products.sort_by(|a, b| b.cmp(a));
        for (level, product) in (1..).zip(&products) {
            assert!(cut.bound(level) >= *product);
            assert_eq!(
                cut.excludes(&focus, level),
                product * &focus[0] < dot(&normal, &focus[1..])
            );
        }
    }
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
