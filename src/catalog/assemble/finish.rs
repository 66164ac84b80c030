//! From drafts to sets, which keep what may be read apart from the rest.

use std::collections::HashMap;
use std::sync::Arc;

use super::assembly::Assembly;
use super::draft::{Draft, Drafts, Exposure, HIDDEN_NAME};
use super::relate::Related;
use crate::catalog::introspection::{Grants, RelationRow};
use crate::catalog::outline::Outline;
use crate::catalog::{
    Association, EntitySet, NameCheck, Paging, Permission, Property, SetId, SetKind, Skips,
    SoftDelete, Subtable, Visibility, if_readable,
};
use crate::value::Comparison;
use crate::value::Kind;

impl<'a> Assembly<'a> {
    pub(super) fn finish(&self, drafts: &mut Drafts<'a>, related: Vec<Related>) -> Vec<EntitySet> {
        let relations =
            self.found.relations.iter().map(|relation| (relation.oid, relation)).collect();
        let pagings: Vec<Paging> = drafts.all.iter_mut().map(paging).collect();
        for draft in &mut drafts.all {
            warn_of_missing_values(draft);
            check_search_column(draft);
        }
        let mut ancestors = self.ancestors(drafts);
        let finish = |((draft, related), paging): ((&Draft<'a>, Related), Paging)| {
            let id = drafts.by_oid[&draft.relation.oid];
            let name_check = self.name_checks.get(&draft.relation.oid).cloned();
            let behind = self.relations_behind(draft, &relations);
            let lockable = behind.iter().filter(|relation| {
                relation.kind == SetKind::Table && self.grants.on(relation.oid).selects.is_whole()
            });
            let stored_in = lockable.map(|relation| relation.name.clone()).collect();
            let is_view = draft.relation.kind == SetKind::View;
            let has_policies = draft.grant.is_bound_by_policies
                || (is_view && behind.iter().any(|relation| relation.has_policies));
            // A view may pick its rows by who is asking.
            let hides_rows = has_policies
                || draft.filter.is_some()
                || !draft.closed_tables.is_empty()
                || (is_view && self.found.grants == Grants::All);
            let RelationRow { kind, has_subtables, is_partitioned, .. } = *draft.relation;
            let is_plain_table = kind == SetKind::Table
                && draft.grant.selects.is_whole()
                && !(has_subtables || is_partitioned || has_policies);
            let joins_tables = behind.iter().filter(|it| it.kind != SetKind::View).count() > 1;
            let mut set = EntitySet {
                paging: Paging { joins_tables, ..paging },
                is_plain_table,
                stored_in,
                has_policies,
                hides_rows,
                subtables: self.subtables(draft, drafts),
                skips: skips(&behind),
                has_writing_reads: behind
                    .iter()
                    .filter_map(|it| drafts.by_oid.get(&it.oid))
                    .any(|&id| says_writes(&drafts[id])),
                search_schema: self.found.search_schema(draft.written_schema()),
                name_check: name_check.clone(),
                soft_delete: soft_delete(draft, name_check),
                origin: Some(id),
                outline: Outline {
                    unique_indexes: self.found.unique_indexes_of(draft.relation.oid).to_vec(),
                    ..outline(draft, ancestors.remove(&id).unwrap_or_default())
                },
                impossible: self.impossible(draft),
                ..set_without_associations(draft)
            };
            associate(&mut set, related, drafts);
            set
        };
        drafts.all.iter().zip(related).zip(pagings).map(finish).collect()
    }

    /// For each set whose table inherits, the sets that it inherits from.
    fn ancestors(&self, drafts: &Drafts<'_>) -> HashMap<SetId, Vec<SetId>> {
        let mut all: HashMap<SetId, Vec<SetId>> = HashMap::new();
        for descent in &self.found.descendants {
            if let Some(&ancestor) = drafts.by_oid.get(&descent.ancestor)
                && let Some(&subtable) = drafts.by_oid.get(&descent.relation)
            {
                all.entry(subtable).or_default().push(ancestor);
            }
        }
        all
    }

    fn impossible(&self, draft: &Draft<'_>) -> Vec<Permission> {
        let is_impossible = |&operation: &Permission| match (draft.relation.kind, operation) {
            (_, Permission::Read) => false,
            (SetKind::MaterializedView, _) => true,
            (_, Permission::Delete) if draft.deletion.is_some() => {
                !self.found.opened.takes(draft.relation.oid, Permission::Update)
            }
            _ => !self.found.opened.takes(draft.relation.oid, operation),
        };
        Permission::ALL.into_iter().filter(is_impossible).collect()
    }

    /// Reading `tableoid` needs a grant on the whole table.
    fn subtables(&self, draft: &Draft<'a>, drafts: &Drafts<'a>) -> Vec<Subtable> {
        if !draft.relation.has_subtables || !draft.grant.selects.is_whole() {
            return Vec::new();
        }
        let below = |table: u32| {
            self.found
                .descendants
                .iter()
                .filter(move |it| it.ancestor == table)
                .map(|it| it.relation)
        };
        let subtable = |table: u32| {
            let set = drafts.by_oid.get(&table).copied().filter(|&set| drafts[set].is_served())?;
            Some(Subtable { set, tables: [table].into_iter().chain(below(table)).collect() })
        };
        below(draft.relation.oid).filter_map(subtable).collect()
    }

    /// The relation itself, and all that reading it reads.
    fn relations_behind(
        &self,
        draft: &Draft<'a>,
        relations: &HashMap<u32, &'a RelationRow>,
    ) -> Vec<&'a RelationRow> {
        let mut pending = vec![draft.relation];
        let mut seen: Vec<&RelationRow> = Vec::new();
        while let Some(relation) = pending.pop() {
            if seen.iter().all(|known| known.oid != relation.oid) {
                seen.push(relation);
                if relation.kind == SetKind::View
                    && let Some(view) = self.tracer.view_row(relation.oid)
                {
                    pending.extend(view.reads.iter().filter_map(|(read, _)| relations.get(read)));
                }
            }
        }
        seen
    }
}

