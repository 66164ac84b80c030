//! What holds across the four dialects.

use serde_json::{Value, json};

use crate::awkward::script;
use crate::cdm::{AS_JSON, XML, texts};
use crate::definitions::LIBRARY;
use crate::hal::embedded;
use crate::support::{Database, Gateway, parse};
use crate::values::table_for_each_case;

#[test]
fn a_row_that_one_writes_the_others_read() {
    let database = Database::new(LIBRARY);
    let (gateway, jpars) =
        (Gateway::writable(&database), format!("/persistence/v2.0/{}/entity/book", database.name));
    let title = |dialect: &str| format!("<{dialect}> & \"é\"");
    gateway
        .write(
            "POST",
            "/api/book",
            &[],
            json!({"title": title("api"), "price": 1.25, "author_id": 2}),
        )
        .expect(204);
    gateway
        .write(
            "POST",
            &jpars,
            &[],
            json!({"title": title("jpars"), "price": 1.25, "author": {"id": 2}}),
        )
        .ok();
    gateway
        .write("POST", "/v1/book", &[], json!({"title": title("hal"), "price": 1.25, "author": 2}))
        .expect(201);
    gateway
        .post(
            "/cdm/book",
            &[XML],
            "<book><title>&lt;cdm> &amp; \"é\"</title><price>1.25</price><author>2</author></book>",
        )
        .expect(201);

    for (id, writer) in (5..).zip(["api", "jpars", "hal", "cdm"]) {
        let expected = json!([title(writer), 1.25, 2]);
        assert_eq!(
            database.json(&format!(
                "select json_build_array(title, price, author_id) from book where id = {id}"
            )),
            expected
        );
        let [api, entity, hal] =
            ["/api/book", &jpars, "/v1/book"].map(|base| gateway.json(&format!("{base}/{id}")));
        let author = gateway.json(entity["author"]["links"][0]["href"].as_str().unwrap());
        for (book, author) in
            [(&api, &api["author_id"]), (&entity, &author["id"]), (&hal, &hal["author"]["id"])]
        {
            assert_eq!(json!([book["title"], book["price"], author]), expected, "{writer}");
        }
        let xml = gateway.get(&format!("/cdm/book/{id}")).ok();
        assert_eq!(
            ["title", "price", "author"].map(|name| texts(&xml, name).concat()),
            [title(writer), "1.25".into(), "2".into()]
        );
    }
}

#[test]
fn none_names_or_shows_what_is_hidden() {
    let database = Database::new(&format!(
        "{LIBRARY} alter table author add pass_key bytea default 'swordfish', add pass_id uuid unique not null default gen_random_uuid(),
                                      add seal bytea default 'opensesame';
         create table audit_author () inherits (shelf)"
    ));
    let gateway = Gateway::defined(
        &database,
        "catalog.hide = ['audit_*']
         [set.author.property]
         pass_word.hidden = true
         pass_key.hidden = true
         pass_id.hidden = true
         seal.write_only = true",
    );
    let (before, jpars) =
        (database.contents(), format!("/persistence/v2.0/{}/entity", database.name));
    let mut answers = vec![
        gateway.get("/v1").ok(),
        gateway.get("/cdm").ok(),
        gateway.get("/v1/author").ok(),
        gateway.get("/cdm/author").ok(),
    ];
    for base in ["/api", &jpars, "/v1", "/cdm"] {
        answers.extend(
            ["author/1", "book/4"].map(|entity| gateway.get(&format!("{base}/{entity}")).ok()),
        );
        answers.push(gateway.get(&format!("{base}/audit_lo")));
    }
    for target in [
        "/v1/author?pass_wor=1",
        "/v1/author?sortby=pass_wor",
        "/cdm/author?sort=pass_wor_asc",
        "/cdm/shelf?class=audit_autho",
    ] {
        answers.push(gateway.get(target).expect(400));
    }
    answers.push(gateway.write("PATCH", "/v1/author/1", &[], json!({"pass_wor": 1})).expect(400));
    answers.push(gateway.post("/cdm/author/1", &[XML], "<author pass_wor='1'/>").expect(400));
    answers.extend(["/v1/book/4", "/cdm/book/4"].map(|it| gateway.delete(it).expect(409)));
    answers.extend(
        ["pass_key", "seal"]
            .map(|it| gateway.get(&format!("/v1/author/1/download/{it}")).expect(404)),
    );
    answers.push(gateway.post("/v1/author/upload/pass_key", &[], "x").expect(404));
    for answer in answers {
        let secrets = [
            "pass_word",
            "pass_key",
            "pass_id",
            "audit_log",
            "audit_author",
            "swordfish",
            "c3dvcmRmaXNo",
            "b3BlbnNlc2FtZQ",
        ];
        assert!(!secrets.iter().any(|word| answer.text().contains(word)), "{}", answer.text());
    }
    for target in [
        "/v1/author?pass_word=swordfish",
        "/v1/author?seal=x",
        "/cdm/author?sort=seal_asc",
        "/cdm/shelf?class=audit_author",
    ] {
        gateway.get(target).expect(400);
    }
    gateway.write("PATCH", "/v1/author/1", &[], json!({"pass_word": "x"})).expect(400);
    gateway.post("/cdm/author/1", &[XML], "<author pass_word='x'/>").expect(400);
    gateway.write("PUT", "/v1/author/1", &[], json!({"full_name": "Quill"})).expect(204);
    assert_eq!(database.contents(), before);
}

