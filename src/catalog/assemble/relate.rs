//! The associations of each draft, as its definition has them.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::assembly::Assembly;
use super::association_keys::AssociationKeys;
use super::declared::compose;
use super::draft::{Draft, Drafts};
use super::edges::{Edge, edges};
use super::labels::{Candidate, Candidates, Labels};
use super::renames::Era;
use crate::catalog::{
    Association, ColumnPair, Junction, Multiplicity, OnDelete, SetId, Visibility,
};
use crate::definition::{AssociationDefinition, Problem, Spot};

#[derive(Default)]
pub struct Related {
    /// Each association, with the `hidden` of its definition.
    pub associations: Vec<(Association, Option<bool>)>,
    /// Each name that no association got, with the indexes of the associations that wanted it.
    pub contested: BTreeMap<String, Vec<usize>>,
    /// The indexes of the associations that work only by name, as they have no entry in a definition.
    pub unlisted: BTreeSet<usize>,
    /// Further names, each with the index of its association.
    pub further_names: BTreeMap<String, usize>,
    /// The names of the associations whose entries do not fit the database.
    pub suspended_names: Vec<String>,
}

impl<'a> Assembly<'a> {
    pub(super) fn relate(&mut self, drafts: &mut Drafts<'a>) -> Vec<Related> {
        let candidates = Candidates::new(drafts, edges(self.found, drafts));
        let has_renames = drafts.all.iter().any(Draft::has_renames);
        let eras =
            if has_renames { &[Era::Served, Era::Before, Era::After][..] } else { &[Era::Served] };
        let eras = Vec::from_iter(eras.iter().map(|&era| (era, candidates.plain_labels(era))));
        let keys = Vec::from_iter(
            (0..drafts.all.len()).map(|set| AssociationKeys::new(&candidates, set, &eras)),
        );
        let plain = &eras[0].1;
        let taken = drafts.all.iter().map(|draft| self.names_taken(draft));
        let defined = (!self.definitions.files.is_empty()).then(|| {
            candidates.defined_labels(
                self.naming,
                taken,
                plain,
                &chosen_to_ones(&candidates, &keys),
            )
        });
        let labels: &Labels = defined.as_ref().unwrap_or(plain);

        let mut all = Vec::new();
        let mut failures = Vec::new();
        for (index, (own, keys)) in candidates.of_sets.iter().zip(keys).enumerate() {
            let names = &labels.of_sets[index];
            let only_defined =
                drafts.all[index].defined().is_some_and(|definition| definition.only_defined);
            let association = |(place, &(_, candidate)): (usize, &(usize, Candidate))| {
                let named =
                    association(candidate, &candidates.edges, drafts, &names.granted[place]);
                (
                    Association { defined_as: keys.lasting[place].clone(), ..named },
                    only_defined.then_some(true),
                )
            };
            let mut related = Related {
                associations: own.iter().enumerate().map(association).collect(),
                contested: names.contested.clone(),
                unlisted: (0..own.len())
                    .filter(|&place| !own[place].1.is_listed(&candidates.edges))
                    .collect(),
                further_names: names.further.clone(),
                suspended_names: Vec::new(),
            };
            failures.push(self.apply_definitions(SetId(index), drafts, &keys, &mut related));
            all.push(related);
        }
        hide_what_follows_hidden_edges(&candidates, drafts, &mut all);
        for (draft, (problems, suspends_set)) in drafts.all.iter_mut().zip(failures) {
            draft.is_suspended |= suspends_set;
            draft.problems.extend(problems);
        }
        mark_cascades(&mut all);
        all
    }

    /// A hidden property still reserves its name, so that hiding it renames no association.
    fn names_taken(&self, draft: &Draft<'_>) -> Vec<String> {
        let of_properties = draft.properties.iter().map(|property| match property.visibility {
            Visibility::Hidden => {
                self.naming.spell(draft.column_name_in(Era::Served, &property.defined_as))
            }
            _ => property.name.clone(),
        });
        let defined = draft.defined().into_iter().flat_map(|definition| &definition.association);
        of_properties
            .chain(defined.filter_map(|(key, definition)| self.chosen_name(key, definition)))
            .collect()
    }

    fn chosen_name(&self, key: &str, definition: &AssociationDefinition) -> Option<String> {
        (definition.name.is_some() || definition.kind.is_some())
            .then(|| self.naming.name(definition.name.as_ref(), key))
    }

