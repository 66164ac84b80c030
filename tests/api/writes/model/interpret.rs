//! What a request says of each entity, by the manual's rules for its dialect.

use serde_json::Value;

use super::generate::{Form, Request};
use super::maps::{Action, Claim, Maps, Mention, Refusal, Row, Statements};
use super::schema::{Association, DEFAULT_B, ForeignKey, Kind, Route, Schema};

struct Interpreter<'a> {
    schema: &'a Schema,
    request: &'a Request<'a>,
    before: &'a Maps,
    /// Only the ids that the database has generated are taken from here.
    after: &'a Maps,
    said: Statements<'a>,
}

pub fn interpret<'a>(
    schema: &'a Schema,
    request: &'a Request<'a>,
    before: &'a Maps,
    after: &'a Maps,
) -> Result<Statements<'a>, Refusal> {
    let Request { form, table, id, .. } = *request;
    let mut it = Interpreter { schema, request, before, after, said: Statements::default() };

    match (form, request.association) {
        (Form::Delete, _) => it.said.deleted = Some((table, vec![id.unwrap()])),
        (_, Some(association)) => {
            it.said.mentions.push(Mention::new(table, vec![id.unwrap()], Action::Update));
            let action = if form == Form::Link { Action::Insert } else { Action::Merge };
            it.members(association, id.unwrap(), &request.entities, action, true)?;
        }
        _ => {
            let action = match form {
                Form::Create | Form::Csv | Form::CdmCreate | Form::HalPost => Action::Insert,
                Form::Upsert | Form::UpsertByUnique | Form::JpaMergeOne | Form::JpaMergeTwo => {
                    Action::Merge
                }
                _ => Action::Update,
            };
            for entity in &request.entities {
                it.entity(table, entity, action, None, true)?;
            }
        }
    }
    Ok(it.said)
}

fn is_only_key(entity: &Value) -> bool {
    entity.as_object().unwrap().keys().all(|name| ["org", "id", "no"].contains(&name.as_str()))
}

fn id_by_u(maps: &Maps, table: usize, u: Option<i64>) -> Option<i64> {
    maps[table].values().find(|row| row["u"] == u)?["id"]
}

impl<'a> Interpreter<'a> {
    /// Returns the entity's id, unless it is weak. `parent` is the list that the entity is in.
    fn entity(
        &mut self,
        table: usize,
        json: &Value,
        mut action: Action,
        parent: Option<(&ForeignKey, i64)>,
        is_root: bool,
    ) -> Result<i64, Refusal> {
        let form = self.request.form;
        let (u, kind) = (json["u"].as_i64(), self.schema.tables[table].kind);
        let is_found_by_u = action == Action::Match || (is_root && form == Form::UpsertByUnique);
        let found = if is_found_by_u { id_by_u(self.before, table, u) } else { None };
        if let (Action::Match, Some(id)) = (action, found) {
            let mut mention = Mention::new(table, vec![id], Action::Update);
            mention.claims.extend(parent.map(|(key, id)| Claim::listed(&key.column, id)));
            self.said.mentions.push(mention);
            return Ok(id);
        }
        let key = match (kind, found.or(json["id"].as_i64()), parent) {
            (Kind::Weak, _, Some((_, owner))) => vec![owner, json["no"].as_i64().unwrap()],
            (_, Some(id), _) => vec![id],
            (Kind::Serial, ..) => {
                vec![id_by_u(self.after, table, Some(u.ok_or("no `u`")?)).unwrap_or(-u.unwrap())]
            }
            _ => return Err("no key"),
        };
        if form.is_jpa() && kind != Kind::Weak && json.get("id").is_none() {
            action = Action::Insert;
        }
        let lacks = |it: &Association| {
            matches!(&it.route, Route::ToOne(key) if key.is_required)
                && json.get(&it.name).is_none()
        };
        if is_root
            && action == Action::Insert
            && (u.is_none() || self.schema.associations_of(table).any(lacks))
        {
            return Err("a new entity lacks what is required");
        }
        let mut mention = Mention::new(table, key, action);
        let id = mention.key[0];
        mention.is_compared = form.is_jpa() || form.is_cdm();
        mention.claims.extend(parent.map(|(key, id)| Claim::listed(&key.column, id)));
        for column in ["a", "b", "u"] {
            mention
                .claims
                .extend(json.get(column).map(|value| Claim::given(column, value.as_i64())));
        }
        if is_root && self.request.increments {
            mention.increments = true;
        }
        if form == Form::HalPut && is_root {
            mention.defaults = Row::from([("b".into(), Some(DEFAULT_B))]);
        }
        if (form == Form::HalPut && is_root) || (form.is_jpa() && !is_only_key(json)) {
            self.clear_omitted(&mut mention, json)?;
        }

        let below = if matches!(action, Action::Insert | Action::Match) && !form.is_jpa() {
            Action::Insert
        } else {
            Action::Merge
        };
        for association in self.schema.associations_of(table) {
            let Some(given) = json.get(&association.name) else { continue };
            match (&association.route, given) {
                (Route::ToOne(key), Value::Null) => {
                    mention.claims.push(Claim::given(&key.column, None))
                }
                (Route::ToOne(key), _) if form == Form::Csv => {
                    let u = given["u"].as_i64();
                    let in_file = self.id_in_file(key.target, u);
                    let id =
                        id_by_u(self.before, key.target, u).or(in_file).ok_or("no such `u`")?;
                    mention.claims.push(Claim::given(&key.column, Some(id)));
                }
                (Route::ToOne(key), _) => {
                    let action = self.action_in(association, given, below, is_root);
                    let id = self.entity(key.target, given, action, None, false)?;
                    mention.claims.push(Claim::given(&key.column, Some(id)));
                }
                (_, Value::Null) => self.members(association, id, &[], below, is_root)?,
                (_, Value::Array(items)) => self.members(association, id, items, below, is_root)?,
                (_, one) => {
                    self.members(association, id, std::slice::from_ref(one), below, is_root)?
                }
            }
        }
        self.said.mentions.push(mention);
        Ok(id)
    }

