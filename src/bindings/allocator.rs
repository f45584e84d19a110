//! The extension's allocator on Linux, the one system where it has been measured.
//!
//! Exact arithmetic makes and drops millions of short integers, which mimalloc serves sooner than
//! the system does. Tables stay with the system, which gives their pages back at once.

use std::alloc::{GlobalAlloc, Layout, System};

use mimalloc::MiMalloc;

const SMALL: usize = 4096;

struct BySize;

#[global_allocator]
static ALLOCATOR: BySize = BySize;

#[inline(always)]
fn owner(size: usize) -> &'static dyn GlobalAlloc {
    if size <= SMALL { &MiMalloc } else { &System }
}

// SAFETY: a block's size alone names its owner, and callers pass the size back unchanged.
unsafe impl GlobalAlloc for BySize {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { owner(layout.size()).alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { owner(layout.size()).alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { owner(layout.size()).dealloc(block, layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe {
            if (size <= SMALL) == (layout.size() <= SMALL) {
                return owner(size).realloc(block, layout, size);
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}