    /// Returns the problems, and whether they take the whole set out of service.
    fn apply_definitions(
        &mut self,
        owner: SetId,
        drafts: &Drafts<'a>,
        keys: &AssociationKeys<'_>,
        related: &mut Related,
    ) -> (Vec<Problem>, bool) {
        let (mut problems, mut suspends_set) = (Vec::new(), false);
        let Some((set, spot)) = &drafts[owner].definition else { return (problems, suspends_set) };
        let listed = related.unlisted.first().copied().unwrap_or(keys.lasting.len());
        let mut defined = HashSet::new();
        for (key, definition) in &set.association {
            let spot = spot.at("association").at(key);
            let place = match definition.kind {
                None => keys.find(key, definition, &spot),
                Some(kind) => self
                    .declare(
                        owner,
                        kind,
                        definition,
                        drafts,
                        &related.associations[..listed],
                        &spot,
                    )
                    .map(|association| {
                        related
                            .associations
                            .push((Association { defined_as: key.clone(), ..association }, None));
                        Some(related.associations.len() - 1)
                    }),
            };
            let applied = match place {
                Ok(Some(place)) if !defined.insert(place) => Err(spot
                    .error("is a second definition of an association that is already defined under another of its names")),
                Ok(Some(place)) => {
                    if definition.kind.is_none()
                        && definition.name.is_none()
                        && keys.is_further_name(key)
                    {
                        list_further_name(related, place);
                    }
                    apply_entry(definition, related, place);
                    problems.extend(
                        why_not_served(&related.associations[place], definition, drafts)
                            .map(|it| spot.warning(it)),
                    );
                    self.rename(key, definition, &drafts[owner], related, place, &spot).and_then(
                        |()| {
                            compose(
                                &mut related.associations[place].0,
                                definition,
                                &drafts[owner],
                                drafts,
                                &spot,
                            )
                        },
                    )
                }
                Ok(None) => {
                    self.absent_restrictions
                        .extend((definition.hidden == Some(true)).then(|| spot.path()));
                    Ok(())
                }
                Err(problem) => {
                    related.suspended_names.push(self.naming.name(definition.name.as_ref(), key));
                    suspends_set |= keys.exist_for_both_names(key, definition);
                    Err(problem)
                }
            };
            if let Err(problem) = applied {
                suspends_set |= !definition.only_names();
                problems.push(problem);
            }
        }
        (problems, suspends_set)
    }

    /// Gives an association the name that its definition chooses. Its long name stays as an alias.
    fn rename(
        &self,
        key: &str,
        definition: &AssociationDefinition,
        owner: &Draft<'_>,
        related: &mut Related,
        place: usize,
        spot: &Spot<'_>,
    ) -> Result<(), Problem> {
        let Some(name) = self.chosen_name(key, definition) else { return Ok(()) };
        let of_property = owner.properties.iter().any(|property| property.name == name);
        if of_property || related.associations.iter().any(|(other, _)| other.name == name) {
            return Err(spot.error(format!(
                "gives the name `{name}`, which a property or another association has too"
            )));
        }
        let (association, _) = &mut related.associations[place];
        let former = std::mem::replace(&mut association.name, name);
        association.has_chosen_name = true;
        let has_long_form =
            definition.kind.is_none() && association.multiplicity != Multiplicity::ManyToOne;
        if has_long_form && association.aliases.is_empty() {
            association.aliases.push(former);
        }
        Ok(())
    }
}

/// The names that definitions give to to-ones, by edge. The long names of to-manys are made from them.
fn chosen_to_ones<'a>(
    candidates: &Candidates<'_, 'a>,
    keys: &[AssociationKeys<'_>],
) -> HashMap<usize, &'a str> {
    let mut chosen = HashMap::new();
    for ((draft, own), keys) in candidates.drafts.all.iter().zip(&candidates.of_sets).zip(keys) {
        let Some((set, spot)) = &draft.definition else { continue };
        for (key, entry) in set.association.iter().filter(|(_, entry)| entry.kind.is_none()) {
            if let Some(name) = &entry.name
                && let Ok(Some(place)) = keys.find(key, entry, spot)
                && let Candidate::ToParent(edge) = own[place].1
            {
                chosen.insert(edge, name.as_str());
            }
        }
    }
    chosen
}

fn apply_entry(definition: &AssociationDefinition, related: &mut Related, place: usize) {
    related.unlisted.remove(&place);
    let (association, hidden) = &mut related.associations[place];
    *hidden = definition.hidden.or(definition.kind.map(|_| false));
    association.description.clone_from(&definition.description);
    association.extensions = definition.extensions.clone();
}

/// An entry under an association's further name makes that its name. The old name stays as an alias.
fn list_further_name(related: &mut Related, place: usize) {
    if let Some((name, _)) = related.further_names.extract_if(.., |_, own| *own == place).next() {
        let (association, _) = &mut related.associations[place];
        let former = std::mem::replace(&mut association.name, name);
        association.aliases.insert(0, former);
    }
}