#[test]
fn every_value_that_hal_and_cdm_read_can_be_written_again() {
    let (cases, database) = table_for_each_case();
    let bytes = cases.iter().enumerate().filter(|(_, case)| case.0 == "bytea");
    let gateway = Gateway::defined(
        &database,
        &bytes
            .map(|(index, _)| format!("set.t{index}.property.v.file = false\n"))
            .collect::<String>(),
    );
    for (index, case) in cases.iter().enumerate() {
        let [hal, cdm] = ["v1", "cdm"].map(|base| format!("/{base}/t{index}"));
        let as_new = |text: &str, id: u8| {
            text.replacen("\"id\":1", &format!("\"id\":{id}"), 1).replacen(
                "<id>1",
                &format!("<id>{id}"),
                1,
            )
        };
        gateway
            .write("POST", &hal, &[], as_new(gateway.get(&format!("{hal}/1")).text(), 2))
            .expect(201);
        gateway.post(&cdm, &[XML], as_new(gateway.get(&format!("{cdm}/1")).text(), 3)).expect(201);
        gateway
            .write(
                "POST",
                &cdm,
                &[],
                as_new(gateway.request("GET", &format!("{cdm}/1"), &[AS_JSON]).text(), 4),
            )
            .expect(201);
        assert_eq!(
            gateway.column(&format!("/api/t{index}"), "v"),
            Value::from(vec![parse(case.2); 4]),
            "{case:?}"
        );
    }
}

#[test]
fn every_awkward_row_survives_being_sent_back() {
    let database = Database::new(&format!(
        "{} insert into label values ('a;b=c'), ('.'), (e'\\x01<&\\r')",
        script()
    ));
    let (gateway, before, mut tried) = (Gateway::writable(&database), database.contents(), 0);
    for set in ["slot", "label", "Odd%20Name", "tray", "shelf"] {
        let links = gateway
            .column(&format!("/api/{set}?$links"), if set == "tray" { "$links" } else { "links" });
        assert_eq!(
            embedded(&gateway.json(&format!("/v1/{set}?size=99"))).len(),
            links.as_array().unwrap().len()
        );
        for links in links.as_array().unwrap() {
            let path = links[0]["href"].as_str().unwrap().split_once("/api/").unwrap().1;
            let [hal, cdm] = ["v1", "cdm"].map(|base| format!("/{base}/{path}"));
            gateway.write("PUT", &hal, &[], gateway.get(&hal).ok().text()).expect(204);
            gateway.post(&cdm, &[XML], gateway.get(&cdm).ok().body).ok();
            gateway
                .write("POST", &cdm, &[], gateway.request("GET", &cdm, &[AS_JSON]).ok().text())
                .ok();
            tried += 1;
        }
    }
    assert!(tried > 10);
    assert_eq!(database.contents(), before);
}

#[test]
fn no_dialect_advises_the_parameters_of_another() {
    let database = Database::new("create table note (id int primary key)");
    let gateway = Gateway::with_settings(&database, "limits.target_bytes = 256");
    let long = "x".repeat(300);
    gateway.get(&format!("/api/note?{long}")).assert_problem(414, "target_too_long", &["/$query"]);
    for path in ["/v1/note", "/cdm/note", "/persistence/v2.0"] {
        let refusal = gateway.get(&format!("{path}?{long}")).expect(414);
        assert!(!refusal.text().contains('$'), "{}", refusal.text());
    }
}

#[test]
fn a_reference_is_looked_up_unless_its_foreign_key_proves_the_target() {
    let database = Database::new(
"create table sure (id int primary key); create table filtered (id int primary key);
         create table unproved (id int primary key); create table spelt (id numeric primary key);
         create table pair (id int primary key, zone int, unique (zone, id));
         insert into sure values (1); insert into filtered values (2); insert into spelt values (4.00); insert into pair values (5, 1);
         create table item (id int primary key, sure_id int references sure, filtered_id int references filtered, unproved_id int,
             spelt_id numeric references spelt, zone int, pair_id int, foreign key (zone, pair_id) references pair (zone, id));
         insert into item values (1, 1, 2, 3, 4.0, null, 5), (2, null, null, null, null, null, null);
         alter table item add foreign key (unproved_id) references unproved not valid",
);
    let files = [
        ("gateway.toml", "log.slow_request = '1ns'"),
        ("schemas/api.toml", "set.filtered.filter = 'id <> 2'"),
    ];
    let gateway = Gateway::with_files(&database, &files);
    let get =
        |target: &str| gateway.request("GET", target, &["Accept: application/json"]).ok().json();
    let hal = get("/v1/item/1");
    assert_eq!((&hal["sure"]["id"], hal["spelt"]["id"].to_string()), (&json!(1), "4.00".into()));
    assert_eq!(get("/cdm/item/1")["sure"], 1);
    let jpa = |id: u8| get(&format!("/persistence/v2.0/{}/entity/item/{id}", database.name));
    assert!(jpa(1)["sure"]["links"][1]["href"].as_str().unwrap().ends_with("/entity/sure/1"));
    for entity in [hal, get("/cdm/item/1"), jpa(1)] {
        assert!(
            ["filtered", "unproved", "pair"].iter().all(|name| entity[name].is_null()),
            "{entity}"
        );
    }
    assert!([get("/v1/item/2"), get("/cdm/item/2"), jpa(2)].iter().all(|it| it["sure"].is_null()));
    for event in gateway.events("slow request") {
        let sql = event["sql"].as_str().unwrap();
        assert!(sql.contains(r#"."unproved" "#) && !sql.contains(r#"."sure" "#), "{sql}");
    }
}
