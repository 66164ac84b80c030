use roxmltree::Document;
use serde_json::json;

use super::{AS_JSON, TAXA, XML, assert_error, outline, serve, taxon, texts, uuid};
use crate::support::Gateway;

#[test]
fn an_entity_has_its_uuid_references_and_collections() {
    let gateway = Gateway::defined(&TAXA, "set.taxon.association.note.composition = true");
    let response = gateway.get(&taxon("1")).ok();
    assert_eq!(response.header("content-type"), Some("application/xml"));
    assert_eq!(
        outline(&response),
        "taxon[uuid=#01](id(1) dtype(T) title(Hawk <moth> & co) doubtful(false) name(#a1) created~ createdBy~ updated~ updated_by~ deleted_at~ \
         note(note(id(1) body(grey)) note(id(2) body(large))) specimen(specimen(1) specimen(2)) taxon_area~ area(area(EU)))"
    );
    assert!(
        outline(&gateway.get(&taxon("3")).ok()).ends_with("note() specimen() taxon_area~ area())")
    );
    assert_eq!(gateway.get(&format!("/cdm/taxon/urn-uuid-{}", uuid("1"))).ok().body, response.body);
    assert_eq!(
        outline(&gateway.get("/cdm/taxon_area/1,EU").ok()),
        "taxon_area(taxon(#01) taxon_id(1) area_code_ref(EU) area_code(EU))"
    );

    for accept in ["application/json", "text/json"] {
        let response = gateway
            .request("GET", &format!("/cdm/name/{}", uuid("a1")), &[&format!("Accept: {accept}")])
            .ok();
        let urn = |end: &str| format!("urn-uuid-{}", uuid(end));
        assert_eq!(response.header("content-type"), Some(accept));
        assert_eq!(
            response.json(),
            json!({"id": 1, "uuid": urn("a1"), "genus": "Sphinx", "taxon": [urn("1")]})
        );
    }
}

#[test]
fn a_list_is_paged_and_sorted() {
    let gateway = Gateway::start(&TAXA);
    let page = outline(&gateway.get("/cdm/name?pageSize=1&pageNumber=1").ok());
    assert_eq!(
        page,
        "names[pageSize=1][pageNumber=1][maxResults=2](name[uuid=#a2](id(2) genus(Acherontia) taxon~))"
    );
    assert_eq!(
        outline(&gateway.get("/cdm/name?pageNumber=5").ok()),
        "names[pageSize=20][pageNumber=5][maxResults=2]()"
    );
    assert_eq!(
        outline(&gateway.get("/cdm/name?pageSize=0").ok()),
        "names[pageSize=0][pageNumber=0][maxResults=2]()"
    );
    for (sort, sql) in [
        ("title_asc", "title"),
        ("title_desc", "title desc"),
        ("name.genus_asc", "genus"),
        ("name_desc", "name.uuid desc"),
        ("dtype_desc,uuid_desc", "dtype desc, taxon.uuid desc"),
        ("updated_by_asc&sort=id_desc", "taxon.id desc"),
    ] {
        let expected = TAXA.column(&format!(
            "select title from taxon left join name on name.id = name_id order by {sql}"
        ));
        assert_eq!(
            json!(texts(&gateway.get(&format!("/cdm/taxon?sort={sort}")).ok(), "title")),
            expected,
            "{sort}"
        );
    }
    assert_eq!(
        texts(&gateway.get("/cdm/specimen?sort=taxon.name.genus_desc").ok(), "label"),
        ["c", "a", "b"]
    );
    assert_eq!(
        gateway.request("GET", "/cdm/area", &[AS_JSON]).json(),
        json!({"pageSize": 20, "pageNumber": 0, "maxResults": 2, "records": [
            {"code": "AF", "taxon_area": null, "taxon": null}, {"code": "EU", "taxon_area": null, "taxon": null}]})
    );
    assert_eq!(texts(&gateway.get("/cdm").ok(), "Set").len(), 9);
}

