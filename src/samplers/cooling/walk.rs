//! A walk whose stationary law is the Gaussian `exp(-κ |y|² / 2)` restricted to a body.
//!
//! A step draws a Gaussian velocity and follows `y'' = -κ y` exactly, reflecting at the facets
//! (Pakman and Paninski's Hamiltonian walk). At `κ = 0` it is a billiard walk, and the law is
//! uniform. Time is measured by `u = tan(√κ t / 2) / √κ`, which makes the motion rational:
//! `y(u) = ((1 - κu²) y + 2u v) / (1 + κu²)`.

use pulp::{Simd, WithSimd};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::body::Body;
use super::lanes::{Real, lanes, lanes_mut};
use crate::samplers::random::Rng;
use crate::work::{Cancel, Cancelled};

/// `G y` is recomputed this often, so that rounding errors do not pile up.
const REFRESH_STEPS: usize = 16;
/// A step with more reflections than this for each dimension is undone. Its reverse has as many,
/// so the stationary law is unchanged.
const MAX_REFLECTIONS: usize = 1000;
/// A facet is never taken to be nearer than this, which keeps every quotient finite.
const LEAST_SLACK: f64 = 1e-16;

/// What a walk aims at.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// `κ`.
    pub precision: f64,
    /// The mean `u` of a step.
    pub duration: f64,
}

impl Target {
    /// Steps about long enough to forget `|y|` in an isotropic body.
    pub fn gaussian(precision: f64) -> Self {
        Self {
            precision,
            duration: (precision + 1.5).sqrt().recip(),
        }
    }

    /// The uniform law, with steps about long enough to forget `y` in an isotropic body.
    pub const UNIFORM: Self = Self {
        precision: 0.0,
        duration: 1.25,
    };
}

/// One chain of the walk.
pub struct Walker<T> {
    pub position: Vec<T>,
    rng: Rng,
}

impl<T: Real> Walker<T> {
    pub fn new(position: Vec<T>, rng: Rng) -> Self {
        Self { position, rng }
    }

    /// Takes `steps` steps and shows `visit` the end of each. Returns the number of reflections.
    pub fn run(
        &mut self,
        body: &Body<T>,
        target: Target,
        steps: usize,
        cancel: &Cancel,
        visit: impl FnMut(&[T]),
    ) -> Result<usize, Cancelled> {
        body.arch.dispatch(Run {
            walker: self,
            body,
            target,
            steps,
            cancel,
            visit,
        })
    }
}

/// Fills `values` with standard normal numbers.
#[inline(always)]
pub fn fill_normal<T: Real>(rng: &mut Rng, values: &mut [T]) {
    for value in values {
        *value = T::of(rng.sample(StandardNormal));
    }
}

struct Run<'a, T, F> {
    walker: &'a mut Walker<T>,
    body: &'a Body<T>,
    target: Target,
    steps: usize,
    cancel: &'a Cancel,
    visit: F,
}

impl<T: Real, F: FnMut(&[T])> WithSimd for Run<'_, T, F> {
    type Output = Result<usize, Cancelled>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Self::Output {
        let (body, walker) = (self.body, self.walker);
        let coordinates = body.facets..body.facets + body.dimension();
        let mut buffer = vec![T::zero(); 3 * body.stride + 64];
        let aligned = buffer.as_ptr().align_offset(64).min(64);
        let (position, rest) = buffer[aligned..].split_at_mut(body.stride);
        let (velocity, rest) = rest.split_at_mut(body.stride);
        let mut particle = Particle {
            body,
            precision: T::of(self.target.precision),
            position,
            velocity,
            scratch: &mut rest[..body.stride],
        };
        let (mut reflections, mut undone) = (0, false);
        for step in 0..self.steps {
            self.cancel.check()?;
            if undone || step % REFRESH_STEPS == 0 {
                particle.position[coordinates.clone()].copy_from_slice(&walker.position);
                body.complete(simd, particle.position);
            }
            fill_normal(&mut walker.rng, &mut particle.velocity[coordinates.clone()]);
            body.complete(simd, particle.velocity);
            // A fixed duration could resonate with the body's widths.
            let duration = self.target.duration * (0.7 + 0.6 * walker.rng.random::<f64>());
            let flight = particle.fly(simd, T::of(duration));
            undone = flight.is_none();
            if let Some(count) = flight {
                reflections += count;
                let end = body.coordinates(particle.position);
                walker.position.copy_from_slice(end);
            }
            (self.visit)(&walker.position);
        }
        Ok(reflections)
    }
}

