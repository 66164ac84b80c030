//! The names of the `$` parameters.

use crate::error::{Code, Error, excerpt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter {
    After,
    Apply,
    Cascade,
    Count,
    Expand,
    Filter,
    Format,
    KeepIdentity,
    Limit,
    Links,
    Offset,
    Order,
    Search,
    Select,
    Sort,
    Upsert,
}

/// A parameter's main spelling comes before its aliases, because `name` returns the first.
const SPELLINGS: [(&str, Parameter); 23] = [
    ("$after", Parameter::After),
    ("$apply", Parameter::Apply),
    ("$cascade", Parameter::Cascade),
    ("$count", Parameter::Count),
    ("$expand", Parameter::Expand),
    ("$filter", Parameter::Filter),
    ("$format", Parameter::Format),
    ("$keep_identity", Parameter::KeepIdentity),
    ("$limit", Parameter::Limit),
    ("$links", Parameter::Links),
    ("$offset", Parameter::Offset),
    ("$order", Parameter::Order),
    ("$search", Parameter::Search),
    ("$select", Parameter::Select),
    ("$sort", Parameter::Sort),
    ("$upsert", Parameter::Upsert),
    ("$top", Parameter::Limit),
    ("$skip", Parameter::Offset),
    ("$orderby", Parameter::Sort),
    ("limit", Parameter::Limit),
    ("offset", Parameter::Offset),
    ("sort", Parameter::Sort),
    ("order", Parameter::Order),
];

impl Parameter {
    pub fn named(name: &str) -> Option<Self> {
        SPELLINGS.iter().find(|(spelling, _)| *spelling == name).map(|&(_, parameter)| parameter)
    }

    pub fn spellings<'a>() -> impl Iterator<Item = &'a str> {
        SPELLINGS.iter().map(|&(spelling, _)| spelling)
    }

    pub fn name(self) -> &'static str {
        SPELLINGS
            .iter()
            .find(|(_, parameter)| *parameter == self)
            .map_or("", |(spelling, _)| spelling)
    }

    pub fn applies_in_expansion(self) -> bool {
        !matches!(self, Self::After | Self::Apply | Self::Format | Self::Links)
            && !self.is_for_writes()
    }

    pub fn is_for_writes(self) -> bool {
        matches!(self, Self::Cascade | Self::KeepIdentity | Self::Upsert)
    }

    pub fn is_paging(self) -> bool {
        matches!(self, Self::After | Self::Limit | Self::Offset)
    }

    pub fn invalid(self, text: &str, expected: &str) -> Error {
        let detail = format!("`{}` must be {expected}, not `{}`.", self.name(), excerpt(text));
        Error::new(Code::InvalidParameter, detail)
    }

    pub fn repeated(self) -> Error {
        Error::new(Code::InvalidParameter, format!("`{}` is given more than once.", self.name()))
    }
}
