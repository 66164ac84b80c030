//! Foreign keys as edges between sets. A view gets the foreign keys of the tables behind it. A
//! table gets no association to a view, unless the view stands in for a table that is not served,
//! since each new view would otherwise change the table's API.

use std::collections::{BTreeMap, HashMap};

use super::draft::{Draft, Drafts, column_names};
use super::naming::stem;
use crate::catalog::introspection::{ForeignKeyRow, Introspection};
use crate::catalog::{ColumnPair, OnDelete, SetId};

pub struct Edge {
    pub child: SetId,
    pub parent: SetId,
    pub child_columns: Vec<String>,
    /// From the child to the parent.
    pub pairs: Vec<ColumnPair>,
    pub on_delete: OnDelete,
    pub on_delete_behind_view: Option<OnDelete>,
    pub is_enforced: bool,
    pub is_seen_by_child: bool,
    pub is_seen_by_parent: bool,
    /// What the parent's table is called in the database.
    pub parent_table: String,
    /// There is no foreign key: the child is a view that shows the parent's own key.
    pub is_identity: bool,
    /// The table that has the foreign key, if the child only inherits its columns.
    pub inherited_from: Option<u32>,
}

/// A set, with its names for the columns at one end of a foreign key.
type End = (SetId, Vec<String>);

/// One reference to a table in a view, with the view's name for each column that it shows.
struct TableReference<'a> {
    view: SetId,
    names: HashMap<&'a str, &'a str>,
}

struct Finder<'d, 'a> {
    drafts: &'d Drafts<'a>,
    /// By the OID of the table.
    references: BTreeMap<u32, Vec<TableReference<'d>>>,
    table_names: HashMap<u32, &'a str>,
}

pub fn edges<'a>(found: &'a Introspection, drafts: &Drafts<'a>) -> Vec<Edge> {
    let table_names = found
        .relations
        .iter()
        .map(|relation| (relation.oid, relation.name.name.as_str()))
        .collect();
    let finder = Finder { drafts, references: references(drafts), table_names };
    // A key that is unique within one partition may match several rows of the whole.
    let is_to_one = |key: &&ForeignKeyRow| {
        found
            .unique_keys_of(key.parent)
            .iter()
            .any(|unique| unique.columns.iter().all(|part| key.parent_columns.contains(part)))
    };
    let (own, inherited): (Vec<_>, Vec<_>) =
        found.foreign_keys.iter().filter(is_to_one).partition(|key| key.inherited_from.is_none());
    let mut edges: Vec<Edge> = own.into_iter().flat_map(|key| finder.of_foreign_key(key)).collect();
    let identities = finder.identities(&edges);
    edges.extend(identities);
    for key in inherited {
        let marked = |edge: Edge| Edge { inherited_from: key.inherited_from, ..edge };
        edges.extend(finder.of_foreign_key(key).into_iter().map(marked));
    }
    edges
}

fn references<'d>(drafts: &'d Drafts<'_>) -> BTreeMap<u32, Vec<TableReference<'d>>> {
    let mut by_table: BTreeMap<u32, Vec<TableReference<'d>>> = BTreeMap::new();
    for (index, draft) in drafts.all.iter().enumerate() {
        let mut own: BTreeMap<(usize, u32), HashMap<&str, &str>> = BTreeMap::new();
        for column in draft.shape.iter().flat_map(|shape| &shape.columns) {
            if let Some((reference, origin)) = column.origin {
                own.entry((reference, origin.relation))
                    .or_default()
                    .entry(&origin.name)
                    .or_insert(&column.name);
            }
        }
        for ((_, table), names) in own {
            by_table.entry(table).or_default().push(TableReference { view: SetId(index), names });
        }
    }
    by_table
}

impl Finder<'_, '_> {
    fn of_foreign_key(&self, key: &ForeignKeyRow) -> Vec<Edge> {
        let child = self.table(key.child, &key.child_columns);
        let parent = self.table(key.parent, &key.parent_columns);
        // The value says whether the child sees the edge, and whether the parent does.
        let mut ends: BTreeMap<(End, End), (bool, bool)> = BTreeMap::new();
        for view in self.views(key.child, &key.child_columns) {
            for target in self.representatives(key.parent, &key.parent_columns, true) {
                ends.entry((view.clone(), target)).or_default().0 = true;
            }
        }
        for view in self.owners(key.parent, &key.parent_columns) {
            for source in self.representatives(key.child, &key.child_columns, false) {
                ends.entry((source, view.clone())).or_default().1 = true;
            }
        }
        let own =
            child.zip(parent).and_then(|(child, parent)| self.edge(child, &parent, key.parent));
        let of_views = ends.into_iter().filter_map(
            |((child, parent), (is_seen_by_child, is_seen_by_parent))| {
                Some(Edge {
                    is_seen_by_child,
                    is_seen_by_parent,
                    on_delete_behind_view: Some(key.on_delete),
                    ..self.edge(child, &parent, key.parent)?
                })
            },
        );
        own.map(|edge| Edge { on_delete: key.on_delete, is_enforced: key.is_enforced, ..edge })
            .into_iter()
            .chain(of_views)
            .collect()
    }

