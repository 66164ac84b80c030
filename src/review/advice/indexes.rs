//! The indexes that expansions, defined sorts and searches lack.

use std::sync::Arc;

use super::item::Advice;
use crate::catalog::introspection::safeguards::{Index, Relation};
use crate::catalog::{Catalog, EntitySet, Permission, Property, SetKind};
use crate::review::api::{Api, Reached};
use crate::review::identifier;
use crate::value::Kind;

pub fn advise(api: &Api<'_>, catalog: &Catalog, reached: &Reached<'_>) -> Vec<Advice> {
    if !reached.can(Permission::Read) {
        return Vec::new();
    }
    let set = reached.set;
    let mut advice = Vec::from_iter(sort(api, set).into_iter().chain(search(api, set)));
    for association in
        set.associations.iter().filter(|it| it.leads_to_children() || it.junction.is_some())
    {
        let holder = catalog
            .get(association.junction.as_ref().map_or(association.target, |junction| junction.set));
        if let Some((table, columns)) =
            stored(api, holder, association.columns.iter().map(|pair| &pair.far))
            && !serves_equality(table, &columns)
        {
            advice.push(Advice {
                code: "unindexed_foreign_key",
                object: format!("{}({})", table.name, columns.join(",")),
                message: format!(
                    "To expand `{}` of `{}`, PostgreSQL reads all of `{}` for each entity.",
                    association.name, set.name, table.name
                ),
                sql: vec![format!(
                    "CREATE INDEX ON {} ({});",
                    table.sql_name,
                    Vec::from_iter(columns.iter().map(|it| identifier(it))).join(", ")
                )],
            });
        }
    }
    advice
}

/// The table that holds the properties, and their columns there. `None` if that is not known.
fn stored<'a>(
    api: &'a Api<'_>,
    set: &EntitySet,
    properties: impl IntoIterator<Item = &'a Arc<Property>>,
) -> Option<(&'a Relation, Vec<&'a str>)> {
    let table = api.safeguards.relation(set.base.as_ref().unwrap_or(&set.relation))?;
    let column = |property: &'a Arc<Property>| match set.base {
        _ if property.formula.is_some() => None,
        Some(_) => property.base_column.as_deref(),
        None => Some(property.column.as_str()),
    };
    let columns: Option<Vec<&str>> = properties.into_iter().map(column).collect();
    columns
        .filter(|_| matches!(table.kind, SetKind::Table | SetKind::MaterializedView))
        .map(|columns| (table, columns))
}

fn whole_indexes<'t>(table: &'t Relation, methods: &'t [&str]) -> impl Iterator<Item = &'t Index> {
    table
        .indexes
        .iter()
        .filter(|index| !index.is_partial && methods.contains(&index.method.as_str()))
}

/// An index on only some of the columns does too if no two rows share those.
fn serves_equality(table: &Relation, columns: &[&str]) -> bool {
    let is_given = |column: &String| columns.contains(&column.as_str());
    let is_usable = |index: &&Index| {
        ["btree", "hash"].contains(&index.method.as_str())
            && (!index.is_partial || index.lacks_only_nulls)
    };
    table
        .indexes
        .iter()
        .filter(is_usable)
        .any(|index| index.columns.iter().take_while(|it| is_given(it)).count() >= columns.len())
        || table.unique_keys.iter().any(|key| {
            key.predicate.is_none() && key.expressions.is_none() && key.columns.iter().all(is_given)
        })
}

fn sort<'a>(api: &'a Api<'_>, set: &'a EntitySet) -> Option<Advice> {
    let sort = &set.paging.sort;
    let properties: Vec<_> =
        sort.iter().map(|(name, _)| set.find_property(name)).collect::<Option<_>>()?;
    // The key breaks the ties.
    let tie_breakers = set.key.iter().filter(|part| !part.is_among(properties.iter().copied()));
    let (table, columns) = stored(api, set, properties.iter().copied().chain(tie_breakers))?;
    let serves = |index: &Index, is_backward: bool| {
        let mut keys = index.columns.iter().zip(&index.descends);
        columns.iter().zip(sort).all(|(column, (_, descends))| {
            keys.next()
                .is_some_and(|(own, it)| own == column && *it == Some(*descends != is_backward))
        })
    };
    if sort.is_empty()
        || whole_indexes(table, &["btree"]).any(|index| serves(index, false) || serves(index, true))
    {
        return None;
    }
    let key = |(index, column): (usize, &&str)| {
        identifier(column)
            + if sort.get(index).is_some_and(|&(_, descends)| descends) { " DESC" } else { "" }
    };
    Some(Advice {
        code: "unindexed_sort",
        object: set.relation.to_string(),
        message: format!(
            "For each page of `{}` in its defined order, PostgreSQL reads and sorts all the rows.",
            set.name
        ),
        sql: vec![format!(
            "CREATE INDEX ON {} ({});",
            table.sql_name,
            Vec::from_iter(columns.iter().enumerate().map(key)).join(", ")
        )],
    })
}

fn search<'a>(api: &'a Api<'_>, set: &'a EntitySet) -> Option<Advice> {
    let searched = set.searched_property();
    let texts = || {
        set.properties.iter().filter(|it| it.value_type.kind == Kind::Text && it.formula.is_none())
    };
    let (table, columns) =
        stored(api, set, searched.map_or_else(|| Vec::from_iter(texts()), |it| vec![it]))?;
    if !table.is_large || columns.is_empty() {
        return None;
    }
    let mut message = format!("A search of `{}`, which is large, reads all the rows.", set.name);
    let create_index = |column: &str| {
        format!("CREATE INDEX ON {} USING gin ({});", table.sql_name, identifier(column))
    };
    let sql = if searched.is_some_and(|it| it.value_type.is_tsvector()) {
        let is_indexed = whole_indexes(table, &["gin", "gist", "rum"])
            .any(|index| index.columns.iter().any(|it| it == columns[0]));
        (!is_indexed).then(|| vec![create_index(columns[0])])?
    } else if set.kind == SetKind::Table {
        let column = unused_column(set);
        let text = Vec::from_iter(
            columns.iter().map(|it| format!("coalesce({}::text, '')", identifier(it))),
        )
        .join(" || ' ' || ");
        let language = api.safeguards.search_language.replace('\'', "''");
        message += &format!(
            " In the set's definition, hide the new column and add search = \"{column}\"."
        );
        let add = format!(
            "ALTER TABLE {} ADD COLUMN {column} tsvector GENERATED ALWAYS AS (to_tsvector('{language}', {text})) STORED;",
            table.sql_name
        );
        vec![add, create_index(&column)]
    } else {
        message += " Give it a `tsvector` column that has a GIN index.";
        Vec::new()
    };
    Some(Advice { code: "unindexed_search", object: set.relation.to_string(), message, sql })
}

fn unused_column(set: &EntitySet) -> String {
    let mut column = String::from("search_words");
    while set.outline.properties.iter().any(|it| it.column == column) {
        column.push('_');
    }
    column
}
