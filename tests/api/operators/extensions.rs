use serde_json::json;

use super::{EXPLAINING, assert_served, indexes_in, target};
use crate::support::{Database, Gateway, can_test};

#[test]
fn shapes_are_measured_by_their_indexes_and_drawn_as_features() {
    if !can_test("PostGIS's functions", Database::has_extension("postgis")) {
        return;
    }
    // Each place is there twice, so that the nearest have ties.
    let database = Database::new(
        "create schema ext; create extension postgis schema ext; set search_path = public, ext;
         create table spot as
         select g as id, point::geography as place, st_transform(point, 3857)::geometry(Point, 3857) as flat
         from generate_series(1, 4000) g, st_setsrid(st_point(9 + g % 2000 / 40 * 0.04, 4 + g % 40 * 0.05), 4326) point;
         insert into spot values (0, null, null);
         alter table spot add primary key (id);
         create index by_place on spot using gist (place);
         create index by_flat on spot using gist (flat);
         analyze spot",
    );
    let gateway = Gateway::with_settings(&database, EXPLAINING);
    let (point, square) = (
        "'SRID=4326;POINT(10.01 5.01)'",
        "'SRID=4326;POLYGON((9.9 4.92,10.1 4.92,10.1 5.12,9.9 5.12,9.9 4.92))'",
    );
    let flat = "'SRID=3857;POINT(1113000 557000)'";
    let metres = format!("ext.st_distance(place, {point}, false)");
    let nearest = format!("$orderby=geo.distance(place,geography{point})");
    for case in [
        (
            &*format!("$filter=geo.distance(place,geography{point}) lt 5000"),
            &*format!("where {metres} < 5000"),
            "by_place",
        ),
        (
            &format!("$compute=geo.distance(geography{point},place) as m&m=<=5000"),
            &format!("where {metres} <= 5000"),
            "by_place",
        ),
        (
            &format!("$filter=not (geo.distance(place,{point}) lt 150000)"),
            &format!("where ({metres} < 150000) is not true"),
            "",
        ),
        (
            &format!("$filter=geo.distance(flat,geometry{flat}) lt 5000"),
            &format!("where ext.st_distance(flat, {flat}) < 5000"),
            "by_flat",
        ),
        (
            &format!("$filter=geo.intersects(place,geography{square})"),
            &format!("where ext.st_intersects(place, {square})"),
            "by_place",
        ),
        (&format!("{nearest}&$limit=5"), &format!("order by {metres}, id limit 5"), "by_place"),
        (
            &format!("{nearest}&$limit=4&$offset=3"),
            &format!("order by {metres}, id limit 4 offset 3"),
            "by_place",
        ),
    ] {
        assert_served(&database, &gateway, "spot", case);
    }
    assert_eq!(
        gateway.walk(
            &target("spot", &format!("{nearest}&$filter=id mod 2000 lt 9&$limit=3&$after=")),
            "id"
        ),
        database.column(&format!("select id from spot where id % 2000 < 9 order by {metres}, id"))
    );
    gateway
        .get(&target("spot", &format!("$filter=geo.distance(flat,{point}) lt 1")))
        .assert_problem(400, "invalid_value", &["3857", "4326"]);
    for shape in ["place,'POINT(1'".into(), format!("flat,geography{point}")] {
        gateway
            .get(&target("spot", &format!("$filter=geo.distance({shape}) lt 1")))
            .assert_problem(400, "invalid_calculation", &["shape"]);
    }

    let map =
        gateway.request("GET", "/api/spot?$select=flat", &["Accept: application/geo+json"]).ok();
    assert_eq!(map.header("content-type"), Some("application/geo+json"));
    let features = map.json()["features"].as_array().unwrap().clone();
    assert_eq!((map.json()["type"].clone(), features.len()), (json!("FeatureCollection"), 4001));
    assert_eq!(
        features[0],
        json!({"type": "Feature", "id": 0, "geometry": null, "properties": {}})
    );
    let degrees = |axis: usize| features[1]["geometry"]["coordinates"][axis].as_f64().unwrap();
    assert!((degrees(0) - 9.0).abs() + (degrees(1) - 4.05).abs() < 1e-9, "{}", features[1]);
    assert_eq!(
        gateway.json("/api/spot/40?$select=id&$format=geojson"),
        json!({"type": "Feature", "id": 40, "geometry": {"type": "Point", "coordinates": [9.04, 4]}, "properties": {"id": 40}})
    );
}

#[test]
fn a_vector_index_is_used_only_on_request() {
    if !can_test("pgvector's distances", Database::has_extension("vector")) {
        return;
    }
    let database = Database::new(
        "create schema ext; create extension vector schema ext;
         create table note as select g as id, array[sin(g), cos(g * 3), g / 2000.0]::ext.vector(3) as v from generate_series(1, 2000) g;
         alter table note add primary key (id);
         create index by_l2 on note using hnsw (v ext.vector_l2_ops) with (m = 4, ef_construction = 8);
         create index by_cosine on note using ivfflat (v ext.vector_cosine_ops) with (lists = 20);
         create index by_inner on note using ivfflat (v ext.vector_ip_ops) with (lists = 20);
         analyze note;
         select format('alter database %I set enable_seqscan = off', current_database()) \\gexec",
    );
    let gateway = Gateway::with_settings(&database, EXPLAINING);
    for (name, operator) in [("l2", "<->"), ("cosine", "<=>"), ("inner", "<#>")] {
        let (distance, sql) = (
            format!("vector.{name}(v,[1,0,0.5])"),
            format!("(v operator(ext.{operator}) '[1,0,0.5]') + 0"),
        );
        let nearest = format!("$sort={distance}&$limit=500");
        assert_served(
            &database,
            &gateway,
            "note",
            (&nearest, &format!("order by {sql}, id limit 500"), ""),
        );
        assert_served(
            &database,
            &gateway,
            "note",
            (&format!("$filter={distance} lt 0.3"), &format!("where {sql} < 0.3"), ""),
        );
        let approximate = target("note", &format!("{nearest}&$approximate=true"));
        assert_eq!(
            indexes_in(&gateway.json(&format!("{approximate}&$explain"))),
            [format!("by_{name}")]
        );
        let page = gateway.get(&approximate).ok();
        assert!((1..500).contains(&page.json().as_array().unwrap().len()));
        assert_eq!((page.count(), page.link("last")), (Some(2000), None));
    }
    for (query, code, words) in [
        ("$approximate=true", "invalid_parameter", "limit"),
        ("$approximate=true&$limit=5&$after=", "invalid_parameter", "position"),
        ("$filter=vector.l2(v,[1]) lt 1", "invalid_calculation", "different lengths"),
    ] {
        gateway
            .get(&target("note", &format!("$sort=vector.l2(v,[1,0,0])&{query}")))
            .assert_problem(400, code, &[words]);
    }
}
