//! How answers look, in JSON and in XML.

mod document;
mod entity;
mod link;
mod out;
mod report;
mod url_template;
mod value;

pub use document::{Document, Frame, Page, Rows};
pub use entity::{Layout, select_for};
pub use link::Link;
pub use out::{Syntax, Writer};
pub use report::{Report, entity_in};
pub use value::{scalar_text, write_value};
