//! The keys by which an entry in a definition can mean an association that foreign keys give.

use std::collections::HashMap;

use super::labels::{Candidate, Candidates, Labels};
use super::naming::Names;
use super::renames::{Era, both_names_error};
use crate::definition::{AssociationDefinition, Problem, Spot};
use crate::error::did_you_mean;

/// The keys of one set's associations.
pub struct AssociationKeys<'l> {
    /// The places of the associations that each key means. A key that is ambiguous has several.
    places: HashMap<String, Vec<usize>>,
    plain: &'l Names,
    /// For each association, the key that no later foreign key can take away.
    pub lasting: Vec<String>,
}

impl<'l> AssociationKeys<'l> {
    /// `eras` starts with the names that are served. The others let a key have the old or the new names of
    /// what is being renamed.
    pub fn new(candidates: &Candidates<'_, '_>, set: usize, eras: &'l [(Era, Labels)]) -> Self {
        let by_columns = |era: Era| {
            candidates.of_sets[set].iter().map(move |it| key_by_columns(candidates, era, it.1))
        };
        let mut places = HashMap::new();
        // Each insert overrules those before it.
        for (era, labels) in eras.iter().rev() {
            let names = &labels.of_sets[set];
            let mut own: HashMap<String, Vec<usize>> = HashMap::new();
            for (place, key) in by_columns(*era).enumerate() {
                own.entry(key).or_default().push(place);
            }
            places.extend(own.into_iter().chain(names.contested.clone()));
            places.extend(names.further.iter().map(|(name, &place)| (name.clone(), vec![place])));
            for (place, granted) in names.granted.iter().enumerate() {
                places.extend(granted.iter().map(|name| (name.clone(), vec![place])));
            }
        }
        let plain = &eras[0].1.of_sets[set];
        let lasting = |(place, key): (usize, String)| match plain.granted[place].last() {
            Some(long_form) if places[&key] != [place] => long_form.clone(),
            _ => key,
        };
        Self { lasting: by_columns(Era::Served).enumerate().map(lasting).collect(), places, plain }
    }

    /// The place of the association that an entry means. `None` if the entry is optional and names nothing.
    pub fn find(
        &self,
        key: &str,
        entry: &AssociationDefinition,
        spot: &Spot<'_>,
    ) -> Result<Option<usize>, Problem> {
        let places = |key: &str| self.places.get(key).map_or(&[][..], Vec::as_slice);
        let was = entry.was.as_deref().unwrap_or(key);
        match (places(key), places(was)) {
            ([new], [old]) if new != old => Err(both_names_error(spot, was, key)),
            ([place], _) | (_, [place]) => Ok(Some(*place)),
            ([], []) if entry.optional => Ok(None),
            ([], []) => {
                let mut advice =
                    did_you_mean(key, self.plain.granted.iter().flatten().map(String::as_str));
                if advice.is_empty() {
                    advice = "; to declare a new association, give its `kind` and `target`".into();
                }
                Err(spot.error(format!("names no association that a foreign key gives{advice}")))
            }
            ([], rivals) | (rivals, _) => {
                let choices = Vec::from_iter(
                    rivals.iter().map(|&rival| self.plain.granted[rival][0].as_str()),
                );
                let error = spot.error(format!(
                    "could be any of `{}`; use one of those names",
                    choices.join("`, `")
                ));
                // A new foreign key does this to an entry that was right.
                Err(if entry.only_names() { error.allowing_start() } else { error })
            }
        }
    }

    pub fn exist_for_both_names(&self, key: &str, entry: &AssociationDefinition) -> bool {
        self.places.contains_key(key)
            && entry.was.as_ref().is_some_and(|was| self.places.contains_key(was))
    }

    pub fn is_further_name(&self, key: &str) -> bool {
        self.plain.further.contains_key(key)
    }
}

fn key_by_columns(candidates: &Candidates<'_, '_>, era: Era, candidate: Candidate) -> String {
    let columns = |edge: usize| candidates.columns_in(era, edge).join("_");
    let child = |edge: usize| candidates.drafts[candidates.edges[edge].child].table_name_in(era);
    let parent = |edge: usize| candidates.drafts[candidates.edges[edge].parent].table_name_in(era);
    match candidate {
        Candidate::ToParent(edge) => format!("{}_to_{}", columns(edge), parent(edge)),
        Candidate::ToChildren(edge) => format!("{}_by_{}", child(edge), columns(edge)),
        Candidate::Through { near, far, .. } => {
            format!("{}_via_{}_by_{}", parent(far), child(far), columns(near))
        }
    }
}
