//! A link that any list of the body has stays, though the list of its other end may lack it.

use std::collections::{BTreeMap, HashSet};

use super::pruning::Pruning;
use super::recurring;
use crate::plan::write::Batch;

/// The junctions that several batches write to.
pub struct Junctions {
    shared: HashSet<String>,
    /// By the junction's name and joining columns: the links that are given, and what is to go.
    pending: BTreeMap<Vec<String>, (Batch, Vec<Pruning>)>,
}

impl Junctions {
    pub fn in_batches(batches: &[&Batch]) -> Self {
        let inline = batches.iter().flat_map(|batch| &batch.inline);
        let names = inline.filter_map(|inline| Some(&inline.link.junction.as_ref()?.name));
        Self { shared: recurring(names).collect(), pending: BTreeMap::new() }
    }

    pub fn is_shared(&self, links: &Batch) -> bool {
        self.shared.contains(&links.set.name)
    }

    pub fn add(&mut self, links: &Batch, pruning: Option<Pruning>) {
        let columns = links.matching.iter().map(|part| &part.column);
        let name = [&links.set.name].into_iter().chain(columns).cloned().collect();
        let (given, prunings) =
            self.pending.entry(name).or_insert_with(|| (Batch::new(&links.set), Vec::new()));
        given.matching.clone_from(&links.matching);
        given.push_keys(links, links.keyed_rows());
        prunings.extend(pruning);
    }

    pub fn into_prunings(self) -> impl Iterator<Item = Pruning> {
        self.pending.into_values().flat_map(|(given, prunings)| {
            prunings.into_iter().map(move |pruning| pruning.sparing(&given))
        })
    }
}
