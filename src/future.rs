//! Keeps the future of a request cheap to make.

use std::pin::Pin;

/// Makes a future in its box. `Box::pin` makes it on the stack, and then copies all its kilobytes, which
/// matters in the functions that every request passes through.
#[inline(never)]
pub fn boxed<F: Future>(make: impl FnOnce() -> F) -> Pin<Box<F>> {
    Box::into_pin(Box::write(Box::new_uninit(), make()))
}
