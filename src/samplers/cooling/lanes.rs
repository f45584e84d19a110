//! Vector operations on either width of float, so that the walk is written once.
//!
//! Each one is exactly rounded and none is fused, so every instruction set gives the same bits.

use bytemuck::Pod;
use num_traits::Float;
use pulp::Simd;

/// `f32` or `f64`, and its vectors.
pub trait Real: Float + Pod + Send + Sync + Into<f64> {
    type Lanes<S: Simd>: Pod;

    fn of(value: f64) -> Self;
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Lanes<S>;
    fn plus<S: Simd>(simd: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    fn minus<S: Simd>(simd: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    fn times<S: Simd>(simd: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    fn over<S: Simd>(simd: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    fn larger<S: Simd>(simd: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    fn root<S: Simd>(simd: S, a: Self::Lanes<S>) -> Self::Lanes<S>;
    fn largest<S: Simd>(simd: S, a: Self::Lanes<S>) -> Self;
    /// `then` in the lanes where `a >= b`, and `otherwise` in the rest.
    fn if_at_least<S: Simd>(
        simd: S,
        a: Self::Lanes<S>,
        b: Self::Lanes<S>,
        then: Self::Lanes<S>,
        otherwise: Self::Lanes<S>,
    ) -> Self::Lanes<S>;
}

macro_rules! real {
    ($float:ty, $lanes:ident, $splat:ident, $root:ident, $largest:ident, $compare:ident,
     $select:ident, $($name:ident = $operation:ident),*) => {
        impl Real for $float {
            type Lanes<S: Simd> = S::$lanes;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as $float
            }
            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$lanes {
                simd.$splat(value)
            }
            #[inline(always)]
            fn root<S: Simd>(simd: S, a: S::$lanes) -> S::$lanes {
                simd.$root(a)
            }
            #[inline(always)]
            fn largest<S: Simd>(simd: S, a: S::$lanes) -> Self {
                simd.$largest(a)
            }
            #[inline(always)]
            fn if_at_least<S: Simd>(
                simd: S, a: S::$lanes, b: S::$lanes, then: S::$lanes, otherwise: S::$lanes,
            ) -> S::$lanes {
                simd.$select(simd.$compare(a, b), then, otherwise)
            }
            $(#[inline(always)]
            fn $name<S: Simd>(simd: S, a: S::$lanes, b: S::$lanes) -> S::$lanes {
                simd.$operation(a, b)
            })*
        }
    };
}

real! {
    f32, f32s, splat_f32s, sqrt_f32s, reduce_max_f32s, greater_than_or_equal_f32s, select_f32s,
    plus = add_f32s, minus = sub_f32s, times = mul_f32s, over = div_f32s, larger = max_f32s
}
real! {
    f64, f64s, splat_f64s, sqrt_f64s, reduce_max_f64s, greater_than_or_equal_f64s, select_f64s,
    plus = add_f64s, minus = sub_f64s, times = mul_f64s, over = div_f64s, larger = max_f64s
}

/// `values`, whose length is a multiple of [`width`], as vectors.
#[inline(always)]
pub fn lanes<T: Real, S: Simd>(values: &[T]) -> &[T::Lanes<S>] {
    bytemuck::cast_slice(values)
}

#[inline(always)]
pub fn lanes_mut<T: Real, S: Simd>(values: &mut [T]) -> &mut [T::Lanes<S>] {
    bytemuck::cast_slice_mut(values)
}

/// The floats in one vector.
#[inline(always)]
pub fn width<T: Real, S: Simd>() -> usize {
    size_of::<T::Lanes<S>>() / size_of::<T>()
}
