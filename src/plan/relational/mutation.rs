//! An INSERT, an UPDATE or a DELETE whose values PostgreSQL takes from JSON.

use std::sync::Arc;

use super::field::unknown_property;
use super::mutation_plan::{GivenColumn, MutationKind, MutationPlan, Presence, rows_of};
use super::{ConflictTarget, Effect, RelationalPlanner, check_open};
use crate::catalog::{EntitySet, KeyStrength, Permission, Property, SetId};
use crate::error::{Code, Error, Fault, Place, Result};
use crate::operation::relational::{
    Condition, GivenRows, Mutation, OnConflict, Rendering, TableQuery,
};
use crate::operation::{Constant, Expression, Form, Query};
use crate::plan::write::{Cascade, Conditions, Target, WritePlan};
use crate::plan::{ChangePlan, Matches, ReadBackPlan, ReadPlan, Tables, Term};
use crate::value::json_text;

/// PostgreSQL cuts a longer name short, and would then find no member of that name.
const MAX_NAME_BYTES: usize = 63;

impl RelationalPlanner<'_> {
    pub(super) fn mutation(
        &self,
        set: SetId,
        mutation: &Mutation<'_>,
        mut query: TableQuery,
        rendering: Option<&Rendering>,
    ) -> Result<(Effect, ReadPlan)> {
        let (permission, given) = match mutation {
            Mutation::Insert(given, _) => (Permission::Create, Some(given)),
            Mutation::Update(given) => (Permission::Update, Some(given)),
            Mutation::Delete => (Permission::Delete, None),
        };
        let set = self.open(set, permission)?;
        if set.tables_closed_to(permission).next().is_some() {
            return Err(needs_entities(
                set,
                "some of its rows are in tables that are closed to the operation",
            ));
        }
        if rendering.is_some() || !query.conditions.is_empty() {
            check_open(set, Permission::Read)?;
        }
        if rendering.is_none() {
            (query.outputs, query.order) = Default::default();
        }
        let target = self.target(set, &query.conditions)?;
        let cascades = || Cascade::new(self.planner.catalog, set, self.planner.cascades_by_default);
        if permission == Permission::Delete && (!set.owned.is_empty() || cascades()?.is_some()) {
            return Ok((
                Effect::CascadingDelete(self.cascading_delete(target)?),
                self.read(Tables::new(set.clone()), &query, rendering)?,
            ));
        }

        query.conditions.clear();
        let mut tables = Tables::new(set.clone());
        tables.is_materialized = true;
        let read = self.read(tables, &query, rendering)?;
        let columns = given
            .map(|given| self.given_columns(set, given, permission))
            .transpose()?
            .unwrap_or_default();
        let kind = match mutation {
            Mutation::Insert(_, conflict) => MutationKind::Insert(
                conflict.as_ref().map(|it| self.conflict(set, it)).transpose()?,
            ),
            Mutation::Update(_) => MutationKind::Update,
            Mutation::Delete => MutationKind::Delete,
        };
        check_definitions(set, &kind, &columns)?;
        let mut plan = MutationPlan {
            kind,
            target,
            columns,
            json: given.map_or("", |it| it.json).into(),
            returning: read.selection.properties_in_use(),
        };
        plan.fail_conditions_on_missing_columns();
        Ok((Effect::Mutation(Box::new(plan)), read))
    }

    fn target(&self, set: &Arc<EntitySet>, conditions: &[Condition]) -> Result<Target> {
        let tables = Tables::new(set.clone());
        let conditions: Vec<Term> =
            conditions.iter().map(|it| self.condition(&tables, &[], it)).collect::<Result<_>>()?;
        let is_narrowed = !conditions.is_empty();
        Ok(Target {
            set: set.clone(),
            filters: vec![Matches { tables, conditions }],
            joins: Vec::new(),
            lists: Vec::new(),
            is_single: false,
            is_narrowed,
        })
    }

    fn cascading_delete(&self, own: Target) -> Result<Box<ChangePlan>> {
        let every_row = Query {
            filters: vec![Expression::Constant(Constant::new(Form::Boolean, "true"))],
            ..Query::default()
        };
        let mut write = self.planner.delete(
            &own.set.name,
            None,
            &every_row,
            self.planner.cascades_by_default,
        )?;
        if let WritePlan::Delete { target, .. } = &mut write {
            target.filters = own.filters;
        }
        Ok(Box::new(ChangePlan {
            checks: Vec::new(),
            write,
            conditions: Conditions::default(),
            proof_of_absence: None,
            read_back: ReadBackPlan::Nothing,
        }))
    }

    fn given_columns(
        &self,
        set: &EntitySet,
        given: &GivenRows<'_>,
        permission: Permission,
    ) -> Result<Vec<GivenColumn>> {
        let most = if permission == Permission::Update { 1 } else { usize::MAX };
        let rows = || rows_of(given.json).take(most);
        let mut columns = Vec::new();
        // A client may send back a whole row that it has read.
        let is_computed = |name: &String| {
            set.published_properties().any(|it| it.name == *name && it.formula.is_some())
        };
        let names = Vec::from_iter(given.properties.iter().filter(|name| !is_computed(name)));
        for name in &names {
            let property = writable(set, name)?;
            let parser = self
                .catalog
                .representation(&property.value_type)
                .and_then(|it| it.from_json.clone());
            columns.push(GivenColumn {
                property: property.clone(),
                parser,
                presence: Presence::All,
            });
        }
        if given.applies_defaults {
            let count = rows().count();
            let places = std::collections::HashMap::<&str, usize>::from_iter(
                names.iter().map(|name| name.as_str()).zip(0..),
            );
            let mut seen = vec![0; columns.len()];
            for (name, _) in rows().filter_map(json_text::members).flatten() {
                if let Some(&place) = places.get(&*name) {
                    seen[place] += 1;
                }
            }
            for (column, seen) in columns.iter_mut().zip(seen) {
                column.presence = if seen == 0 {
                    Presence::None
                } else if seen == count {
                    Presence::All
                } else {
                    Presence::Some
                };
            }
        }

        Ok(columns)
    }

    fn conflict(
        &self,
        set: &EntitySet,
        OnConflict { properties, updates }: &OnConflict,
    ) -> Result<ConflictTarget> {
        if *updates {
            check_open(set, Permission::Update)?;
        }
        let column = |name: &String| {
            set.published_properties()
                .find(|it| it.name == *name && it.formula.is_none())
                .cloned()
                .ok_or_else(|| unknown_property(set, name))
        };
        Ok(ConflictTarget {
            columns: properties.iter().map(column).collect::<Result<_>>()?,
            updates: *updates,
        })
    }
}

