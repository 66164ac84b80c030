//! Every type and every awkward name, out and back in, in both syntaxes.

use serde_json::json;

use super::{Unit, staff};
use crate::awkward::script;
use crate::support::{Database, Gateway};
use crate::values::table_for_each_case;

#[test]
fn what_is_read_and_persisted_again_is_the_same_value() {
    let (cases, database) = table_for_each_case();
    let gateway = Gateway::writable(&database);
    let (unit, mut client) = (Unit::new(&gateway, &database, "v1.0"), database.connect());
    for (index, case) in cases.iter().enumerate() {
        let (all, one) = (format!("entity/t{index}"), format!("entity/t{index}/1"));
        unit.send("PUT", &all, unit.get(&one).ok().text().replacen(r#""id":1"#, r#""id":2"#, 1))
            .expect(201);
        unit.send_xml("PUT", &all, unit.xml(&one).replacen("<id>1", "<id>3", 1)).expect(201);
        unit.send_xml("POST", &all, unit.xml(&one)).ok();
        let stored: Vec<Option<String>> = client
            .query(&format!("select v::text from t{index} order by id"), &[])
            .unwrap()
            .iter()
            .map(|row| row.get(0))
            .collect();
        let through_api = |id: u32| gateway.json(&format!("/api/t{index}/{id}"))["v"].clone();
        assert_eq!(
            (through_api(1), through_api(2)),
            (crate::support::parse(case.2), through_api(1)),
            "{case:?}: {stored:?}"
        );
        // XML cannot tell an empty list from none.
        assert_eq!(
            through_api(3),
            if case.2 == "[]" { json!(null) } else { through_api(1) },
            "{case:?}: {stored:?}"
        );
    }
}

#[test]
fn every_awkward_row_is_reached_by_its_link_and_survives_a_merge() {
    let database = Database::new(&format!(
        "{} insert into label values ('a;b=c'), ('.'), (e'\\x01<&\\r')",
        script()
    ));
    let gateway = Gateway::writable(&database);
    let ([one, two], before) = (Unit::both(&gateway, &database), database.contents());
    for name in [
        "slot",
        "label",
        "lot_line",
        "trip",
        "node",
        "node_view",
        "Odd%20Name",
        "tray",
        "shelf",
        "alarm",
        "tally",
        "bag",
        "handle",
    ] {
        for row in two.json(&format!("query/{name}.findAll"))["items"].as_array().unwrap() {
            let own = row.get("_links").unwrap_or(&row["links"])[1]["href"].as_str().unwrap();
            assert!(!own.ends_with(['.', '/']), "clients would rewrite {own}");
            for unit in [&one, &two] {
                unit.send("POST", &format!("entity/{name}"), unit.get(own).ok().text()).ok();
                unit.send_xml("POST", &format!("entity/{name}"), unit.xml(own)).ok();
            }
        }
    }
    assert_eq!(database.contents(), before);
    assert_eq!(
        one.json("query/tick.findAll"),
        json!([{"msg": "same", "_relationships": []}, {"msg": "same", "_relationships": []}])
    );
    assert_eq!(
        two.send("POST", "entity/tick", json!({"msg": "new"})).ok().json(),
        json!({"msg": "new", "links": []})
    );
    two.send("PUT", "entity/tick", json!({"msg": "new"})).expect(400);
    assert!(one.xml("entity/Odd%20Name/1").starts_with("<odd_x0020_Name><a.b>dot</a.b>"));
}

#[test]
fn times_with_a_zone_are_stored_in_utc_and_dates_keep_their_day() {
    let (database, gateway) = staff();
    let unit = Unit::new(&gateway, &database, "v1.0");
    for moment in [
        "2024-03-01T00:30:00.25+01:00",
        "2023-12-31T23:59:59-09:30",
        "2100-02-28T24:00:00Z",
        "0001-01-01T00:00:00+14:00",
    ] {
        unit.send("POST", "entity/Employee", json!({"id": 3, "firstName": "a", "hiredAt": moment, "born": "1990-05-06T00:00:00.000+02:00"})).ok();
        let sql = format!(
            "select to_json(hired_at = '{moment}'::timestamptz at time zone 'UTC' and born = '1990-05-06') from employee where id = 3"
        );
        assert_eq!(database.json(&sql), true, "{moment}");
    }
}
