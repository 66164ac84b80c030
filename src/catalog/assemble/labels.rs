//! The associations that foreign keys give to each set, and their names.

use std::collections::HashMap;

use super::draft::{Draft, Drafts, column_names};
use super::edges::Edge;
use super::naming::{NameRequest, Names, Rank, stem};
use super::renames::Era;
use crate::catalog::{ColumnPair, SetId};
use crate::definition::Naming;

/// An association that has no name yet. The numbers are indexes of edges.
#[derive(Clone, Copy)]
pub enum Candidate {
    ToParent(usize),
    ToChildren(usize),
    /// `has_parallel` says that the junction joins the same two sets by other edges too.
    Through {
        near: usize,
        far: usize,
        has_parallel: bool,
        /// The two edges make up the key of the junction, and not only another unique index.
        is_by_key: bool,
    },
}

pub struct Candidates<'d, 'a> {
    pub drafts: &'d Drafts<'a>,
    pub edges: Vec<Edge>,
    /// The candidates of each set, sorted by the round in which they are named.
    pub of_sets: Vec<Vec<(usize, Candidate)>>,
}

/// The names of each set's associations, and for each edge the name of the child's to-one.
pub struct Labels {
    pub of_sets: Vec<Names>,
    to_ones: Vec<String>,
}

/// To-ones are named first, since the other kinds are named after them. An association to or
/// through a hidden set is named last, so that it takes no name from one that is served.
const ROUNDS: usize = 5;

impl Candidate {
    /// An association that is not listed works only by name. It is named after all that are listed, in
    /// as many rounds again.
    pub fn is_listed(self, edges: &[Edge]) -> bool {
        let is_own = |edge: usize| edges[edge].inherited_from.is_none();
        match self {
            Self::ToParent(edge) | Self::ToChildren(edge) => is_own(edge),
            Self::Through { near, far, is_by_key, .. } => is_by_key && is_own(near) && is_own(far),
        }
    }
}

impl<'d, 'a> Candidates<'d, 'a> {
    pub fn new(drafts: &'d Drafts<'a>, edges: Vec<Edge>) -> Self {
        let mut of_sets: Vec<Vec<(usize, Candidate)>> = vec![Vec::new(); drafts.all.len()];
        let mut outgoing: Vec<Vec<usize>> = vec![Vec::new(); drafts.all.len()];
        let round = |round: usize, sets: &[SetId]| {
            if sets.iter().all(|&set| drafts[set].is_served()) { round } else { 3 + round % 2 }
        };
        for (index, edge) in edges.iter().enumerate() {
            if edge.is_seen_by_child {
                of_sets[edge.child.0].push((
                    round(if edge.is_identity { 2 } else { 0 }, &[edge.parent]),
                    Candidate::ToParent(index),
                ));
            }
            if edge.is_seen_by_parent {
                of_sets[edge.parent.0]
                    .push((round(1, &[edge.child]), Candidate::ToChildren(index)));
            }
            if !edge.is_identity {
                outgoing[edge.child.0].push(index);
            }
        }
        for (junction, own) in drafts.all.iter().zip(&outgoing) {
            let ends = junction_ends(junction, own, &edges);
            let through = |&(near, far, is_by_key): &(usize, usize, bool), has_parallel: bool| {
                Candidate::Through { near, far, has_parallel, is_by_key }
            };
            let is_listed = |end: &(usize, usize, bool)| through(end, false).is_listed(&edges);
            let parents =
                |&(near, far, _): &(usize, usize, bool)| (edges[near].parent, edges[far].parent);
            for end @ &(near, far, _) in &ends {
                let rivals = ends.iter().filter(|other| {
                    parents(other) == parents(end) && (is_listed(other) || !is_listed(end))
                });
                let round = round(1, &[edges[far].child, edges[far].parent]);
                of_sets[edges[near].parent.0].push((round, through(end, rivals.count() > 1)));
            }
        }
        for candidates in &mut of_sets {
            for (round, _) in candidates.iter_mut().filter(|(_, it)| !it.is_listed(&edges)) {
                *round += ROUNDS;
            }
            candidates.sort_by_key(|&(round, _)| round);
        }
        Self { drafts, edges, of_sets }
    }

