//! What the dialects share: the trait that each implements, and the parts of HTTP that several need.

pub mod base_path;
mod binding;
pub mod body;
pub mod conditional;
pub mod count;
mod dialect;
pub mod disposition;
pub mod download;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod inflate;
pub mod key;
mod layout_cache;
pub mod list_header;
pub mod media;
pub mod methods;
mod mount;
mod namespace;
pub mod negotiate;
pub mod openapi;
pub mod percent;
mod prefer;
pub mod problem;
pub mod query;
mod request;
pub mod resource;
pub mod response;
pub mod shape;
pub mod upload;

pub use binding::{Binding, Ids, Rejections};
pub use body::RequestBody;
pub use dialect::{Dialect, DocumentPath, Setting, SettingValue};
pub use layout_cache::{LayoutCache, WithLayouts};
pub use mount::{Mount, PROBES};
pub use namespace::Namespace;
pub use prefer::{PREFERENCE_APPLIED, Preferences, RequestOptions};
pub use request::{IDEMPOTENCY_KEY, Labels, Limits, Request};
pub use response::Response;
