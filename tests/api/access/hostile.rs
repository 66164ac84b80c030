//! Hostile text in every place where a request can hold a name or a value.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::{Caller, serve_with, tenants, with_secret};
use crate::support::http::Response;
use crate::support::{Database, Gateway, encode, parse, seeded_runner};

/// In every text, so that it can be looked for where no text may be.
const MARK: &str = "zq9";

const PIECES: [&str; 36] = [
    "'",
    "\"",
    "\\",
    "''",
    "');drop table canary;--",
    "\";delete from canary;--",
    "$$",
    "$1",
    ":name",
    "/*",
    "--",
    "%",
    "_",
    "\r\n",
    "\n",
    "\r\nSet-Cookie: a=b\r\n\r\n",
    "\u{1b}[2J",
    "\u{2028}",
    "\t",
    " ",
    ",",
    "/",
    "?",
    "#",
    "&",
    "=",
    "=cmd|'/c calc'!A0",
    "@",
    "+",
    "<script>",
    "]]>",
    "&amp;",
    "<!--",
    "{a,b}",
    "é",
    "😀",
];

/// `{}` stands for a name there, or for syntax, so the text is refused or finds nothing.
const PLACES: [&str; 27] = [
    "{}",
    "{}/metadata",
    "note/{}/{}",
    "note/x/{}/$value",
    "note?{}=1",
    "note?reply/{}=1",
    "note?${}=1",
    "note?$select={}",
    "note?$sort={}",
    "note?$sort=id:{}",
    "note?$expand={}",
    "note?$expand=reply($select={})",
    "note?$filter={}",
    "note?$filter={}(id)",
    "note?$filter=doc/{}+eq+1",
    "note?$filter=reply/any({}:true)",
    "note?$apply=groupby(({}))",
    "note?$apply=aggregate($count+as+{})",
    "note?$limit={}",
    "note?$after={}",
    "note?$format={}",
    "note?$search={}",
    "reply?id={}",
    "reply/{}",
    "$queries/{}",
    "$functions/{}",
    "$functions/echo?{}=1",
];

const HEADERS: [&str; 10] = [
    "Accept",
    "Prefer",
    "If-None-Match",
    "X-Request-Id",
    "Origin",
    "Host",
    "Content-Type",
    "Content-Encoding",
    "Accept-Encoding",
    "X-API-Key",
];

struct Trial<'a> {
    gateway: &'a Gateway,
    database: &'a Database,
    caller: Caller,
    text: String,
}

impl Trial<'_> {
    #[track_caller]
    fn send(&self, method: &str, target: &str, headers: &[&str], body: impl ToString) -> Response {
        let response = self.gateway.write(
            method,
            &format!("/api/{target}"),
            &[headers, &[&self.caller.header]].concat(),
            body,
        );
        assert!(response.status < 500, "{target}: {}", response.text());
        for (name, value) in &response.headers {
            assert!(
                name != "set-cookie" && value.bytes().all(|byte| (b' '..=b'~').contains(&byte)),
                "{name}: {value}"
            );
        }
        if response.status >= 400 && !response.body.is_empty() {
            assert_eq!(response.json()["status"], response.status);
        }
        response
    }

    #[track_caller]
    fn get(&self, target: &str) -> Response {
        self.send("GET", target, &[], "")
    }

    fn as_a_value(&self) {
        let (text, raw, quoted) = (
            &*self.text,
            encode(&self.text),
            encode(&format!("'{}'", self.text.replace('\'', "''"))),
        );
        let entity =
            json!({"id": text, "tags": [text], "doc": {text: text}, "reply": [{"body": text}]});
        let created = self.send("POST", "note", &[], &entity).expect(204);
        let stored = "select json_build_object('id', id, 'tags', tags, 'doc', doc, 'reply', (select json_agg(json_build_object('body', body)) from reply)) from note";
        assert_eq!(self.database.json(stored), entity);

        let location = created.header("location").unwrap().split_once("/api/").unwrap().1;
        assert_eq!(self.get(location).ok().json()["id"], text);
        for filter in [
            format!("id=={raw}"),
            format!("$filter=id+eq+{quoted}"),
            format!("$filter=id+in+({quoted})"),
            format!("$filter=contains(id,{quoted})"),
            format!("$filter=tags/any(t:t+eq+{quoted})"),
            format!("$filter=reply/any(r:r/body+eq+{quoted})"),
        ] {
            let page = self.get(&format!("note?{filter}&$limit=1")).ok();
            assert_eq!(page.column("id"), json!([text]), "{filter}");
        }
        for target in [format!("$functions/echo?said={raw}"), format!("$queries/echo?said={raw}")] {
            assert_eq!(self.get(&target).ok().column("echo"), json!([text]));
        }
        assert_eq!(
            parse(self.get("whoami").ok().json()[0]["claims"].as_str().unwrap()),
            self.caller.claims
        );

        let field = format!("\"{}\"", text.replace('"', "\"\""));
        self.send(
            "POST",
            &format!("{location}/reply"),
            &["Content-Type: text/csv"],
            format!("body\n{}", field),
        )
        .ok();
        self.send("POST", "$batch", &[], json!({"requests": [{"id": text, "method": "POST", "url": format!("{location}/reply"), "body": {"body": text}}]}));
        let next = self
            .get(&format!("reply?note_id=={raw}&$sort=note_id&$limit=1"))
            .ok()
            .link("next")
            .unwrap();
        assert_eq!(
            self.get(next.split_once("/api/").unwrap().1).ok().column("note_id"),
            json!([text])
        );
        self.in_other_formats();
        self.send("DELETE", &format!("note?id=={raw}&$cascade=true"), &[], "").ok();
    }

    fn in_other_formats(&self) {
        let csv = self.get("note?$select=id&$format=csv").ok();
        let records: Vec<_> =
            csv::Reader::from_reader(&csv.body[..]).records().map(Result::unwrap).collect();
        let ([record], text) = (&records[..], &self.text) else { panic!("{}", csv.text()) };
        assert!(
            [text.clone(), format!("'{text}")].iter().any(|field| record.iter().eq([field])),
            "{record:?}"
        );
        assert!(!record[0].trim_start().starts_with(['=', '+', '-', '@']));

        let xml = self.get("note?$select=id&$format=xml").ok();
        let document = roxmltree::Document::parse(xml.text()).unwrap();
        let elements: Vec<_> = document.descendants().filter(roxmltree::Node::is_element).collect();
        assert_eq!(
            elements.iter().map(|element| element.tag_name().name()).collect::<Vec<_>>(),
            ["note", "item", "id"]
        );
        let shown = elements[2].text().unwrap();
        assert_eq!(
            &if elements[2].has_attribute("escaped") {
                shown.replace("_x001B_", "\u{1b}").replace("_x005F_", "_")
            } else {
                shown.into()
            },
            text
        );
    }

    fn as_a_name(&self) {
        let text = &*self.text;
        for place in PLACES {
            self.get(&place.replace("{}", &encode(text)));
        }
        for (target, body) in [
            ("note".to_owned(), json!({"id": "a", text: 1})),
            ("note".into(), json!({"id": "a", "reply": [{text: 1}]})),
            (format!("note?$upsert={}", encode(text)), json!({"id": "a"})),
            ("$functions/echo".into(), json!({text: 1})),
            (
                "$batch".into(),
                json!({"requests": [{"id": "a", "method": text, "url": text, "headers": {text: text}}]}),
            ),
        ] {
            assert!([400, 404].contains(&self.send("POST", &target, &[], body).status), "{target}");
        }
        self.send(
            "POST",
            "note",
            &["Content-Type: text/csv"],
            format!("id,\"{}\"\na,b", text.replace('"', "\"\"")),
        )
        .expect(400);
        let on_one_line = text.replace(|character: char| character.is_ascii_control(), "");
        for name in HEADERS {
            self.send("POST", "note/$query", &[&format!("{name}: {on_one_line}")], "");
        }
        let posing = Caller::claiming(json!({"role": text}));
        posing.get(self.gateway, "/api/note").expect(403);
    }
}

