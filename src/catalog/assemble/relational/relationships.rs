//! Every way to join two sets by foreign keys. Unlike associations, these lead to every view too, and have no names.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use crate::catalog::assemble::draft::Drafts;
use crate::catalog::introspection::{ConstraintRow, RelationalRows};
use crate::catalog::{
    Association, ColumnPair, EntitySet, Join, Junction, KeyStrength, Multiplicity, Permission,
    Property, Relationship, SetId,
};

/// A view that shows each column of a key many times would give too many combinations.
const MAX_COMBINATIONS: usize = 64;

/// A set, with its properties for the columns at one end of a key.
type End = (SetId, Vec<Arc<Property>>);
/// One reference to a table in a view, with the view's names for each column of the table.
type TableReference<'d> = (SetId, HashMap<&'d str, Vec<&'d str>>);

/// A foreign key between two sets.
struct Edge<'d> {
    constraint: &'d ConstraintRow,
    child: SetId,
    parent: SetId,
    pairs: Vec<ColumnPair>,
}

pub struct RelationshipFinder<'d, 'a> {
    rows: &'d RelationalRows,
    drafts: &'d Drafts<'a>,
    sets: &'d [Arc<EntitySet>],
    /// By the OID of the table.
    references: HashMap<u32, Vec<TableReference<'d>>>,
}

impl<'d, 'a> RelationshipFinder<'d, 'a> {
    pub fn new(
        rows: &'d RelationalRows,
        drafts: &'d Drafts<'a>,
        sets: &'d [Arc<EntitySet>],
    ) -> Self {
        let mut references: HashMap<u32, Vec<TableReference<'d>>> = HashMap::new();
        for (index, draft) in drafts.all.iter().enumerate() {
            let mut own: BTreeMap<(usize, u32), HashMap<&str, Vec<&str>>> = BTreeMap::new();
            for column in draft.shape.iter().flat_map(|shape| &shape.columns) {
                if let Some((reference, origin)) = column.origin {
                    own.entry((reference, origin.relation))
                        .or_default()
                        .entry(&origin.name)
                        .or_default()
                        .push(&column.name);
                }
            }
            for ((_, table), names) in own {
                references.entry(table).or_default().push((SetId(index), names));
            }
        }
        Self { rows, drafts, sets, references }
    }

    pub fn primary_keys(&self) -> BTreeMap<SetId, Vec<Arc<Property>>> {
        let mut keys: BTreeMap<SetId, Vec<Arc<Property>>> = BTreeMap::new();
        for key in &self.rows.primary_keys {
            let mut ends = self.ends(key.relation, &key.columns);
            ends.dedup_by_key(|(set, _)| *set);
            for (set, parts) in ends {
                keys.entry(set).or_default().extend(parts);
            }
        }
        for (index, draft) in self.drafts.all.iter().enumerate() {
            if draft.key_strength == KeyStrength::Declared {
                keys.insert(SetId(index), draft.key.clone());
            }
        }
        keys
    }

    /// Each relationship comes with the set that it starts from.
    pub fn relationships(&self) -> Vec<(SetId, Relationship)> {
        let mut by_child: BTreeMap<SetId, Vec<Edge<'d>>> = BTreeMap::new();
        for edge in self.rows.constraints.iter().flat_map(|it| self.edges(it)) {
            by_child.entry(edge.child).or_default().push(edge);
        }
        let mut all = Vec::new();
        for edge in by_child.values().flatten() {
            let ConstraintRow { name, is_unique, .. } = edge.constraint;
            let join = || Join::ForeignKey { constraint: name.clone(), is_unique: *is_unique };
            if self.leads_to_parent(edge) {
                let association =
                    Association::unnamed(Multiplicity::ManyToOne, edge.parent, edge.pairs.clone());
                all.push((
                    edge.child,
                    Relationship { association: Arc::new(association), join: join() },
                ));
            }
            if self.leads_to_child(edge) {
                let multiplicity =
                    if *is_unique { Multiplicity::OneToOne } else { Multiplicity::OneToMany };
                let association =
                    Association::unnamed(multiplicity, edge.child, reversed(&edge.pairs));
                all.push((
                    edge.parent,
                    Relationship { association: Arc::new(association), join: join() },
                ));
            }
        }
        for (junction, key) in self.primary_keys() {
            all.extend(
                by_child.get(&junction).into_iter().flat_map(|edges| self.through(edges, &key)),
            );
        }
        for (index, set) in self.sets.iter().enumerate() {
            let named = set
                .outline
                .associations
                .iter()
                .filter(|(it, is_published)| *is_published && it.has_chosen_name);
            let named = named.filter(|(it, _)| self.is_open(it.target));
            all.extend(named.map(|(it, _)| {
                (SetId(index), Relationship { association: it.clone(), join: Join::Declared })
            }));
        }
        all
    }

