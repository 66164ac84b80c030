//! What is wrong with a definition, and where it stands.

use std::fmt::{self, Display, Formatter};

use toml::de::{DeTable, DeValue};

use crate::text::line_at;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceFile {
    pub name: String,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// False for a warning.
    pub is_error: bool,
    /// The error is a passing state of a migration, in which a gateway must be able to restart.
    pub allows_start: bool,
    /// The file and the line.
    pub place: Option<String>,
    pub message: String,
}

impl Problem {
    pub fn error(message: impl Into<String>) -> Self {
        Self { is_error: true, allows_start: false, place: None, message: message.into() }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self { is_error: false, ..Self::error(message) }
    }

    pub fn allowing_start(self) -> Self {
        Self { allows_start: true, ..self }
    }

    pub(super) fn at(self, file: &SourceFile, byte: usize) -> Self {
        Self { place: Some(format!("{}, line {}", file.name, line_at(&file.text, byte))), ..self }
    }
}

impl Display for Problem {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{place}: ")?;
        }
        f.write_str(&self.message)
    }
}

/// A key in a file. Its line is looked up only when a problem is reported.
#[derive(Clone)]
pub struct Spot<'a> {
    file: Option<&'a SourceFile>,
    path: Vec<String>,
}

impl<'a> Spot<'a> {
    pub(super) fn new(file: Option<&'a SourceFile>, section: &str) -> Self {
        Self { file, path: vec![section.to_owned()] }
    }

    /// The error for an entry that another file has too.
    pub fn repeats(&self, first: &Self) -> Problem {
        let name = first.file.map_or("", |file| &file.name);
        self.error(format!("is in {name} too; keep only one of the two entries"))
    }

    pub fn at(&self, key: &str) -> Self {
        Self { file: self.file, path: [&self.path[..], &[key.to_owned()]].concat() }
    }

    pub fn path(&self) -> String {
        self.path.join(".")
    }

    /// `complaint` continues a sentence that starts with the key.
    pub fn error(&self, complaint: impl Display) -> Problem {
        let problem = Problem::error(format!("`{}` {complaint}", self.path()));
        match self.file {
            Some(file) => problem.at(file, self.byte(&file.text)),
            None => problem,
        }
    }

    pub fn warning(&self, complaint: impl Display) -> Problem {
        Problem { is_error: false, ..self.error(complaint) }
    }

    /// The byte at which the key starts. If the file lacks the key, that of its nearest ancestor.
    fn byte(&self, text: &str) -> usize {
        let Ok(root) = DeTable::parse(text) else { return 0 };
        let mut table = root.get_ref();
        let mut byte = 0;
        for name in &self.path {
            let Some((key, value)) = table.iter().find(|(key, _)| key.get_ref() == name) else {
                break;
            };
            byte = key.span().start;
            let DeValue::Table(inner) = value.get_ref() else { break };
            table = inner;
        }
        byte
    }
}