fn says_writes(draft: &Draft<'_>) -> bool {
    draft.defined().is_some_and(|definition| definition.writes)
}

/// An update also runs the triggers of subtables. Those are not inspected, so they are assumed to
/// skip rows.
fn skips(relations: &[&RelationRow]) -> Skips {
    Skips {
        inserts: relations.iter().any(|it| it.skips.inserts),
        updates: relations.iter().any(|it| it.skips.updates || it.has_subtables),
        redundant_updates: relations.iter().any(|it| it.skips.redundant_updates),
        has_instead_rules: relations.iter().any(|it| it.skips.has_instead_rules),
    }
}

fn soft_delete(draft: &Draft<'_>, name_check: Option<Arc<NameCheck>>) -> Option<SoftDelete> {
    let deletion = draft.deletion.as_ref()?;
    let deleted = EntitySet {
        filter: Some(deletion.filter.clone()),
        name_check,
        ..set_without_associations(draft)
    };
    Some(SoftDelete { mark: deletion.mark.clone(), deleted: Arc::new(deleted) })
}

/// The associations are added later.
fn outline(draft: &Draft<'_>, ancestors: Vec<SetId>) -> Outline {
    let unindexed_key = draft.unindexed_key.map(<[String]>::to_vec);
    Outline {
        definition: draft.definition_key.cloned(),
        properties: draft.properties.clone(),
        key: draft.key.clone(),
        unique_keys: draft.unique_keys.iter().cloned().chain(unindexed_key).collect(),
        unique_indexes: Vec::new(),
        associations: Vec::new(),
        ancestors,
        is_withheld: draft.exposure == Exposure::Withheld,
        has_row_security: draft.relation.has_policies,
        new_name: draft.defined().and_then(|it| Some(it.rename.as_ref()?.new.clone())),
        renames: draft.renamed_columns().cloned().collect(),
    }
}

