//! Properties that hold files.

use crate::value::QualifiedName;

/// The format of the file store that this release reads and writes.
pub const STORE_FORMAT: i32 = 1;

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