    /// The names that the associations would have with no definitions.
    pub fn plain_labels(&self, era: Era) -> Labels {
        let taken = |draft: &Draft<'_>| {
            draft
                .properties
                .iter()
                .map(|it| draft.column_name_in(era, &it.defined_as).to_owned())
                .collect()
        };
        let speller = Speller {
            candidates: self,
            era,
            naming: Naming::Unchanged,
            to_ones: Vec::new(),
            plain: None,
            chosen: &HashMap::new(),
        };
        self.labels(speller, self.drafts.all.iter().map(taken))
    }

    /// The columns of an edge's foreign key.
    pub fn columns_in(&self, era: Era, edge: usize) -> Vec<&str> {
        let Edge { child, child_columns, .. } = &self.edges[edge];
        child_columns.iter().map(|it| self.drafts[*child].column_name_in(era, it)).collect()
    }

    /// The only column of a compound foreign key that no other key to the same set has, or else the only
    /// column that is not named as the column that it refers to.
    fn telling_column(&self, index: usize) -> Option<&str> {
        let edge = &self.edges[index];
        if edge.pairs.len() == 1 {
            return None;
        }
        let only = |tells: &dyn Fn(&ColumnPair) -> bool| {
            let mut telling = edge.pairs.iter().filter(|pair| tells(pair));
            telling
                .next()
                .filter(|_| telling.next().is_none())
                .map(|pair| pair.near.column.as_str())
        };
        let siblings =
            self.of_sets[edge.child.0].iter().filter_map(|&(_, candidate)| match candidate {
                Candidate::ToParent(other)
                    if other != index && self.edges[other].parent == edge.parent =>
                {
                    Some(&self.edges[other])
                }
                _ => None,
            });
        only(&|pair| siblings.clone().all(|other| !other.child_columns.contains(&pair.near.column)))
            .or_else(|| only(&|pair| pair.near.column != pair.far.column))
    }

    /// `taken` has the names that are already in use in each set, and `chosen` the names that definitions
    /// give to the to-ones of edges.
    pub fn defined_labels(
        &self,
        naming: Naming,
        taken: impl Iterator<Item = Vec<String>>,
        plain: &Labels,
        chosen: &HashMap<usize, &str>,
    ) -> Labels {
        self.labels(
            Speller {
                candidates: self,
                era: Era::Served,
                naming,
                to_ones: Vec::new(),
                plain: Some(plain),
                chosen,
            },
            taken,
        )
    }

    fn labels(
        &self,
        mut speller: Speller<'_, '_, '_>,
        taken: impl Iterator<Item = Vec<String>>,
    ) -> Labels {
        let mut of_sets: Vec<Names> = taken.map(|names| Names::new(names.into_iter())).collect();
        for round in 0..2 * ROUNDS {
            for (names, candidates) in of_sets.iter_mut().zip(&self.of_sets) {
                let due = candidates.iter().filter(|(own, _)| *own == round);
                names.allocate(
                    &due.map(|&(_, candidate)| speller.request(candidate)).collect::<Vec<_>>(),
                );
                for (granted, (_, candidate)) in names.granted.iter_mut().zip(candidates) {
                    if matches!(candidate, Candidate::ToParent(_)) {
                        granted.truncate(1);
                    }
                }
            }
            if round == 0 {
                speller.to_ones = speller.names_of_to_ones(&of_sets);
            }
        }
        for (names, candidates) in of_sets.iter_mut().zip(&self.of_sets) {
            let wanted = |(place, &(_, candidate)): (usize, &(usize, Candidate))| {
                Some((speller.further_name(candidate)?, place))
            };
            names.allocate_further(&Vec::from_iter(
                candidates.iter().enumerate().filter_map(wanted),
            ));
        }
        Labels { of_sets, to_ones: speller.to_ones }
    }
}

struct Speller<'s, 'd, 'a> {
    candidates: &'s Candidates<'d, 'a>,
    era: Era,
    naming: Naming,
    chosen: &'s HashMap<usize, &'s str>,
    to_ones: Vec<String>,
    /// `None` while the plain names themselves are being made.
    plain: Option<&'s Labels>,
}