    /// The id of the row of a CSV file that has this `u`.
    fn id_in_file(&self, table: usize, u: Option<i64>) -> Option<i64> {
        let row = self.request.entities.iter().find(|row| row["u"].as_i64() == u)?;
        row["id"].as_i64().filter(|_| table == self.request.table)
    }

    fn clear_omitted(&self, mention: &mut Mention, json: &Value) -> Result<(), Refusal> {
        if json.get("u").is_none() {
            return Err("`u` is left out");
        }
        mention.defaults.insert("a".into(), None);
        for key in self.schema.foreign_keys_of(mention.table) {
            if self.request.form == Form::HalPut
                || (self.request.form == Form::JpaMergeTwo && !key.is_required)
            {
                mention.defaults.insert(key.column.clone(), None);
            }
        }
        Ok(())
    }

    fn is_complete(&self, association: &Association, is_root: bool) -> bool {
        let Request { form, replaced, .. } = self.request;
        let is_replaced =
            *form == Form::PutList || replaced.is_some_and(|it| it.name == association.name);
        !form.is_api() || (is_root && is_replaced)
    }

    fn action_in(
        &self,
        association: &Association,
        json: &Value,
        below: Action,
        is_root: bool,
    ) -> Action {
        let Request { form, matched, .. } = self.request;
        if is_root
            && matched.is_some_and(|it| it.name == association.name)
            && json.get("u").is_some()
        {
            return Action::Match;
        }
        let is_reference = match &association.route {
            Route::Children(_) if self.schema.tables[association.target].kind == Kind::Weak => {
                false
            }
            Route::Children(key) if form.is_cdm() => key.is_unique || !key.is_composition,
            Route::Children(key) if form.is_api() => {
                key.is_unique
                    || (is_root && *form == Form::Link)
                    || self.is_complete(association, is_root)
            }
            _ => true,
        };
        if is_reference && is_only_key(json) && json.get("id").is_some() {
            Action::Update
        } else {
            below
        }
    }

    fn member(
        &mut self,
        association: &Association,
        json: &Value,
        action: Action,
        parent: Option<(&ForeignKey, i64)>,
        is_root: bool,
    ) -> Result<i64, Refusal> {
        let id = self.entity(association.target, json, action, parent, false)?;
        let is_matched =
            is_root && self.request.matched.is_some_and(|it| it.name == association.name);
        self.said.mentions.last_mut().unwrap().is_compared |=
            is_matched || self.is_complete(association, is_root);
        Ok(id)
    }

    fn members(
        &mut self,
        association: &'a Association,
        owner: i64,
        items: &[Value],
        below: Action,
        is_root: bool,
    ) -> Result<(), Refusal> {
        let (Route::Children(near) | Route::Junction(near, _) | Route::ToOne(near)) =
            &association.route;
        if self.is_complete(association, is_root) {
            self.said.complete.push((near, owner));
        }
        for item in items {
            let action = self.action_in(association, item, below, is_root);
            if let Route::Junction(_, far) = &association.route {
                let id = self.member(association, item, action, None, is_root)?;
                let ends = [(near, owner), (far, id)];
                let part =
                    |column: &String| ends.iter().find(|end| end.0.column == *column).unwrap().1;
                let key = self.schema.tables[near.table].key.iter().map(part).collect();
                let mut link = Mention::new(near.table, key, Action::Merge);
                link.claims.extend(ends.map(|(key, id)| Claim::listed(&key.column, id)));
                self.said.mentions.push(link);
                continue;
            }
            let id = self.member(association, item, action, Some((near, owner)), is_root)?;
            // A bare key that is sent to the association's URL moves a part.
            let is_link = action == Action::Update && is_root && self.request.association.is_some();
            if self.request.form.is_api()
                && near.is_composition
                && !is_link
                && self.schema.tables[near.table].kind != Kind::Weak
            {
                let present =
                    self.before[near.table].get(&vec![id]).and_then(|row| row[&near.column]);
                if present.is_some_and(|present| present != owner) {
                    return Err("a part of another entity");
                }
            }
        }
        Ok(())
    }
}
