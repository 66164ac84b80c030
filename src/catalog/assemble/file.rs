//! Which properties hold files.

use super::draft::Draft;
use crate::catalog::{FileField, Property};
use crate::definition::PropertyDefinition;
use crate::value::Kind;

impl Draft<'_> {
    /// A view that is written through follows its table, or it would be a way to link any file.
    pub(super) fn mark_files(&mut self, properties: &mut [(&str, Property)]) {
        for index in 0..properties.len() {
            let (own, property) = &properties[index];
            let defined = self.defined().and_then(|set| set.property.get(*own));
            let in_base = self.of_base.zip(property.base_column.as_ref());
            let inherited = in_base.and_then(|(table, column)| table.property.get(column)?.file);
            let is_inline = matches!(property.value_type.kind, Kind::Bytes);
            if let Some(complaint) = defined.and_then(|it| misfit(it, property, properties)) {
                let spot = self.definition.as_ref().map(|(_, spot)| spot.at("property").at(own));
                spot.into_iter().for_each(|spot| self.fail(spot.error(&complaint)));
            } else if defined.and_then(|it| it.file).or(inherited).unwrap_or(is_inline) {
                let base = self.shape.as_ref().and_then(|shape| shape.base);
                let (table, column) = base
                    .zip(property.base_column.as_ref())
                    .unwrap_or((self.relation, &property.column));
                let name_column = defined.and_then(|it| it.file_name.clone());
                let (table, column) = (table.name.clone(), column.clone());
                properties[index].1.file =
                    Some(Box::new(FileField { is_inline, table, column, name_column }));
            }
        }
    }
}

fn misfit(
    defined: &PropertyDefinition,
    property: &Property,
    all: &[(&str, Property)],
) -> Option<String> {
    let is_text_column = |name: &str| {
        all.iter().any(|(own, it)| {
            *own == name && matches!(it.value_type.kind, Kind::Text) && !it.is_computed
        })
    };
    match (&property.value_type.kind, &defined.file_name) {
        (Kind::Bytes, Some(name)) if !is_text_column(name) => {
            Some(format!("has the `file_name` `{name}`, which is no column of text"))
        }
        (Kind::Bytes, _) => None,
        (_, Some(_)) => Some("is no `bytea`, so the file store keeps the `file_name`".into()),
        _ if defined.file != Some(true) => None,
        (Kind::Uuid, _) => None,
        _ if ["text", "varchar"].contains(&property.value_type.name.name.as_str()) => None,
        _ => Some("cannot be a `file`: that needs uuid, text, varchar or bytea".into()),
    }
}
