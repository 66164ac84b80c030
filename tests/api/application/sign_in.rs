//! Functions with `token = true`.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};

use super::{SECRET, member, notes, serve_defined, settings, with_store};
use crate::support::http::Response;
use crate::support::signer::{Signer, base64};
use crate::support::{Gateway, assert_refused_in, directory_of, parse, rowgate};

const LOGIN: &str = "
    create table app.try (claims text);
    create function login(claims text) returns json security definer set search_path = '' language sql as
        'insert into app.try values (claims); select claims::json';
    create function peek() returns jsonb stable return '{\"role\": \"member\", \"org\": 1}'::jsonb;";
const TOKENS: &str = "function.login.token = true\nfunction.peek.token = true";

fn login(gateway: &Gateway, claims: Option<&str>) -> Response {
    gateway.write("POST", "/api/$functions/login", &[], json!({"claims": claims}))
}

fn part(token: &str, index: usize) -> String {
    String::from_utf8(BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(index).unwrap()).unwrap())
        .unwrap()
}

fn notes_of(gateway: &Gateway, answer: &Response) -> Value {
    let header =
        format!("Authorization: Bearer {}", answer.json()["access_token"].as_str().unwrap());
    gateway.request("GET", "/api/note", &[&header]).ok().column("n")
}

#[test]
fn the_gateway_signs_the_claims_and_sets_its_own() {
    let database = notes(LOGIN);
    let gateway = serve_defined(
        &database,
        "auth.jwt.issuer = 'us'\nauth.jwt.audience = 'app'\nauth.jwt.lifetime = '10m'",
        TOKENS,
    );
    let answer = login(&gateway, Some(r#" {"role": "member", "org": 2, "big": 12345678901234567890123, "\u0065xp": 9999999999, "iss": "them", "aud": "x", "iat": 1}"#)).ok();
    let token = answer.json()["access_token"].as_str().unwrap().to_owned();
    assert_eq!(
        answer.json(),
        json!({"access_token": token, "token_type": "Bearer", "expires_in": 600})
    );
    assert_eq!((answer.header("cache-control"), answer.header("etag")), (Some("no-store"), None));

    let (claims, now) = (
        parse(&part(&token, 1)),
        database.json("select extract(epoch from now())::int8").as_i64().unwrap(),
    );
    let issued = claims["iat"].as_i64().unwrap();
    assert!((now - issued).abs() < 60);
    assert_eq!(
        claims,
        parse(&format!(
            r#"{{"role":"member","org":2,"big":12345678901234567890123,"iat":{issued},"exp":{},"iss":"us","aud":"app"}}"#,
            issued + 600
        ))
    );
    let mut signer = Signer::secret("HS256", SECRET);
    signer.header = parse(&part(&token, 0));
    assert_eq!(signer.token(&part(&token, 1)), token);
    assert_eq!(notes_of(&gateway, &answer), json!([300]));
    assert!(!gateway.log().contains(&base64(part(&token, 1))));
}

#[test]
fn null_is_a_401_that_is_committed_and_bad_claims_give_no_token() {
    let database = notes(LOGIN);
    let gateway = serve_defined(&database, "", TOKENS);
    for claims in [None, Some("null")] {
        let answer = login(&gateway, claims);
        answer.assert_problem(401, "unauthorized", &[]);
        assert!(answer.header("www-authenticate").is_some());
    }
    assert_eq!(database.json("select count(*) from app.try"), 2);
    for claims in [
        r#"{"role": "porter"}"#,
        r#"{"role": "guest"}"#,
        r#"{"sub": "ann"}"#,
        r#"{"role": ["member", "postgres"]}"#,
    ] {
        login(&gateway, Some(claims)).assert_problem(403, "forbidden", &["auth.jwt.roles"]);
    }
    for claims in [
        r#"{"role": "member", "r\u006fle": "chief"}"#,
        r#"{"role": "member", "a": {"b": 1, "b": 2}}"#,
        r#"[{"role": "member"}]"#,
        r#""member""#,
    ] {
        login(&gateway, Some(claims)).assert_problem(500, "database_fault", &["claims"]);
    }
}

#[test]
fn only_a_plain_post_to_its_own_route_reaches_it() {
    let database = with_store(LOGIN);
    let gateway =
        serve_defined(&database, "write.idempotency = true\nread.explain = ['guest']", TOKENS);
    let body = json!({"claims": r#"{"role": "member"}"#});
    for (name, body) in [("login", &body), ("peek", &json!({}))] {
        let route = format!("/api/$functions/{name}");
        for rest in [
            "?$select=value",
            "?$compute=1%20as%20value",
            "?$filter=true",
            "?value=1",
            "?$format=csv",
            "?$explain=true",
            "?$limit=1",
            "?@a=1",
            "/count",
            "/$count",
        ] {
            gateway.write("POST", &format!("{route}{rest}"), &[], body).expect(400);
        }
        gateway.write("POST", &route, &["Prefer: tx=rollback"], body).expect(400);
        gateway
            .write(
                "POST",
                "/api/$batch",
                &[],
                json!({"requests": [{"method": "POST", "url": route, "body": body}]}),
            )
            .expect(400);
        assert_eq!(gateway.get(&route).expect(405).header("allow"), Some("POST"));
        assert_eq!(gateway.json(&format!("{route}/metadata"))[0]["returns"], "token");
        assert_eq!(gateway.json("/openapi.json")["paths"][&route]["get"], json!(null));
    }
    assert_eq!(database.json("select count(*) from app.try"), 0);

    for _ in 0..2 {
        gateway
            .write(
                "POST",
                "/api/$functions/login",
                &[&member("ann", 1), "Idempotency-Key: k"],
                &body,
            )
            .ok();
    }
    assert_eq!(database.json("select json_build_array((select count(*) from app.try), (select count(*) from rowgate.store_key))"), json!([2, 0]));
}

#[test]
fn a_private_key_of_each_kind_signs_and_its_public_key_checks() {
    let database = notes(LOGIN);
    let start = |setting: &str, pem: &str, definitions: &str| {
        let toml = format!(
            "auth.anonymous = true\nauth.anonymous_role = 'guest'\nauth.jwt.roles = ['member']\nauth.jwt.{setting} = 'key.pem'"
        );
        let directory = directory_of(&[
            ("gateway.toml", &*toml),
            ("key.pem", pem),
            ("schemas/api.toml", definitions),
        ]);
        Gateway::launch_in(
            rowgate().args(["serve", &database.url_as("porter", "porter")]),
            directory,
        )
    };
    for (algorithm, kind) in [
        ("RS256", &rcgen::PKCS_RSA_SHA256),
        ("ES256", &rcgen::PKCS_ECDSA_P256_SHA256),
        ("ES384", &rcgen::PKCS_ECDSA_P384_SHA384),
        ("EdDSA", &rcgen::PKCS_ED25519),
    ] {
        let pair = rcgen::KeyPair::generate_for(kind).unwrap();
        let gateway = start("private_key_file", &pair.serialize_pem(), TOKENS);
        let answer = gateway.write("POST", "/api/$functions/peek", &[], "{}").ok();
        assert_eq!(
            parse(&part(answer.json()["access_token"].as_str().unwrap(), 0))["alg"],
            algorithm
        );
        assert_eq!(notes_of(&gateway, &answer), json!([100, 200]));
        assert_eq!(
            notes_of(&start("public_key_file", &pair.public_key_pem(), ""), &answer),
            json!([100, 200])
        );
    }
}

#[test]
fn a_definition_that_cannot_sign_is_refused_at_the_start() {
    let database = notes(&format!(
        "{LOGIN} create function login(a int) returns json return null::json; create function words() returns text return ''; create function many() returns setof json language sql as 'select null::json'"
    ));
    for (toml, definitions, word) in [
        (settings(""), "function.login.token = true", "several overloads"),
        (settings(""), "function.words.token = true", "`json`"),
        (settings(""), "function.many.token = true", "`json`"),
        (settings(""), "function.peek = { token = true, dry_run = true }", "dry_run"),
        (
            settings(""),
            "function.peek = { token = true, cache_control = 'max-age=1' }",
            "never cached",
        ),
        (String::new(), "function.peek.token = true", "private_key_file"),
        (settings("auth.jwt.private_key_file = 'gateway.toml'"), "", "PKCS #8"),
    ] {
        let directory =
            directory_of(&[("gateway.toml", &*toml), ("schemas/api.toml", definitions)]);
        assert_refused_in(rowgate().args(["serve", &database.url()]), directory.path(), &[word]);
    }
    let gateway = serve_defined(&database, "", "function.'login(text)'.token = true");
    assert!(login(&gateway, Some(r#"{"role": "member"}"#)).ok().json()["access_token"].is_string());
}
