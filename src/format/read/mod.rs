//! Reads bodies in the forms that people save them in. A body that could be read in two ways is
//! refused.

mod csv;
mod encoding;
mod json;
mod line;
mod xml;
mod xml_value;

pub use csv::{DateOrder, DecimalMark, FileOptions, Records};
pub use encoding::{Undeclared, decode, encoding_named};
pub use json::valid_json;
pub use xml::Element;

use crate::catalog::{Catalog, EntitySet};
use crate::error::{Place, Result};
use crate::operation::{BodyOptions, Entities, Input, Take};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Json,
    Ndjson,
    Csv,
    Tsv,
}

pub struct Document<'a> {
    syntax: Syntax,
    text: &'a str,
    max_nesting: usize,
    file: FileOptions,
}

impl Syntax {
    pub fn is_table(self) -> bool {
        matches!(self, Self::Csv | Self::Tsv)
    }

    fn delimiters(self) -> &'static [u8] {
        if self == Self::Tsv { b"\t" } else { b",;\t|" }
    }
}

impl<'a> Document<'a> {
    pub fn new(syntax: Syntax, text: &'a str, max_nesting: usize) -> Result<Self> {
        let text = if syntax == Syntax::Json { valid_json(text, max_nesting)? } else { text };
        Ok(Self { syntax, text, max_nesting, file: FileOptions::default() })
    }

    pub fn with_file_options(self, file: FileOptions) -> Self {
        Self { file, ..self }
    }

    /// For a table only.
    pub fn preview(
        &self,
        catalog: &Catalog,
        set: &EntitySet,
        options: &BodyOptions,
        lines: &[u32],
    ) -> Result<csv::Preview<'a>> {
        let names = csv::Names { catalog, set, options, file: &self.file };
        csv::preview(self.text, self.syntax.delimiters(), names, lines)
    }
}

impl Entities for Document<'_> {
    fn is_list(&self) -> bool {
        self.syntax != Syntax::Json || self.text.starts_with('[')
    }

    fn read(
        &self,
        catalog: &Catalog,
        set: &EntitySet,
        options: &BodyOptions,
        take: &mut Take<'_>,
    ) -> Result<()> {
        let names = csv::Names { catalog, set, options, file: &self.file };
        match self.syntax {
            Syntax::Csv | Syntax::Tsv => {
                csv::read(self.text, self.syntax.delimiters(), names, take)
            }
            Syntax::Ndjson => json::read_lines(self.text, self.max_nesting, take),
            Syntax::Json => match Input::Json(self.text).items() {
                Some(items) => {
                    for (number, item) in (1..).zip(items) {
                        take(Ok((Place::Row(number), item)))?;
                    }
                    Ok(())
                }
                None => take(Ok((Place::Whole, Input::Json(self.text)))),
            },
        }
    }
}
