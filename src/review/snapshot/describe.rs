//! The facts of an API. They have the names of the API and not those of the database, so a rename that a
//! definition covers changes none of them.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::facts::Facts;
use super::types::describe_type;
use crate::catalog::introspection::safeguards::{Relation, Role};
use crate::catalog::{
    Association, Callable, CallableKind, Catalog, EntitySet, Fallback, OnDelete, Permission,
    Property, SetKind,
};
use crate::definition::RowNames;
use crate::review::api::{Api, Caller, Reached, Source};
use crate::review::row_security::{Rows, conditions_of, passed};

pub fn describe(api: &Api<'_>) -> Facts {
    let mut root = Facts::default();
    root.state("writes", [if api.takes_writes { "on" } else { "off" }]);
    let renamed = Vec::from_iter(
        api.whole
            .all_sets()
            .filter(|it| it.outline.new_name.is_some() || !it.outline.renames.is_empty())
            .map(|it| &**it),
    );
    for caller in api.callers {
        let role = api.role_of(caller);
        let facts = root.at("role").at(role_label(caller));
        facts.values.push(if caller.is_anonymous { "anonymous" } else { "authenticated" }.into());
        facts.state("max_rows", caller.max_rows);
        for reached in api.reached_by(caller) {
            let set = facts.at("set").at(&reached.set.name);
            let required =
                reached.written().map(|it| role.required_in(it.table)).unwrap_or_default();
            describe_set(set, &reached, &caller.catalog, &required);
            describe_operations(set, &reached, api, &role, &renamed);
            describe_constraints(set, &reached, &required);
            if reached.can(Permission::Delete) {
                facts.state("cascade", [if api.cascades_by_default { "all" } else { "declared" }]);
            }
        }
        for kind in CallableKind::ALL {
            let word = kind.name();
            for call in api.calls_of(caller, kind) {
                let inputs = &call.signature()[call.name.len()..];
                let overload = facts.at(word).at(&call.name).at(inputs);
                describe_call(overload, call, &caller.catalog);
                overload.flag(
                    "security_definer",
                    call.function_oid.is_some_and(|it| api.safeguards.definers.contains_key(&it)),
                );
            }
        }
    }
    root
}

/// The login differs from one environment to the next.
pub fn role_label(caller: &Caller) -> &str {
    if caller.is_login { "(login)" } else { &caller.role }
}

fn describe_set(facts: &mut Facts, reached: &Reached<'_>, catalog: &Catalog, required: &[&String]) {
    let set = reached.set;
    facts.values.push(set.kind.name().into());
    facts.state("description", &set.description);
    facts.state(
        "sort",
        set.paging
            .sort
            .iter()
            .map(|(name, descends)| format!("{name}{}", if *descends { ":desc" } else { "" })),
    );
    facts.state("default_limit", set.paging.default_limit);
    facts.state("max_limit", set.paging.max_limit);
    facts.state("soft_delete", set.soft_delete.iter().map(|it| &it.mark.name));
    let filter = catalog.definition_of(set).and_then(|(definition, _)| definition.filter.as_ref());
    let property = |column: &str| set.outline.properties.iter().find(|it| it.column == column);
    facts.state(
        "filter",
        filter.map(|it| in_api_names(it.as_str(), reached.relation, set, property)),
    );
    describe_rows(facts, set, catalog);
    facts.flag("check_option", reached.relation.has_check_option && reached.can_store());
    for association in set
        .associations
        .iter()
        .filter(|it| it.leads_to_children() && reached.can(Permission::Delete))
    {
        let action =
            (association.on_delete != OnDelete::Restrict).then(|| association.on_delete.name());
        let facts = facts.at("association").at(&association.name);
        facts.state("on_delete", action);
        facts.state("on_delete_behind_view", association.on_delete_behind_view.map(OnDelete::name));
    }
    let table = reached.written().map(|it| it.table);
    for property in set.named_properties() {
        let operations = [Permission::Create, Permission::Update]
            .into_iter()
            .filter(|&it| reached.can_set(property, it));
        let is_read = reached.can(Permission::Read) && property.is_shown();
        let access =
            Vec::from_iter(is_read.then_some(Permission::Read).into_iter().chain(operations));
        if access.is_empty() {
            facts.at("property").children.remove(&property.name);
            continue;
        }
        let own = facts.at("property").at(&property.name);
        describe_property(own, property);
        own.state("access", access.iter().map(|it| it.name()));
        let column = property.base_column.as_ref().unwrap_or(&property.column);
        let refuses_null = table.is_some_and(|it| it.not_null.contains(column));
        if property.is_nullable && refuses_null && access != [Permission::Read] {
            own.state("nullable", ["only_in_answers"]);
        }
        own.flag(
            "required",
            access.contains(&Permission::Create)
                && required.contains(&column)
                && !has_view_default(reached, property),
        );
    }
}