    /// A set is a junction for any two of its foreign keys that lie within its primary key.
    fn through(&self, edges: &[Edge<'d>], key: &[Arc<Property>]) -> Vec<(SetId, Relationship)> {
        let is_in_key = |edge: &&Edge<'d>| {
            !edge.constraint.is_unique && edge.pairs.iter().all(|pair| pair.near.is_among(key))
        };
        let mut all = Vec::new();
        for near in edges.iter().filter(is_in_key).filter(|it| self.leads_to_child(it)) {
            for far in edges.iter().filter(is_in_key).filter(|it| self.leads_to_parent(it)) {
                let association = Association {
                    junction: Some(Junction { set: far.child, columns: far.pairs.clone() }),
                    ..Association::unnamed(
                        Multiplicity::ManyToMany,
                        far.parent,
                        reversed(&near.pairs),
                    )
                };
                if near.constraint.name != far.constraint.name
                    && !self.is_hidden(
                        near.parent,
                        far.parent,
                        &association.columns,
                        Some(far.child),
                    )
                {
                    let join = Join::Junction {
                        constraints: [near, far].map(|it| it.constraint.name.clone()),
                    };
                    all.push((
                        near.parent,
                        Relationship { association: Arc::new(association), join },
                    ));
                }
            }
        }
        all
    }

    fn edges(&self, constraint: &'d ConstraintRow) -> Vec<Edge<'d>> {
        let parents = self.ends(constraint.parent, &constraint.parent_columns);
        let mut edges = Vec::new();
        for (child, referencing) in self.ends(constraint.child, &constraint.child_columns) {
            for (parent, referenced) in &parents {
                let pairs = referencing
                    .iter()
                    .zip(referenced)
                    .map(|(near, far)| ColumnPair::of_foreign_key(near.clone(), far.clone()));
                edges.push(Edge { constraint, child, parent: *parent, pairs: pairs.collect() });
            }
        }
        edges
    }

    /// The table itself, and each way in which a view shows the columns.
    fn ends(&self, table: u32, columns: &[String]) -> Vec<End> {
        let own = self
            .drafts
            .by_oid
            .get(&table)
            .map(|&set| (set, Vec::from_iter(columns.iter().map(String::as_str))));
        let mut named = Vec::from_iter(own);
        for (view, names) in self.references.get(&table).into_iter().flatten() {
            let mut combinations = vec![Vec::new()];
            for column in columns {
                let names = names.get(column.as_str()).map_or(&[][..], Vec::as_slice);
                let longer = combinations.iter().flat_map(|start: &Vec<&str>| {
                    names.iter().map(move |name| [start, &[*name][..]].concat())
                });
                combinations = longer.take(MAX_COMBINATIONS).collect();
            }
            named.extend(combinations.into_iter().map(|names| (*view, names)));
        }
        let published = |(set, names): (SetId, Vec<&str>)| {
            let parts = names.iter().map(|name| {
                self.drafts[set].property(name).filter(|it| it.is_published()).cloned()
            });
            Some((set, parts.collect::<Option<_>>()?))
        };
        named
            .into_iter()
            .filter(|(set, _)| self.drafts[*set].is_served())
            .filter_map(published)
            .collect()
    }

    fn leads_to_parent(&self, edge: &Edge<'_>) -> bool {
        let ConstraintRow { child, parent, child_columns, .. } = edge.constraint;
        self.is_open(edge.parent)
            && !self.is_hidden(edge.child, edge.parent, &edge.pairs, None)
            && !self.is_hidden_in_tables(*child, *parent, |pair| {
                child_columns.contains(&pair.near.column)
            })
    }

    fn leads_to_child(&self, edge: &Edge<'_>) -> bool {
        let ConstraintRow { child, parent, child_columns, .. } = edge.constraint;
        self.is_open(edge.child)
            && !self.is_hidden(edge.parent, edge.child, &reversed(&edge.pairs), None)
            && !self.is_hidden_in_tables(*parent, *child, |pair| {
                child_columns.contains(&pair.far.column)
            })
    }

    fn is_open(&self, set: SetId) -> bool {
        self.drafts[set].is_served() && self.drafts[set].allows(Permission::Read)
    }

    /// Whether the definitions hide the association with these ends, or publish only those that they name.
    fn is_hidden(
        &self,
        from: SetId,
        to: SetId,
        pairs: &[ColumnPair],
        junction: Option<SetId>,
    ) -> bool {
        let is_it = |it: &Association| {
            (it.target, it.junction.as_ref().map(|it| it.set), &it.columns[..])
                == (to, junction, pairs)
        };
        match self.sets[from.0].outline.associations.iter().find(|(it, _)| is_it(it)) {
            Some((_, is_published)) => !is_published,
            None => self.drafts[from].defined().is_some_and(|it| {
                it.only_defined
                    || it.association.values().any(|entry| entry.hidden == Some(true))
                        && junction.is_some()
            }),
        }
    }

    /// A view must be no way round an association that is hidden between the tables behind it.
    fn is_hidden_in_tables(
        &self,
        from: u32,
        to: u32,
        is_of_key: impl Fn(&ColumnPair) -> bool,
    ) -> bool {
        let (Some(from), Some(&to)) = (self.drafts.by_oid.get(&from), self.drafts.by_oid.get(&to))
        else {
            return false;
        };
        self.sets[from.0].outline.associations.iter().any(|(it, is_published)| {
            !is_published
                && self.drafts[*from].is_served()
                && self.drafts.is_plain(it)
                && it.target == to
                && it.junction.is_none()
                && it.columns.iter().all(&is_of_key)
        })
    }
}

fn reversed(pairs: &[ColumnPair]) -> Vec<ColumnPair> {
    pairs.iter().map(ColumnPair::reversed).collect()
}
