//! The memory allocator.

use std::time::Duration;

/// Quicker than the system's with a request's many small pieces, and it gives back what a burst took.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// How long mimalloc keeps a free page, in case it is wanted again.
const PURGE_DELAY: Duration = Duration::from_secs(1);
/// Large enough to have a page of mimalloc's to itself. It is never touched.
const PAGE_OF_ITS_OWN: usize = 8 << 20;

/// mimalloc looks for free pages to give back only as it frees another, so a server that has gone
/// quiet would keep them. This frees one now and then, since the call that asks for it is unsafe.
pub(crate) fn keep_trim() -> std::io::Result<()> {
    let trim = || loop {
        std::thread::sleep(PURGE_DELAY);
        drop(std::hint::black_box(Vec::<u8>::with_capacity(PAGE_OF_ITS_OWN)));
    };
    std::thread::Builder::new().name("trim".into()).spawn(trim).map(drop)
}
