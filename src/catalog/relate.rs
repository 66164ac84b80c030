//! From foreign keys to named associations.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::assemble::Draft;
use super::introspect::ForeignKeyRow;
use super::naming::{Claim, Names, Rank, stem};
use super::{Association, ColumnPair, Junction, Multiplicity, SetId};

pub struct Related {
    pub associations: Vec<Arc<Association>>,
    pub ambiguous_names: BTreeMap<String, Vec<String>>,
}

struct ForeignKey<'a> {
    child: SetId,
    parent: SetId,
    child_columns: &'a [String],
    /// From the child to the parent.
    pairs: Vec<ColumnPair>,
    to_one_name: String,
    outlives_parent: bool,
}

/// An association that has no name yet.
struct Route {
    multiplicity: Multiplicity,
    target: SetId,
    columns: Vec<ColumnPair>,
    junction: Option<Junction>,
    has_dependants: bool,
}

/// What each of `drafts` is associated with.
pub fn relate(
    drafts: &[Draft<'_>],
    by_oid: &HashMap<u32, SetId>,
    rows: &[ForeignKeyRow],
) -> Vec<Related> {
    let mut outgoing: Vec<Vec<ForeignKey<'_>>> = drafts.iter().map(|_| Vec::new()).collect();
    for key in rows.iter().filter_map(|row| foreign_key(row, drafts, by_oid)) {
        outgoing[key.child.0].push(key);
    }

    // To-ones are named first, since the other kinds are named after them.
    let mut names: Vec<Names> =
        drafts.iter().map(|d| Names::new(d.properties.iter().map(|p| p.name.clone()))).collect();
    let mut routes: Vec<Vec<Route>> = Vec::new();
    for (keys, names) in std::iter::zip(&mut outgoing, &mut names) {
        let (claims, to_ones): (Vec<_>, _) = keys.iter().map(|key| to_one(key, drafts)).unzip();
        names.settle(&claims);
        for (key, granted) in std::iter::zip(keys, &mut names.granted) {
            granted.truncate(1);
            key.to_one_name = granted[0].clone();
        }
        routes.push(to_ones);
    }

    let mut claims: Vec<Vec<Claim>> = drafts.iter().map(|_| Vec::new()).collect();
    let direct = outgoing.iter().flatten().map(|key| (key.parent, to_many(key, drafts)));
    let indirect = outgoing.iter().flat_map(|keys| many_to_many(keys, drafts));
    for (owner, (claim, route)) in direct.chain(indirect) {
        claims[owner.0].push(claim);
        routes[owner.0].push(route);
    }
    (names.into_iter().zip(claims).zip(routes))
        .map(|((mut names, claims), routes)| {
            names.settle(&claims);
            keep_readable(names, routes, drafts)
        })
        .collect()
}

fn foreign_key<'a>(
    row: &'a ForeignKeyRow,
    drafts: &[Draft<'_>],
    by_oid: &HashMap<u32, SetId>,
) -> Option<ForeignKey<'a>> {
    let (child, parent) = (*by_oid.get(&row.child)?, *by_oid.get(&row.parent)?);
    // A key that is unique within one partition may match several rows of the whole.
    if !drafts[parent.0].is_unique(&row.parent_columns) {
        return None;
    }
    let pair = |(near, far): (&String, &String)| -> Option<ColumnPair> {
        let (near, far) = (drafts[child.0].column(near)?, drafts[parent.0].column(far)?);
        Some(ColumnPair::of_foreign_key(near.clone(), far.clone()))
    };
    Some(ForeignKey {
        child,
        parent,
        child_columns: &row.child_columns,
        pairs: row
            .child_columns
            .iter()
            .zip(&row.parent_columns)
            .map(pair)
            .collect::<Option<_>>()?,
        to_one_name: String::new(),
        outlives_parent: row.outlives_parent,
    })
}

fn to_one(key: &ForeignKey<'_>, drafts: &[Draft<'_>]) -> (Claim, Route) {
    let parent = &drafts[key.parent.0].name;
    let wishes = match key.child_columns {
        [column] => {
            stem(column).map(str::to_owned).into_iter().chain([format!("{column}_ref")]).collect()
        }
        _ => vec![parent.clone(), format!("{parent}_ref")],
    };
    let fallback = format!("{}_to_{parent}", key.child_columns.join("_"));
    let route = Route {
        multiplicity: Multiplicity::ManyToOne,
        target: key.parent,
        columns: key.pairs.clone(),
        junction: None,
        has_dependants: false,
    };
    (Claim { wishes, rank: Rank::Direct, fallback }, route)
}

