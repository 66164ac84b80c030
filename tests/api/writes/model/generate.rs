//! Random requests. Most are sound, and the rest have the slips that clients make.

use fastrand::Rng;
use serde_json::{Map, Value, json};

use super::maps::{Maps, Row};
use super::schema::{Association, ForeignKey, Kind, Route, Schema};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    Create,
    Update,
    UpdateList,
    Upsert,
    UpsertByUnique,
    Link,
    PutList,
    Csv,
    Delete,
    JpaMergeOne,
    JpaMergeTwo,
    CdmCreate,
    CdmUpdate,
    HalPost,
    HalPatch,
    HalPut,
}

use Form::*;

pub const FORMS: [Form; 16] = [
    Create,
    Update,
    UpdateList,
    Upsert,
    UpsertByUnique,
    Link,
    PutList,
    Csv,
    Delete,
    JpaMergeOne,
    JpaMergeTwo,
    CdmCreate,
    CdmUpdate,
    HalPost,
    HalPatch,
    HalPut,
];

impl Form {
    pub fn is_api(self) -> bool {
        self <= Delete
    }

    pub fn is_jpa(self) -> bool {
        matches!(self, JpaMergeOne | JpaMergeTwo)
    }

    pub fn is_cdm(self) -> bool {
        matches!(self, CdmCreate | CdmUpdate)
    }
}

pub struct Request<'s> {
    pub form: Form,
    pub table: usize,
    /// The entity and the association in the URL.
    pub id: Option<i64>,
    pub association: Option<&'s Association>,
    /// The associations in `$replace` and in `$match`.
    pub replaced: Option<&'s Association>,
    pub matched: Option<&'s Association>,
    /// `$set=b add 1 as b`
    pub increments: bool,
    pub entities: Vec<Value>,
}

pub struct Generator<'s, 'r> {
    schema: &'s Schema,
    maps: &'r Maps,
    rng: &'r mut Rng,
    request: Request<'s>,
    /// Counts up through all the requests, and gives new entities their `id` and their `u`.
    serial: &'r mut i64,
    /// The entities with a key that the body has so far.
    mentioned: Vec<(usize, Row)>,
    /// Makes the values differ from one request to the next, but agree within a body.
    salt: i64,
}

/// Where in a body an entity is.
#[derive(Clone, Copy)]
struct Position<'s> {
    depth: u8,
    /// The foreign key that the enclosing entity fills in, with that entity's id if it has one.
    parent: Option<(&'s ForeignKey, Option<i64>)>,
    is_insert: bool,
    is_matched: bool,
}

/// `None` if the tables have no entity that the form could address.
pub fn request<'s>(
    schema: &'s Schema,
    maps: &Maps,
    rng: &mut Rng,
    serial: &mut i64,
    form: Form,
) -> Option<Request<'s>> {
    let table = rng.usize(..schema.tables.iter().filter(|table| table.key == ["id"]).count());
    let (id, association, replaced, matched, increments, entities) = Default::default();
    let request = Request { form, table, id, association, replaced, matched, increments, entities };
    let salt = rng.i64(0..100);
    Generator { schema, maps, rng, request, serial, mentioned: Vec::new(), salt }.finish()
}

