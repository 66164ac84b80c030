//! Which fields each HTTP method can read or write.

use super::definition::{HalField, HalMethod};
use super::model::{HalSet, Model};
use crate::catalog::Property;
use crate::dialect::kit::resource::Field;

pub fn options(field: Field<'_>) -> &HalField {
    match field {
        Field::Value(property) => HalField::of(&property.extensions),
        Field::Reference(association) => HalField::of(&association.extensions),
    }
}

pub fn is_file(set: &HalSet, property: &Property) -> bool {
    property.file.is_some() && set.files.contains(&property.name)
}

impl<'a> Model<'a> {
    /// A reference with no `methods` of its own follows those of its columns, and the reverse.
    pub(super) fn exposes(&self, set: &'a HalSet, field: Field<'a>, method: HalMethod) -> bool {
        if let Some(own) = &options(field).methods {
            return own.contains(&method);
        }
        let mut lists = self
            .related_options(set, field)
            .into_iter()
            .filter_map(|it| it.methods.as_ref())
            .peekable();
        match lists.peek() {
            Some(_) => lists.all(|methods| methods.contains(&method)),
            None => !set.only_defined && !is_file_name(set, field),
        }
    }

    pub(super) fn is_filter(&self, set: &'a HalSet, field: Field<'a>) -> bool {
        options(field).filter.unwrap_or_else(|| {
            !matches!(field, Field::Value(it) if is_file(set, it))
                && self.exposes(set, field, HalMethod::Get)
                && self.related_options(set, field).iter().all(|it| it.filter != Some(false))
        })
    }

    fn related_options(&self, set: &'a HalSet, field: Field<'a>) -> Vec<&'a HalField> {
        match field {
            Field::Value(property) => self
                .references_replacing(set, property)
                .map(|it| HalField::of(&it.extensions))
                .collect(),
            Field::Reference(_) => field
                .columns()
                .filter(|it| !it.is_among(&set.key))
                .map(|it| HalField::of(&it.extensions))
                .collect(),
        }
    }

    pub(super) fn shown_fields(&self, set: &'a HalSet) -> Vec<Field<'a>> {
        let mut fields = self.fields(set);
        fields.retain(|&field| self.exposes(set, field, HalMethod::Get));
        fields
    }
}

/// Whether the field holds the name of a file, and so is shown and set along with that file.
fn is_file_name(set: &HalSet, field: Field<'_>) -> bool {
    let files = set.files.iter().filter_map(|name| set.find_property(name));
    matches!(field, Field::Value(property) if property.is_among(files.filter_map(|file| set.file_name_of(file))))
}
