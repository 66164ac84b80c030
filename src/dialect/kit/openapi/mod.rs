//! OpenAPI 3.1 documents, made from the catalog that a caller has.

mod cache;
mod document;
mod endpoint;
mod names;
mod operation;
mod packed;
mod scope;
mod types;

pub use cache::Documents;
pub use document::{Access, Document};
pub use endpoint::{described_scope, response};
pub use names::{key_template, safe_name};
pub use operation::{Operation, Parameter, content, file_body, object, parameter, reference};
pub use packed::Packed;
pub use scope::Scope;
pub use types::{Flow, of_property, of_type, or_null};

/// Where a document is served: below the root, or below the base path of an API that has its own
/// document.
pub const PATH: &str = "/openapi.json";
