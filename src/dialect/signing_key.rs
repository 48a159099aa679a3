//! Remembers the last signing key that each thread has derived.
//!
//! A signing key depends only on a secret key and a scope. The scope is a time span, or a day, a region and a service. A
//! busy client sends many requests with the same scope. Whether a secret key and its time span are still valid is
//! checked for each request, before the signing key is used.

use std::cell::RefCell;

/// The last key that was derived, for use in a `thread_local!`.
pub struct LastKey<K>(RefCell<Option<([String; 3], K)>>);

impl<K: Clone> LastKey<K> {
    pub const fn new() -> Self {
        Self(RefCell::new(None))
    }

    /// Returns the result of `derive`, which must depend only on the three texts in `inputs`.
    pub fn get_or_derive(&self, inputs: [&str; 3], derive: impl FnOnce() -> K) -> K {
        let mut last = self.0.borrow_mut();
        if let Some((_, key)) = last.as_ref().filter(|(known, _)| *known == inputs) {
            return key.clone();
        }
        // The old strings are reused, so that a new key needs no allocation.
        let mut known = last.take().map(|(known, _)| known).unwrap_or_default();
        known.iter_mut().zip(inputs).for_each(|(known, input)| input.clone_into(known));
        last.insert((known, derive())).1.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn key_is_derived_again_when_any_input_changes() {
        let last = LastKey::new();
        assert_eq!(last.get_or_derive(["a", "b", "c"], || 1), 1);
        assert_eq!(last.get_or_derive(["a", "b", "c"], || 2), 1);
        assert_eq!(last.get_or_derive(["x", "b", "c"], || 3), 3);
        assert_eq!(last.get_or_derive(["x", "x", "c"], || 4), 4);
        assert_eq!(last.get_or_derive(["x", "x", "x"], || 5), 5);
        assert_eq!(last.get_or_derive(["xx", "", "x"], || 6), 6);
    }
}
