//! Files on their way to a socket without a copy.
//!
//! hyper takes only bytes. So it gets a placeholder of the span's length, which it passes on unread, and the
//! connection knows a placeholder by its address and sends from the file instead.

use std::collections::VecDeque;
use std::fs::File;
use std::sync::{Arc, LazyLock, Weak};

use bytes::Bytes;
use parking_lot::Mutex;

/// Nothing touches its pages, so it takes no memory.
static PLACEHOLDER: LazyLock<Vec<u8>> = LazyLock::new(|| vec![0; FileQueue::MAX_SPAN]);

/// The spans that one connection's placeholders stand for, in the order of writing.
#[derive(Default)]
pub struct FileQueue(Mutex<VecDeque<Weak<Span>>>);

struct Span {
    file: Arc<File>,
    start: u64,
    length: usize,
}

/// Dropping it, once it is written or with an answer that is never sent, takes its span off the queue.
struct Placeholder(Arc<Span>);

impl AsRef<[u8]> for Placeholder {
    fn as_ref(&self) -> &[u8] {
        &PLACEHOLDER[..self.0.length]
    }
}

impl FileQueue {
    pub(super) const MAX_SPAN: usize = 1 << 20;

    /// A placeholder for at most [`Self::MAX_SPAN`] bytes. It must reach the connection uncopied.
    pub(super) fn push(&self, file: Arc<File>, start: u64, length: usize) -> Bytes {
        let span = Arc::new(Span { file, start, length: length.min(Self::MAX_SPAN) });
        let mut spans = self.0.lock();
        spans.retain(|span| span.strong_count() > 0);
        spans.push_back(Arc::downgrade(&span));
        Bytes::from_owner(Placeholder(span))
    }

    pub fn is_placeholder(bytes: &[u8]) -> bool {
        LazyLock::get(&PLACEHOLDER).is_some_and(|all| all.as_ptr_range().contains(&bytes.as_ptr()))
    }

    /// The file and the offset for what is left of the placeholder that is being written.
    pub fn locate(&self, placeholder: &[u8]) -> Option<(Arc<File>, u64)> {
        let span = self.0.lock().iter().find_map(Weak::upgrade)?;
        let written = placeholder.as_ptr().addr().checked_sub(PLACEHOLDER.as_ptr().addr())?;
        (written + placeholder.len() == span.length).then(|| (span.file.clone(), span.start + written as u64))
    }
}
