//! Requests that are wrong, and bodies that are only saved another way.

use serde_json::json;

use super::{STAFF, STAFF_TOML, Unit, XML, assert_error, baskets, xml_of};
use crate::support::{Gateway, rowgate};

#[test]
fn a_bad_url_gets_the_protocols_error_with_the_cause() {
    let gateway = Gateway::defined(&STAFF, STAFF_TOML);
    let [one, two] = Unit::both(&gateway, &STAFF);
    assert_error(
        &gateway.get("/persistence/v2.0/other/metadata"),
        404,
        61004,
        &["`other`", &STAFF.name],
    );
    assert_error(&gateway.get("/persistence/v3.0"), 400, 61015, &["v2.0"]);
    assert_error(
        &gateway.get(&format!("/persistence/v1.1/{}/entity/Desk/1", STAFF.name)),
        400,
        61015,
        &[],
    );
    assert_error(
        &gateway.get(&format!("/persistence/v1.0/{};tenant.id=A/entity/Desk/1", STAFF.name)),
        400,
        61999,
        &["`tenant.id`"],
    );
    for (target, status, number, word) in [
        ("entity/Employe/1", 404, 61005, "Did you mean `Employee`?"),
        ("metadata/entity/employee", 404, 61005, "`Employee`"),
        ("entity/Employee/1/adress", 404, 61006, "Did you mean `address`?"),
        ("entity/Employee/1+2", 400, 61999, "parts in the URL is 2"),
        ("entity/Phone/321", 400, 61999, "`extA+extB`"),
        ("entity/Employee/one", 400, 61999, "`id`"),
        ("entity/Employee/%ff", 400, 61999, "UTF-8"),
        ("query/Employee.findByNam", 400, 61999, "Did you mean `Employee.findByName`?"),
        ("metadata-catalog/query/none", 404, 61014, "`none`"),
        ("query/Employee.findByName", 400, 61999, "needs the argument `name`"),
        ("query/Employee.findByName;name=a;nam=b", 400, 61999, "no parameter `nam`"),
        ("query/Employee.findAll;id=1", 400, 61999, "no parameter `id`"),
        ("query/Employee.among;ids=1?hiredAt=2020-01-01", 400, 61999, ";hiredAt="),
        ("query/Address.getPicture;id=x", 400, 61999, "`x`"),
        ("query/Employee.findAll?eclipselink.jdbc.max-rows=many", 400, 61999, "`many`"),
        ("query/Employee.updateName;name=a", 405, 61999, "POST"),
        ("entities", 404, 61999, "/metadata"),
    ] {
        [&one, &two]
            .iter()
            .for_each(|unit| assert_error(&unit.get(target), status, number, &[word]));
    }
    for (target, number) in [
        ("query/Employee.count?limit=1", 61016),
        ("entity/Employee/1/managedEmployees?offset=", 61016),
        ("entity/Employee/1?fields=id&excludeFields=grade", 61017),
        ("query/Employee.count?fields=id&excludeFields=grade", 61017),
        ("query/Employee.findAll?limit=0", 61018),
        ("query/Employee.findAll?limit=", 61018),
        ("entity/Employee/1/phones?offset=-1", 61018),
        ("entity/Employee/1/phones?offset=2147483648", 61018),
    ] {
        assert_error(&two.get(target), 400, number, &[]);
        one.get(target).ok();
    }
    let in_xml = xml_of(&two.request("GET", "entity/%3Cb%3E/1", &[XML]).expect(404));
    assert!(
        in_xml.starts_with("<error><problemType>")
            && in_xml.contains(
                "`&lt;b&gt;`.</title><httpStatus>404</httpStatus><errorCode>61005</errorCode>"
            ),
        "{in_xml}"
    );
    two.request("GET", "entity/Employee/1", &["Accept: text/csv"]).expect(406);
    assert_error(
        &two.request("POST", "query/Employee.updateName;name=a?eclipselink.jdbc.max-rows=1", &[]),
        400,
        61999,
        &["writes"],
    );
    assert_eq!(
        two.request("POST", "query/Employee.count", &[]).expect(405).header("allow"),
        Some("GET, HEAD, OPTIONS")
    );
}