/// An association that is not listed must be no way round one that a definition hides.
fn hide_what_follows_hidden_edges(
    candidates: &Candidates<'_, '_>,
    drafts: &Drafts<'_>,
    all: &mut [Related],
) {
    let edges = &candidates.edges;
    let is_hidden = |all: &[Related], edge: usize, is_to_parent: bool| {
        let Edge { child, parent, child_columns, inherited_from, .. } = &edges[edge];
        let ancestor = inherited_from.and_then(|table| drafts.by_oid.get(&table));
        [child].into_iter().chain(ancestor).any(|child| {
            let holder = if is_to_parent { child } else { parent };
            let is_it = |&(_, candidate): &(usize, Candidate)| match (candidate, is_to_parent) {
                (Candidate::ToParent(other), true) | (Candidate::ToChildren(other), false) => {
                    let other = &edges[other];
                    (&other.child, &other.parent, &other.child_columns)
                        == (child, parent, child_columns)
                }
                _ => false,
            };
            let place = candidates.of_sets[holder.0].iter().position(is_it);
            place.is_some_and(|place| all[holder.0].associations[place].1 == Some(true))
        })
    };
    for (index, own) in candidates.of_sets.iter().enumerate() {
        for place in all[index].unlisted.clone() {
            let follows_hidden = match own[place].1 {
                Candidate::ToParent(edge) => is_hidden(all, edge, true),
                Candidate::ToChildren(edge) => is_hidden(all, edge, false),
                Candidate::Through { near, far, .. } => {
                    is_hidden(all, near, false) || is_hidden(all, far, true)
                }
            };
            if follows_hidden {
                all[index].associations[place].1 = Some(true);
            }
        }
    }
}

/// Why an association that a definition names or declares is not served.
fn why_not_served(
    (association, hidden): &(Association, Option<bool>),
    definition: &AssociationDefinition,
    drafts: &Drafts<'_>,
) -> Option<&'static str> {
    if *hidden == Some(true) || (definition.name.is_none() && definition.kind.is_none()) {
        None
    } else if !drafts[association.target].is_served() {
        Some("is not served, since its target is hidden")
    } else if hidden.is_none() && !drafts.is_plain(association) {
        Some(
            "is not served, since it joins through a hidden column or table; add `hidden = false` to keep it",
        )
    } else {
        None
    }
}

fn association(
    candidate: Candidate,
    edges: &[Edge],
    drafts: &Drafts<'_>,
    names: &[String],
) -> Association {
    let reversed = |edge: usize| edges[edge].pairs.iter().map(ColumnPair::reversed).collect();
    let unnamed = match candidate {
        Candidate::ToParent(edge) => Association {
            is_enforced: edges[edge].is_enforced,
            ..Association::unnamed(
                Multiplicity::ManyToOne,
                edges[edge].parent,
                edges[edge].pairs.clone(),
            )
        },
        Candidate::ToChildren(edge) => {
            let Edge { child, child_columns, on_delete, on_delete_behind_view, .. } = &edges[edge];
            let is_unique = drafts[*child].is_unique(child_columns);
            let multiplicity =
                if is_unique { Multiplicity::OneToOne } else { Multiplicity::OneToMany };
            Association {
                on_delete: *on_delete,
                on_delete_behind_view: *on_delete_behind_view,
                ..Association::unnamed(multiplicity, *child, reversed(edge))
            }
        }
        Candidate::Through { near, far, .. } => Association {
            junction: Some(Junction { set: edges[far].child, columns: edges[far].pairs.clone() }),
            ..Association::unnamed(Multiplicity::ManyToMany, edges[far].parent, reversed(near))
        },
    };
    Association { name: names[0].clone(), aliases: names[1..].to_vec(), ..unnamed }
}

/// PostgreSQL's ON DELETE CASCADE knows nothing of compositions. So the gateway itself must cascade
/// along every association that leads to a composition.
fn mark_cascades(all: &mut [Related]) {
    let mut has_grown = true;
    while has_grown {
        has_grown = false;
        let cascades: Vec<bool> = all
            .iter()
            .map(|related| related.associations.iter().any(|(each, _)| each.always_cascades))
            .collect();
        for (each, _) in all.iter_mut().flat_map(|related| &mut related.associations) {
            let leads_to_one = each.on_delete == OnDelete::Cascade && cascades[each.target.0];
            if !each.always_cascades && (each.is_composition || each.owns_target || leads_to_one) {
                each.always_cascades = true;
                has_grown = true;
            }
        }
    }
}
