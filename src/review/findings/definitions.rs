//! Ways round what the definitions say.

use std::collections::{HashMap, HashSet};

use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::tokenizer::{Token, Tokenizer};

use super::audit::Audit;
use super::finding::{Code, Finding};
use crate::catalog::introspection::safeguards::{ForeignKey, Relation};
use crate::catalog::{EntitySet, Permission, SetKind};
use crate::definition::RowNames;
use crate::review::api::Reached;
use crate::review::identifier;
use crate::review::identifier::entry_of;
use crate::value::QualifiedName;

/// The sets that have a `filter` or a `soft_delete`, by their relations.
type Filtered<'a> = HashMap<&'a QualifiedName, &'a EntitySet>;

pub fn find(audit: &Audit<'_>) -> Vec<Finding> {
    let whole = audit.api.whole;
    let filtered: Filtered<'_> =
        whole.all_sets().filter(|it| it.filter.is_some()).map(|it| (&it.relation, &**it)).collect();
    let mut findings = cascades_into_soft_deletes(audit, &filtered);
    let written_views = audit
        .reached
        .iter()
        .filter(|it| it.set.kind == SetKind::View && it.operations != [Permission::Read]);
    findings.extend(written_views.filter_map(|view| writes_past_filter(audit, view, &filtered)));
    findings.extend(whole.absent_restrictions.iter().map(|entry| {
        Code::OptionalEntryNamesNothing.about(
            entry,
            format!("`{entry}` names nothing in the database, so it restricts nothing. If the name is misspelt or has changed, the table or column is served without the restriction."),
            "Correct the name, or run the migration that adds it.",
        )
    }));
    findings
}

fn writes_past_filter(
    audit: &Audit<'_>,
    view: &Reached<'_>,
    filtered: &Filtered<'_>,
) -> Option<Finding> {
    let whole = audit.api.whole;
    let filter_of = |set: &EntitySet| whole.definition_of(set)?.0.filter.as_ref();
    let condition = audit.api.condition_of(view.relation).unwrap_or_default();
    // A trigger may write to any table that the view reads.
    let tables = view.written().map_or(view.sources.clone(), |it| vec![it]);
    tables.iter().filter_map(|it| filtered.get(&it.table.name)).find_map(|table| {
        let own_name = [table.relation.name.as_str()];
        let names = RowNames::new(condition, &own_name);
        let is_tested = |column: &str| names.columns().any(|it| it == column);
        let base_column = |column: &str| {
            view.set
                .outline
                .properties
                .iter()
                .find(|it| it.column == column)?
                .base_column
                .as_deref()
        };
        let own = filter_of(view.set).map(|it| {
            RowNames::new(it.as_str(), &[&view.relation.name.name])
                .replace(own_name[0], base_column)
        });
        let guard = Some(condition).filter(|_| view.relation.has_check_option || !view.can_store());
        let repeats = |filter: &str| {
            own.as_deref()
                .into_iter()
                .chain(guard)
                .any(|it| essentials(it).contains(&essentials(filter)))
        };
        let changes_rows = view.can(Permission::Update) || view.can(Permission::Delete);
        let key = match (filter_of(table), &table.soft_delete) {
            (Some(filter), _) if !repeats(filter.as_str()) => "filter",
            (_, Some(it))
                if changes_rows
                    && view.set.soft_delete.is_none()
                    && !is_tested(&it.mark.column) =>
            {
                "soft_delete"
            }
            _ => return None,
        };
        let (name, entry) = (&view.relation.name, entry_of(view.set));
        Some(Code::ViewWritesPastFilter.about(
            name,
            format!(
                "A write to the view `{name}` reaches rows of `{}` that the table's `{key}` keeps out.",
                table.relation
            ),
            format!("{entry}.operations = [\"read\"]  # or give the view the same `{key}`"),
        ))
    })
}

/// A condition without what PostgreSQL adds when it prints one: brackets, casts and the names of tables.
fn essentials(sql: &str) -> String {
    let mut tokens = Tokenizer::new(&PostgreSqlDialect {}, sql).tokenize().unwrap_or_default();
    tokens.retain(|it| !matches!(it, Token::Whitespace(_) | Token::LParen | Token::RParen));
    let (mut words, mut tokens) = (Vec::new(), tokens.into_iter());
    while let Some(token) = tokens.next() {
        match token {
            Token::DoubleColon => _ = tokens.next(),
            Token::Period => _ = words.pop(),
            Token::Word(word) => words.push(word.value.to_lowercase()),
            other => words.push(other.to_string()),
        }
    }
    format!(" {} ", words.join(" "))
}

fn cascades_into_soft_deletes(audit: &Audit<'_>, filtered: &Filtered<'_>) -> Vec<Finding> {
    let mut children: HashMap<u32, Vec<(&Relation, &ForeignKey)>> = HashMap::new();
    for table in audit.api.safeguards.relations.values() {
        for key in table.foreign_keys.iter().filter(|it| it.cascades) {
            children.entry(key.parent).or_default().push((table, key));
        }
    }
    let (mut findings, mut seen) = (Vec::new(), HashSet::new());
    for reached in
        audit.reached.iter().filter(|it| it.can(Permission::Delete) && it.set.soft_delete.is_none())
    {
        let mut pending = Vec::from_iter(reached.written().map(|it| it.table));
        while let Some(parent) = pending.pop() {
            if !seen.insert(parent.oid) {
                continue;
            }
            for &(child, key) in children.get(&parent.oid).into_iter().flatten() {
                if filtered.get(&child.name).is_some_and(|it| it.soft_delete.is_some()) {
                    findings.push(cascade(reached, parent, child, key));
                } else {
                    pending.push(child);
                }
            }
        }
    }
    findings
}

fn cascade(
    deleted: &Reached<'_>,
    parent: &Relation,
    child: &Relation,
    key: &ForeignKey,
) -> Finding {
    let [own, referred] = [&key.columns, &key.parent_columns]
        .map(|names| Vec::from_iter(names.iter().map(|it| identifier(it))).join(", "));
    Code::CascadeIntoSoftDelete.about(
        format!("{}.{}", child.name, key.name),
        format!("A delete from `{}` removes rows of `{}` permanently by ON DELETE CASCADE, although the second set has a `soft_delete`.", deleted.set.name, child.name),
        format!(
            "ALTER TABLE {} DROP CONSTRAINT {}, ADD FOREIGN KEY ({own}) REFERENCES {} ({referred}){};",
            child.sql_name, identifier(&key.name), parent.sql_name, key.options.replace(" ON DELETE CASCADE", "")
        ),
    )
}
