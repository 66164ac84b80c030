//! A constraint that a write broke, in the names that are exposed.

use crate::catalog::{Catalog, EntitySet};
use crate::database::Transaction;
use crate::error::{Code, Error, Result};
use crate::sql::write as sql;
use crate::value::{QualifiedName, Row};

pub struct BrokenConstraint {
    pub properties: Vec<String>,
    /// For a foreign key, the association that leads to these rows.
    pub association: Option<String>,
    pub detail: String,
}

/// The constraint is looked up only now, so it is never out of date. `None` unless it is on a set, or on
/// the table behind the view that is `written`.
pub async fn broken_constraint(
    transaction: &mut Transaction,
    catalog: &Catalog,
    error: &Error,
    written: Option<&EntitySet>,
) -> Result<Option<BrokenConstraint>> {
    let Some(violation) = &error.violation else { return Ok(None) };
    if violation.table.is_none() || error.code == Code::Rejected {
        return Ok(None);
    }
    transaction.query(&sql::constraint(violation)).await?;
    let Some(row) = transaction.first_row().await? else { return Ok(None) };
    let view = written.filter(|set| set.base.is_some() && set.base == relation_at(&row, 0));
    let Some(set) = view.or_else(|| set_at(&row, 0, catalog)) else { return Ok(None) };
    let columns: Vec<String> = violation
        .column
        .clone()
        .map_or_else(|| row.get(2).unwrap_or_default(), |column| vec![column]);
    let exposed = |column: &String| {
        set.named_properties().find(|property| match view {
            Some(_) => property.base_column.as_ref() == Some(column),
            None => property.column == *column,
        })
    };
    let properties: Vec<String> =
        columns.iter().filter_map(exposed).map(|property| property.name.clone()).collect();
    if properties.is_empty() || properties.len() < columns.len() {
        return Ok(Some(BrokenConstraint {
            properties: Vec::new(),
            association: None,
            detail: error.detail.clone(),
        }));
    }

    let parent = set_at(&row, 3, catalog);
    let association =
        parent.into_iter().flat_map(|parent| &parent.associations).find(|association| {
            let far = association.columns.iter().map(|pair| &pair.far.name);
            association.leads_to_children()
                && catalog.get(association.target).name == set.name
                && far.eq(&properties)
        });
    let names = format!("`{}` of `{}`", properties.join("`, `"), set.name);
    // A partition's constraint is named after the partition, which is not exposed. Another constraint
    // may be named after a hidden column.
    let is_own = violation.table.as_ref() == Some(&set.relation.name) && set.unshown.is_empty();
    let name = match &violation.constraint {
        Some(name) if is_own => format!(" (`{name}`)"),
        _ => String::new(),
    };
    let detail = match (error.code, parent.zip(association)) {
        (Code::MissingValue, _) => format!("{names} is required, and cannot be null."),
        (Code::Duplicate, _) => format!("{names} clashes with another entity's value{name}."),
        (Code::FailedCheck, _) => format!("{names} fails a check{name}."),
        (Code::BrokenReference, Some((parent, association))) => {
            format!(
                "{names} would refer to a `{}` that does not exist (its association `{}`).",
                parent.name, association.name
            )
        }
        _ => format!("{names}: {}", error.detail),
    };
    Ok(Some(BrokenConstraint {
        properties,
        association: association.map(|association| association.name.clone()),
        detail,
    }))
}

fn set_at<'c>(row: &Row, index: usize, catalog: &'c Catalog) -> Option<&'c EntitySet> {
    catalog.set_of_relation(&relation_at(row, index)?).map(AsRef::as_ref)
}

fn relation_at(row: &Row, index: usize) -> Option<QualifiedName> {
    Some(QualifiedName { schema: row.get(index).ok()?, name: row.get(index + 1).ok()? })
}