fn set_without_associations(draft: &Draft<'_>) -> EntitySet {
    let relation = draft.relation;
    let is_shown = |property: &Arc<Property>| draft.is_served() && property.is_shown();
    let (properties, mut unshown): (Vec<_>, Vec<_>) =
        draft.properties.iter().cloned().partition(is_shown);
    unshown.retain(|property| {
        property.formula.is_none()
            && (property.is_readable || property.is_insertable || property.is_updatable)
    });
    let shown = |columns: &[String]| -> Option<Vec<Arc<Property>>> {
        columns
            .iter()
            .map(|name| draft.property(name).filter(|part| part.is_shown()).cloned())
            .collect()
    };
    EntitySet {
        name: if draft.is_served() { draft.name.clone() } else { HIDDEN_NAME.into() },
        linked_as: draft.is_served().then(|| draft.name.clone()),
        defined_as: draft.plain_name.clone(),
        relation: relation.name.clone(),
        kind: relation.kind,
        description: draft
            .defined()
            .and_then(|definition| definition.description.clone())
            .or(relation.description.clone()),
        operations: Permission::ALL.into_iter().filter(|&each| draft.allows(each)).collect(),
        granted: Permission::ALL.into_iter().filter(|&each| draft.is_granted(each)).collect(),
        is_hidden: !draft.is_served(),
        is_suspended: draft.is_suspended,
        is_large: relation.is_large,
        has_subtables: relation.has_subtables,
        alters_inserts: relation.alters_inserts,
        alters_updates: relation.alters_updates,
        alters_deletes: relation.alters_deletes,
        has_triggers: relation.has_triggers,
        has_writing_reads: says_writes(draft),
        cache_control: draft.definition.as_ref().and_then(|(it, _)| it.cache_control.clone()),
        shows_row_versions: relation.kind == SetKind::Table && draft.grant.selects.is_whole(),
        base: draft.shape.as_ref().and_then(|shape| Some(shape.base?.name.clone())),
        properties,
        unshown,
        filter: draft.filter.clone(),
        search_column: draft.defined().and_then(|definition| definition.search.clone()),
        key: if_readable(draft.key.clone()),
        key_strength: draft.key_strength,
        has_unindexed_key: draft.unindexed_key.is_some() || relation.has_subtables,
        closed_tables: draft.closed_tables.clone(),
        unique_keys: (draft.unique_keys.iter().map(Vec::as_slice).chain(draft.unindexed_key))
            .filter_map(shown)
            .collect(),
        ..EntitySet::default()
    }
}

fn associate(set: &mut EntitySet, related: Related, drafts: &Drafts<'_>) {
    set.suspended_names = related.suspended_names;
    let mut names = Vec::new();
    for (place, (mut association, hidden)) in related.associations.into_iter().enumerate() {
        let is_suspended = association.joined_sets().any(|id| drafts[id].is_suspended);
        let is_plain = drafts.is_plain(&association);
        let is_published = hidden.map_or(is_plain, |is_hidden| !is_hidden);
        let is_shown = is_published && can_follow(&association, drafts);
        if !is_plain {
            // The aliases are made from the names of hidden sets and columns.
            association.aliases.clear();
        }
        names.push(is_shown.then(|| association.name.clone()));
        let association = Arc::new(association);
        let is_listed = !related.unlisted.contains(&place);
        let further = related
            .further_names
            .iter()
            .filter(|(_, own)| is_plain && **own == place)
            .map(|it| it.0);
        let mut further = Vec::from_iter(further.cloned());
        if !is_listed {
            further.extend(association.names().cloned());
        }
        if is_shown && is_suspended {
            set.suspended_names.extend(further.into_iter().chain(association.names().cloned()));
        } else if is_shown {
            set.further_names.extend(further.into_iter().map(|name| (name, association.clone())));
        }
        if !is_listed {
            continue;
        }
        set.outline.associations.push((association.clone(), is_published));
        if association.leads_to_children() {
            set.children.push(association.clone());
        }
        if association.owns_target {
            set.owned.push(association.clone());
        }
        if is_shown && !is_suspended {
            set.associations.push(association);
        }
    }
    for (name, rivals) in related.contested {
        let choices: Vec<String> =
            rivals.iter().filter_map(|&rival| names[rival].clone()).collect();
        if !choices.is_empty() {
            set.ambiguous_names.insert(name, choices);
        }
    }
}

