//! The properties of a draft: its columns with their definitions applied, and its formulas.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::assembly::{Assembly, refusal_problem};
use super::draft::{Draft, HIDDEN_NAME};
use super::interner::Interner;
use crate::catalog::introspection::{ColumnRow, Probe};
use crate::catalog::trace::Shape;
use crate::catalog::{Formula, Property, RowScope, SetKind, Visibility};
use crate::definition::{Problem, PropertyDefinition, Spot, Sql};
use crate::value::{Kind, Type};

impl<'a> Assembly<'a> {
    pub(super) fn add_properties(&mut self, draft: &mut Draft<'a>, interner: &mut Interner) {
        let rows = self.found.columns_of(draft.relation.oid);
        let defined = |name: &str| draft.defined()?.property.get(name);
        let mut properties: Vec<Property> = Vec::new();
        for (index, row) in rows.iter().enumerate() {
            let Some(mut property) = self.of_column(row, draft.relation.kind) else { continue };
            if let Some(shape) = &draft.shape {
                inherit(&mut property, shape, index);
            }
            // A constant default that a trigger can replace is mostly a placeholder, as 0 is for "number me".
            if draft.relation.kind == SetKind::Table
                && draft.relation.alters_inserts
                && property.default.is_some()
            {
                property.has_stable_default = false;
            }
            let is_concealed = self.is_concealed((row.relation, row.number))
                || self.reveals_concealed(&property.value_type);
            self.apply(&mut property, &row.name, defined(&row.name), is_concealed);
            property.is_read_only |= draft.is_read_only_in_base(property.base_column.as_ref());
            properties.push(property);
        }
        draft.unique_keys = match &draft.shape {
            Some(shape) => shape
                .keys
                .iter()
                .filter(|key| !key.is_empty())
                .map(|key| key.iter().map(|&part| rows[part].name.clone()).collect())
                .collect(),
            None => self
                .found
                .unique_keys_of(draft.relation.oid)
                .iter()
                .map(|key| key.columns.clone())
                .collect(),
        };
        let unknown = self.add_formulas(draft, &mut properties);
        self.mark_files(draft, &mut properties);
        resolve_name_clashes(draft, &mut properties);
        for property in &mut properties {
            if !draft.is_served() || property.visibility == Visibility::Hidden {
                property.name = HIDDEN_NAME.into();
            }
        }
        draft.properties = properties
            .into_iter()
            .map(|property| interner.property(draft.relation.oid, property))
            .collect();
        for (name, spot) in unknown {
            let complaint = draft.defined_names().no_column(name);
            draft.fail(spot.error(complaint));
        }
    }

    fn of_column(&mut self, column: &ColumnRow, kind: SetKind) -> Option<Property> {
        // An outer join in a view gives nulls whatever a domain says.
        let is_required = column.is_not_null
            || (kind == SetKind::Table && self.types.refuses_null(column.type_oid));
        let value_type = self.types.resolve(column.type_oid)?;
        let grant = self.grants.on(column.relation);
        Some(Property {
            search_language: column.search_language,
            json_indexes: column.json_indexes.clone(),
            srid: value_type.srid(column.modifier),
            declared_type: column.declared_type.as_ref().unwrap_or(&value_type.label).clone(),
            collation: column.collation.clone(),
            is_nullable: !is_required,
            stored_type: value_type.with_modifier(column.modifier),
            is_computed: column.is_computed,
            is_identity: column.is_identity,
            is_insertable: grant.inserts.has(column.number),
            is_updatable: grant.updates.has(column.number),
            is_readable: grant.selects.has(column.number),
            has_default: column.has_default,
            has_stable_default: column.has_stable_default,
            is_numbered: is_numbered(column),
            default: column.default_sql.as_deref().and_then(|sql| constant(sql, &value_type)),
            description: column.description.clone(),
            ..Property::derived(&[], column.name.clone(), value_type)
        })
    }

