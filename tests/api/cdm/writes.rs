use serde_json::json;

use super::{AS_JSON, SCHEMA_INSTANCE, XML, assert_error, outline, serve, taxon, texts, uuid};

#[test]
fn post_creates_with_the_managed_fields_set() {
    let (database, gateway) = serve("set.taxon.property.created.read_only = true");
    let body = format!(
        "<taxon uuid='urn-uuid-{}'><id>77</id><title>New</title><name>urn-uuid-{}</name><created>never</created><createdBy>me</createdBy>
           <area><area>AF</area></area><note><note><body>inline</body></note></note><specimen><specimen>3</specimen></specimen></taxon>",
        uuid("9"), uuid("a2")
    );
    let created = gateway.post("/cdm/taxon", &[XML], &body).expect(201);
    assert_eq!(
        created.header("location"),
        Some(&*format!("http://{}{}", gateway.address, taxon("9")))
    );
    assert_eq!(created.body, gateway.get(&taxon("9")).body);
    assert!(
        outline(&created)
            .ends_with("note(note(3)) specimen(specimen(3)) taxon_area~ area(area(AF)))")
    );
    let stored = r#"select (id, name_id, "createdBy", updated_by, created between now() - interval '5 min' and now(), updated = created at time zone 'UTC')::text
                    from taxon where title = 'New'"#;
    assert_eq!(database.column(stored), json!(["(4,2,anonymous,anonymous,t,t)"]));

    let before = database.contents();
    assert_error(&gateway.post("/cdm/taxon", &[XML], &body), 409, &["`uuid`"]);
    assert_eq!(database.contents(), before);
    let made = gateway
        .write("POST", "/cdm/taxon", &[AS_JSON], json!({"title": "x", "uuid": null}))
        .expect(201)
        .json();
    assert_eq!(
        json!([made["uuid"]]),
        database.column("select 'urn-uuid-' || uuid from taxon where title = 'x'")
    );
}

#[test]
fn a_definition_names_the_managed_fields() {
    let (database, gateway) =
        serve("set.taxon.cdm.managed = { deleted_at = 'updated', title = 'created_by' }");
    gateway.post("/cdm/taxon", &[XML], "<taxon><updated_by>me</updated_by></taxon>").expect(201);
    assert_eq!(
        database.column(
            "select (title, created, updated_by, deleted_at is null)::text from taxon where id = 4"
        ),
        json!(["(anonymous,,me,f)"])
    );
}

#[test]
fn an_update_changes_what_is_given_and_matches_collections() {
    let (database, gateway) = serve("set.taxon.association.note.composition = true");
    let update = |inner: &str| {
        gateway.post(
            &taxon("1"),
            &[XML],
            format!("<taxon xmlns:i='{SCHEMA_INSTANCE}'>{inner}</taxon>"),
        )
    };
    let related = || ["note", "specimen", "taxon_area"].map(|table| database.rows(table));
    let before = related();
    let updated = update("<title>New</title><name i:nil='true'/><note i:nil='true'/><area xmlns:xsd='urn:other' xsd:nil='True'/><createdBy>me</createdBy>").ok();
    assert_eq!((texts(&updated, "title"), related()), (vec!["New".to_owned()], before));
    let stored = r#"select (title, doubtful, name_id, created, "createdBy", updated_by, updated is null)::text from taxon where id = 1"#;
    assert_eq!(database.column(stored), json!(["(New,f,,,,anonymous,f)"]));

    update(
        "<note><note><id>2</id><body>small</body></note><note><body>more</body></note></note>
         <specimen><specimen>2</specimen><specimen><id>3</id></specimen></specimen><area><area>AF</area></area>",
    )
    .ok();
    assert_eq!(
        related(),
        [
            json!(["(2,1,small)", "(3,1,more)"]),
            json!(["(1,,a)", "(2,1,b)", "(3,1,c)"]),
            json!(["(1,AF)"])
        ]
    );
    update("<note/><area></area>").ok();
    gateway.write("POST", &taxon("1"), &[], json!({"specimen": [], "note": null})).ok();
    assert_eq!(related(), [json!([]), json!(["(1,,a)", "(2,,b)", "(3,,c)"]), json!([])]);
    assert_eq!(database.rows("area"), json!(["(AF)", "(EU)"]));

    let name = format!("/cdm/name/{}", uuid("a1"));
    gateway
        .post(
            &name,
            &[XML],
            format!(
                "<name><taxon><taxon uuid='{}'/><taxon>urn-uuid-{}</taxon></taxon></name>",
                uuid("2"),
                uuid("3")
            ),
        )
        .ok();
    assert_eq!(database.column("select name_id from taxon order by id"), json!([null, 1, 1]));
    assert_error(&gateway.post(&name, &[XML, "If-Match: \"old\""], "<name/>"), 412, &[]);
}