fn writable<'s>(set: &'s EntitySet, name: &str) -> Result<&'s Arc<Property>> {
    let Some(property) = set.unhidden_properties().find(|it| it.name == name) else {
        let error = unknown_property(set, name);
        let fault = Fault::new(error.code, Place::Whole, &error.detail).of(name);
        return Err(error.with(|it| it.faults = [fault].into()));
    };
    let reason = if property.is_read_only {
        "is read-only"
    } else if name.len() > MAX_NAME_BYTES {
        "has a name that is too long for PostgreSQL to find in JSON"
    } else {
        return Ok(property);
    };
    Err(Error::new(Code::UnwritableProperty, format!("`{name}` of `{}` {reason}.", set.name)))
}

/// Some definitions are kept by looking at each entity, which one statement cannot do.
fn check_definitions(set: &EntitySet, kind: &MutationKind, columns: &[GivenColumn]) -> Result<()> {
    let changes =
        |property: &Arc<Property>| columns.iter().any(|it| it.property.column == property.column);
    let has_declared_key = set.has_unindexed_key && set.key_strength == KeyStrength::Declared;
    if has_declared_key
        && (matches!(kind, MutationKind::Insert(_)) || set.outline.key.iter().any(changes))
    {
        return Err(needs_entities(set, "its key has no unique index"));
    }
    let updates = matches!(kind, MutationKind::Update) || kind.is_upsert();
    if updates && set.owned.iter().flat_map(|it| &it.columns).any(|pair| changes(&pair.near)) {
        return Err(needs_entities(
            set,
            "it would have to delete the part that a row no longer refers to",
        ));
    }
    Ok(())
}

fn needs_entities(set: &EntitySet, reason: &str) -> Error {
    Error::new(
        Code::Rejected,
        format!("This protocol cannot make that change to `{}`, because {reason}.", set.name),
    )
    .hint("Make the change through the gateway's main API.")
}