    fn apply(
        &self,
        property: &mut Property,
        own_name: &str,
        definition: Option<&PropertyDefinition>,
        is_concealed: bool,
    ) {
        let absent = PropertyDefinition::default();
        let definition = definition.unwrap_or(&absent);
        property.name = self.naming.name(definition.name.as_ref(), own_name);
        property.is_read_only = definition.read_only;
        property.defined_as = own_name.to_owned();
        property.extensions = definition.extensions.clone();
        property.description = definition.description.clone().or(property.description.take());
        property.visibility = match definition.hidden {
            Some(true) => Visibility::Hidden,
            _ if definition.write_only => Visibility::WriteOnly,
            None if is_concealed => Visibility::Hidden,
            _ => Visibility::Shown,
        };
    }

    /// Adds the computed properties and the filter. Returns the defined properties that are neither
    /// columns nor formulas.
    fn add_formulas(
        &mut self,
        draft: &mut Draft<'a>,
        properties: &mut Vec<Property>,
    ) -> Vec<(&'a str, Spot<'a>)> {
        let Some((definition, spot)) = draft.definition.clone() else { return Vec::new() };
        let readable = properties.iter().filter(|property| property.is_readable);
        let columns = readable.map(|property| property.column.clone()).collect();
        let scope = Arc::new(RowScope { relation: draft.relation.name.name.clone(), columns });
        let mut unknown = Vec::new();
        for (name, defined) in &definition.property {
            let spot = spot.at("property").at(name);
            let is_column = properties.iter().any(|property| property.defined_as == *name);
            let Some(sql) = &defined.sql else {
                if !is_column {
                    unknown.push((name.as_str(), spot));
                }
                continue;
            };
            if is_column {
                draft.fail(spot.error(
                    "is a column, so it cannot have `sql`; hide the column, and give its `name` to a new computed property",
                ));
                continue;
            }
            match self.formula(draft, sql, &scope, properties.len(), &spot.at("sql")) {
                Ok(mut property) => {
                    self.apply(&mut property, name, Some(defined), false);
                    properties.push(property);
                }
                Err(problem) => draft.fail(problem),
            }
        }
        if let Some(sql) = &definition.filter {
            let spot = spot.at("filter");
            match self.formula(draft, sql, &scope, properties.len(), &spot) {
                Ok(filter) if filter.value_type.oid == Pg::BOOL.oid() => {
                    draft.may_filter = filter.is_readable;
                    draft.filter = Some(Arc::new(filter));
                }
                Ok(other) => draft.fail(spot.error(format!(
                    "must be a condition, but gives {} instead of boolean",
                    other.declared_type
                ))),
                Err(problem) => draft.fail(problem),
            }
        }
        unknown
    }

    fn formula(
        &mut self,
        draft: &Draft<'_>,
        sql: &Sql,
        scope: &Arc<RowScope>,
        number: usize,
        spot: &Spot<'_>,
    ) -> Result<Property, Problem> {
        let probe = Probe::of_formula(&draft.relation.name, sql);
        let described = self.found.opened.described(&probe);
        let described =
            described.map_err(|refusal| refusal_problem(spot, refusal)).map_err(|problem| {
                Problem { message: problem.message.replace(" in WHERE", " here"), ..problem }
            })?;
        let value_type =
            described.columns.first().and_then(|&(_, type_oid, _)| self.types.concrete(type_oid));
        let value_type = value_type.ok_or_else(|| {
            spot.error("gives a value of no definite type; cast it, or make it JSON")
        })?;
        let formula = Some(Arc::new(Formula {
            sql: sql.clone(),
            scope: scope.clone(),
            tables: self.lockable(described),
            name_checks: self.guard_names(sql.as_str(), described, spot)?,
        }));
        Ok(Property {
            formula,
            is_readable: self.grants.may_run(&probe),
            ..Property::derived(&[], format!("#{number}"), value_type)
        })
    }
}