fn to_many(key: &ForeignKey<'_>, drafts: &[Draft<'_>]) -> (Claim, Route) {
    let (child, parent) = (&drafts[key.child.0], &drafts[key.parent.0]);
    let is_namesake = [&parent.name, &parent.relation.name.name].contains(&&key.to_one_name);
    let claim = Claim {
        wishes: vec![child.name.clone()],
        rank: if is_namesake { Rank::NamedAfterParent } else { Rank::Direct },
        fallback: format!("{}_by_{}", child.name, key.to_one_name),
    };
    let is_unique = child.is_unique(key.child_columns);
    let route = Route {
        multiplicity: if is_unique { Multiplicity::OneToOne } else { Multiplicity::OneToMany },
        target: key.child,
        columns: key.pairs.iter().map(ColumnPair::reversed).collect(),
        junction: None,
        has_dependants: !key.outlives_parent,
    };
    (claim, route)
}

/// The associations through one table, given its foreign keys, each with its owner.
fn many_to_many(keys: &[ForeignKey<'_>], drafts: &[Draft<'_>]) -> Vec<(SetId, (Claim, Route))> {
    let ends: Vec<(&ForeignKey<'_>, &ForeignKey<'_>)> = (keys.iter())
        .flat_map(|near| keys.iter().map(move |far| (near, far)))
        .filter(|(near, far)| make_up_key(near, far, &drafts[near.child.0]))
        .collect();
    let through = |&(near, far): &(&ForeignKey<'_>, &ForeignKey<'_>)| -> (SetId, (Claim, Route)) {
        let short = drafts[far.parent.0].name.clone();
        let long = format!("{short}_via_{}", drafts[near.child.0].name);
        // A junction between a set and itself leads both ways under one long name.
        let alike = ends.iter().filter(|(n, f)| (n.parent, f.parent) == (near.parent, far.parent));
        let fallback = match alike.count() {
            1 => long.clone(),
            _ => format!("{long}_by_{}", near.to_one_name),
        };
        let route = Route {
            multiplicity: Multiplicity::ManyToMany,
            target: far.parent,
            columns: near.pairs.iter().map(ColumnPair::reversed).collect(),
            junction: Some(Junction { set: near.child, columns: far.pairs.clone() }),
            has_dependants: false,
        };
        (
            near.parent,
            (Claim { wishes: vec![short, long], rank: Rank::ManyToMany, fallback }, route),
        )
    };
    ends.iter().map(through).collect()
}

/// Whether the junction's key is these two together, and neither alone.
fn make_up_key(one: &ForeignKey<'_>, other: &ForeignKey<'_>, junction: &Draft<'_>) -> bool {
    let mut columns: Vec<&String> = one.child_columns.iter().chain(other.child_columns).collect();
    columns.sort();
    columns.dedup();
    columns.len() == junction.key.len()
        && columns.len() > one.child_columns.len().max(other.child_columns.len())
        && junction.key.iter().all(|part| columns.contains(&&part.column))
}

fn keep_readable(names: Names, routes: Vec<Route>, drafts: &[Draft<'_>]) -> Related {
    let can_follow = |set: SetId, pairs: &[ColumnPair]| -> bool {
        drafts[set.0].relation.is_readable
            && pairs.iter().all(|pair| pair.near.is_readable && pair.far.is_readable)
    };
    let name = |(route, mut aliases): (Route, Vec<String>)| -> Option<Arc<Association>> {
        let Route { multiplicity, target, columns, junction, has_dependants } = route;
        let is_readable = can_follow(target, &columns)
            && junction.as_ref().is_none_or(|junction| can_follow(junction.set, &junction.columns));
        let name = aliases.remove(0);
        is_readable.then(|| {
            Arc::new(Association {
                name,
                aliases,
                multiplicity,
                target,
                columns,
                junction,
                has_dependants,
            })
        })
    };
    let named: Vec<_> = std::iter::zip(routes, names.granted).map(name).collect();
    let choices = |rivals: Vec<usize>| -> Vec<String> {
        rivals.iter().filter_map(|&index| Some(named[index].as_ref()?.name.clone())).collect()
    };
    let ambiguous_names = (names.contested.into_iter())
        .map(|(name, rivals)| (name, choices(rivals)))
        .filter(|(_, choices)| !choices.is_empty())
        .collect();
    Related { associations: named.into_iter().flatten().collect(), ambiguous_names }
}