#[test]
fn a_read_only_gateway_takes_no_write() {
    let gateway = Gateway::launch_in(
        rowgate().args(["serve", &STAFF.url()]),
        crate::support::directory_of(&[("schemas/api.toml", STAFF_TOML)]),
    );
    let unit = Unit::new(&gateway, &STAFF, "v2.0");
    for (method, target) in [
        ("PUT", "entity/Desk"),
        ("POST", "entity/Desk"),
        ("DELETE", "entity/Desk/2"),
        ("POST", "entity/Desk/2/employee"),
        ("DELETE", "entity/Desk/1/employee"),
        ("POST", "query/Employee.updateName;name=a"),
    ] {
        assert_error(&unit.send(method, target, json!({"id": 1})), 405, 61999, &["--allow-writes"]);
    }
}

#[test]
fn xml_reads_the_same_however_it_is_saved() {
    let (database, gateway) = baskets();
    let unit = Unit::new(&gateway, &database, "v1.0");
    let plain = "<basket><id>2</id><name>Crème &amp; é</name></basket>";
    let declared =
        |encoding: &str| format!("<?xml version='1.0' encoding='{encoding}'?>\r\n{plain}\r\n");
    let units = |text: String, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    for body in [
        plain.as_bytes().to_vec(),
        format!("\u{FEFF}{}", declared("UTF-8")).into_bytes(),
        declared("UTF-16").into_bytes(),
        declared("ISO-8859-1").chars().map(|character| character as u8).collect(),
        units(format!("\u{FEFF}{}", declared("UTF-16")), u16::to_le_bytes),
        units(declared("UTF-16BE"), u16::to_be_bytes),
        "<!-- a --><p:basket xmlns:p='urn:x' xmlns='urn:y' id='2'>\n <p:name>Cr&#232;me <![CDATA[&]]> &#xE9;</p:name>\n</p:basket>".into(),
    ] {
        database.execute("delete from jpars_basket where basket_id = 2");
        unit.send_xml("PUT", "entity/Basket", &body).expect(201);
        assert_eq!(database.column("select basket_name from jpars_basket where basket_id = 2"), json!(["Crème & é"]));
    }
    let target = format!("/persistence/{}/entity/Basket", database.name);
    gateway.post(&target, &["Content-Type: application/xml"], "<basket><id>3</id></basket>").ok();
    gateway
        .post(&target, &["Content-Type: application/json", XML], "<basket><id>4</id></basket>")
        .ok();
    gateway.post(&target, &[], r#"{"id": 5}"#).ok();
    assert_eq!(database.json("select count(*) from jpars_basket"), 5);
    assert_error(
        &gateway.post(&target, &["Content-Type: text/plain"], r#"{"id": 6}"#),
        415,
        61999,
        &["Content-Type"],
    );
}

#[test]
fn a_bad_body_is_refused_with_its_cause() {
    let (database, gateway) = baskets();
    let (unit, before) = (Unit::new(&gateway, &database, "v2.0"), database.contents());
    let around = |inner: &str| format!("<basket><id>1</id>{inner}</basket>").into_bytes();
    for (body, word) in [
        (b"<!DOCTYPE basket [<!ENTITY a 'b'>]><basket><id>1</id></basket>".to_vec(), "DOCTYPE"),
        (around("<name>&a;</name>"), "five entities"),
        (around("\n<name>a</nam>"), "Line 2"),
        (b"<basket><id>1</id>".to_vec(), "never closed"),
        (b"<basket><id>1</id></basket><basket/>".to_vec(), "one element"),
        (Vec::new(), "one element"),
        (around(&"<a>".repeat(200_000)), "over 64 deep"),
        (around(&"<a/>".repeat(600_000)), "over 500000"),
        (around("<name>a</name><name>b</name>"), "twice"),
        (around("<name><b>a</b></name>"), "must hold text"),
        (around("stray"), "both text and elements"),
        (around("<name xsi:nil='true'/>"), "not declared"),
        (around("<name>&#0;</name>"), "not XML"),
        (around("<nam>a</nam>"), "Did you mean `name`?"),
        (b"<basket><id>1</id><name>caf\xE9</name></basket>".to_vec(), "not valid UTF-8"),
    ] {
        let answer = unit.send_xml("POST", "entity/Basket", &body).expect(400);
        assert!(xml_of(&answer).contains(word), "no `{word}` in {}", answer.text());
    }
    let deep = format!("{}1{}", r#"{"basketItems":[{"basket":"#.repeat(40), "}]}".repeat(40));
    for (body, word) in [
        ("{", "not JSON"),
        ("7", "must be an object"),
        (r#"{"id":1,"id":2}"#, "twice"),
        (&deep, "over 64 deep"),
    ] {
        assert_error(&unit.send("POST", "entity/Basket", body), 400, 61999, &[word]);
    }
    assert_eq!(database.contents(), before);
}
