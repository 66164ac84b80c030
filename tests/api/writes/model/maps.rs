//! The tables as plain maps, and a write as a change to them that has no order.

use std::collections::{BTreeMap, BTreeSet};

use super::schema::{DEFAULT_B, ForeignKey, Kind, Schema};

pub type Key = Vec<i64>;
pub type Row = BTreeMap<String, Option<i64>>;
pub type Maps = Vec<BTreeMap<Key, Row>>;
pub type Refusal = &'static str;

#[derive(Default)]
pub struct Statements<'s> {
    pub mentions: Vec<Mention>,
    /// The lists that are to have no other members, by their foreign keys and their owners.
    pub complete: Vec<(&'s ForeignKey, i64)>,
    pub deleted: Option<(usize, Key)>,
}

/// One place in a body that has an entity.
pub struct Mention {
    pub table: usize,
    pub key: Key,
    pub action: Action,
    pub claims: Vec<Claim>,
    /// What the entity gets for the columns that the body gives nowhere.
    pub defaults: Row,
    pub increments: bool,
    /// The entity is sent whole, so a value that equals the stored one asks for nothing.
    pub is_compared: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Insert,
    Update,
    Merge,
    Match,
}

pub struct Claim {
    column: String,
    value: Option<i64>,
    /// The value comes from the list that the entity is in.
    is_listed: bool,
}

impl Mention {
    fn claims(&self) -> impl Iterator<Item = (&Claim, bool)> {
        self.claims.iter().map(|claim| (claim, self.is_compared))
    }

    pub fn new(table: usize, key: Key, action: Action) -> Self {
        Self {
            table,
            key,
            action,
            claims: Vec::new(),
            defaults: Row::new(),
            increments: false,
            is_compared: false,
        }
    }
}

impl Claim {
    pub fn given(column: &str, value: Option<i64>) -> Self {
        Self { column: column.into(), value, is_listed: false }
    }

    pub fn listed(column: &str, owner: i64) -> Self {
        Self { column: column.into(), value: Some(owner), is_listed: true }
    }
}

type Entities<'m> = BTreeMap<(usize, Key), Vec<&'m Mention>>;

pub fn apply(schema: &Schema, before: &Maps, said: &Statements<'_>) -> Result<Maps, Refusal> {
    let mut entities = Entities::new();
    for mention in &said.mentions {
        entities.entry((mention.table, mention.key.clone())).or_default().push(mention);
    }
    let mut maps = before.clone();
    for ((table, key), mentions) in &entities {
        let row = written(schema, before[*table].get(key), mentions)?;
        maps[*table].insert(key.clone(), row);
    }

    let mut deleted = Vec::from_iter(said.deleted.clone());
    for &(foreign_key, owner) in &said.complete {
        let ForeignKey { table, column, is_required, is_composition, .. } = foreign_key;
        let deletes = *is_composition || schema.tables[*table].kind == Kind::Junction;
        for (key, _) in before[*table].iter().filter(|(_, row)| row[column] == Some(owner)) {
            let mentions = entities.get(&(*table, key.clone())).into_iter().flatten();
            let mut claims =
                mentions.flat_map(|it| it.claims()).filter(|it| it.0.column == *column);
            let keeps = |(claim, is_compared): (&Claim, bool)| {
                claim.is_listed || !is_compared || !(deletes || *is_required)
            };
            if maps[*table][key][column] != Some(owner) || claims.any(keeps) {
                continue;
            }
            if deletes {
                deleted.push((*table, key.clone()));
            } else {
                maps[*table].get_mut(key).unwrap().insert(column.clone(), None);
            }
        }
    }
    while let Some((table, key)) = deleted.pop() {
        if entities.contains_key(&(table, key.clone())) {
            return Err("the body has an entity that it would delete");
        }
        maps[table].remove(&key);
        for part in schema.foreign_keys.iter().filter(|it| it.target == table && it.is_composition)
        {
            let parts =
                maps[part.table].iter().filter(|(_, row)| row[&part.column] == Some(key[0]));
            deleted.extend(parts.map(|(key, _)| (part.table, key.clone())));
        }
    }
    check_constraints(schema, &maps).map(|()| maps)
}