fn can_follow(association: &Association, drafts: &Drafts<'_>) -> bool {
    let target = &drafts[association.target];
    target.is_served()
        && target.is_granted(Permission::Read)
        && target.allows(Permission::Read)
        && association.junction.iter().all(|junction| {
            drafts[junction.set].is_granted(Permission::Read)
                && drafts[junction.set].allows(Permission::Read)
        })
        && association.all_pairs().all(|pair| pair.near.is_readable && pair.far.is_readable)
}

fn paging(draft: &mut Draft<'_>) -> Paging {
    let has_own_order = draft.shape.as_ref().is_some_and(|shape| shape.is_ordered);
    let Some(definition) = draft.defined() else {
        return Paging { has_own_order, ..Paging::default() };
    };
    let keys: Result<Vec<_>, String> =
        definition.sort.iter().flatten().map(|key| sort_key(draft, key)).collect();
    let keys = draft.accept(&["sort"], keys);
    let sort = keys
        .into_iter()
        .filter(|(property, _)| property.is_readable)
        .map(|(property, descends)| (property.name.clone(), descends))
        .collect();
    let [default_limit, max_limit] = [definition.default_limit, definition.max_limit]
        .map(|limit| limit.map(|rows| rows.get().into()));
    Paging { sort, has_own_order, default_limit, max_limit, ..Paging::default() }
}

fn sort_key(draft: &Draft<'_>, key: &str) -> Result<(Arc<Property>, bool), String> {
    let (name, descends) = match key.rsplit_once([':', ' ']) {
        _ if draft.property(key).is_some() => (key, false),
        Some((name, word)) if word.eq_ignore_ascii_case("desc") => (name, true),
        Some((name, word)) if word.eq_ignore_ascii_case("asc") => (name, false),
        _ => (key, false),
    };
    let property = draft.property(name).ok_or_else(|| draft.defined_names().no_column(name))?;
    if !property.is_published() {
        Err(format!(
            "has `{name}`, which cannot be read, and sorting by it would reveal its values"
        ))
    } else if property.value_type.operators.is_none()
        && !matches!(property.value_type.comparison(), Comparison::As(_))
    {
        Err(format!("has `{name}`, whose type {} has no sort order", property.value_type.label))
    } else {
        Ok((property.clone(), descends))
    }
}

fn check_search_column(draft: &mut Draft<'_>) {
    let Some(name) = draft.defined().and_then(|definition| definition.search.clone()) else {
        return;
    };
    let checked = draft.defined_names().columns(&[name]).and_then(|columns| {
        let Property { column, value_type, .. } = &*columns[0];
        if value_type.is_tsvector() || value_type.kind == Kind::Text {
            return Ok(());
        }
        Err(format!(
            "has `{column}`, whose type {} is neither `tsvector` nor text",
            value_type.label
        ))
    });
    draft.accept(&["search"], checked);
}

fn warn_of_missing_values(draft: &mut Draft<'_>) {
    let is_unfillable = |property: &Property| -> bool {
        (property.visibility == Visibility::Hidden || property.is_read_only)
            && !(property.is_nullable || property.has_default || property.is_computed)
    };
    let takes_rows =
        draft.is_served() && draft.allows(Permission::Create) && !draft.relation.alters_inserts;
    if takes_rows
        && let Some(property) = draft.properties.iter().find(|property| is_unfillable(property))
        && let Some((_, spot)) = &draft.definition
    {
        let complaint = "is required and has no default, but callers cannot set it, so a create will fail; \
                         leave \"create\" out of `operations`";
        draft.problems.push(spot.at("property").at(&property.defined_as).warning(complaint));
    }
}