#[test]
fn hostile_text_stays_text_in_sql_headers_csv_xml_and_logs() {
    let database = tenants(
        "create table note (id text primary key, tags text[], doc jsonb);
         create table reply (id int generated always as identity primary key, note_id text references note, body text);
         create table canary as select 1 as alive;
         create function echo(said text) returns table (echo text) stable language sql as 'select said';
         create view statements as select statement from pg_prepared_statements;
         grant all on note, reply, canary, statements to manager",
    )
    .direct();
    let settings = with_secret(
        "database.pool_size = 1\nlimits.cached_statements = 100000\ncatalog.poll_interval = '0s'\nlog.level = 'debug'",
    );
    let gateway = serve_with(
        &database,
        &[
            ("gateway.toml", &settings),
            ("schemas/api.toml", "[query.echo]\nsql = 'select :said::text as echo'"),
        ],
    );
    let pieces = || {
        proptest::collection::vec(proptest::sample::select(&PIECES[..]), 0..4)
            .prop_map(|pieces| pieces.concat())
    };
    let texts = (pieces(), pieces()).prop_map(|(before, after)| format!("{before}{MARK}{after}"));
    let outcome = seeded_runner(6, 80).run(&texts, |text| {
        let caller = Caller::claiming(json!({"role": "manager", "sub": text, &text: text}));
        let trial = Trial { gateway: &gateway, database: &database, caller, text };
        trial.as_a_value();
        trial.as_a_name();
        Ok(())
    });
    outcome.unwrap();

    assert_eq!(database.column("select alive from canary"), json!([1]));
    let statements = Caller::new("manager", "acme").get(&gateway, "/api/statements").ok();
    assert!(
        statements.text().contains("reply") && !statements.text().contains(MARK),
        "{}",
        statements.text()
    );
    assert!(!gateway.admin("/metrics").text().contains(MARK));
    let log = gateway.log();
    assert!(log.lines().map(parse).all(|line: Value| line["level"].is_string()));
}

#[test]
fn a_line_of_the_text_log_cannot_be_forged() {
    let database = Database::new(
        "create function fail(said text) returns int stable language plpgsql as $$ begin raise '%', said using errcode = 'XX000'; end $$",
    );
    let gateway = Gateway::logging_text(&database);
    let text = encode("\nINFO forged\r\u{1b}[2J\u{2028}\u{85}");
    gateway.get(&format!("/api/$functions/fail?said={text}")).expect(500);
    gateway.get("/api/\u{2028}\u{85}forged");
    gateway.get(&format!("/api/{text}")).expect(404);
    crate::support::eventually("they are logged", || gateway.log().matches("forged").count() == 3);
    for line in gateway.log().lines() {
        assert!(
            line.starts_with("20")
                && !line
                    .contains(|character: char| character.is_control() || character == '\u{2028}'),
            "{line:?}"
        );
    }
}
