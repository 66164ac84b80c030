//! Keeps the future of a request small, and cheap to make.

use std::pin::Pin;

/// Boxes a call that is awaited at once, so that the caller's future needs no room for it. `Box::pin` would
/// make the future on the stack, and then copy all its kilobytes.
#[inline(never)]
pub fn boxed<F: Future>(make: impl FnOnce() -> F) -> Pin<Box<F>> {
    Box::into_pin(Box::write(Box::new_uninit(), make()))
}
