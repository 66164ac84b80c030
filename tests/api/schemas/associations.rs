use serde_json::json;

use super::serve;
use crate::definitions::names;

const SCHEMA: &str = "
    create table app_user (org_id int, id int, name text, primary key (org_id, id));
    create table ticket (id int primary key, org_id int not null, assignee_id int, requester_id int,
        foreign key (org_id, assignee_id) references app_user, foreign key (org_id, requester_id) references app_user);
    create table author (id int primary key, name text);
    create table book (id int primary key, author_id int references author);
    create table ebook (primary key (id)) inherits (book);
    create table shelf (id int primary key);
    create table slot (id serial primary key, book_id int not null references book, shelf_id int not null references shelf,
        unique (book_id, shelf_id));
    create view author_list as select id, name, (select count(*) from book where author_id = author.id) as books from author;
    insert into app_user values (1, 1, 'a'), (1, 2, 'b'), (2, 1, 'other');
    insert into ticket values (1, 1, 1, 2);
    insert into author values (1, 'Quill');
    insert into book values (1, 1);
    insert into ebook values (2, 1);
    insert into shelf values (7), (8);
    insert into slot (book_id, shelf_id) values (1, 7);";

#[test]
fn further_associations_work_by_name_and_change_no_other_answer() {
    let (database, gateway) = serve(SCHEMA, "");
    let ticket =
        gateway.json("/api/ticket/1?$expand=assignee,requester,org_id_assignee_id_to_app_user");
    let people = ["assignee", "requester", "org_id_assignee_id_to_app_user"]
        .map(|name| &ticket[name]["name"]);
    assert_eq!(people, ["a", "b", "a"]);
    assert_eq!(gateway.column("/api/ticket?requester/name=b", "id"), json!([1]));
    assert_eq!(gateway.column("/api/app_user/1,2/ticket_by_requester", "id"), json!([1]));
    assert_eq!(gateway.json("/api/book/1?$expand=shelf")["shelf"], json!([{"id": 7}]));
    assert_eq!(gateway.json("/api/ebook/2?$expand=author")["author"]["name"], "Quill");

    gateway.write("POST", "/api/book/1/shelf", &[], json!({"id": 8})).expect(204);
    gateway.delete("/api/book/1/shelf/7").expect(204);
    assert_eq!(database.column("select shelf_id from slot"), json!([8]));

    for (target, name) in [
        ("ticket/1", "assignee"),
        ("book/1", "shelf"),
        ("ebook/2", "author"),
        ("author/1", "ebook"),
    ] {
        for url in [
            format!("/api/{target}?$expand=$all&$links=true"),
            format!("/v1/{target}"),
            format!("/persistence/v2.0/{}/entity/{target}", database.name),
        ] {
            let answer = gateway.get(&url).ok();
            let is_linked = answer.text().contains(&format!("{target}/{name}\""));
            assert!(answer.json().get(name).is_none() && !is_linked, "{url}: {}", answer.text());
        }
    }
}

#[test]
fn an_entry_lists_a_further_association_and_a_column_keeps_its_name() {
    let script = format!("{SCHEMA} alter table ticket add requester text default 'own';");
    let (_database, gateway) =
        serve(&script, "set.book.association.shelf = {}\nset.ticket.association.assignee = {}");
    assert_eq!(gateway.json("/api/book/1?$expand=$all")["shelf"], json!([{"id": 7}]));
    assert_eq!(
        names(&gateway, "ticket", "associations"),
        json!(["assignee", "org_id_requester_id_to_app_user"])
    );
    assert_eq!(gateway.json("/api/ticket/1")["requester"], "own");
    gateway.get("/api/ticket/1?$expand=requester").assert_problem(400, "unknown_association", &[]);
}

#[test]
fn a_further_association_is_no_way_round_a_hidden_one() {
    let hiding =
        "set.book.association.slot.hidden = true\nset.book.association.author.hidden = true
        set.ticket.association.org_id_assignee_id_to_app_user.hidden = true";
    let (_database, gateway) = serve(SCHEMA, hiding);
    for target in ["book/1?$expand=shelf", "ebook/2?$expand=author", "ticket/1?$expand=assignee"] {
        gateway.get(&format!("/api/{target}")).assert_problem(400, "unknown_association", &[]);
    }
}

#[test]
fn what_a_view_computes_with_a_subquery_can_be_sent_back() {
    let (database, gateway) = serve(SCHEMA, "");
    let mut author = gateway.json("/api/author_list/1");
    author["name"] = json!("Inkwell");
    gateway.write("PUT", "/api/author_list/1", &[], author).expect(204);
    assert_eq!(database.column("select name from author"), json!(["Inkwell"]));
}