#[test]
fn delete_tells_of_the_parent_and_a_marked_row_is_gone() {
    let (database, gateway) = serve("set.taxon.soft_delete = 'deleted_at'");
    let deleted = gateway.delete("/cdm/specimen/3").ok();
    let parent = format!("http://{}/cdm/specimen", gateway.address);
    assert_eq!(
        outline(&deleted),
        format!(
            "Deleted(Status(200) Code(OK) Message(The `specimen` `3` has been deleted.) Parent({parent}))"
        )
    );
    assert_eq!(
        (deleted.link("up"), database.column("select id from specimen")),
        (Some(parent), json!([1, 2]))
    );
    assert_error(&gateway.delete("/cdm/specimen/3"), 404, &["`3`"]);
    assert_error(&gateway.delete("/cdm/area/EU"), 409, &[]);

    gateway.delete(&taxon("1")).ok();
    for (end, status) in [("1", 410), ("7", 404)] {
        for answer in [
            gateway.get(&taxon(end)),
            gateway.post(&taxon(end), &[XML], "<taxon/>"),
            gateway.delete(&taxon(end)),
        ] {
            assert_error(&answer, status, &[&uuid(end)]);
            assert!(outline(&answer).starts_with("ObjectNotFoundException("));
        }
    }
    assert_eq!(database.column("select id from taxon where deleted_at is not null"), json!([1]));
}

#[test]
fn xml_reads_the_same_however_it_is_saved() {
    let (database, gateway) = serve("");
    let plain = "<name><genus>Größe é</genus></name>";
    let declared =
        |encoding: &str| format!("<?xml version='1.0' encoding='{encoding}'?>\r\n{plain}\r\n");
    let utf16 = |order: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{}", declared("UTF-16")).encode_utf16().flat_map(order).collect()
    };
    let latin1 = |text: &str| text.chars().map(|it| it as u8).collect();
    let bodies: [(&str, Vec<u8>); 7] = [
        (XML, format!("\u{FEFF}{plain}").into()),
        (XML, utf16(u16::to_le_bytes)),
        (XML, utf16(u16::to_be_bytes)),
        (XML, latin1(&declared("ISO-8859-1"))),
        ("Content-Type: text/xml; charset=iso-8859-1", latin1(plain)),
        (XML, "<a:name xmlns:a='urn:x' xmlns:b='urn:y'>\n <!-- c --> <b:genus><![CDATA[Größe]]> &#233;</b:genus>\n</a:name>".into()),
        (XML, "<name xmlns:a='urn:x' xml:lang='de' a:genus='Größe é'/>".into()),
    ];
    for (header, body) in &bodies {
        gateway.post("/cdm/name", &[header], body).expect(201);
    }
    assert_eq!(
        database.column("select genus from name where id > 2"),
        json!(vec!["Größe é"; bodies.len()])
    );
}

#[test]
fn if_match_guards_the_collections_too() {
    let (database, gateway) = serve("");
    let send_back = |meanwhile: &str| {
        let read = gateway.get(&taxon("1")).ok();
        database.execute(meanwhile);
        gateway.post(
            &taxon("1"),
            &[XML, &format!("If-Match: {}", read.header("etag").unwrap())],
            &read.body,
        )
    };
    send_back("").ok();
    assert_error(&send_back("insert into taxon_area values (1, 'AF')"), 412, &[]);
    assert_eq!(database.json("select count(*) from taxon_area"), 2);
}

#[test]
fn if_match_refuses_what_its_tag_cannot_guard() {
    let (database, gateway) =
        serve("set.taxon.association = { note.composition = true, area.cdm.load = 'never' }");
    database.execute("insert into specimen (taxon_id) select 2 from generate_series(1, 101)");
    let tag =
        |id: &str| format!("If-Match: {}", gateway.get(&taxon(id)).ok().header("etag").unwrap());
    let before = database.contents();
    for (id, body) in [
        ("1", json!({"area": []})),
        ("1", json!({"specimen": [{"id": 1, "label": "x"}]})),
        ("2", json!({"specimen": []})),
    ] {
        assert_error(&gateway.write("POST", &taxon(id), &[&tag(id)], body), 400, &["cannot guard"]);
    }
    assert_eq!(database.contents(), before);

    let stale = tag("3");
    database.execute("insert into note (taxon_id) values (3)");
    assert_error(&gateway.request("DELETE", &taxon("3"), &[&stale]), 412, &[]);
    gateway.request("DELETE", &taxon("3"), &[&tag("3")]).ok();
}
