//! The associations of each draft, as its definition has them.

use std::collections::{BTreeMap, BTreeSet};

use super::assembly::Assembly;
use super::declared::compose;
use super::draft::{Draft, Drafts};
use super::edges::{Edge, edges};
use super::labels::{Candidate, Candidates, Labels};
use super::naming::Names;
use crate::catalog::{
    Association, ColumnPair, Junction, Multiplicity, OnDelete, SetId, Visibility,
};
use crate::definition::{AssociationDefinition, Problem, Spot};
use crate::error::did_you_mean;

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
}

impl<'a> Assembly<'a> {
    pub(super) fn relate(&self, drafts: &mut Drafts<'a>) -> Vec<Related> {
        let candidates = Candidates::new(drafts, edges(self.found, drafts));
        let plain = candidates.plain_labels();
        let taken = drafts.all.iter().map(|draft| self.names_taken(draft));
        let defined = (!self.definitions.files.is_empty())
            .then(|| candidates.defined_labels(self.naming, taken, &plain));
        let labels: &Labels = defined.as_ref().unwrap_or(&plain);

        let mut all = Vec::new();
        let mut failures = Vec::new();
        for (index, own) in candidates.of_sets.iter().enumerate() {
            let (names, plain) = (&labels.of_sets[index], &plain.of_sets[index]);
            let only_defined =
                drafts.all[index].defined().is_some_and(|definition| definition.only_defined);
            let association = |(place, &(_, candidate)): (usize, &(usize, Candidate))| {
                (
                    association(
                        candidate,
                        &candidates.edges,
                        drafts,
                        &names.granted[place],
                        &plain.granted[place],
                    ),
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
            };
            failures.extend(
                self.apply_definitions(SetId(index), drafts, plain, &mut related)
                    .into_iter()
                    .map(|problem| (index, problem)),
            );
            all.push(related);
        }
        hide_what_follows_hidden_edges(&candidates, drafts, &mut all);
        for (index, problem) in failures {
            drafts.all[index].is_suspended |= problem.is_error;
            drafts.all[index].problems.push(problem);
        }
        mark_cascades(&mut all);
        all
    }

    /// A hidden property still reserves its name, so that hiding it renames no association.
    fn names_taken(&self, draft: &Draft<'_>) -> Vec<String> {
        let of_properties = draft.properties.iter().map(|property| match property.visibility {
            Visibility::Hidden => self.naming.spell(&property.defined_as),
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

    fn apply_definitions(
        &self,
        owner: SetId,
        drafts: &Drafts<'a>,
        plain: &Names,
        related: &mut Related,
    ) -> Vec<Problem> {
        let Some((set, spot)) = &drafts[owner].definition else { return Vec::new() };
        let mut problems = Vec::new();
        let mut defined = Vec::new();
        for (key, definition) in &set.association {
            let spot = spot.at("association").at(key);
            let place = match definition.kind {
                None => inferred(key, plain, &spot).map(|place| (place, definition.hidden)),
                Some(kind) => self
                    .declare(
                        owner,
                        kind,
                        definition,
                        drafts,
                        &related.associations
                            [..related.unlisted.first().copied().unwrap_or(plain.granted.len())],
                        &spot,
                    )
                    .map(|association| {
                        related
                            .associations
                            .push((Association { defined_as: key.clone(), ..association }, None));
                        (related.associations.len() - 1, definition.hidden.or(Some(false)))
                    }),
            };
            let applied = place.and_then(|(place, hidden)| {
                if defined.contains(&place) {
                    return Err(spot.error(
                        "is a second definition of one association, by another of its names",
                    ));
                }
                defined.push(place);
                related.unlisted.remove(&place);
                if definition.kind.is_none()
                    && definition.name.is_none()
                    && plain.further.contains_key(key)
                {
                    list_further_name(related, place);
                }
                related.associations[place].1 = hidden;
                let (own, _) = &mut related.associations[place];
                own.extensions = definition.extensions.clone();
                if let Some(reason) =
                    why_not_served(&related.associations[place], definition, drafts)
                {
                    problems.push(spot.warning(reason));
                }
                self.rename(key, definition, &drafts[owner], related, place, &spot)?;
                compose(
                    &mut related.associations[place].0,
                    definition,
                    &drafts[owner],
                    drafts,
                    &spot,
                )
            });
            if let Err(problem) = applied {
                problems.push(problem);
            }
        }
        problems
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
        Some("is not served, since it joins by what is hidden; add `hidden = false` to keep it")
    } else {
        None
    }
}

fn inferred(key: &str, plain: &Names, spot: &Spot<'_>) -> Result<usize, Problem> {
    let place = plain.granted.iter().position(|names| names.iter().any(|name| name == key));
    place.or(plain.further.get(key).copied()).ok_or_else(|| {
        let Some(rivals) = plain.contested.get(key) else {
            let mut advice = did_you_mean(key, plain.granted.iter().flatten().map(String::as_str));
            if advice.is_empty() {
                advice = "; to declare one, give its `kind` and `target`".into();
            }
            return spot.error(format!("names no association that a foreign key gives{advice}"));
        };
        let choices: Vec<&str> =
            rivals.iter().map(|&rival| plain.granted[rival][0].as_str()).collect();
        spot.error(format!("could be any of `{}`; use one of those names", choices.join("`, `")))
    })
}

fn association(
    candidate: Candidate,
    edges: &[Edge],
    drafts: &Drafts<'_>,
    names: &[String],
    plain: &[String],
) -> Association {
    let reversed = |edge: usize| edges[edge].pairs.iter().map(ColumnPair::reversed).collect();
    let unnamed = match candidate {
        Candidate::ToParent(edge) => Association::unnamed(
            Multiplicity::ManyToOne,
            edges[edge].parent,
            edges[edge].pairs.clone(),
        ),
        Candidate::ToChildren(edge) => {
            let Edge { child, child_columns, on_delete, .. } = &edges[edge];
            let is_unique = drafts[*child].is_unique(child_columns);
            let multiplicity =
                if is_unique { Multiplicity::OneToOne } else { Multiplicity::OneToMany };
            Association {
                on_delete: *on_delete,
                ..Association::unnamed(multiplicity, *child, reversed(edge))
            }
        }
        Candidate::Through { near, far, .. } => Association {
            junction: Some(Junction { set: edges[far].child, columns: edges[far].pairs.clone() }),
            ..Association::unnamed(Multiplicity::ManyToMany, edges[far].parent, reversed(near))
        },
    };
    // The long form is the name that no later foreign key can take away.
    let defined_as = plain.last().cloned().unwrap_or_default();
    Association { name: names[0].clone(), aliases: names[1..].to_vec(), defined_as, ..unnamed }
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
            let leads_to_one = each.on_delete == OnDelete::Follow && cascades[each.target.0];
            if !each.always_cascades && (each.is_composition || each.owns_target || leads_to_one) {
                each.always_cascades = true;
                has_grown = true;
            }
        }
    }
}
