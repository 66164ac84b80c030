//! Rows that are marked as deleted are kept out by the set's filter.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::draft::Draft;
use crate::catalog::{Formula, Property, RowScope};
use crate::definition::Sql;
use crate::value::{Kind, Type};

pub struct Deletion {
    pub mark: Arc<Property>,
    /// The filter that has only the deleted rows.
    pub filter: Arc<Property>,
}

impl Draft<'_> {
    pub(super) fn hide_deleted_rows(&mut self) {
        let Some((definition, spot)) = self.definition.clone() else { return };
        let (Some(name), spot) = (&definition.soft_delete, spot.at("soft_delete")) else { return };
        let mark = match self.columns(std::slice::from_ref(name)) {
            Ok(mut columns) => columns.remove(0),
            Err(complaint) => return self.fail(spot.error(complaint)),
        };
        let [present, deleted] = match mark.value_type.kind {
            _ if mark.is_computed => return self.fail(spot.error("names a generated column")),
            Kind::Boolean => ["IS NOT TRUE", "IS TRUE"],
            Kind::Timestamp | Kind::TimestampTz | Kind::Date if mark.is_nullable => {
                ["IS NULL", "IS NOT NULL"]
            }
            _ => {
                let complaint = "must name a boolean, or a date or timestamp that can be null";
                return self.fail(spot.error(complaint));
            }
        };
        let filter = self.narrowed(&mark, deleted);
        self.filter = Some(self.narrowed(&mark, present));
        self.may_filter &= mark.is_readable;
        self.deletion = Some(Deletion { mark, filter });
    }

    fn narrowed(&self, mark: &Property, test: &'static str) -> Arc<Property> {
        let own = self.filter.as_ref().and_then(|filter| filter.formula.as_ref());
        let of_mark = || RowScope {
            relation: self.relation.name.name.clone(),
            columns: vec![mark.column.clone()],
        };
        let formula = Formula {
            sql: Sql::of_column(&mark.column, test, own.map(|own| &own.sql)),
            scope: own.map_or_else(|| Arc::new(of_mark()), |own| own.scope.clone()),
            tables: own.map(|own| own.tables.clone()).unwrap_or_default(),
        };
        let column = format!("#{}", self.properties.len());
        Arc::new(Property {
            formula: Some(Arc::new(formula)),
            ..Property::derived(&[], column, Type::builtin(&Pg::BOOL))
        })
    }
}