#[test]
fn names_namespaces_and_loading_come_from_definitions() {
    let (database, gateway) = serve(
        "[set.taxon]
         default_limit = 1
         cdm = { element = 'Taxon', list_element = 'Taxa', namespace = 'urn:taxon', list_namespace = 'urn:model' }
         property.title.cdm = { element = 'Title Cache', namespace = 'urn:common' }
         property.doubtful.cdm = { element = 'isDoubtful', attribute = true }
         association.name.cdm.element = 'Name'
         association.note.cdm.load = 'never'
         association.specimen.cdm = { load = 'always', element = 'Specimens' }
         [set.name.cdm]
         enabled = false
         [set.specimen]
         key = ['label']
         cdm.key = ['id']",
    );
    let list = gateway.get("/cdm/taxon?sort=Title%20Cache_asc&pageNumber=1").ok();
    let shown = outline(&list);
    assert!(shown.starts_with("Taxa[pageSize=1][pageNumber=1][maxResults=3](Taxon[uuid=#01][isDoubtful=false](id(1) dtype(T) Title_x0020_Cache(Hawk <moth> & co) Name(#a1)"), "{shown}");
    assert!(
        shown.ends_with("note~ Specimens(specimen(1) specimen(2)) taxon_area~ area~))"),
        "{shown}"
    );
    let document = Document::parse(list.text()).unwrap();
    let namespace = |name: &str| {
        document
            .descendants()
            .find(|it| it.tag_name().name() == name)
            .unwrap()
            .tag_name()
            .namespace()
    };
    assert_eq!(
        ["Taxa", "Taxon", "Name", "Title_x0020_Cache"].map(namespace),
        ["urn:model", "urn:taxon", "urn:taxon", "urn:common"].map(Some)
    );
    assert!(outline(&gateway.get(&taxon("1"))).contains(" note~ "));
    assert_error(&gateway.get("/cdm/name"), 404, &["`name`"]);

    gateway
        .post(
            &taxon("2"),
            &[XML],
            "<Taxon isDoubtful='true'><Title_x0020_Cache>x</Title_x0020_Cache></Taxon>",
        )
        .ok();
    assert_eq!(
        database.column("select (title, doubtful)::text from taxon where id = 2"),
        json!(["(x,t)"])
    );
    assert_error(
        &gateway.post("/cdm/taxon", &[XML], "<Taxon/>"),
        400,
        &["`Title Cache` is required"],
    );
}

#[test]
fn a_collection_that_cannot_be_given_whole_is_nil() {
    let (database, gateway) = serve("");
    database.execute(
        "insert into specimen (taxon_id) select 2 from generate_series(1, 101);
         insert into note (taxon_id) select 2 from generate_series(1, 100);
         update taxon set uuid = null where id = 1",
    );
    let (read, before) = (gateway.get(&taxon("2")).ok(), database.rows("specimen"));
    assert!(outline(&read).contains(" specimen~ "));
    assert_eq!(texts(&read, "note").len(), 1 + 100);
    gateway.post(&taxon("2"), &[XML], &read.body).ok();
    assert!(outline(&gateway.get(&format!("/cdm/name/{}", uuid("a1")))).ends_with("taxon~)"));
    let unnamed = gateway.get("/cdm/specimen/1").ok();
    assert_eq!(outline(&unnamed), "specimen(id(1) taxon_id(1) label(a))");
    gateway.post("/cdm/specimen/1", &[XML], &unnamed.body).ok();
    assert_eq!(database.rows("specimen"), before);
}

#[test]
fn a_part_shows_its_owner_by_a_reference_that_a_definition_has_named() {
    let (database, gateway) = super::serve(
        "set.taxon.association.note.composition = true\nset.note.association.taxon.name = 'RelatedFrom'",
    );
    let owner = format!("urn-uuid-{}", uuid("1"));
    let read = gateway.get(&taxon("1")).ok();
    assert_eq!(texts(&read, "RelatedFrom"), [owner.as_str(); 2]);
    assert_eq!(
        gateway.request("GET", &taxon("1"), &[AS_JSON]).json()["note"][0]["RelatedFrom"],
        owner
    );
    let before = database.rows("note");
    let posted = gateway.post(&taxon("1"), &[super::XML], &read.body).ok();
    assert_eq!((texts(&posted, "RelatedFrom").len(), database.rows("note")), (2, before));
}