fn written(schema: &Schema, stored: Option<&Row>, mentions: &[&Mention]) -> Result<Row, Refusal> {
    let count = |action| mentions.iter().filter(|it| it.action == action).count();
    if count(Action::Insert) + usize::from(stored.is_some()) > 1 {
        return Err("a duplicate key");
    }
    if stored.is_none() && count(Action::Update) == mentions.len() {
        return Err("no such entity");
    }
    let mut row = stored.cloned().unwrap_or_else(|| new_row(schema, mentions[0]));
    if stored.is_some() {
        row.extend(mentions.iter().flat_map(|it| it.defaults.clone()));
    }
    let mut claims = Vec::from_iter(mentions.iter().flat_map(|it| it.claims()));
    claims.sort_by_key(|it| !it.0.is_listed);
    let mut first: BTreeMap<&String, &Claim> = BTreeMap::new();
    for (claim, is_compared) in claims {
        let first = *first.entry(&claim.column).or_insert(claim);
        let is_unchanged = is_compared && stored.is_some_and(|it| it[&claim.column] == claim.value);
        let yields = first.is_listed && !claim.is_listed && is_unchanged;
        if first.value != claim.value && !yields {
            return Err("a contradiction");
        }
        row.insert(claim.column.clone(), first.value);
    }
    if mentions.iter().any(|it| it.increments) {
        if first.contains_key(&"b".to_owned()) {
            return Err("`b` is both given and computed");
        }
        row.insert("b".into(), row["b"].map(|b| b + 1));
    }
    Ok(row)
}

fn new_row(schema: &Schema, mention: &Mention) -> Row {
    let table = &schema.tables[mention.table];
    let mut row = Row::from([("a".into(), None)]);
    if table.kind != Kind::Junction {
        row.extend([("b".into(), Some(DEFAULT_B)), ("u".into(), None)]);
    }
    row.extend(schema.foreign_keys_of(mention.table).map(|key| (key.column.clone(), None)));
    row.extend(table.key.iter().cloned().zip(mention.key.iter().copied().map(Some)));
    row
}

/// The unique columns of each table, besides the key.
fn unique_columns(schema: &Schema) -> impl Iterator<Item = (usize, &str)> {
    let with_u =
        (0..schema.tables.len()).filter(|&table| schema.tables[table].kind != Kind::Junction);
    let foreign_keys = schema.foreign_keys.iter().filter(|key| key.is_unique);
    with_u.map(|table| (table, "u")).chain(foreign_keys.map(|key| (key.table, key.column.as_str())))
}

fn check_constraints(schema: &Schema, maps: &Maps) -> Result<(), Refusal> {
    if maps.iter().flat_map(BTreeMap::values).any(|row| row.get("u") == Some(&None)) {
        return Err("`u` is required");
    }
    for (table, column) in unique_columns(schema) {
        let mut seen = BTreeSet::new();
        if maps[table].values().filter_map(|row| row[column]).any(|value| !seen.insert(value)) {
            return Err("a duplicate value");
        }
    }
    for key in &schema.foreign_keys {
        for row in maps[key.table].values() {
            match row[&key.column] {
                None if key.is_required => return Err("a foreign key is required"),
                Some(id) if !maps[key.target].contains_key(&vec![id]) => {
                    return Err("a broken reference");
                }
                _ => {}
            }
        }
    }
    Ok(())
}

/// Whether a row takes over a unique value from another, outside a list that replaces. PostgreSQL
/// checks such a value row by row, so it may refuse a write whose end is sound.
pub fn hands_over(schema: &Schema, before: &Maps, after: &Maps, said: &Statements<'_>) -> bool {
    unique_columns(schema).any(|(table, column)| {
        before[table].iter().any(|(key, row)| {
            let replaces = |it: &(&ForeignKey, i64)| {
                it.0.column == column && row[column] == Some(it.1) && !it.0.is_composition
            };
            let mut claims = said
                .mentions
                .iter()
                .flat_map(|it| &it.claims)
                .filter(|it| it.column == column && it.value == row[column]);
            let is_replaced = said.complete.iter().any(replaces) && claims.all(|it| it.is_listed);
            let is_taken = after[table]
                .iter()
                .any(|(other, taker)| other != key && taker[column] == row[column]);
            row[column].is_some() && is_taken && !is_replaced
        })
    })
}