fn is_numbered(column: &ColumnRow) -> bool {
    let calls = |sql: &String| {
        ["nextval(", "uuid"].iter().any(|word| sql.contains(word)) && sql.contains('(')
    };
    column.default_sql.as_ref().is_some_and(calls)
}

/// What a view's column takes from the tables behind it.
fn inherit(property: &mut Property, shape: &Shape<'_>, index: usize) {
    let column = &shape.columns[index];
    // Only a key needs NOT NULL, and a wrong guess elsewhere would change what a filter finds.
    property.is_nullable =
        !(column.is_required && shape.keys.iter().any(|key| key.contains(&index)));
    let Some((_, origin)) = column.origin else {
        property.is_computed = column.is_calculated && shape.base.is_some();
        return;
    };
    property.search_language = origin.search_language;
    // A materialized view may still have rows on which the cast of its table's index would fail.
    let applying =
        origin.json_indexes.iter().filter(|it| it.cast.is_none() || shape.base.is_some());
    property.json_indexes.extend(applying.cloned());
    if shape.base.is_some() {
        property.base_column = Some(origin.name.clone());
        property.is_computed = origin.is_computed;
        property.is_identity = origin.is_identity;
        property.has_stable_default |= origin.has_stable_default && !property.has_default;
        property.has_default |= origin.has_default;
        property.is_numbered |= is_numbered(origin);
    }
}

/// If the naming rule gives a column the name of another, the column keeps its name from the
/// database. A clash with a name that a definition gives is an error.
fn resolve_name_clashes(draft: &mut Draft<'_>, properties: &mut [Property]) {
    let is_chosen = |own: &str| {
        draft.defined().and_then(|set| set.property.get(own)).is_some_and(|it| it.name.is_some())
    };
    let mut problems = Vec::new();
    for index in (0..properties.len()).rev() {
        let Property { defined_as: own, name, visibility, .. } = &properties[index];
        if name == own || *visibility == Visibility::Hidden {
            continue;
        }
        let rival = properties.iter().find(|other| {
            other.defined_as != *own
                && other.name == *name
                && other.visibility != Visibility::Hidden
        });
        match (rival.map(|other| &other.defined_as), &draft.definition) {
            (None, _) => {}
            (Some(rival), Some((_, spot))) if is_chosen(own) || is_chosen(rival) => {
                let (chooser, other) = if is_chosen(own) { (own, rival) } else { (rival, own) };
                problems.push(
                    spot.at("property")
                        .at(chooser)
                        .error(format!("gives the name `{name}`, which `{other}` has too")),
                );
                break;
            }
            (Some(_), _) => {
                problems.push(Problem::warning(format!(
                    "`{own}` of `{}` keeps its name from the database, since `{name}` is taken",
                    draft.plain_name
                )));
                properties[index].name = own.clone();
            }
        }
    }
    draft.is_suspended |= problems.iter().any(|problem| problem.is_error);
    draft.problems.extend(problems);
}

/// A constant default, such as `7` or `'new'::text`, as JSON. Any other default is SQL, which no
/// answer may show.
fn constant(sql: &str, value_type: &Type) -> Option<String> {
    let text = match sql.strip_prefix('\'').and_then(|rest| rest.rsplit_once("'::")) {
        Some((text, _)) if !text.replace("''", "").contains('\'') => text.replace("''", "'"),
        None if sql.parse::<f64>().is_ok() || sql.parse::<bool>().is_ok() => sql.to_owned(),
        _ => return None,
    };
    match value_type.kind {
        Kind::Text | Kind::Enum(_) | Kind::Uuid => serde_json::to_string(&text).ok(),
        Kind::Boolean
        | Kind::SmallInt
        | Kind::Integer
        | Kind::BigInt
        | Kind::Real
        | Kind::Double
        | Kind::Numeric
        | Kind::Json
        | Kind::Jsonb => serde_json::from_str::<serde::de::IgnoredAny>(&text).ok().map(|_| text),
        _ => None,
    }
}
