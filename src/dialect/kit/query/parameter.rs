//! The names of the `$` parameters.

use crate::error::{Code, Error, excerpt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter {
    After,
    Apply,
    Approximate,
    Cascade,
    Compute,
    Count,
    DateOrder,
    Decimal,
    Defuse,
    Download,
    Expand,
    Explain,
    Filter,
    Format,
    Ignore,
    KeepIdentity,
    Limit,
    Links,
    Map,
    Match,
    NullText,
    Offset,
    Order,
    Replace,
    Search,
    SearchPrefix,
    Select,
    Set,
    Sort,
    Upsert,
}

/// A parameter's main spelling comes before its aliases, because `name` returns the first.
const SPELLINGS: [(&str, Parameter); 37] = [
    ("$after", Parameter::After),
    ("$apply", Parameter::Apply),
    ("$approximate", Parameter::Approximate),
    ("$cascade", Parameter::Cascade),
    ("$compute", Parameter::Compute),
    ("$count", Parameter::Count),
    ("$date_order", Parameter::DateOrder),
    ("$decimal", Parameter::Decimal),
    ("$defuse", Parameter::Defuse),
    ("$download", Parameter::Download),
    ("$expand", Parameter::Expand),
    ("$explain", Parameter::Explain),
    ("$filter", Parameter::Filter),
    ("$format", Parameter::Format),
    ("$ignore", Parameter::Ignore),
    ("$keep_identity", Parameter::KeepIdentity),
    ("$limit", Parameter::Limit),
    ("$links", Parameter::Links),
    ("$map", Parameter::Map),
    ("$match", Parameter::Match),
    ("$null_text", Parameter::NullText),
    ("$offset", Parameter::Offset),
    ("$order", Parameter::Order),
    ("$replace", Parameter::Replace),
    ("$search", Parameter::Search),
    ("$search_prefix", Parameter::SearchPrefix),
    ("$select", Parameter::Select),
    ("$set", Parameter::Set),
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
        use Parameter::{After, Apply, Defuse, Download, Explain, Format, Links};
        !matches!(self, After | Apply | Defuse | Download | Explain | Format | Links)
            && !self.is_for_writes()
    }

    pub fn is_for_writes(self) -> bool {
        use Parameter::{Cascade, KeepIdentity, Match, Replace, Set, Upsert};
        matches!(self, Cascade | KeepIdentity | Match | Replace | Set | Upsert)
            || self.is_for_files()
    }

    /// Whether the parameter says how to read a CSV body.
    pub fn is_for_files(self) -> bool {
        matches!(self, Self::DateOrder | Self::Decimal) || self.may_repeat()
    }

    pub fn may_repeat(self) -> bool {
        matches!(self, Self::Ignore | Self::Map | Self::NullText)
    }

    /// Whether a property of the same name wins, although the name starts with `$`.
    pub fn yields_to_property(self) -> bool {
        use Parameter::{
            Approximate, Compute, Defuse, Download, Explain, Match, Replace, SearchPrefix, Set,
        };
        matches!(
            self,
            Approximate
                | Compute
                | Defuse
                | Download
                | Explain
                | Match
                | Replace
                | SearchPrefix
                | Set
        ) || self.is_for_files()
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
