//! A dialect turns a request into an operation and says how the outcome looks. It holds no SQL and no
//! guarantee. Each dialect is a folder here, and a line in the registry.

pub mod cdm;
pub mod dataservice;
pub mod hal;
pub mod jpars;
pub mod kit;
mod mount;

pub use mount::{Dialect, Mounts};
