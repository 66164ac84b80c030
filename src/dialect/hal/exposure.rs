//! Which fields each method has.

use crate::catalog::Property;
use crate::dialect::hal::definition::{HalField, HalMethod};
use crate::dialect::hal::model::{HalSet, Model};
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
    /// A reference and its columns go by each other's `methods`, unless they have their own.
    pub(super) fn exposes(&self, set: &'a HalSet, field: Field<'a>, method: HalMethod) -> bool {
        if let Some(own) = &options(field).methods {
            return own.contains(&method);
        }
        let mut lists =
            self.partners(set, field).into_iter().filter_map(|it| it.methods.as_ref()).peekable();
        match lists.peek() {
            Some(_) => lists.all(|methods| methods.contains(&method)),
            None => !set.only_defined && !is_file_name(set, field),
        }
    }

    pub(super) fn is_filter(&self, set: &'a HalSet, field: Field<'a>) -> bool {
        options(field).filter.unwrap_or_else(|| {
            !matches!(field, Field::Value(it) if is_file(set, it))
                && self.exposes(set, field, HalMethod::Get)
                && self.partners(set, field).iter().all(|it| it.filter != Some(false))
        })
    }

    fn partners(&self, set: &'a HalSet, field: Field<'a>) -> Vec<&'a HalField> {
        match field {
            Field::Value(property) => {
                self.standing_for(set, property).map(|it| HalField::of(&it.extensions)).collect()
            }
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

/// It is shown and set along with its file.
fn is_file_name(set: &HalSet, field: Field<'_>) -> bool {
    let files = set.files.iter().filter_map(|name| set.find_property(name));
    matches!(field, Field::Value(property) if property.is_among(files.filter_map(|file| set.file_name_of(file))))
}
