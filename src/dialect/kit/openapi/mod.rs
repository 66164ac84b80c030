//! OpenAPI 3.1 documents, made from the catalog that a caller has.

mod cache;
mod document;
mod names;
mod operation;
mod packed;
mod scope;
mod types;

pub use cache::Documents;
pub use document::{Access, Document};
pub use names::{key_template, token};
pub use operation::{Operation, Parameter, content, object, parameter, reference};
pub use packed::Packed;
pub use scope::Scope;
pub use types::{Flow, of_property, of_type, or_null};

/// Below the root for `/api`, and below its base path for a HAL API.
pub const PATH: &str = "/openapi.json";