impl<'s> Generator<'s, '_> {
    fn finish(mut self) -> Option<Request<'s>> {
        let Request { form, table, .. } = self.request;
        let lists = Vec::from_iter(self.schema.associations_of(table).filter(|it| it.is_list()));
        let to_strong = self
            .schema
            .associations_of(table)
            .filter(|it| self.schema.tables[it.target].kind != Kind::Weak);
        let to_strong = Vec::from_iter(to_strong);
        if matches!(form, Update | UpdateList | Upsert) && self.percent(40) {
            self.request.replaced = self.rng.choice(lists.clone());
        }
        if matches!(form, Create | Update | Upsert) && self.percent(30) {
            self.request.matched = self.rng.choice(to_strong);
        }
        self.request.increments = form == Update && self.percent(20);
        let is_insert = matches!(form, Create | Csv | CdmCreate | HalPost);
        let root = Position { depth: 0, parent: None, is_insert, is_matched: false };

        if matches!(form, Update | Link | PutList | Delete | CdmUpdate | HalPatch | HalPut) {
            let row = self.existing(table)?;
            self.request.id = row["id"];
            if matches!(form, Link | PutList) {
                let association = self.rng.choice(lists)?;
                self.request.association = Some(association);
                let owner = Position { is_insert: form == Link, ..root };
                self.request.entities = self.list(association, row["id"], owner);
            } else if form != Delete {
                self.request.entities = vec![self.by_value(table, &row, root)];
            }
            return Some(self.request);
        }
        for _ in 0..if form.is_api() || form.is_jpa() { self.rng.usize(1..=3) } else { 1 } {
            let exists = form == UpdateList || (!is_insert && self.percent(60));
            let row = if exists { self.existing(table)? } else { self.new_row(table) };
            let entity = self.by_value(table, &row, root);
            self.request.entities.push(entity);
        }
        Some(self.request)
    }

    fn percent(&mut self, chance: u8) -> bool {
        self.rng.u8(..100) < chance
    }

    fn existing(&mut self, table: usize) -> Option<Row> {
        let row = self.rng.choice(self.maps[table].values())?.clone();
        self.mentioned.push((table, row.clone()));
        Some(row)
    }

    /// A row with nothing but its key, unless that is to be generated, and its `u`.
    fn new_row(&mut self, table: usize) -> Row {
        *self.serial += 1;
        let mut row = Row::from([("u".into(), Some(*self.serial))]);
        match self.schema.tables[table].kind {
            Kind::Weak => _ = row.insert("no".into(), Some(self.rng.i64(1..30))),
            Kind::Serial if self.request.form == Csv || self.rng.bool() => {}
            _ => {
                row.insert("id".into(), Some(*self.serial));
                self.mentioned.push((table, row.clone()));
            }
        }
        row
    }

    /// An entity that exists or that the body creates, or now and then one that does neither.
    fn known(&mut self, table: usize) -> Option<Row> {
        let mentioned =
            Vec::from_iter(self.mentioned.iter().filter(|it| it.0 == table).map(|it| it.1.clone()));
        if self.percent(1) {
            Some(Row::from(["id", "u"].map(|name| (name.into(), Some(999_999)))))
        } else if !mentioned.is_empty() && self.percent(35) {
            self.rng.choice(mentioned)
        } else {
            self.existing(table)
        }
    }

    fn key_of(&self, row: &Row) -> Map<String, Value> {
        let parts =
            ["id", "no"].into_iter().filter_map(|name| Some((name.into(), json!(row.get(name)?))));
        self.schema.has_tenants.then(|| ("org".into(), json!(1))).into_iter().chain(parts).collect()
    }

    fn by_value(&mut self, table: usize, row: &Row, at: Position<'s>) -> Value {
        let form = self.request.form;
        let (is_stored, u) = (row.contains_key("b"), row["u"].unwrap());
        let mut members = self.key_of(row);
        let is_found_by_u = at.is_matched || (form == UpsertByUnique && at.depth == 0);
        if is_found_by_u {
            members.retain(|name, _| name == "id" && !is_stored);
        }
        // JPA-RS and a HAL PUT would clear a `u` that is left out.
        let needs_u = !is_stored || form.is_jpa() || form == HalPut;
        let may_slip = at.depth == 0 && self.request.entities.is_empty();
        let gives_u = is_found_by_u || (needs_u && !(may_slip && self.percent(3)));
        if gives_u {
            members.insert("u".into(), json!(u));
        }
        let value = (u + self.salt + i64::from(self.percent(3))) % 4;
        if !gives_u || form == Csv || self.rng.bool() {
            members.insert("a".into(), json!((value > 0).then_some(value)));
        }
        if form != Csv && !(self.request.increments && at.depth == 0) && self.percent(30) {
            members.insert("b".into(), json!(value));
        }

        let id = row.get("id").copied().flatten();
        for association in self.schema.associations_of(table) {
            let is = |other: Option<&Association>| {
                at.depth == 0 && other.is_some_and(|it| it.name == association.name)
            };
            let (is_replaced, is_matched) = (is(self.request.replaced), is(self.request.matched));
            let is_required = match &association.route {
                Route::ToOne(key) if at.parent.is_some_and(|parent| parent.0 == key) => continue,
                Route::ToOne(key) => {
                    key.is_required
                        && (!is_stored || form == HalPut)
                        && !(may_slip && self.percent(3))
                }
                _ if form == Csv || form >= HalPost => continue,
                _ => false,
            };
            let chance = [30, 12, 6, 0][usize::from(at.depth.min(3))];
            if !(is_required || is_replaced || is_matched || form == Csv || self.percent(chance)) {
                continue;
            }
            let below = Position {
                depth: at.depth + 1,
                parent: None,
                is_insert: at.is_insert || at.is_matched,
                is_matched,
            };
            let related = match &association.route {
                Route::ToOne(key) if !key.is_required && self.percent(20) => Some(Value::Null),
                Route::ToOne(key) => self.single(key.target, below),
                Route::Children(_) if association.is_list() => {
                    Some(self.list(association, id, below).into())
                }
                Route::Children(_) if !form.is_api() && self.percent(25) => Some(Value::Null),
                Route::Children(key) => {
                    self.single(key.table, Position { parent: Some((key, id)), ..below })
                }
                Route::Junction(..) => Some(self.list(association, id, below).into()),
            };
            members.extend(related.map(|related| (association.name.clone(), related)));
        }
        members.into()
    }

    fn single(&mut self, table: usize, at: Position<'s>) -> Option<Value> {
        let form = self.request.form;
        if form == Csv {
            return Some(json!({"u": self.known(table)?["u"]}));
        }
        if form.is_api() || form.is_jpa() {
            return Some(self.related(table, at));
        }
        self.known(table).map(|row| self.key_of(&row).into())
    }

    fn list(
        &mut self,
        association: &'s Association,
        owner: Option<i64>,
        at: Position<'s>,
    ) -> Vec<Value> {
        let (mut items, table) = (Vec::new(), association.target);
        let mut at = Position { depth: at.depth.max(1), ..at };
        if let Route::Children(key) = &association.route {
            at.parent = Some((key, owner));
            for row in
                self.maps[table].values().filter(|row| owner.is_some() && row[&key.column] == owner)
            {
                if !at.is_insert && self.percent(70) {
                    let is_brief = self.rng.bool() && !at.is_matched;
                    items.push(if is_brief {
                        self.key_of(row).into()
                    } else {
                        self.by_value(table, row, at)
                    });
                }
            }
        }
        for _ in 0..self.rng.usize(..=2) {
            items.push(self.related(table, at));
        }
        items
    }

    fn related(&mut self, table: usize, at: Position<'s>) -> Value {
        let is_weak = self.schema.tables[table].kind == Kind::Weak;
        // Below a new entity, one that exists is mostly a mistake unless it is a bare reference.
        let is_mistake = at.is_insert && !at.is_matched && at.parent.is_some();
        let takes_known = !is_weak && self.percent(if is_mistake { 10 } else { 60 });
        let known =
            takes_known.then(|| if is_mistake { self.existing(table) } else { self.known(table) });
        match known.flatten() {
            Some(row) if at.is_matched && self.percent(80) => self.by_value(table, &row, at),
            Some(row) if self.percent(if at.is_insert { 95 } else { 40 }) => {
                self.key_of(&row).into()
            }
            // The same new entity cannot be inserted twice.
            Some(row) if at.is_insert && !row.contains_key("b") => self.key_of(&row).into(),
            Some(row) => self.by_value(table, &row, at),
            None => {
                let row = self.new_row(table);
                self.by_value(table, &row, at)
            }
        }
    }
}