/// A lifted position and velocity.
struct Particle<'a, T> {
    body: &'a Body<T>,
    precision: T,
    position: &'a mut [T],
    velocity: &'a mut [T],
    scratch: &'a mut [T],
}

impl<T: Real> Particle<'_, T> {
    /// Moves for the time `left`. Returns the number of reflections, unless there are too many.
    #[inline(always)]
    fn fly<S: Simd>(&mut self, simd: S, mut left: T) -> Option<usize> {
        for reflections in 0..MAX_REFLECTIONS * self.body.dimension() {
            let (rate, facet) = self.next_facet(simd);
            if rate * left <= T::one() {
                self.advance(simd, left.recip(), None);
                return Some(reflections);
            }
            self.advance(simd, rate, Some(facet));
            // The tangent of a difference.
            left = (left * rate - T::one()) / (rate + self.precision * left);
        }
        None
    }

    /// The first facet to be hit, and `1 / u` for that moment (0 if there is none).
    ///
    /// With `p = g · y` and `q = g · v`, the hit solves `κ (1 + p) u² - 2 q u + (1 - p) = 0`.
    #[inline(always)]
    fn next_facet<S: Simd>(&self, simd: S) -> (T, usize) {
        let facets = self.body.facets;
        let (zero, one) = (T::splat(simd, T::zero()), T::splat(simd, T::one()));
        let precision = T::splat(simd, self.precision);
        let least = T::splat(simd, T::of(LEAST_SLACK));
        let (mut best, mut best_label) = (zero, zero);
        let heights = lanes::<T, S>(&self.position[..facets]);
        let speeds = lanes::<T, S>(&self.velocity[..facets]);
        let labels = lanes::<T, S>(&self.body.labels);
        for ((&p, &q), &label) in heights.iter().zip(speeds).zip(labels) {
            let slack = T::larger(simd, T::minus(simd, one, p), least);
            let pull = T::times(simd, precision, T::plus(simd, one, p));
            let square = T::minus(simd, T::times(simd, q, q), T::times(simd, pull, slack));
            let rate = T::over(simd, T::plus(simd, q, T::root(simd, square)), slack);
            let rate = T::if_at_least(simd, square, zero, rate, zero);
            best_label = T::if_at_least(simd, best, rate, best_label, label);
            best = T::larger(simd, best, rate);
        }
        // Of equal rates the first facet wins, whatever the width of a vector.
        let rate = T::largest(simd, best);
        let never = T::splat(simd, T::neg_infinity());
        let winners = T::if_at_least(simd, best, T::splat(simd, rate), best_label, never);
        let label: f64 = T::largest(simd, winners).into();
        (rate, -label as u32 as usize)
    }

    /// Moves for the time `1 / rate`, then reflects in `facet` if there is one.
    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, rate: T, facet: Option<usize>) {
        let scale = (rate * rate + self.precision).recip();
        let cos = (rate * rate - self.precision) * scale;
        let sin = (rate + rate) * scale;
        let pull = self.precision * sin;
        let (speed, mirror) = match facet {
            Some(i) => (
                cos * self.velocity[i] - pull * self.position[i],
                self.body.mirror(simd, i, self.scratch),
            ),
            None => (T::zero(), &*self.scratch),
        };
        // A grazing hit can round to an inward speed, which must not be turned outward.
        let speed = T::splat(simd, speed.max(T::zero()));
        let (cos, sin) = (T::splat(simd, cos), T::splat(simd, sin));
        let pull = T::splat(simd, pull);
        let positions = lanes_mut::<T, S>(self.position).iter_mut();
        let velocities = lanes_mut::<T, S>(self.velocity);
        for ((y, v), &normal) in positions.zip(velocities).zip(lanes::<T, S>(mirror)) {
            let turned = T::minus(simd, T::times(simd, cos, *v), T::times(simd, pull, *y));
            *y = T::plus(simd, T::times(simd, cos, *y), T::times(simd, sin, *v));
            *v = T::minus(simd, turned, T::times(simd, speed, normal));
        }
    }
}
