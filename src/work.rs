//! Interruption and parallelism, shared by every layer.

use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

/// The work was stopped from outside, and has no result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cancelled;

/// A flag that long loops poll, so that Ctrl-C can stop them.
#[derive(Debug, Default)]
pub struct Cancel(AtomicBool);

impl Cancel {
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub fn check(&self) -> Result<(), Cancelled> {
        if self.0.load(Ordering::Relaxed) {
            Err(Cancelled)
        } else {
            Ok(())
        }
    }
}

/// The threads that [`map`] would use from here.
pub fn threads() -> usize {
    rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads())
}

/// `job(0), …, job(count - 1)`: in parallel inside a Rayon pool, in turn outside one.
///
/// Rayon's global pool is never started, since a forked child would inherit it without threads.
pub fn map<T: Send>(count: usize, job: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    if count > 1 && threads() > 1 {
        (0..count).into_par_iter().map(job).collect()
    } else {
        (0..count).map(job).collect()
    }
}

/// [`map`] for jobs that can fail.
pub fn try_map<T: Send, E: Send>(
    count: usize,
    job: impl Fn(usize) -> Result<T, E> + Sync + Send,
) -> Result<Vec<T>, E> {
    if count > 1 && threads() > 1 {
        (0..count).into_par_iter().map(job).collect()
    } else {
        (0..count).map(job).collect()
    }
}

/// [`try_map`] over `0..count` cut into ranges of `size`.
pub fn try_map_ranges<T: Send, E: Send>(
    count: usize,
    size: usize,
    job: impl Fn(std::ops::Range<usize>) -> Result<T, E> + Sync + Send,
) -> Result<Vec<T>, E> {
    try_map(count.div_ceil(size), |part| {
        job(part * size..count.min((part + 1) * size))
    })
}

/// [`try_map`] over `items` cut into chunks of `size`, each with its number.
pub fn try_map_chunks<I: Send, T: Send, E: Send>(
    items: &mut [I],
    size: usize,
    job: impl Fn(usize, &mut [I]) -> Result<T, E> + Sync + Send,
) -> Result<Vec<T>, E> {
    let job = |(number, chunk)| job(number, chunk);
    if items.len() > size && threads() > 1 {
        items.par_chunks_mut(size).enumerate().map(job).collect()
    } else {
        items.chunks_mut(size).enumerate().map(job).collect()
    }
}
