//! The ways from each set to others, and the names that they go by.

use std::collections::HashMap;

use super::Drafts;
use super::draft::{Draft, column_names};
use super::edges::Edge;
use super::naming::{Claim, Names, Rank, stem};
use crate::catalog::SetId;
use crate::definition::Naming;

/// An association that has no name yet. Edges go by their indexes.
#[derive(Clone, Copy)]
pub enum Way {
    ToParent(usize),
    ToChildren(usize),
    /// `has_twin` says that the junction leads between the same sets another way too.
    Through {
        near: usize,
        far: usize,
        has_twin: bool,
    },
}

pub struct Ways<'d, 'a> {
    drafts: &'d Drafts<'a>,
    pub edges: Vec<Edge>,
    /// For each set, with the round in which each is named, and in that order.
    pub of_sets: Vec<Vec<(usize, Way)>>,
}

/// For each set its associations' names, and for each edge that of the child's to-one.
pub struct Labels {
    pub of_sets: Vec<Names>,
    to_ones: Vec<String>,
}

/// To-ones are named first, since the other kinds are named after them. What leads to or through
/// a hidden set comes last, so that it takes no name from the API.
const ROUNDS: usize = 5;

impl<'d, 'a> Ways<'d, 'a> {
    pub fn new(drafts: &'d Drafts<'a>, edges: Vec<Edge>) -> Self {
        let mut of_sets: Vec<Vec<(usize, Way)>> = vec![Vec::new(); drafts.all.len()];
        let mut outgoing: Vec<Vec<usize>> = vec![Vec::new(); drafts.all.len()];
        let round = |round: usize, sets: &[SetId]| {
            if sets.iter().all(|&set| drafts[set].is_served()) { round } else { 3 + round % 2 }
        };
        for (index, edge) in edges.iter().enumerate() {
            if edge.is_seen_by_child {
                of_sets[edge.child.0].push((
                    round(if edge.is_identity { 2 } else { 0 }, &[edge.parent]),
                    Way::ToParent(index),
                ));
            }
            if edge.is_seen_by_parent {
                of_sets[edge.parent.0].push((round(1, &[edge.child]), Way::ToChildren(index)));
            }
            outgoing[edge.child.0].extend((!edge.is_identity).then_some(index));
        }
        for (junction, own) in drafts.all.iter().zip(&outgoing) {
            let ends = junction_ends(junction, own, &edges);
            let parents = |&(near, far): &(usize, usize)| (edges[near].parent, edges[far].parent);
            for end @ &(near, far) in &ends {
                let has_twin =
                    ends.iter().filter(|other| parents(other) == parents(end)).count() > 1;
                let round = round(1, &[edges[far].child, edges[far].parent]);
                of_sets[edges[near].parent.0].push((round, Way::Through { near, far, has_twin }));
            }
        }
        of_sets.iter_mut().for_each(|ways| ways.sort_by_key(|&(round, _)| round));
        Self { drafts, edges, of_sets }
    }

    /// As if no definition renamed anything.
    pub fn plain_labels(&self) -> Labels {
        let taken =
            |draft: &Draft<'_>| draft.properties.iter().map(|&(own, _)| own.to_owned()).collect();
        let speller =
            Speller { ways: self, naming: Naming::Unchanged, to_ones: Vec::new(), plain: None };
        self.labels(speller, self.drafts.all.iter().map(taken))
    }

    /// `taken` has the names in each set that are spoken for.
    pub fn defined_labels(
        &self,
        naming: Naming,
        taken: impl Iterator<Item = Vec<String>>,
        plain: &Labels,
    ) -> Labels {
        self.labels(Speller { ways: self, naming, to_ones: Vec::new(), plain: Some(plain) }, taken)
    }

    fn labels(
        &self,
        mut speller: Speller<'_, '_, '_>,
        taken: impl Iterator<Item = Vec<String>>,
    ) -> Labels {
        let mut of_sets: Vec<Names> = taken.map(|names| Names::new(names.into_iter())).collect();
        for round in 0..ROUNDS {
            for (names, ways) in of_sets.iter_mut().zip(&self.of_sets) {
                let due = ways.iter().filter(|(own, _)| *own == round);
                names.settle(&due.map(|&(_, way)| speller.claim(way)).collect::<Vec<_>>());
                for (granted, (_, way)) in names.granted.iter_mut().zip(ways) {
                    granted.truncate(if matches!(way, Way::ToParent(_)) { 1 } else { usize::MAX });
                }
            }
            if round == 0 {
                speller.to_ones = speller.names_of_to_ones(&of_sets);
            }
        }
        Labels { of_sets, to_ones: speller.to_ones }
    }
}