/// What a set and the result of a call have in common.
fn describe_rows(facts: &mut Facts, set: &EntitySet, catalog: &Catalog) {
    facts.state("key", set.key.iter().map(|it| &it.name));
    for property in &set.properties {
        let own = facts.at("property").at(&property.name);
        describe_property(own, property);
        own.state("access", ["read"]);
    }
    for (name, association) in set.association_names() {
        let own = facts.at("association").at(name);
        own.values = identity(association, catalog);
        if *name == association.name {
            own.flag("listed", set.listed_association(name).is_some());
            own.flag("composition", association.is_composition || association.owns_target);
            own.state("description", &association.description);
        }
    }
    for (name, choices) in
        set.ambiguous_names.iter().filter(|(name, _)| set.find_association(name).is_none())
    {
        facts.at("ambiguous").state(name, BTreeSet::from_iter(choices));
    }
}

fn describe_property(facts: &mut Facts, property: &Property) {
    describe_type(facts, &property.stored_type);
    facts.state("nullable", [if property.is_nullable { "yes" } else { "no" }]);
    facts.state("collation", property.collation.iter().map(|it| &it.name.name));
    facts.state("default", property.default.iter().filter(|_| property.is_shown()));
    facts.flag("file", property.stored_file().is_some());
    facts.state("description", &property.description);
}

/// What an association leads to, and by what: `one_to_many comment by ticket_id`.
pub fn identity(association: &Association, catalog: &Catalog) -> Vec<String> {
    let mut words = vec![association.multiplicity.name(), &catalog.get(association.target).name];
    if let Some(junction) = &association.junction {
        words.extend(["via", &catalog.get(junction.set).name]);
    }
    words.push("by");
    let is_own_key = association.junction.is_none() && !association.leads_to_children();
    words.extend(
        association
            .columns
            .iter()
            .map(|it| if is_own_key { it.near.name.as_str() } else { &it.far.name }),
    );
    words.into_iter().map(str::to_owned).collect()
}

fn describe_operations(
    facts: &mut Facts,
    reached: &Reached<'_>,
    api: &Api<'_>,
    role: &Role,
    renamed: &[&EntitySet],
) {
    let is_bound = |source: &&Source<'_>| {
        source.stored_in.is_none() && api.reader(**source, role).is_bound_by(source.table)
    };
    let bound = Vec::from_iter(reached.sources.iter().filter(is_bound));
    facts.flag("row_security", !bound.is_empty());
    let written = reached.written().map(|it| it.table.oid);
    for &operation in &reached.operations {
        let (mut rows, mut texts) = (Rows::All, BTreeSet::new());
        for &&source in
            bound.iter().filter(|it| operation == Permission::Read || written == Some(it.table.oid))
        {
            let is_own = written == Some(source.table.oid);
            let policies = api.reader(source, role).policies(source.table, operation);
            for &condition in conditions_of(operation) {
                // A view that joins may have rows although one of its tables has none.
                rows = rows.min(passed(&policies, condition).max(if is_own {
                    Rows::None
                } else {
                    Rows::Some
                }));
                for (policy, text) in policies.iter().filter_map(|it| Some((it, condition(it)?))) {
                    let text = in_api_names(
                        &with_old_names(text, renamed),
                        source.table,
                        reached.set,
                        |it| reached.property_of(it).filter(|_| is_own),
                    );
                    texts.insert(if policy.is_permissive {
                        text
                    } else {
                        format!("restrictive {text}")
                    });
                }
            }
        }
        let word = match rows {
            Rows::All => "all_rows",
            Rows::Some => "some_rows",
            Rows::None => "no_rows",
        };
        facts.at("operation").state(operation.name(), [word]);
        if rows == Rows::Some {
            facts.at("policies").state(operation.name(), texts);
        }
    }
}

