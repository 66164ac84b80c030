//! Random writes to random schemas, through the gateway and to plain maps. Both must end equal, or
//! both must refuse. `WRITE_MODEL_SEEDS=100..400` tries more schemas.

mod generate;
mod interpret;
mod maps;
mod schema;

use std::collections::BTreeMap;
use std::ops::Range;

use fastrand::Rng;
use serde_json::{Value, json};

use super::CSV;
use crate::support::http::Response;
use crate::support::{Database, Gateway, parse};
use generate::{FORMS, Form, Request};
use maps::{Maps, Row};
use schema::{Kind, Schema};

const ROUNDS: usize = 10;

#[test]
fn writes_agree_with_the_model() {
    check_schemas(false);
}

#[test]
fn writes_agree_with_the_model_where_every_key_has_a_tenant() {
    check_schemas(true);
}

fn seeds() -> Range<u64> {
    let given = std::env::var("WRITE_MODEL_SEEDS").unwrap_or("0..6".into());
    let (first, end) = given.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

fn check_schemas(has_tenants: bool) {
    // How many requests of each form were refused, and how many changed something.
    let mut outcomes: BTreeMap<Form, [usize; 2]> = BTreeMap::new();
    for seed in seeds() {
        let mut rng = Rng::with_seed(2 * seed + u64::from(has_tenants));
        let mut trial = Trial::start(Schema::random(&mut rng, has_tenants));
        let (mut serial, mut before) = (0, trial.read_tables());
        let mut of_other_tenant = None;
        for (number, form) in FORMS.into_iter().cycle().take(ROUNDS * FORMS.len()).enumerate() {
            if has_tenants && number == 3 * FORMS.len() {
                of_other_tenant = Some(trial.add_other_tenant());
            }
            let Some(request) =
                generate::request(&trial.schema, &before, &mut rng, &mut serial, form)
            else {
                continue;
            };
            let (sent, answer) = trial.send(&request);
            let after = read_tables(&trial.schema, &mut trial.client, 1);
            if let Err(difference) =
                compare(&trial.schema, &request, answer.status, &before, &after)
            {
                let Trial { schema, definitions, .. } = &trial;
                panic!(
                    "seed {seed}: {difference}\n{sent}\n{} {}\n{}{definitions}{before:?}",
                    answer.status,
                    answer.text(),
                    schema.sql()
                );
            }
            let [refused, changed] = outcomes.entry(form).or_default();
            *refused += usize::from(answer.status >= 400);
            *changed += usize::from(after != before);
            trial.mark_links();
            before = trial.read_tables();
        }
        if let Some(copied) = of_other_tenant {
            assert_eq!(read_tables(&trial.schema, &mut trial.client, 2), copied, "seed {seed}");
        }
    }
    for form in FORMS {
        assert!(outcomes[&form][1] >= ROUNDS, "too few changes: {outcomes:?}");
    }
    assert!(
        outcomes.values().map(|it| it[0]).sum::<usize>() >= 10 * ROUNDS,
        "too few refusals: {outcomes:?}"
    );
}

fn compare(
    schema: &Schema,
    request: &Request<'_>,
    status: u16,
    before: &Maps,
    after: &Maps,
) -> Result<(), String> {
    let expected = interpret::interpret(schema, request, before, after).and_then(|said| {
        let maps = maps::apply(schema, before, &said)?;
        Ok((maps::hands_over(schema, before, &maps, &said), maps))
    });
    let expected = match (&expected, status) {
        (Ok((_, maps)), 200..300) => maps,
        (Ok((true, _)), 409) | (Err(_), 400 | 404 | 409) => before,
        (Ok(_), _) => return Err("the model takes it".into()),
        (Err(reason), _) => return Err(format!("the model refuses it for {reason}")),
    };
    for (table, (expected, stored)) in expected.iter().zip(after).enumerate() {
        let differs = |key: &&maps::Key| expected.get(*key) != stored.get(*key);
        if let Some(key) = expected.keys().chain(stored.keys()).find(differs) {
            return Err(format!(
                "t{table} has {:?}, and the model {:?}",
                stored.get(key),
                expected.get(key)
            ));
        }
    }
    Ok(())
}

struct Trial {
    schema: Schema,
    definitions: String,
    gateway: Gateway,
    client: postgres::Client,
    database: Database,
}

impl Trial {
    fn start(mut schema: Schema) -> Self {
        let database = Database::new(&schema.sql());
        let definitions = schema.learn_names(&Gateway::start(&database));
        let gateway = Gateway::defined(&database, &definitions);
        Self { schema, definitions, gateway, client: database.connect(), database }
    }

    fn read_tables(&mut self) -> Maps {
        read_tables(&self.schema, &mut self.client, 1)
    }

    /// Copies every row to the tenant 2, whose rows no request may touch, and returns the copies.
    fn add_other_tenant(&mut self) -> Maps {
        let copy = |table: &schema::Table| {
            format!(
                r#"insert into {0} select (jsonb_populate_record(t, '{{"org": 2}}')).* from {0} t;"#,
                table.name
            )
        };
        let copies: String = self.schema.tables.iter().map(copy).collect();
        self.client
            .batch_execute(&format!(
                "begin; set local session_replication_role = replica; {copies} commit"
            ))
            .unwrap();
        read_tables(&self.schema, &mut self.client, 2)
    }

    /// A link that is deleted and made again loses this mark.
    fn mark_links(&mut self) {
        for table in self.schema.tables.iter().filter(|table| table.kind == Kind::Junction) {
            self.client
                .batch_execute(&format!("update {} set a = 1 where a is null", table.name))
                .unwrap();
        }
    }

    /// Returns the request as text too.
    fn send(&self, request: &Request<'_>) -> (String, Response) {
        let Request { form, table, entities, .. } = request;
        let org = if self.schema.has_tenants { "1," } else { "" };
        let mut path = format!("t{table}");
        path.extend(request.id.map(|id| format!("/{org}{id}")));
        path.extend(request.association.map(|it| format!("/{}", it.name)));
        let mut options =
            Vec::from_iter(request.increments.then(|| "$set=b+add+1+as+b".to_owned()));
        options.extend(request.replaced.map(|it| format!("$replace={}", it.name)));
        options.extend(request.matched.map(|it| format!("$match={}/u", it.name)));

        let jpa = |version: &str| format!("/persistence/{version}/{}/entity", self.database.name);
        let (method, base) = match form {
            Form::Create | Form::Link | Form::Csv | Form::Upsert | Form::UpsertByUnique => {
                ("POST", "/api".into())
            }
            Form::Update | Form::UpdateList => ("PATCH", "/api".into()),
            Form::PutList => ("PUT", "/api".into()),
            Form::Delete => ("DELETE", "/api".into()),
            Form::JpaMergeOne => ("POST", jpa("v1.0")),
            Form::JpaMergeTwo => ("POST", jpa("v2.0")),
            Form::CdmCreate | Form::CdmUpdate => ("POST", "/cdm".into()),
            Form::HalPost => ("POST", "/v1".into()),
            Form::HalPatch => ("PATCH", "/v1".into()),
            Form::HalPut => ("PUT", "/v1".into()),
        };
        match form {
            Form::Upsert => options.push("$upsert".into()),
            Form::UpsertByUnique if self.schema.has_tenants => options.push("$upsert=org,u".into()),
            Form::UpsertByUnique => options.push("$upsert=u".into()),
            _ => {}
        }
        let is_list = matches!(form, Form::UpdateList | Form::PutList) || entities.len() != 1;
        let (headers, body): (&[&str], _) = match form {
            Form::Csv => (&[CSV], as_csv(entities)),
            Form::Delete => (&[], String::new()),
            _ if is_list => (&[], json!(entities).to_string()),
            _ => (&[], entities[0].to_string()),
        };
        let target = format!("{base}/{path}?{}", options.join("&"));
        (format!("{method} {target} {body}"), self.gateway.write(method, &target, headers, body))
    }
}

fn read_tables(schema: &Schema, client: &mut postgres::Client, org: u8) -> Maps {
    let of_tenant = if schema.has_tenants { format!("where org = {org}") } else { String::new() };
    let rows = schema.tables.iter().map(|table| {
        format!("array(select to_jsonb(t) - 'org' from {} t {of_tenant})", table.name)
    });
    let sql = format!("select json_build_array({})::text", Vec::from_iter(rows).join(", "));
    let tables = parse(client.query_one(&sql, &[]).unwrap().get(0));
    let map = |(table, rows): (&schema::Table, &Value)| {
        let rows = rows.as_array().unwrap().iter().map(|row| {
            let row: Row = row
                .as_object()
                .unwrap()
                .iter()
                .map(|(name, value)| (name.clone(), value.as_i64()))
                .collect();
            (table.key.iter().map(|part| row[part].unwrap()).collect(), row)
        });
        rows.collect()
    };
    schema.tables.iter().zip(tables.as_array().unwrap()).map(map).collect()
}

/// Each to-one becomes the column `name/u`.
fn as_csv(entities: &[Value]) -> String {
    let mut names = Vec::from_iter(entities.iter().flat_map(|it| it.as_object().unwrap().keys()));
    names.sort();
    names.dedup();
    let is_column = |name: &str| ["org", "id", "a", "u"].contains(&name);
    let header = names
        .iter()
        .map(|name| if is_column(name) { (*name).clone() } else { format!("{name}/u") });
    let mut lines = vec![Vec::from_iter(header).join(",")];
    for entity in entities {
        let values = names.iter().map(|&name| entity[name].get("u").unwrap_or(&entity[name]));
        lines.push(
            Vec::from_iter(
                values.map(|it| it.as_i64().map(|it| it.to_string()).unwrap_or_default()),
            )
            .join(","),
        );
    }
    lines.join("\n")
}
