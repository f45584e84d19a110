//! tests/methods/adaptive/test_flats.py compares votes with their definition.

use std::sync::Arc;

use super::tally::PRIME;
use super::*;
use crate::geometry::cloud::Cloud;
use crate::geometry::equations::Equations;
use crate::work::Cancel;

#[test]
fn a_plane_that_vanishes_modulo_the_prime_is_still_listed() {
    // The edges (2^31, 1) and (1, 2^30) have the determinant 2^61 - 1.
    let (a, b) = (2f64.powi(31), 2f64.powi(30));
    assert_eq!((a * b) as u64 - 1, PRIME);
    let rows = vec![0.0, 0.0, 5.0, a, 1.0, 5.0, 1.0, b, 5.0, 0.0, 0.0, 9.0];
    let ballots = Ballots {
        cloud: Arc::new(Cloud::from_floats(3, rows)),
        slots: vec![0, 1, 2, 50],
    };
    let cancel = Cancel::default();
    let listed = Tally::new(&ballots, &cancel)
        .unwrap()
        .above(&ballots, 0, &cancel)
        .unwrap();
    let is_plane = |flat: &Equations| flat.hold(&[7.0, 9.0, 5.0]) && !flat.hold(&[7.0, 9.0, 6.0]);
    let (plane, bound) = listed
        .iter()
        .find(|flat| is_plane(&flat.0))
        .expect("it has a vote");
    assert_eq!(*bound, 4);
    assert_eq!(ballots.section(plane, &[0, 1], &cancel).unwrap().votes, 1);
}
