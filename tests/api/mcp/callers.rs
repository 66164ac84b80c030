use serde_json::json;

use super::{Client, message, start};
use crate::support::Database;
use crate::support::signer::Signer;

const SECRET: &str = "a secret of more than thirty-two bytes";

pub fn tenants(role: &str) -> Database {
    Database::new(&format!(
        "create role {role};
         create table team (id int primary key);
         create table note (id int primary key, team_id int references team, tenant text, body text);
         insert into team values (1);
         insert into note select n, 1, tenant, tenant || ' secret ' || n
             from generate_series(1, 9) n, lateral (select (array['acme', 'globex', 'globex'])[n % 3 + 1] as tenant) t;
         alter table note enable row level security;
         create policy own on note using (tenant = current_setting('request.jwt.claims')::json ->> 'tenant');
         grant all on team, note to {role}"
    ))
}

#[test]
fn two_tenants_on_one_connection_see_nothing_of_each_other() {
    let database = tenants("mcp_tenant");
    let settings = format!(
        "{}\ndatabase.pool_size = 1\nauth.jwt = {{ secret = '{SECRET}', roles = ['mcp_tenant'] }}",
        super::WRITING
    );
    let gateway = start(&database, &settings, "");
    let [acme, globex] = ["acme", "globex"].map(|it| {
        format!(
            "Authorization: Bearer {}",
            Signer::secret("HS256", SECRET).token(&json!({"role": "mcp_tenant", "tenant": it}))
        )
    });
    let clients = [
        ("acme", "globex", Client::of(&gateway).with(&acme)),
        ("globex", "acme", Client::of(&gateway).with(&globex)),
    ];
    let first_page = json!({"set": "note", "limit": 1, "sort": "id"});
    let before = database.contents();
    for (place, (tenant, other, client)) in clients.iter().enumerate() {
        let own = |rest: &str| {
            database.column(&format!(
                "select body from note where tenant = '{tenant}' {rest} order by id"
            ))
        };
        let count = own("").as_array().unwrap().len();
        let theirs = clients[1 - place].2.call("read", first_page.clone());
        let their_id = &theirs["rows"][0]["id"];
        assert_eq!(client.call("read", first_page.clone())["count"], count);
        assert_eq!(client.walk("read", first_page.clone(), "rows", "body"), own(""));
        let continued = json!({"set": "note", "sort": "id", "after": theirs["after"]});
        assert_eq!(
            client.walk("read", continued, "rows", "body"),
            own(&format!("and id > {their_id}"))
        );
        let team = client.call(
            "read",
            json!({"set": "team", "expand": "note($count=true)", "compute": "note/$count as n"}),
        );
        assert!(
            !team.to_string().contains(other)
                && team["rows"][0]["n"] == count
                && team["rows"][0]["note@odata.count"] == count,
            "{team}"
        );
        assert_eq!(
            client.call(
                "read",
                json!({"set": "team", "filter": format!("note/any(n: n/tenant eq '{other}')")})
            )["count"],
            0
        );
        let probe = json!({"set": "note", "filter": format!("1 div (id sub {their_id}) gt -9")});
        assert_eq!(client.call("read", probe)["count"], count);
        assert!(
            !client
                .refusal("read", json!({"set": "note", "filter": "cast(body,integer) eq 1"}), "")
                .contains(other)
        );
        let absent = client.refusal("delete", json!({"set": "note", "key": 99}), "");
        assert_eq!(client.refusal("delete", json!({"set": "note", "key": their_id}), ""), absent);
        assert_eq!(
            client.refusal(
                "update",
                json!({"set": "note", "key": their_id, "values": {"body": "x"}}),
                ""
            ),
            absent
        );
    }
    assert_eq!(database.contents(), before);
}

#[test]
fn a_client_with_no_token_is_told_where_to_get_one() {
    let database = Database::new("create role mcp_guest");
    let settings = format!(
        "{}\nauth.jwt = {{ secret = '{SECRET}', roles = ['mcp_guest'], issuer = 'https://login.example.org/' }}",
        super::ON
    );
    let gateway = start(&database, &settings, "");
    let origin = format!("http://{}", gateway.address);
    let path = "/.well-known/oauth-protected-resource/mcp";
    for client in [Client::of(&gateway), Client::of(&gateway).with("Authorization: Bearer a.b.c")] {
        let refusal = client.send(&message("tools/list", json!({}))).expect(401);
        let challenge = refusal.header("www-authenticate").unwrap();
        assert!(
            challenge.starts_with("Bearer ")
                && challenge.ends_with(&format!(r#", resource_metadata="{origin}{path}""#)),
            "{challenge}"
        );
    }
    let expected = json!({"resource": format!("{origin}/mcp"), "authorization_servers": ["https://login.example.org/"], "bearer_methods_supported": ["header"]});
    assert_eq!(gateway.json(path), expected);
    assert_eq!(gateway.json("/.well-known/oauth-protected-resource"), expected);
    assert_eq!(
        gateway.get("/api").expect(401).header("www-authenticate"),
        Some(r#"Bearer realm="rowgate""#)
    );
}

#[test]
fn the_check_of_each_request_and_the_limits_of_a_role_hold() {
    let database = Database::new(
        "create role mcp_limited; create table number as select generate_series(1, 9) as n; grant select on number to mcp_limited;
         create schema app; grant usage on schema app to public;
         create function app.check() returns void language plpgsql as $$ begin
             if current_setting('request.headers')::json ->> 'x-banned' is not null then raise sqlstate 'PT402' using message = 'Pay first.'; end if;
         end $$",
    );
    let settings = "dialect.mcp.enabled = true\nauth.anonymous_role = 'mcp_limited'\nrole.mcp_limited.max_rows = 4
        database = { pre_request = 'app.check', request_context = true }";
    let gateway = start(&database, settings, "");
    let page = Client::of(&gateway).call("read", json!({"set": "number"}));
    assert_eq!(
        (page["rows"].as_array().unwrap().len(), &page["count"], &page["after"]),
        (4, &json!(9), &json!("4"))
    );
    let banned = Client::of(&gateway).with("X-Banned: 1");
    for (tool, arguments) in [
        ("list_sets", json!({})),
        ("describe_set", json!({"set": "number"})),
        ("read", json!({"set": "number"})),
    ] {
        let answer = banned.send(&super::tool_call(tool, arguments));
        assert!(
            answer.text().contains("Pay first.") && !answer.text().contains("number"),
            "{}",
            answer.text()
        );
    }
}
