//! Large buffers.

/// The size of a huge page.
const HUGE: usize = 2 << 20;

/// `len` zeros. Like NumPy, it asks Linux for huge pages, which are several times cheaper to touch
/// for the first time and to reach at random.
pub fn zeros<T: bytemuck::Pod + Default>(len: usize) -> Vec<T> {
    let mut items = vec![T::default(); len];
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut items);
    if bytes.len() >= 2 * HUGE {
        let skipped = bytes.as_ptr().align_offset(HUGE);
        prefer_huge_pages(&mut bytes[skipped..]);
    }
    items
}

#[cfg(target_os = "linux")]
fn prefer_huge_pages(bytes: &mut [u8]) {
    let whole = bytes.len() - bytes.len() % HUGE;
    // SAFETY: the range is ours, and this advice changes no byte of it. A refusal does no harm.
    unsafe { libc::madvise(bytes.as_mut_ptr().cast(), whole, libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(_: &mut [u8]) {}
