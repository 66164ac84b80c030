//! Properties that hold files.

use crate::value::QualifiedName;

/// The latest format of the store. This release also works with each earlier one.
pub const STORE_FORMAT: i32 = 2;
/// The first format that keeps the answers to writes with an idempotency key.
pub const FORMAT_WITH_KEYS: i32 = 2;

#[derive(Clone, Debug, PartialEq)]
pub struct FileField {
    /// The column holds the bytes themselves, and not an identifier.
    pub is_inline: bool,
    /// Where the value is stored, which may be a table behind the set or above it.
    pub table: QualifiedName,
    pub column: String,
    /// For an inline file, the column of the same set that holds the file's name.
    pub name_column: Option<String>,
}
