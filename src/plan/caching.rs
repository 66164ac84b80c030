//! How long, and by whom, the answer to a read may be cached.

use super::{Link, ReadPlan, Selection, Table, Tables};
use crate::catalog::CacheControl;

impl ReadPlan {
    /// The directives of the set or the call that is read, less what the other sets in the read do not allow.
    pub fn cache_control(&self) -> Option<CacheControl> {
        let mut tables = &self.selection.matches.tables;
        while let Some(grouping) = &tables.grouping {
            tables = &grouping.input.tables;
        }
        let mut directives = match &tables.call {
            _ if self.writes => return None,
            Some(call) => call.invocation.callable.cache_control.clone()?,
            None => tables.root().cache_control.clone()?,
        };
        if let Some(parent) = &self.parent {
            directives.restrict_by(parent.set.cache_control.as_ref());
            restrict_by_link(&mut directives, &parent.link);
        }
        restrict_by_selection(&mut directives, &self.selection);
        Some(directives)
    }
}

fn restrict_by_selection(directives: &mut CacheControl, selection: &Selection) {
    restrict_by_tables(directives, &selection.matches.tables);
    for embedding in selection.matches.tables.embeddings() {
        restrict_by_link(directives, &embedding.link);
        restrict_by_selection(directives, &embedding.selection);
    }
    for expansion in &selection.projection.expansions {
        restrict_by_link(directives, &expansion.link);
        restrict_by_selection(directives, &expansion.selection);
    }
}

fn restrict_by_tables(directives: &mut CacheControl, tables: &Tables) {
    for table in &tables.all {
        if let Table::Joined { link, .. } | Table::Related { link, .. } = table {
            restrict_by_link(directives, link);
        }
    }
    if let Some(grouping) = &tables.grouping {
        restrict_by_tables(directives, &grouping.input.tables);
    }
}

fn restrict_by_link(directives: &mut CacheControl, link: &Link) {
    for set in link.junction.iter().chain([&link.target]) {
        directives.restrict_by(set.cache_control.as_ref());
    }
}
