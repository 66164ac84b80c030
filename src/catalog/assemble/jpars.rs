//! Entity types and entity queries, for JPA-RS.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::draft::{Draft, Standing};
use super::result::set_like;
use super::{Assembly, Drafts};
use crate::catalog::introspection::{Described, Probe};
use crate::catalog::{Callable, EntitySet, JpaQuery, Outcome, Permission, PersistenceUnit, SetId};
use crate::definition::{Name, Naming, Problem, QueryDefinition, SetDefinition, Spot};
use crate::value::Field;

impl Assembly<'_> {
    pub(super) fn persistence_unit(&self, drafts: &mut Drafts<'_>) -> PersistenceUnit {
        let mut types = BTreeMap::new();
        let mut served: Vec<&mut Draft<'_>> =
            drafts.all.iter_mut().filter(|draft| draft.is_served()).collect();
        served
            .iter_mut()
            .for_each(|draft| draft.entity_type = self.entity_type(&draft.name, draft.defined()));
        let is_chosen =
            |draft: &Draft<'_>| draft.defined().is_some_and(|it| it.jpars.name.is_some());
        served.sort_by_key(|draft| (!is_chosen(draft), draft.entity_type != draft.name));
        for draft in served {
            if let Some(owner) = types.get(&draft.entity_type) {
                let clash = format!("the entity type `{}` is that of `{owner}`", draft.entity_type);
                let mut name = draft.name.clone();
                while types.contains_key(&name) {
                    name.push('_');
                }
                match draft.definition.clone().filter(|_| is_chosen(draft)) {
                    Some((_, spot)) => {
                        draft.fail(spot.at("jpars").at("name").error(format!("is taken: {clash}")))
                    }
                    None => draft.problems.push(Problem::warning(format!(
                        "{clash}, so that of `{}` is `{name}`",
                        draft.name
                    ))),
                }
                draft.entity_type = name;
            }
            types.insert(draft.entity_type.clone(), draft.name.clone());
        }
        for (key, definition) in &self.definitions.sets {
            let name = self.naming.name(definition.name.as_ref(), key);
            if self.missing.contains(&name) {
                types.entry(self.entity_type(&name, Some(definition))).or_insert(name);
            }
        }
        // No rule respells these, since `Basket.findAll` is written as clients know it.
        let names = |(key, query): (&String, &QueryDefinition)| {
            let chosen = query.name.as_ref();
            (Naming::Unchanged.name(chosen, key), self.naming.name(chosen, key))
        };
        let queries = self.definitions.queries.iter().map(names).collect();
        PersistenceUnit { database: self.found.database.clone(), types, queries }
    }

    fn entity_type(&self, set_name: &str, definition: Option<&SetDefinition>) -> String {
        let chosen: Option<&Name> =
            definition.and_then(|it| it.jpars.name.as_ref().or(it.name.as_ref()));
        self.definitions.rules.jpars.type_naming.unwrap_or_default().name(chosen, set_name)
    }

    pub(super) fn for_jpars(
        &self,
        mut query: Callable,
        definition: &QueryDefinition,
        drafts: &Drafts<'_>,
        sets: &[Arc<EntitySet>],
        spot: &Spot<'_>,
    ) -> Result<Callable, Problem> {
        let Ok(described) = self.found.opened.described(&Probe::of_query(definition)) else {
            return Ok(query);
        };
        let text = definition.sql.text();
        let shown = if self.names_what_is_hidden(text, described, drafts) { "" } else { text };
        query.jpars = JpaQuery { page: definition.jpars.page(), text: shown.to_owned() };
        let Outcome::Rows(rows) = &mut query.outcome else { return Ok(query) };
        let origin = match &definition.jpars.entity {
            Some(name) => {
                let named =
                    drafts.by_name.get(name).copied().ok_or_else(|| self.no_relation(name, drafts));
                let checked =
                    named.and_then(|id| mismatch(&rows.columns, &drafts[id]).map_or(Ok(id), Err));
                Some(checked.map_err(|complaint| spot.at("jpars").at("entity").error(complaint))?)
            }
            None => only_origin(described, drafts).filter(|&id| {
                definition.sql.selects_all() && mismatch(&rows.columns, &drafts[id]).is_none()
            }),
        };
        if let Some(id) = origin.filter(|&id| sets[id.0].offers(Permission::Read)) {
            let entities = set_like(&query.name, &drafts[id], &sets[id.0]);
            rows.entities = Some(Arc::new(EntitySet {
                stored_in: rows.set.stored_in.clone(),
                is_suspended: drafts[id].is_suspended || !drafts[id].is_served(),
                ..entities
            }));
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
}

fn only_origin(described: &Described, drafts: &Drafts<'_>) -> Option<SetId> {
    let mut origins =
        described.columns.iter().map(|(.., origin)| origin.map(|(relation, _)| relation));
    let first = origins.next()??;
    drafts.by_oid.get(&first).copied().filter(|_| origins.all(|other| other == Some(first)))
}

/// Why rows of these columns are not entities of a set.
fn mismatch(columns: &[Field], draft: &Draft<'_>) -> Option<String> {
    let (name, own) =
        (&draft.plain_name, draft.properties.iter().filter(|(_, it)| it.formula.is_none()));
    if draft.standing == Standing::Hidden || !draft.allows(Permission::Read) {
        return Some(format!("names `{name}`, which cannot be read"));
    }
    let is_given = |column: &str, oid: u32| {
        columns.iter().any(|it| it.name == column && it.value_type.oid == oid)
    };
    if let Some((column, property)) =
        own.clone().find(|(column, it)| !is_given(column, it.value_type.oid))
    {
        return Some(format!(
            "needs every column of `{name}`, and the query gives no `{column}` of the type {}",
            property.value_type.label
        ));
    }
    let extra = columns.iter().find(|it| own.clone().all(|(column, _)| *column != it.name))?;
    Some(format!("cannot take `{}`, which the query gives and `{name}` does not have", extra.name))
}
