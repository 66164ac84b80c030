//! Named queries, as PostgreSQL has typed them.

use std::sync::Arc;

use super::assembly::{Assembly, refusal_problem};
use super::draft::Drafts;
use super::result::declare_key;
use crate::catalog::introspection::{Described, Probe};
use crate::catalog::{
    Body, Callable, CallableKind, Callables, Fallback, Outcome, Parameter, Rows, SetId,
    TransactionSettings,
};
use crate::definition::{ParameterDefinition, Problem, QueryDefinition, Spot};
use crate::value::{self, Field, Type};

impl Assembly<'_> {
    pub(super) fn queries(&mut self, drafts: &Drafts<'_>) -> Callables {
        let mut queries = Callables::new(CallableKind::Query);
        for (key, definition) in &self.definitions.queries {
            let name = self.naming.name(definition.name.as_ref(), key);
            let spot = self.definitions.spot("query", key);
            let query = if queries.by_name.contains_key(&name) {
                Err(spot.error(format!("has the name `{name}`, which another query has too")))
            } else {
                self.query(&name, key, definition, drafts, &spot)
            };
            match query {
                Ok(_) if !self.grants.may_run(&Probe::of_query(definition)) => {}
                Ok(query) => _ = queries.by_name.insert(name, vec![Arc::new(query)]),
                Err(problem) => {
                    self.problems.push(problem);
                    queries.suspended.insert(name);
                }
            }
        }
        queries
    }

    fn query(
        &mut self,
        name: &str,
        key: &str,
        definition: &QueryDefinition,
        drafts: &Drafts<'_>,
        spot: &Spot<'_>,
    ) -> Result<Callable, Problem> {
        let described = self.found.opened.described(&Probe::of_query(definition));
        let described = described.map_err(|refusal| {
            refusal_problem(
                &spot.at("sql"),
                &refusal.with_parameter_names(definition.sql.parameters()),
            )
        })?;
        let own_names: Vec<&str> = definition.sql.parameters().iter().map(String::as_str).collect();
        let mut parameters = Vec::new();
        for ((own, name), &type_oid) in
            own_names.iter().zip(self.spell_distinctly(&own_names)).zip(&described.parameter_types)
        {
            let untyped = || {
                spot.at("sql")
                    .error(format!("leaves `:{own}` with no definite type; cast it in the SQL"))
            };
            let value_type = self.types.concrete(type_oid).ok_or_else(untyped)?;
            let defined = definition.parameter.get(*own);
            let fallback = match defined {
                Some(defined) => fallback(defined, &value_type.with_own_capacity()),
                None => Ok(Fallback::None),
            };
            parameters.push(Parameter {
                name,
                own_name: None,
                is_variadic: false,
                is_input: true,
                fallback: fallback.map_err(|complaint| {
                    spot.at("parameter").at(own).at("default").error(complaint)
                })?,
                description: defined.and_then(|defined| defined.description.clone()),
                value_type,
            });
        }
        let text = definition.sql.text();
        let is_text_secret = self.names_what_is_hidden(text, described, drafts);
        let writes = definition.writes || definition.sql.writes();
        let mut query = Callable {
            name: name.to_owned(),
            returning: None,
            cache_control: definition.cache_control.clone(),
            settings: TransactionSettings::default(),
            defined_as: key.to_owned(),
            is_defined: true,
            description: definition.description.clone(),
            body: Body::Query(definition.sql.clone()),
            function_oid: None,
            parameters,
            writes,
            allows_dry_run: definition.dry_run,
            issues_token: false,
            search_schema: None,
            name_checks: self.guard_names(definition.sql.text(), described, &spot.at("sql"))?,
            published_sql: if is_text_secret { String::new() } else { text.to_owned() },
            outcome: if writes {
                Outcome::Count
            } else {
                let copied_set = if definition.sql.selects_all() {
                    only_origin(described, drafts)
                } else {
                    None
                };
                let mut rows = self.described_rows(name, described, &spot.at("sql"))?;
                declare_key(Arc::make_mut(&mut rows.set), definition.key.as_ref(), spot)?;
                Outcome::Rows(Rows { copied_set, ..rows })
            },
        };
        if writes && definition.sql.has_returning() && !described.columns.is_empty() {
            // The query works without these rows, so nothing about them is a problem of its definition.
            let problems = self.problems.len();
            let rows = self.described_rows(name, described, spot).ok();
            self.problems.truncate(problems);
            query.returning = rows
                .map(|rows| Arc::new(Callable { outcome: Outcome::Rows(rows), ..query.clone() }));
        }
        Ok(query)
    }

    fn names_what_is_hidden(&self, sql: &str, described: &Described, drafts: &Drafts<'_>) -> bool {
        let sql = sql.to_lowercase();
        let is_named = |name: &str| sql.contains(&name.to_lowercase());
        described.relations.iter().any(|relation| {
            let is_served = drafts.by_oid.get(relation).is_some_and(|&id| drafts[id].is_served());
            let table =
                described.tables.iter().find(|(oid, _)| oid == relation).map(|(_, name)| name);
            let name =
                table.or_else(|| drafts.by_oid.get(relation).map(|&id| &drafts[id].relation.name));
            (!is_served && name.is_some_and(|name| is_named(&name.name)))
                || self.concealed_names(*relation).into_iter().any(is_named)
        })
    }

    /// A hidden column is left out if it comes under its own name, as with `*`. It is shown if the
    /// query renames it, since that is deliberate. `source` is the key that gives the columns.
    pub(super) fn described_rows(
        &mut self,
        name: &str,
        described: &Described,
        source: &Spot<'_>,
    ) -> Result<Rows, Problem> {
        let mut columns: Vec<Field> = Vec::new();
        let mut shown = Vec::new();
        for (column, type_oid, origin) in &described.columns {
            let fault =
                |complaint: &str| source.error(format!("gives the column `{column}` {complaint}"));
            if columns.iter().any(|earlier| earlier.name == *column) {
                return Err(fault("twice; rename one of the two with AS"));
            }
            let value_type = self
                .types
                .concrete(*type_oid)
                .ok_or_else(|| fault("with no definite type; cast it, or make it JSON"))?;
            // Nothing is known of a view outside the exposed schemas, so its columns are judged by their names.
            let is_traced = |id: &&(u32, i16)| {
                self.found.column(**id).is_some()
                    || described.tables.iter().any(|(table, _)| *table == id.0)
            };
            let is_hidden = match origin.as_ref().filter(is_traced) {
                Some((relation, number)) => {
                    self.is_concealed((*relation, *number))
                        && self.concealed_names(*relation).contains(&column.as_str())
                }
                None => described
                    .relations
                    .iter()
                    .any(|&read| self.concealed_names(read).contains(&column.as_str())),
            };
            if is_hidden || self.reveals_concealed(&value_type) {
                self.problems.push(source.warning(format!(
                    "gives `{column}`, which is or holds a hidden column, so that column is left out"
                )));
            } else {
                shown.push(columns.len());
            }
            columns.push(Field { name: column.clone(), value_type });
        }
        let mut set = self
            .set_of_columns(name, &shown.iter().map(|&index| &columns[index]).collect::<Vec<_>>());
        set.stored_in = self.lockable(described);
        set.paging.joins_tables = described.tables.len() > 1;

        Ok(Rows {
            set: Arc::new(set),
            copied_set: None,
            column_definitions: None,
            columns,
            is_single: false,
            may_be_null: false,
        })
    }
}

fn fallback(definition: &ParameterDefinition, value_type: &Type) -> Result<Fallback, String> {
    let Some(default) = &definition.default else {
        return Ok(if definition.optional { Fallback::Null } else { Fallback::None });
    };
    match value::parse_json(&json(default).to_string(), value_type) {
        Ok(literal) => Ok(literal.map_or(Fallback::Null, Fallback::Literal)),
        Err(expected) => {
            Err(format!("does not fit the type {}; expected {expected}", value_type.label))
        }
    }
}

fn json(value: &toml::Value) -> serde_json::Value {
    match value {
        toml::Value::Datetime(moment) => moment.to_string().into(),
        toml::Value::Array(items) => items.iter().map(json).collect(),
        toml::Value::Table(members) => {
            members.iter().map(|(name, member)| (name.clone(), json(member))).collect()
        }
        scalar => serde_json::json!(scalar),
    }
}

fn only_origin(described: &Described, drafts: &Drafts<'_>) -> Option<SetId> {
    let mut origins =
        described.columns.iter().map(|(.., origin)| origin.map(|(relation, _)| relation));
    let first = origins.next()??;
    if origins.any(|other| other != Some(first)) {
        return None;
    }
    drafts.by_oid.get(&first).copied()
}
