//! Which fields each method has.

use crate::catalog::{EntitySet, Property};
use crate::definition::{HalField, HalMethod};
use crate::dialect::kit::resource::{Field, Model};

pub fn options(field: Field<'_>) -> &HalField {
    match field {
        Field::Value(property) => &property.hal,
        Field::Reference(association) => &association.hal,
    }
}

pub fn is_file(set: &EntitySet, property: &Property) -> bool {
    property.file.is_some() && set.hal.files.contains(&property.name)
}

impl<'a> Model<'a> {
    /// A reference and its columns go by each other's `methods`, unless they have their own.
    pub(super) fn exposes(&self, set: &'a EntitySet, field: Field<'a>, method: HalMethod) -> bool {
        if let Some(own) = &options(field).methods {
            return own.contains(&method);
        }
        let mut lists =
            self.partners(set, field).into_iter().filter_map(|it| it.methods.as_ref()).peekable();
        match lists.peek() {
            Some(_) => lists.all(|methods| methods.contains(&method)),
            None => !set.hal.only_defined && !is_file_name(set, field),
        }
    }

    pub(super) fn is_filter(&self, set: &'a EntitySet, field: Field<'a>) -> bool {
        options(field).filter.unwrap_or_else(|| {
            !matches!(field, Field::Value(it) if is_file(set, it))
                && self.exposes(set, field, HalMethod::Get)
                && self.partners(set, field).iter().all(|it| it.filter != Some(false))
        })
    }

    fn partners(&self, set: &'a EntitySet, field: Field<'a>) -> Vec<&'a HalField> {
        match field {
            Field::Value(property) => self.standing_for(set, property).map(|it| &it.hal).collect(),
            Field::Reference(_) => {
                field.columns().filter(|it| !it.is_among(&set.key)).map(|it| &it.hal).collect()
            }
        }
    }

    pub(super) fn shown_fields(&self, set: &'a EntitySet) -> Vec<Field<'a>> {
        let mut fields = self.fields(set);
        fields.retain(|&field| self.exposes(set, field, HalMethod::Get));
        fields
    }
}

/// It is shown and set along with its file.
fn is_file_name(set: &EntitySet, field: Field<'_>) -> bool {
    let files = set.hal.files.iter().filter_map(|name| set.find_property(name));
    matches!(field, Field::Value(property) if property.is_among(files.filter_map(|file| set.file_name_of(file))))
}
