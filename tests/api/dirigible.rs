//! DataService as Eclipse Dirigible served it.

use serde_json::json;

use crate::support::{Database, Gateway, directory_of, rowgate};

const SCHEMA: &str = "
    create table board (id serial primary key, name text);
    create table topic (id serial primary key, name text, status int, doc jsonb, board_id int references board, made date);
    create table comment (id serial primary key, topic_id int references topic, text text);
    create table vote (id serial primary key, comment_id int references comment);
    insert into board (name) values ('main');
    insert into topic (name, status, doc) values ('a', 3, '{\"x\": null}'), (null, 13, null);
    insert into comment (topic_id) values (1);
    insert into vote (comment_id) values (1);";

fn serve(compatibility: &str) -> (Database, Gateway) {
    let database = Database::new(SCHEMA);
    let settings = format!(
        "dialect.dataservice = {{ path = '/js', suffix = '.js', compatibility = '{compatibility}' }}"
    );
    let definitions = "set.board.name = 'svc/board'\nset.vote.name = 'svc/vote'\nset.topic.property.made.read_only = true";
    let files =
        directory_of(&[("gateway.toml", settings.as_str()), ("schemas/api.toml", definitions)]);
    let gateway =
        Gateway::launch_in(rowgate().args(["serve", "--allow-writes", &database.url()]), files);
    (database, gateway)
}

#[test]
fn a_path_and_a_suffix_change_only_the_urls() {
    let (_database, gateway) = serve("none");
    assert_eq!(gateway.json("/js/topic.js/count?status=3"), json!({"count": 1}));
    assert_eq!(
        gateway.json("/js/topic.js/1/comment"),
        json!([{"id": 1, "topic_id": 1, "text": null}])
    );
    assert_eq!(gateway.column("/js/topic.js?status='>%2012'", "id"), json!([2]));
    assert_eq!(gateway.column("/js/comment.js/1/vote", "id"), json!([1]));
    assert_eq!(gateway.column("/js/topic.js?name='a'", "id"), json!([]));
    assert_eq!(gateway.walk("/js/topic.js?$limit=1", "id"), json!([1, 2]));
    let created = gateway.write("POST", "/js/svc/board.js", &[], json!({"name": "b"})).expect(204);
    let location = created.header("location").unwrap();
    assert!(location.ends_with("/js/svc/board.js/2"), "{location}");
    assert_eq!(gateway.json(location)["name"], "b");
    assert!(gateway.json("/openapi.json")["paths"]["/js/svc/board.js/{id}"].is_object());
    gateway.get("/js/topic.js?thread=true").assert_problem(400, "unknown_parameter", &[]);
    gateway.get("/js/topic").expect(404);
    gateway.get("/api/topic").expect(404);
}

#[test]
fn reads_answer_as_dirigible_did() {
    let (_database, gateway) = serve("dirigible");
    let expanded = json!([
        {"id": 1, "name": "a", "status": 3, "doc": {"x": null}, "comment": [{"id": 1, "topic_id": 1}]},
        {"id": 2, "status": 13, "comment": []},
    ]);
    assert_eq!(
        gateway.json("/js/topic.js?expanded=true&thread=true&cascaded=no&$filter=name"),
        expanded
    );
    let page = gateway.get("/js/topic.js?status=3&limit=1").ok();
    assert_eq!((page.column("id"), page.count(), page.link("next")), (json!([1]), Some(2), None));
    assert_eq!(gateway.json("/js/topic.js/count?status=3"), json!({"count": 2}));
    for (target, status) in
        [("/js/topic.js/9", 404), ("/js/nothing.js", 404), ("/js/topic.js?status=x", 400)]
    {
        let failure = gateway.get(target).expect(status);
        assert_eq!(failure.header("content-type"), Some("application/json"));
        assert_eq!(failure.json()["err"]["code"], status);
        assert!(failure.json()["err"]["message"].is_string());
    }
}

#[test]
fn writes_ignore_what_dirigible_ignored() {
    let (database, gateway) = serve("dirigible");
    let copy = json!({"id": 1, "name": "c", "age": "2h", "board": {"name": "other"}, "comment": [{"id": 1, "topic_id": 1, "text": "t", "age": 1}]});
    let created = gateway.write("POST", "/js/topic.js?cascaded=true", &[], copy).expect(204);
    assert!(created.header("location").unwrap().ends_with("/js/topic.js/3"));
    let stale = json!({"id": "3", "name": "d", "made": "2020-01-01", "age": "3h", "comment": [{"id": 2, "text": "old"}]});
    gateway.write("PUT", "/js/topic.js/3", &[], stale).expect(204);
    gateway.delete("/js/topic.js?staus=3").expect(400);
    gateway
        .write("PATCH", "/js/topic.js?status=3&thread=true", &[], json!({"name": "x"}))
        .expect(400);
    gateway.delete("/js/topic.js/1?$filter=name").expect(400);
    gateway.write("POST", "/js/topic.js?$upsrt", &[], json!({"id": 2})).expect(400);
    let child = gateway
        .write("POST", "/js/topic.js/1/comment", &[], json!({"id": 2, "text": "copy"}))
        .expect(204);
    assert!(child.header("location").unwrap().ends_with("/js/comment.js/3"));
    gateway.delete("/js/topic.js/1?cascaded=false").expect(204);
    assert_eq!(gateway.delete("/js/topic.js/1").expect(404).json()["err"]["code"], 404);
    assert_eq!(
        database.contents(),
        json!([["(1,main)"], ["(2,3,t)"], ["(2,,13,,,)", "(3,d,,,,)"], []])
    );
}