/// A view can have a default for a column whose table has none.
fn has_view_default(reached: &Reached<'_>, property: &Property) -> bool {
    reached.set.kind == SetKind::View && property.has_default && !property.is_numbered
}

fn describe_constraints(facts: &mut Facts, reached: &Reached<'_>, required: &[&String]) {
    let Some(Source { table, .. }) = reached.written().filter(|_| reached.can_store()) else {
        return;
    };
    let name = |column: &String| reached.property_of(column).map_or("(hidden)", |it| &it.name);
    let renamed = |sql: &str| in_api_names(sql, table, reached.set, |it| reached.property_of(it));
    for key in &table.unique_keys {
        let names = Vec::from_iter(BTreeSet::from_iter(key.columns.iter().map(name)));
        let expressions = key.expressions.iter().map(|it| format!(" as {}", renamed(it)));
        let special =
            ["NULLS NOT DISTINCT", "EXCLUDE"].into_iter().filter(|it| key.definition.contains(it));
        let predicate = special
            .map(|it| format!(" {}", it.to_lowercase()))
            .chain(key.predicate.iter().map(|it| format!(" where {}", renamed(it))));
        facts
            .at("unique")
            .at(&(names.join(",") + &String::from_iter(expressions.chain(predicate))))
            .values = names.iter().map(|&it| it.to_owned()).collect();
    }
    for check in &table.checks {
        let (text, names) = match &check.column {
            Some(column) => {
                (format!("{}: {}", name(column), check.condition), BTreeSet::from([name(column)]))
            }
            None => {
                let words = RowNames::new(&check.condition, &[]);
                let properties = words.columns().filter_map(|it| reached.property_of(it));
                (renamed(&check.condition), properties.map(|it| it.name.as_str()).collect())
            }
        };
        facts.at("check").at(&text).values = if names.is_empty() {
            vec!["(hidden)".into()]
        } else {
            names.into_iter().map(str::to_owned).collect()
        };
    }
    let can_fill = |column: &String| {
        reached.property_of(column).is_some_and(|it| {
            reached.can_set(it, Permission::Create) || has_view_default(reached, it)
        })
    };
    let lacking =
        required.iter().filter(|it| reached.can(Permission::Create) && !can_fill(it)).count();
    facts.state("required_but_not_offered", (lacking > 0).then_some(lacking));
}

/// Undoes what `was` covers in the subqueries of a policy.
fn with_old_names(sql: &str, renamed: &[&EntitySet]) -> String {
    renamed.iter().fold(sql.to_owned(), |sql, set| {
        let column = |name: &str| {
            set.outline.properties.iter().find(|it| it.column == name).map(|it| it.name.as_str())
        };
        RowNames::in_subqueries(&sql, &[&set.relation.name]).replace(&set.name, column)
    })
}

/// SQL over the rows of a table, with the names of the API in place of those of the database.
fn in_api_names<'p>(
    sql: &str,
    table: &Relation,
    set: &'p EntitySet,
    property: impl Fn(&str) -> Option<&'p Arc<Property>>,
) -> String {
    RowNames::new(sql, &[&table.name.name])
        .replace(&set.name, |column| Some(property(column)?.name.as_str()))
        .replace('"', "")
}

fn describe_call(facts: &mut Facts, call: &Callable, catalog: &Catalog) {
    facts.values.push(if call.writes { "POST" } else { "GET" }.into());
    facts.state("description", &call.description);
    facts.flag("dry_run", call.allows_dry_run);
    for parameter in call.inputs() {
        let own = facts.at("parameter").at(&parameter.name);
        describe_type(own, &parameter.value_type.with_own_capacity());
        own.flag("required", parameter.fallback == Fallback::None);
        if let Fallback::Literal(default) = &parameter.fallback {
            own.state("default", [default]);
        }
    }
    if let Some(rows) = call.rows() {
        describe_rows(facts, &rows.set, catalog);
    }
    facts.state("returns", [call.result_name()]);
}
