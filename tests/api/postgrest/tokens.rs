//! Who a caller of `rowgate postgrest` is.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::{SECRET, assert_error, bearer, library, replacing};
use crate::support::signer::Signer;

const WHO: &str = "create function who() returns json stable return json_build_array(current_user, current_setting('request.jwt.claims')::json);
    revoke all on cover from walk_in; revoke all on shelf from patron;";

#[test]
fn a_token_is_checked_by_postgrests_rules() {
    let database = library(WHO);
    let gateway = replacing(&database, &[("JWT_AUD", "us")]);
    let who = |claims: Value| gateway.request("GET", "/rpc/who", &[&bearer(claims)]);
    assert_eq!(who(json!({"role": "patron", "aud": ["them", "us"]})).ok().json()[0], "patron");
    assert_eq!(
        who(json!({"sub": "a"})).ok().json(),
        json!(["walk_in", {"sub": "a", "role": "walk_in"}])
    );
    assert_eq!(
        gateway.request("GET", "/rpc/who", &["Authorization: Basic eDp5"]).ok().json()[0],
        "walk_in"
    );
    assert_eq!(assert_error(who(json!({"exp": 1})), 401, "PGRST303")["message"], "JWT expired");
    for claims in [
        json!({"aud": "them"}),
        json!({"aud": 1}),
        json!({"exp": "soon"}),
        json!({"nbf": 9e9}),
        json!({"iat": 9e9}),
        json!({"role": "none"}),
    ] {
        assert_error(who(claims), 401, "PGRST303");
    }
    assert_error(who(json!({"role": "trespasser"})), 403, "42501");
    assert_error(who(json!({"role": "nobody"})), 401, "22023");
    let forged = Signer::secret("HS256", &SECRET.to_uppercase()).token(&json!({"role": "patron"}));
    assert_error(
        gateway.request("GET", "/book", &[&format!("Authorization: Bearer {forged}")]),
        401,
        "PGRST301",
    );
    assert_error(gateway.get("/cover"), 401, "42501");
    assert_error(
        gateway.request("GET", "/shelf", &[&bearer(json!({"role": "patron"}))]),
        403,
        "42501",
    );
}

#[test]
fn with_no_secret_and_no_anonymous_role_nobody_runs_as_the_login() {
    let database = library("grant all on book to librarian;");
    let closed = replacing(&database, &[("DB_ANON_ROLE", ""), ("JWT_SECRET", "")]);
    assert_error(closed.get("/book"), 401, "PGRST302");
    assert_error(
        closed.request("GET", "/book", &[&bearer(json!({"role": "patron"}))]),
        500,
        "PGRST300",
    );
    assert_error(
        replacing(&database, &[("DB_ANON_ROLE", "")]).request(
            "GET",
            "/book",
            &[&bearer(json!({}))],
        ),
        401,
        "PGRST302",
    );
}

#[test]
fn the_secret_can_be_base64_or_a_set_of_keys() {
    let database = library(WHO);
    let (shared, public) = (Signer::secret("HS256", SECRET), Signer::new("ES256", "one"));
    let claims = json!({"app": {"roles": ["guest", "patron"]}});
    for (secret, is_base64, signers) in [
        (BASE64_STANDARD.encode(SECRET), "true", vec![&shared]),
        (public.jwk.to_string(), "false", vec![&public]),
        (json!({"keys": [shared.jwk, public.jwk]}).to_string(), "false", vec![&shared, &public]),
    ] {
        let gateway = replacing(
            &database,
            &[
                ("JWT_SECRET", &secret),
                ("JWT_SECRET_IS_BASE64", is_base64),
                ("JWT_ROLE_CLAIM_KEY", "$.app.roles[1]"),
            ],
        );
        let who = |signer: &Signer| {
            gateway.request(
                "GET",
                "/rpc/who",
                &[&format!("Authorization: Bearer {}", signer.token(&claims))],
            )
        };
        signers.into_iter().for_each(|signer| assert_eq!(who(signer).ok().json()[0], "patron"));
        assert_error(who(&Signer::secret("HS256", &secret)), 401, "PGRST301");
    }
}

#[test]
fn a_role_that_only_a_token_names_gets_its_settings() {
    let database =
        library("create function memory() returns text stable return current_setting('work_mem');");
    database
        .execute(&format!("alter role patron in database {} set work_mem = '77kB'", database.name));
    let gateway = replacing(&database, &[("DB_POOL", "1")]);
    assert_eq!(
        gateway.request("GET", "/rpc/memory", &[&bearer(json!({"role": "patron"}))]).ok().json(),
        "77kB"
    );
    assert_eq!(
        gateway.json("/rpc/memory"),
        database.json("select to_json(current_setting('work_mem'))")
    );
}

#[test]
fn a_function_or_else_the_role_chooses_the_isolation_level() {
    let body = "language sql as $$select current_setting('transaction_isolation')$$;";
    let own = "set default_transaction_isolation = 'repeatable read'";
    let database = library(&format!("create function reads() returns text stable {body} create function writes() returns text {body}
        create function own_reads() returns text stable {own} {body} create function own_writes() returns text {own} {body}"));
    database.execute(&format!(
        "alter role walk_in in database {} set default_transaction_isolation = serializable",
        database.name
    ));
    let gateway = replacing(&database, &[]);
    let levels = ["reads", "writes", "own_reads", "own_writes"]
        .map(|name| gateway.write("POST", &format!("/rpc/{name}"), &[], "{}").ok().json());
    assert_eq!(levels, ["serializable", "serializable", "repeatable read", "repeatable read"]);
}
