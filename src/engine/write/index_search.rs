//! Looks for rows as a unique index finds a conflict, where plain equality would find other rows.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::executor::{Executor, number};
use crate::definition::Sql;
use crate::error::{Code, Error, Result};
use crate::operation::Action;
use crate::plan::write::{IndexSearch, Mention, Resolution, Slot};
use crate::sql::write::{self as sql, Index, IndexPart, IndexedValue, Indexes};
use crate::value::{QualifiedName, Row};

impl Executor<'_, '_> {
    /// The text of an index is read within the request, since it depends on the search path, and since
    /// to read it for the catalog would wait for locks.
    pub(super) async fn indexes(
        &mut self,
        search: Option<&Arc<IndexSearch>>,
    ) -> Result<Option<Arc<Indexes>>> {
        let Some(search) = search else { return Ok(None) };
        if let Some((_, known)) = self.indexes.iter().find(|it| Arc::ptr_eq(&it.0, search)) {
            return Ok(Some(known.clone()));
        }
        let rows = self.all_rows(&sql::index_definitions(&search.indexes)).await?;
        let indexes = Arc::new(read_definitions(&rows, search)?);
        self.indexes.push((search.clone(), indexes.clone()));
        Ok(Some(indexes))
    }

    /// Gives each input that a row leaves out the value that an INSERT would give it. An input stays absent
    /// if that is not known, and its row is then not looked for.
    pub(super) async fn complete_inputs(
        &mut self,
        resolution: &mut Resolution<'_>,
        index: usize,
        rows: &[usize],
    ) -> Result<()> {
        for &row in rows {
            let Some(search) = resolution.batches[index].sought.search_of(row).cloned() else {
                continue;
            };
            for input in search.inputs.iter().filter(|input| !input.is_computed) {
                let sought = &resolution.batches[index].sought;
                let mut pending = resolution.pending_columns(Mention::new(index, row));
                if sought.get(row, input) != Slot::Absent
                    || pending.any(|it| Arc::ptr_eq(&it.1.near, input))
                {
                    continue;
                }
                drop(pending);
                // A constant that a trigger may replace is a placeholder in a key, but a flag in a predicate.
                let is_flag = input.default.is_some() && !input.is_among(sought.key_of(row));
                let value = if !input.has_default {
                    Some(None)
                } else if input.has_stable_default || is_flag {
                    self.evaluate_default(sought, input).await?
                } else {
                    None
                };
                if let Some(value) = value {
                    resolution.batches[index].sought.set(row, input, value.as_deref().into());
                }
            }
        }
        Ok(())
    }

    /// Notes the rows of a batch that an index takes for one entity.
    pub(super) async fn find_conflicts(
        &mut self,
        resolution: &mut Resolution<'_>,
        batch: usize,
    ) -> Result<()> {
        let sought = &resolution.batches[batch].sought;
        for is_lookup in [false, true] {
            let is_sought = |&row: &usize| {
                sought.actions[row] != Action::Insert
                    && sought.actions[row].is_lookup() == is_lookup
                    && sought.has_key(row)
            };
            let rows = Vec::from_iter(sought.rows().filter(is_sought));
            let [first, _, ..] = rows[..] else { continue };
            let Some(indexes) = self.indexes(sought.search_of(first)).await? else { continue };
            let columns = sought.columns_of(sought.sought_by(first));
            for index in &indexes.all {
                let mut firsts = HashMap::new();
                for row in self.all_rows(&sql::conflicts(&columns, &indexes, index, &rows)).await? {
                    let first = Mention::new(batch, row.get::<i64>(0)? as usize);
                    firsts.extend([(first, first), (Mention::new(batch, number(&row)?), first)]);
                }
                resolution.conflicts.push(firsts);
            }
        }
        Ok(())
    }
}

fn read_definitions(rows: &[Row], search: &IndexSearch) -> Result<Indexes> {
    let changed =
        || Error::new(Code::SchemaChanged, "A unique index has changed since the gateway read it.");
    let (mut by_oid, mut generated) = (BTreeMap::<u32, Index>::new(), Vec::new());
    for row in rows {
        let index = by_oid.entry(row.get(0)?).or_default();
        let column: Option<String> = row.get(2)?;
        let is_input = search.inputs.iter().any(|input| Some(&input.column) == column.as_ref());
        let expression = || {
            Sql::try_from(without_unnameable_casts(row.get(3)?, search)).map_err(|reason| {
                Error::new(Code::DatabaseFault, "The expression of a unique index cannot be read.")
                    .cause(reason)
            })
        };
        match (&*row.get::<String>(1)?, column) {
            ("predicate", _) => index.predicate = Some(expression()?),
            ("generated", Some(column)) if is_input => generated.push((column, expression()?)),
            ("generated", _) => {}
            (_, Some(_)) if !is_input => return Err(changed()),
            (_, column) => index.parts.push(IndexPart {
                value: match column {
                    Some(column) => IndexedValue::Column(column),
                    None => IndexedValue::Expression(expression()?),
                },
                collation: Option::zip(row.get(4)?, row.get(5)?)
                    .map(|(schema, name)| QualifiedName { schema, name }),
                operator_schema: row.get(6)?,
                nulls_conflict: row.get(7)?,
            }),
        }
    }
    if by_oid.len() != search.indexes.len() {
        return Err(changed());
    }
    Ok(Indexes { all: by_oid.into_values().collect(), generated })
}

/// PostgreSQL prints a constant with its type, as in `'open'::private.state`, and the caller may be unable
/// to name that type. Outside an array, the constant takes the type of the column beside it.
fn without_unnameable_casts(mut expression: String, search: &IndexSearch) -> String {
    for value_type in search.inputs.iter().map(|input| &input.value_type) {
        if !value_type.is_nameable && !expression.contains("ARRAY[") {
            for end in [")", " "] {
                expression =
                    expression.replace(&format!("'::{}{end}", value_type.name), &format!("'{end}"));
            }
        }
    }
    expression
}