impl Speller<'_, '_, '_> {
    fn request(&self, candidate: Candidate) -> NameRequest {
        let edges = &self.candidates.edges;
        let spell = |name: String| self.naming.spell(&name);
        let name = |set: SetId| self.set_name(set).to_owned();
        match candidate {
            Candidate::ToParent(edge) => {
                let parent = name(edges[edge].parent);
                let columns = self.candidates.columns_in(self.era, edge);
                let fallback = spell(format!("{}_to_{parent}", columns.join("_")));
                let preferred = match &columns[..] {
                    [column] => stem(column)
                        .map(str::to_owned)
                        .into_iter()
                        .chain([format!("{column}_ref")])
                        .map(spell)
                        .collect(),
                    _ => vec![parent.clone(), spell(format!("{parent}_ref"))],
                };
                NameRequest { preferred, rank: Rank::Direct, fallback }
            }
            Candidate::ToChildren(index) => {
                let edge = &edges[index];
                let child = name(edge.child);
                let plain = &self.plain.map_or(&self.to_ones, |plain| &plain.to_ones)[index];
                let parent = &self.candidates.drafts[edge.parent];
                let has_same_name = plain == parent.table_name_in(self.era)
                    || (*plain == edge.parent_table
                        && parent.table_name_in(self.era) == parent.plain_name);
                NameRequest {
                    rank: if has_same_name { Rank::NamedAfterParent } else { Rank::Direct },
                    fallback: spell(format!("{child}_by_{}", self.to_ones[index])),
                    preferred: vec![child],
                }
            }
            Candidate::Through { near, far, has_parallel, .. } => {
                let short = name(edges[far].parent);
                let long = format!("{short}_via_{}", name(edges[far].child));
                let fallback = if has_parallel {
                    format!("{long}_by_{}", self.to_ones[near])
                } else {
                    long.clone()
                };
                NameRequest {
                    preferred: vec![short, spell(long)],
                    rank: Rank::ManyToMany,
                    fallback: spell(fallback),
                }
            }
        }
    }

    fn set_name(&self, set: SetId) -> &str {
        let draft = &self.candidates.drafts[set];
        if self.plain.is_some() { &draft.name } else { draft.table_name_in(self.era) }
    }

    fn further_name(&self, candidate: Candidate) -> Option<String> {
        self.name_by_telling_column(candidate).or_else(|| self.name_without_folders(candidate))
    }

    /// A slash in a path or in `$expand` would start another name.
    fn name_without_folders(&self, candidate: Candidate) -> Option<String> {
        let edges = &self.candidates.edges;
        let target = match candidate {
            Candidate::ToParent(_) => return None,
            Candidate::ToChildren(edge) => edges[edge].child,
            Candidate::Through { far, .. } => edges[far].parent,
        };
        let name = self.candidates.drafts[target]
            .defined()?
            .name
            .as_ref()
            .filter(|_| self.plain.is_some())?;
        Some(name.as_str().rsplit_once('/')?.1.to_owned())
    }

    /// A foreign key of several columns is also named after the column that tells it apart.
    fn name_by_telling_column(&self, candidate: Candidate) -> Option<String> {
        let (Candidate::ToParent(index) | Candidate::ToChildren(index)) = candidate else {
            return None;
        };
        let child = self.candidates.edges[index].child;
        let column = self.candidates.drafts[child]
            .column_name_in(self.era, self.candidates.telling_column(index)?);
        let to_one = stem(column).map_or_else(|| format!("{column}_ref"), str::to_owned);
        let child = self.set_name(child);
        Some(self.naming.spell(&match candidate {
            Candidate::ToParent(_) => to_one,
            _ => format!("{child}_by_{to_one}"),
        }))
    }

    /// An edge to a view gets the name of the child's to-one to the table.
    fn names_of_to_ones(&self, of_sets: &[Names]) -> Vec<String> {
        let Candidates { edges, .. } = self.candidates;
        let mut by_edge = HashMap::new();
        let mut by_columns = HashMap::new();
        for (names, candidates) in of_sets.iter().zip(&self.candidates.of_sets) {
            for (granted, &(_, candidate)) in names.granted.iter().zip(candidates) {
                if let Candidate::ToParent(index) = candidate {
                    let name = self.chosen.get(&index).copied().unwrap_or(&granted[0]);
                    by_edge.insert(index, name);
                    by_columns.insert((edges[index].child, &edges[index].child_columns), name);
                }
            }
        }
        let name = |(index, edge): (usize, &Edge)| match by_edge
            .get(&index)
            .or(by_columns.get(&(edge.child, &edge.child_columns)))
        {
            Some(&name) => name.to_owned(),
            None => self.request(Candidate::ToParent(index)).preferred.swap_remove(0),
        };
        edges.iter().enumerate().map(name).collect()
    }
}

/// The pairs of edges that make a set a junction: the columns of both together are unique and not null,
/// and the columns of either alone are fewer. Each pair comes with whether its columns are the set's key.
fn junction_ends(junction: &Draft<'_>, own: &[usize], edges: &[Edge]) -> Vec<(usize, usize, bool)> {
    let declared = [column_names(&junction.key)];
    let keys: Vec<Vec<String>> =
        declared.into_iter().chain(junction.natural_keys().map(|key| column_names(&key))).collect();
    let place_among_keys = |one: &[String], other: &[String]| -> Option<usize> {
        let mut columns: Vec<&String> = one.iter().chain(other).collect();
        columns.sort();
        columns.dedup();
        if columns.len() == one.len().max(other.len()) {
            return None;
        }
        keys.iter().position(|key| {
            key.len() == columns.len() && key.iter().all(|part| columns.contains(&part))
        })
    };
    let pairs = own.iter().flat_map(|&near| own.iter().map(move |&far| (near, far)));
    pairs
        .filter(|&(near, far)| edges[near].is_seen_by_parent && edges[far].is_seen_by_child)
        .filter_map(|(near, far)| {
            // The first two keys are the one in use and the database's best.
            Some((
                near,
                far,
                place_among_keys(&edges[near].child_columns, &edges[far].child_columns)? < 2,
            ))
        })
        .collect()
}
