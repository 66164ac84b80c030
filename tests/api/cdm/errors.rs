use serde_json::json;

use super::{
    AS_JSON, SCHEMA_INSTANCE, TAXA, XML, assert_error, outline, serve, taxon, texts, uuid,
};
use crate::support::listed;
use crate::support::{Gateway, assert_refused_in, directory_of, rowgate};

#[test]
fn a_bad_request_gets_an_error_document() {
    let gateway = Gateway::writable(&TAXA);
    for (target, word) in [
        ("pageSize=-1", "`pageSize`"),
        ("pageNumber=x", "`pageNumber`"),
        ("pagesize=1", "`pageSize`"),
        ("sort=title", "`_asc`"),
        ("sort=titel_asc", "`title`"),
        ("sort=note.body_asc", "collection"),
        ("sort=title.x_asc", "not a to-one"),
        ("sort=name.x_asc", "`x`"),
    ] {
        assert_error(&gateway.get(&format!("/cdm/taxon?{target}")), 400, &[word]);
    }
    for method in ["GET", "POST", "DELETE"] {
        assert_error(&gateway.write(method, "/cdm/taxon/1", &[XML], "<taxon/>"), 400, &["UUID"]);
        assert_error(
            &gateway.write(method, &taxon("1"), &[XML, "Accept: text/html"], "<taxon/>"),
            415,
            &["Accept"],
        );
    }
    for method in ["GET", "POST"] {
        assert_error(
            &gateway.write(method, "/cdm/taxon", &[XML, "Accept: text/csv"], "<taxon/>"),
            415,
            &[],
        );
    }
    assert_error(
        &gateway.post("/cdm/taxon", &["Content-Type: text/plain"], "<taxon/>"),
        415,
        &["text/plain"],
    );
    assert_error(&gateway.write("PUT", &taxon("1"), &[XML], "<taxon/>"), 405, &[]);
    assert_error(&gateway.get("/cdm/taxn"), 404, &["`taxon`"]);
    assert_error(&gateway.get("/cdm/taxon/1/note"), 404, &[]);
    assert_error(&gateway.get("/cdm/%01%3C"), 404, &["<"]);
    let as_json = gateway.request("GET", &taxon("9"), &[AS_JSON]).expect(404).json();
    assert_eq!((&as_json["Status"], &as_json["Code"]), (&json!(404), &json!("Not Found")));
}

#[test]
fn a_bad_body_stores_nothing() {
    let (database, gateway) = serve("");
    let before = database.contents();
    let nothing = format!("<name>{}</name>", uuid("f"));
    for (inner, word) in [
        ("<title>x", "not XML"),
        ("<titel>x</titel>", "`title`"),
        ("<title>x</title><title>y</title>", "twice"),
        ("<title><b>x</b></title>", "text alone"),
        ("<title i:nil='true'/>", "`title` cannot be null"),
        ("<doubtful i:nil='true'>true</doubtful>", "nil"),
        ("<doubtful>perhaps</doubtful>", "perhaps"),
        (&nothing, "no `name`"),
        ("<name>1</name>", "UUID"),
        ("<name><genus>x</genus></name>", "the id of"),
        ("<name_id>9</name_id>", "`name`"),
        ("<area i:nil='yes'/>", "true or false"),
        ("<area nil='true'/>", "only `area` elements"),
        ("<area><area><code>XX</code></area></area>", "`XX`"),
        ("<x:doubtful>true</x:doubtful>", "not declared"),
        ("<dtype>\u{1}</dtype>", "control character"),
        ("<dtype a='<'/>", "not XML"),
        ("<dtype>a]]>b</dtype>", "not XML"),
        ("<dtype>&#1;</dtype>", "not XML"),
        ("<!-- a -- b -->", "not XML"),
        ("<?xml version='1.0'?>", "not XML"),
        ("<dtype a='1'b='2'/>", "not XML"),
        ("<specimen i:Nil='true'/>", "no attribute `Nil`"),
        ("<note><note i:type='nonsense'><body>x</body></note></note>", "not a class"),
        ("<area>EU</area>", "only `area` elements"),
        ("<area><code>EU</code></area>", "only `area` elements"),
        ("<area><area>XX</area></area>", "`XX`"),
        ("<note><note><bdy/></note></note>", "note/1/bdy"),
    ] {
        let title = if inner.contains("<title") { "" } else { "<title>x</title>" };
        let body = format!("<taxon xmlns:i='{SCHEMA_INSTANCE}'>{title}{inner}</taxon>");
        for target in ["/cdm/taxon".to_owned(), taxon("1")] {
            let answer = gateway.post(&target, &[XML], &body);
            assert_error(&answer, 400, &[word]);
            assert!(outline(&answer).starts_with("InvalidObjectException("), "{inner}");
        }
    }
    for (body, word) in [
        ("<!DOCTYPE taxon [<!ENTITY a 'b'>]><taxon/>".to_owned(), "DOCTYPE"),
        ("<name/>".into(), "not a class"),
        (String::new(), "not XML"),
        ("<taxon><note/></taxon>".into(), "cannot be unlinked"),
        (format!("<taxon uuid='{}'/>", uuid("8")), "`uuid`"),
    ] {
        assert_error(&gateway.post(&taxon("1"), &[XML], body), 400, &[word]);
    }
    let by_key = json!({"taxon": [{"id": 1, "title": "x"}]});
    assert_error(
        &gateway.write("POST", &format!("/cdm/name/{}", uuid("a1")), &[], by_key),
        400,
        &["identified by its `uuid`"],
    );
    assert_eq!(database.contents(), before);
}