struct Speller<'s, 'd, 'a> {
    ways: &'s Ways<'d, 'a>,
    naming: Naming,
    to_ones: Vec<String>,
    /// `None` while it is the plain names that are made.
    plain: Option<&'s Labels>,
}

impl Speller<'_, '_, '_> {
    fn claim(&self, way: Way) -> Claim {
        let (edges, spell) = (&self.ways.edges, |name: String| self.naming.spell(&name));
        let name = |set: SetId| {
            let Draft { name, plain_name, .. } = &self.ways.drafts[set];
            if self.plain.is_some() { name.clone() } else { plain_name.clone() }
        };
        match way {
            Way::ToParent(edge) => {
                let (parent, columns) = (name(edges[edge].parent), &edges[edge].child_columns);
                let fallback = spell(format!("{}_to_{parent}", columns.join("_")));
                let wishes = match &columns[..] {
                    [column] => stem(column)
                        .map(str::to_owned)
                        .into_iter()
                        .chain([format!("{column}_ref")])
                        .map(spell)
                        .collect(),
                    _ => vec![parent.clone(), spell(format!("{parent}_ref"))],
                };
                Claim { wishes, rank: Rank::Direct, fallback }
            }
            Way::ToChildren(index) => {
                let (edge, child) = (&edges[index], name(edges[index].child));
                let plain = &self.plain.map_or(&self.to_ones, |plain| &plain.to_ones)[index];
                let is_namesake = [&self.ways.drafts[edge.parent].plain_name, &edge.parent_table]
                    .contains(&plain);
                Claim {
                    rank: if is_namesake { Rank::NamedAfterParent } else { Rank::Direct },
                    fallback: spell(format!("{child}_by_{}", self.to_ones[index])),
                    wishes: vec![child],
                }
            }
            Way::Through { near, far, has_twin } => {
                let short = name(edges[far].parent);
                let long = format!("{short}_via_{}", name(edges[far].child));
                let fallback = if has_twin {
                    format!("{long}_by_{}", self.to_ones[near])
                } else {
                    long.clone()
                };
                Claim {
                    wishes: vec![short, spell(long)],
                    rank: Rank::ManyToMany,
                    fallback: spell(fallback),
                }
            }
        }
    }

    fn chosen_name(&self, edge: usize) -> Option<&str> {
        let child = self.ways.drafts[self.ways.edges[edge].child].defined()?;
        let definition =
            child.association.get(&self.plain?.to_ones[edge]).filter(|it| it.kind.is_none())?;
        Some(definition.name.as_ref()?.as_str())
    }

    /// An edge to a view goes by the name of the child's to-one to the table.
    fn names_of_to_ones(&self, of_sets: &[Names]) -> Vec<String> {
        let Ways { edges, .. } = self.ways;
        let (mut own, mut alike) = (HashMap::new(), HashMap::new());
        for (names, ways) in of_sets.iter().zip(&self.ways.of_sets) {
            for (granted, &(_, way)) in names.granted.iter().zip(ways) {
                if let Way::ToParent(index) = way {
                    let name = self.chosen_name(index).unwrap_or(&granted[0]);
                    own.insert(index, name);
                    alike.insert((edges[index].child, &edges[index].child_columns), name);
                }
            }
        }
        let name = |(index, edge): (usize, &Edge)| match own
            .get(&index)
            .or(alike.get(&(edge.child, &edge.child_columns)))
        {
            Some(&name) => name.to_owned(),
            None => self.claim(Way::ToParent(index)).wishes.swap_remove(0),
        };
        edges.iter().enumerate().map(name).collect()
    }
}

/// The pairs of a set's edges whose columns together, and neither's alone, are its key.
fn junction_ends(junction: &Draft<'_>, own: &[usize], edges: &[Edge]) -> Vec<(usize, usize)> {
    let keys: Vec<Vec<String>> = junction
        .natural_keys()
        .take(1)
        .chain([junction.key.clone()])
        .map(|key| column_names(&key))
        .collect();
    let make_up_key = |one: &[String], other: &[String]| -> bool {
        let mut columns: Vec<&String> = one.iter().chain(other).collect();
        columns.sort();
        columns.dedup();
        columns.len() > one.len().max(other.len())
            && keys.iter().any(|key| {
                key.len() == columns.len() && key.iter().all(|part| columns.contains(&part))
            })
    };
    let pairs = own.iter().flat_map(|&near| own.iter().map(move |&far| (near, far)));
    pairs
        .filter(|&(near, far)| edges[near].is_seen_by_parent && edges[far].is_seen_by_child)
        .filter(|&(near, far)| make_up_key(&edges[near].child_columns, &edges[far].child_columns))
        .collect()
}
