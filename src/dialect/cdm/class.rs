//! Subtypes: tables that inherit from a set's, and values of its discriminator.

use std::sync::Arc;

use super::model::{CdmSet, Model};
use crate::catalog::Property;
use crate::error::{Code, Error, excerpt};
use crate::value::{self, Kind};

pub enum Class<'a> {
    Own,
    Subtable(&'a Arc<CdmSet>),
    Discriminated {
        discriminator: &'a Arc<Property>,
        value: String,
        /// If the class is not listed, only the rows can tell whether it exists.
        is_listed: bool,
    },
}

impl<'a> Class<'a> {
    /// An exact match wins. Otherwise the Java package of both names is ignored.
    pub fn find(model: Model<'a>, set: &'a CdmSet, name: &str) -> Option<Self> {
        Self::known(model, set, &|own| own == name)
            .or_else(|| {
                Self::known(model, set, &|own| without_package(own) == without_package(name))
            })
            .or_else(|| Self::unlisted(set, name))
    }

    /// If no definition or enum lists the classes, any value of the discriminator may be a class.
    fn unlisted(set: &'a CdmSet, name: &str) -> Option<Self> {
        let discriminator = set.discriminator.as_ref()?;
        if !set.classes.is_empty()
            || matches!(discriminator.value_type.kind, Kind::Enum(_))
            || value::parse(name, &discriminator.value_type).is_err()
        {
            return None;
        }
        Some(Self::Discriminated { discriminator, value: name.to_owned(), is_listed: false })
    }

    fn known(model: Model<'a>, set: &'a CdmSet, is_meant: &dyn Fn(&str) -> bool) -> Option<Self> {
        let is_named = |set: &CdmSet| is_meant(&set.element) || is_meant(&set.name);
        if let Some(discriminator) = &set.discriminator
            && let Some((_, value)) = listed(set).find(|(class, _)| is_meant(class))
        {
            return Some(Self::Discriminated {
                discriminator,
                value: value.clone(),
                is_listed: true,
            });
        }
        if is_named(set) {
            return Some(Self::Own);
        }
        subtables(model, set).find(|subtable| is_named(subtable)).map(Self::Subtable)
    }
}

pub fn unknown(model: Model<'_>, set: &CdmSet, name: &str, code: Code) -> Error {
    let of_tables = subtables(model, set).map(|subtable| &subtable.element).chain([&set.element]);
    let known = listed(set).map(|(class, _)| class).chain(of_tables).map(String::as_str);
    Error::new(code, format!("`{}` is not a class of `{}`.", excerpt(name), set.element))
        .suggest(name, known)
}

fn subtables<'a>(model: Model<'a>, set: &'a CdmSet) -> impl Iterator<Item = &'a Arc<CdmSet>> {
    set.subtables.iter().map(move |subtable| &model.sets[subtable.set])
}

/// Each class with its discriminator value, from the definition or else from an enum's labels.
fn listed(set: &CdmSet) -> impl Iterator<Item = (&String, &String)> {
    let labels = match set.discriminator.as_ref().map(|it| &it.value_type.kind) {
        Some(Kind::Enum(labels)) if set.classes.is_empty() => &labels[..],
        _ => &[],
    };
    set.classes.iter().chain(labels.iter().map(|label| (label, label)))
}

pub fn without_package(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}