    /// Edges from a view to a table whose key it shows. For example, `product_id` leads to
    /// `product` from a view that adds up each product's sales.
    fn identities(&self, others: &[Edge]) -> Vec<Edge> {
        let mut edges = Vec::new();
        for &table in self.references.keys() {
            let Some(&parent) = self.drafts.by_oid.get(&table) else { continue };
            let key = column_names(&self.drafts[parent].natural_keys().next().unwrap_or_default());
            for (view, columns) in self.views(table, &key) {
                let is_joined =
                    self.drafts[view].shape.as_ref().is_some_and(|shape| !shape.is_plain());
                let is_known =
                    others.iter().any(|edge| edge.child == view && edge.child_columns == columns);
                if is_joined && !is_known && matches!(&columns[..], [only] if stem(only).is_some())
                {
                    let edge = self.edge((view, columns), &(parent, key.clone()), table);
                    edges.extend(edge.map(|edge| Edge {
                        is_seen_by_parent: false,
                        is_identity: true,
                        ..edge
                    }));
                }
            }
        }
        edges
    }

    fn edge(
        &self,
        (child, child_columns): End,
        (parent, parent_columns): &End,
        table: u32,
    ) -> Option<Edge> {
        let pair = |(near, far): (&String, &String)| -> Option<ColumnPair> {
            let (near, far) =
                (self.drafts[child].property(near)?, self.drafts[*parent].property(far)?);
            Some(ColumnPair::of_foreign_key(near.clone(), far.clone()))
        };
        Some(Edge {
            child,
            parent: *parent,
            pairs: child_columns.iter().zip(parent_columns).map(pair).collect::<Option<_>>()?,
            child_columns,
            on_delete: OnDelete::Keep,
            on_delete_behind_view: None,
            is_enforced: false,
            is_seen_by_child: true,
            is_seen_by_parent: true,
            parent_table: (*self.table_names.get(&table)?).to_owned(),
            is_identity: false,
            inherited_from: None,
        })
    }

    fn table(&self, table: u32, columns: &[String]) -> Option<End> {
        Some((*self.drafts.by_oid.get(&table)?, columns.to_vec()))
    }

    fn views(&self, table: u32, columns: &[String]) -> Vec<End> {
        self.references_to(table).filter_map(|reference| reference.end(columns)).collect()
    }

    /// The views that get a to-many for a foreign key to these columns. If a view reads the table
    /// twice, as for a person and the boss, the name of a to-many could not say whose it is. Only
    /// the reference that supplies the view's key then counts.
    fn owners(&self, table: u32, columns: &[String]) -> Vec<End> {
        let all: Vec<(&TableReference<'_>, End)> = self
            .references_to(table)
            .filter_map(|reference| Some((reference, reference.end(columns)?)))
            .collect();
        let is_alone =
            |view: SetId| all.iter().filter(|(other, _)| other.view == view).count() == 1;
        all.iter()
            .filter(|(reference, _)| {
                is_alone(reference.view) || reference.has_key_of(&self.drafts[reference.view])
            })
            .map(|(_, end)| end.clone())
            .collect()
    }

    fn references_to(&self, table: u32) -> impl Iterator<Item = &TableReference<'_>> {
        self.references.get(&table).into_iter().flatten()
    }

    /// The table and, if it is not served, the views that best stand in for it. A view of the same
    /// name is best, then a view of that table alone, and then a view that has the table's key.
    fn representatives(&self, table: u32, columns: &[String], must_be_unique: bool) -> Vec<End> {
        let own = self.table(table, columns);
        if own.as_ref().is_some_and(|&(set, _)| self.drafts[set].is_served()) {
            return Vec::from_iter(own);
        }
        let ranked = |reference: &TableReference<'_>| -> Option<((bool, bool), End)> {
            let view = &self.drafts[reference.view];
            let end = reference.end(columns)?;
            let is_plain = view.shape.as_ref()?.is_plain();
            let has_same_name =
                self.table_names.get(&table) == Some(&view.relation.name.name.as_str());
            let fits = view.is_served()
                && (is_plain || reference.has_key_of(view))
                && (!must_be_unique || view.is_unique(&end.1));
            fits.then_some(((has_same_name, is_plain), end))
        };
        let views: Vec<_> = self.references_to(table).filter_map(ranked).collect();
        let best = views.iter().map(|&(rank, _)| rank).max();
        own.into_iter()
            .chain(views.into_iter().filter(|&(rank, _)| Some(rank) == best).map(|(_, end)| end))
            .collect()
    }
}

impl TableReference<'_> {
    fn end(&self, columns: &[String]) -> Option<End> {
        let names =
            columns.iter().map(|column| Some((*self.names.get(column.as_str())?).to_owned()));
        Some((self.view, names.collect::<Option<_>>()?))
    }

    fn has_key_of(&self, view: &Draft<'_>) -> bool {
        !view.key.is_empty()
            && view.key.iter().all(|part| self.names.values().any(|name| *name == part.column))
    }
}
