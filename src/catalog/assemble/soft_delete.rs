//! Rows that are marked as deleted are kept out by the set's filter.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::assembly::Assembly;
use super::draft::{Deletion, Draft, Drafts};
use crate::catalog::{Formula, Property, RowScope};
use crate::definition::{Problem, Sql};
use crate::value::{Kind, Type};

impl Assembly<'_> {
    /// The rows of a subtable show in its ancestors, so they must all agree on which rows are
    /// deleted.
    pub(super) fn inherit_soft_delete(&self, drafts: &mut Drafts<'_>) {
        for draft in &mut drafts.all {
            draft.soft_delete_column = draft.defined().and_then(|it| it.soft_delete.as_ref());
        }
        let inheritance: Vec<(usize, usize)> = (self.found.descendants.iter())
            .filter_map(|it| {
                Some((drafts.by_oid.get(&it.ancestor)?.0, drafts.by_oid.get(&it.relation)?.0))
            })
            .collect();
        for &(ancestor, subtable) in &inheritance {
            drafts.all[subtable].soft_delete_column =
                drafts.all[subtable].soft_delete_column.or(drafts.all[ancestor].soft_delete_column);
        }
        for (ancestor, subtable) in inheritance {
            let Draft { soft_delete_column, plain_name, .. } = &drafts.all[ancestor];
            if drafts.all[ancestor].is_served()
                && *soft_delete_column != drafts.all[subtable].soft_delete_column
            {
                let complaint = format!(
                    "does not hold in `{plain_name}`, the parent table, which shows the same rows; give the parent the same `soft_delete`, or hide the parent"
                );
                if drafts.all[subtable].defined().is_some() {
                    drafts.all[subtable].accept::<()>(&["soft_delete"], Err(complaint));
                } else {
                    let subtable = &mut drafts.all[subtable];
                    let detail = format!(
                        "the `soft_delete` that `{}` inherits {complaint}",
                        subtable.plain_name
                    );
                    subtable.fail(Problem::error(detail));
                }
                drafts.all[ancestor].is_suspended = true;
            }
        }
    }
}

impl Draft<'_> {
    pub(super) fn hide_deleted_rows(&mut self) {
        let Some(name) = self.soft_delete_column else { return };
        let marked =
            self.defined_names().columns(std::slice::from_ref(name)).and_then(|mut columns| {
                let mark = columns.remove(0);
                let deletion_tests = deletion_tests(&mark)?;
                Ok(Some((mark, deletion_tests)))
            });
        let Some((mark, [present, deleted])) = self.accept(&["soft_delete"], marked) else {
            return;
        };
        let filter = self.filter_with_test(&mark, deleted);
        self.filter = Some(self.filter_with_test(&mark, present));
        self.may_filter &= mark.is_readable;
        self.deletion = Some(Deletion { mark, filter });
    }

    fn filter_with_test(&self, mark: &Property, test: &'static str) -> Arc<Property> {
        let own = self.filter.as_ref().and_then(|filter| filter.formula.as_ref());
        let of_mark = || RowScope {
            relation: self.relation.name.name.clone(),
            columns: vec![mark.column.clone()],
        };
        let formula = Formula {
            sql: Sql::of_column(&mark.column, test, own.map(|own| &own.sql)),
            scope: own.map_or_else(|| Arc::new(of_mark()), |own| own.scope.clone()),
            tables: own.map(|own| own.tables.clone()).unwrap_or_default(),
            name_checks: own.map(|own| own.name_checks.clone()).unwrap_or_default(),
        };
        let column = format!("#{}", self.properties.len());
        Arc::new(Property {
            formula: Some(Arc::new(formula)),
            ..Property::derived(&[], column, Type::builtin(&Pg::BOOL))
        })
    }
}

/// The SQL test for a live row, and the test for a deleted row.
fn deletion_tests(mark: &Property) -> Result<[&'static str; 2], String> {
    match mark.value_type.kind {
        _ if mark.is_computed => Err("names a generated column, which a delete cannot set".into()),
        Kind::Boolean => Ok(["IS NOT TRUE", "IS TRUE"]),
        Kind::Timestamp | Kind::TimestampTz | Kind::Date if mark.is_nullable => {
            Ok(["IS NULL", "IS NOT NULL"])
        }
        _ => {
            Err("must name a boolean column, or a date or timestamp column that can be null".into())
        }
    }
}
