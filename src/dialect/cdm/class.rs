//! Subtypes: tables that inherit from a set's, and values of its discriminator.

use std::sync::Arc;

use crate::catalog::Property;
use crate::dialect::cdm::model::{CdmSet, Model};
use crate::error::{Code, Error, excerpt};
use crate::value::{self, Kind};

pub enum Class<'a> {
    Own,
    Subtable(&'a Arc<CdmSet>),
    Marked {
        discriminator: &'a Arc<Property>,
        value: String,
        /// If not, only the rows can tell whether there is such a class.
        is_listed: bool,
    },
}

impl<'a> Class<'a> {
    /// A name may have a package before it, or lack the one that a definition gives it.
    pub fn find(model: Model<'a>, set: &'a CdmSet, name: &str) -> Option<Self> {
        let exact = Self::known(model, set, &|own| own == name);
        exact.or_else(|| Self::known(model, set, &|own| simple(own) == simple(name))).or_else(
            || {
                let discriminator =
                    set.discriminator.as_ref().filter(|_| set.classes.is_empty())?;
                let is_enum = matches!(discriminator.value_type.kind, Kind::Enum(_));
                value::parse(name, &discriminator.value_type).ok().filter(|_| !is_enum)?;
                Some(Self::Marked { discriminator, value: name.to_owned(), is_listed: false })
            },
        )
    }

    fn known(model: Model<'a>, set: &'a CdmSet, is_meant: &dyn Fn(&str) -> bool) -> Option<Self> {
        let is_named = |set: &CdmSet| is_meant(&set.element) || is_meant(&set.name);
        let marked = set.discriminator.as_ref().zip(listed(set).find(|(class, _)| is_meant(class)));
        let marked = marked.map(|(discriminator, (_, value))| Self::Marked {
            discriminator,
            value: value.clone(),
            is_listed: true,
        });
        let subtable =
            || subtables(model, set).find(|subtable| is_named(subtable)).map(Self::Subtable);
        marked.or_else(|| is_named(set).then_some(Self::Own)).or_else(subtable)
    }
}

pub fn unknown(model: Model<'_>, set: &CdmSet, name: &str, code: Code) -> Error {
    let of_tables = subtables(model, set).map(|subtable| &subtable.element).chain([&set.element]);
    let known = listed(set).map(|(class, _)| class).chain(of_tables).map(String::as_str);
    Error::new(code, format!("`{}` is no class of `{}`.", excerpt(name), set.element))
        .suggest(name, known)
}

fn subtables<'a>(model: Model<'a>, set: &'a CdmSet) -> impl Iterator<Item = &'a Arc<CdmSet>> {
    set.subtables.iter().map(move |subtable| &model.sets[subtable.set])
}

/// Each class with its value: those of the definition, or else the labels of an enum.
fn listed(set: &CdmSet) -> impl Iterator<Item = (&String, &String)> {
    let labels = match set.discriminator.as_ref().map(|it| &it.value_type.kind) {
        Some(Kind::Enum(labels)) if set.classes.is_empty() => &labels[..],
        _ => &[],
    };
    set.classes.iter().chain(labels.iter().map(|label| (label, label)))
}

fn simple(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}