#[test]
fn messages_are_in_the_language_that_is_wanted() {
    let french = "\u{FEFF}error = '{summary} {names}'\r\nnames = 'Voir {list}.'\r\nsummary.not_found = 'Introuvable.'";
    let files =
        [("gateway.toml", "dialect.cdm.messages_dir = 'messages'"), ("messages/fr.toml", french)];
    let gateway = Gateway::with_files(&TAXA, &files);
    for (wanted, language, message) in [
        ("de", "de", "Das Objekt wurde nicht gefunden. Betrifft: `area`, `{names}`."),
        (
            "it, DE-ch;q=0.8, en;q=0.5",
            "de",
            "Das Objekt wurde nicht gefunden. Betrifft: `area`, `{names}`.",
        ),
        ("de;q=0.1, fr-CA", "fr", "Introuvable. Voir `area`, `{names}`."),
        ("it, de;q=0", "en", "The object was not found. There is no `area` `{names}`."),
    ] {
        let answer = gateway.request(
            "GET",
            "/cdm/area/%7Bnames%7D",
            &[&format!("Accept-Language: {wanted}")],
        );
        assert_eq!(
            (answer.header("content-language"), texts(&answer, "Message")),
            (Some(language), vec![message.to_owned()])
        );
        assert_eq!(texts(&answer, "Detail").len(), usize::from(language != "en"));
    }
    assert_error(
        &gateway.request("GET", "/cdm/none", &["Accept-Language: fr"]),
        404,
        &["is not known"],
    );

    for (name, text, word) in [
        ("fr.toml", "summary.not_fond = 'x'", "`not_found`"),
        ("fr.toml", "\nerror =", "line 2"),
        ("my file.toml", "", "named after"),
    ] {
        let directory = directory_of(&[files[0], (&format!("messages/{name}"), text)]);
        assert_refused_in(rowgate().args(["serve", &TAXA.url()]), directory.path(), &[name, word]);
    }
}

#[test]
fn every_error_has_a_message_in_both_languages() {
    let errors = listed("errors");
    let mut codes: Vec<&str> = errors.iter().map(|line| line.split_once(' ').unwrap().1).collect();
    codes.sort_unstable();
    for file in [
        include_str!("../../../src/dialect/cdm/messages/en.toml"),
        include_str!("../../../src/dialect/cdm/messages/de.toml"),
    ] {
        let messages: toml::Table = file.parse().unwrap();
        assert_eq!(Vec::from_iter(messages["summary"].as_table().unwrap().keys()), codes);
    }
}
