use std::time::UNIX_EPOCH;

use serde_json::{Value, json};

use super::{
    ANONYMOUS, Caller, ROLES, SECRET, TENANTS, assert_unauthorized, bearer, serve, serve_command,
    serve_with, with_secret,
};
use crate::support::http::Response;
use crate::support::signer::{Signer, base64};
use crate::support::{Gateway, assert_refused, assert_refused_in, directory_of, eventually};

const KEY_FILE: &str = "auth.jwt.public_key_file = 'key'\n";

pub fn whoami(gateway: &Gateway, token: &str) -> Response {
    gateway.request("GET", "/api/whoami", &[&bearer(token)])
}

fn role_of(gateway: &Gateway, claims: Value) -> Value {
    Caller::claiming(claims).get(gateway, "/api/whoami").ok().json()[0]["role"].take()
}

#[test]
fn every_algorithm_works_with_a_secret_a_pem_file_or_a_jwk_file() {
    let signers = ["RS256", "PS512", "ES256", "ES384", "EdDSA"].map(|name| Signer::new(name, name));
    let secrets = ["HS256", "HS384", "HS512"].map(|name| Signer::secret(name, SECRET));
    let pem: String = signers.iter().map(|signer| signer.pem.as_str()).collect();
    let set = json!({"keys": signers.iter().map(|signer| &signer.jwk).collect::<Vec<_>>()});
    let claims = r#"{"role": "clerk", "big": 12345678901234567890.10}"#;
    for keys in [format!("\u{feff}{}", pem.replace('\n', "\r\n")), pem, set.to_string()] {
        let gateway =
            serve_with(&TENANTS, &[("gateway.toml", &with_secret(KEY_FILE)), ("key", &keys)]);
        for signer in signers.iter().chain(&secrets) {
            let answer = whoami(&gateway, &signer.token(&claims));
            assert_eq!(
                answer.json(),
                json!([{"role": "clerk", "claims": claims}]),
                "{}",
                signer.header
            );
        }
        assert_unauthorized(
            &whoami(&gateway, &Signer::new("ES256", "ES256").token(&claims)),
            &["not signed"],
        );
    }
}

#[test]
fn a_forged_token_is_refused_even_where_anonymous_callers_are_not() {
    let (signer, claims) = (Signer::new("RS256", "a"), json!({"role": "manager"}));
    let settings = format!("{KEY_FILE}{ROLES}{ANONYMOUS}");
    let gateway = serve_with(&TENANTS, &[("gateway.toml", &settings), ("key", &signer.pem)]);
    let honest = signer.token(&json!({"role": "clerk"}));
    whoami(&gateway, &honest).ok();

    let (parts, payload): (Vec<&str>, _) =
        (honest.split('.').collect(), base64(claims.to_string()));
    let unsigned =
        |algorithm: &str| format!("{}.{payload}.", base64(json!({"alg": algorithm}).to_string()));
    let mut with_own_key = Signer::new("RS256", "a");
    with_own_key.header["jwk"] = with_own_key.jwk.clone();
    for forged in [
        unsigned("none"),
        unsigned("None"),
        unsigned("RS256"),
        format!("{}.{payload}.{}", parts[0], parts[2]),
        format!("{}.{}", parts[0], parts[1]),
        Signer::secret("HS256", &signer.pem).token(&claims),
        Signer::secret("HS256", "").token(&claims),
        Signer::new("ES256", "a").token(&claims),
        with_own_key.token(&claims),
        signer.token(&"[]"),
        signer.token(&"role"),
        "...".into(),
        String::new(),
    ] {
        assert_unauthorized(&whoami(&gateway, &forged), &[]);
    }
    let mut critical = signer;
    critical.header["crit"] = json!(["unheard-of"]);
    assert_unauthorized(&whoami(&gateway, &critical.token(&claims)), &[]);
}

#[test]
fn times_issuer_and_audience_are_checked() {
    let gateway =
        serve(&TENANTS, &with_secret("auth.jwt.audience = 'shop'\nauth.jwt.issuer = 'us'"));
    let now = UNIX_EPOCH.elapsed().unwrap().as_secs();
    let with = |claim: &str, value: Option<Value>| {
        let mut claims =
            json!({"role": "clerk", "aud": "shop", "iss": "us", "exp": now + 600, "nbf": now});
        match value {
            Some(value) => claims[claim] = value,
            None => _ = claims.as_object_mut().unwrap().remove(claim),
        }
        Caller::claiming(claims).get(&gateway, "/api/plan")
    };
    with("aud", Some(json!(["other", "shop"]))).ok();
    with("exp", None).ok();
    with("sub", Some(json!(7))).ok();
    for (claim, value, word) in [
        ("exp", Some(json!(now - 60)), "expired"),
        ("exp", Some(json!(0)), "expired"),
        ("exp", Some(json!(-1)), ""),
        ("exp", Some(json!((now - 60).to_string())), ""),
        ("nbf", Some(json!(now + 600)), "not valid yet"),
        ("nbf", Some(json!("tomorrow")), ""),
        ("nbf", Some(json!(1e30)), ""),
        ("aud", Some(json!("shops")), "audience"),
        ("aud", Some(json!([])), "audience"),
        ("aud", Some(json!(7)), "aud"),
        ("aud", Some(Value::Null), "aud"),
        ("aud", None, "aud"),
        ("iss", Some(json!("them")), "issuer"),
        ("iss", None, "iss"),
    ] {
        let response = with(claim, value.clone());
        assert_eq!(response.status, 401, "{claim} {value:?}");
        assert_unauthorized(&response, &[word]);
        assert!(response.header("www-authenticate").unwrap().contains("invalid_token"));
    }
}

#[test]
fn a_token_that_has_been_taken_expires_all_the_same_and_vouches_for_no_other() {
    let gateway = serve(&TENANTS, &with_secret("auth.jwt.leeway = '0s'"));
    let now = || UNIX_EPOCH.elapsed().unwrap().as_secs();
    let (signer, expiry) = (Signer::secret("HS256", SECRET), now() + 5);
    let token = signer.token(&json!({"role": "clerk", "exp": expiry}));
    (0..3).for_each(|_| assert_eq!(whoami(&gateway, &token).ok().column("role"), json!(["clerk"])));

    let other = signer.token(&json!({"role": "manager", "exp": expiry}));
    let [(message, signature), (other_message, other_signature)] =
        [&token, &other].map(|it| it.rsplit_once('.').unwrap());
    for forged in [format!("{message}.{other_signature}"), format!("{other_message}.{signature}")] {
        assert_unauthorized(&whoami(&gateway, &forged), &["not signed"]);
    }
    eventually("its time is over", || now() > expiry);
    assert_unauthorized(&whoami(&gateway, &token), &["expired"]);
}

#[test]
fn a_token_without_a_listed_role_never_runs_as_the_login() {
    let (closed, open) =
        (serve(&TENANTS, &with_secret("")), serve(&TENANTS, &with_secret(ANONYMOUS)));
    for role in [
        json!("doorman"),
        json!("unlisted"),
        json!("postgres"),
        json!("none"),
        json!(""),
        json!("CLERK"),
        json!(1),
        json!([]),
    ] {
        for gateway in [&closed, &open] {
            Caller::claiming(json!({"role": role})).get(gateway, "/api/whoami").assert_problem(
                403,
                "forbidden",
                &["role"],
            );
        }
    }
    for claims in [json!({"sub": "ann"}), json!({"role": null})] {
        Caller::claiming(claims.clone()).get(&closed, "/api/whoami").assert_problem(
            403,
            "forbidden",
            &["names no role"],
        );
        assert_eq!(role_of(&open, claims), "visitor");
    }
}

#[test]
fn the_role_claim_may_be_nested_a_url_or_a_list() {
    for (setting, claims) in [
        (
            "realm.roles",
            json!({"role": "clerk", "realm": {"roles": ["other", "clerk", "manager"]}}),
        ),
        ("https://example.org/role", json!({"https://example.org/role": "manager"})),
        ("/a.b/0", json!({"a.b": ["manager", "clerk"]})),
    ] {
        let gateway = serve(&TENANTS, &with_secret(&format!("auth.jwt.role_claim = '{setting}'")));
        assert_eq!(role_of(&gateway, claims), "manager");
    }
}

#[test]
fn without_credentials_every_route_gives_the_same_answer() {
    let gateway = serve(&TENANTS, &with_secret(""));
    let said = |method: &str, target: &str| {
        let response = gateway.write(method, target, &[], "{");
        assert_unauthorized(&response, &[]);
        response.text().replace(response.header("x-request-id").unwrap(), "")
    };
    for target in [
        "/index",
        "/openapi.json",
        "/v1/openapi.json",
        "/api",
        "/api/plan",
        "/api/plam",
        "/api/plan/metadata",
        "/api/plan?x=%",
        "/api/$functions",
        "/api/$batch",
        "/metrics",
    ] {
        for method in ["GET", "POST", "DELETE", "OPTIONS"] {
            assert_eq!(said(method, target), said("GET", "/api/payroll"));
        }
    }
    let header = Caller::new("clerk", "acme").header;
    assert_unauthorized(&gateway.request("GET", "/api", &[&header, &header]), &["more than one"]);
    gateway.request("GET", "/api", &[&header.replace("Bearer", "bEARER ")]).ok();
    gateway.get("/livez").ok();
    gateway.get("/readyz").ok();
}

#[test]
fn a_secret_in_a_file_is_rotated_with_no_restart_and_a_bad_one_is_not_taken() {
    let settings = format!("auth.jwt.secret_file = 'secret'\n{ROLES}");
    let gateway =
        serve_with(&TENANTS, &[("gateway.toml", &settings), ("secret", &format!("{SECRET}\n"))]);
    let next = SECRET.to_uppercase();
    let [old, new] = [SECRET, &next]
        .map(|secret| Signer::secret("HS256", secret).token(&json!({"role": "clerk"})));
    whoami(&gateway, &old).ok();
    gateway.save("secret", &next);
    eventually("the new secret holds", || whoami(&gateway, &new).status == 200);
    assert_unauthorized(&whoami(&gateway, &old), &[]);

    for (file, text, word) in
        [("secret", "short", "32 bytes"), ("gateway.toml", "# nothing", "own rights")]
    {
        gateway.save(file, text);
        assert!(gateway.post_reload().expect(500).text().contains(word));
        whoami(&gateway, &new).ok();
        assert_unauthorized(&gateway.get("/api/plan"), &[]);
    }
}

#[test]
fn settings_that_would_expose_more_than_is_meant_stop_the_start() {
    for (settings, word) in [
        (format!("auth.jwt.secret = 'hunter2'\n{ROLES}"), "32 bytes"),
        (
            format!("auth.jwt.secret = {:?}\n{ROLES}", Signer::new("ES256", "").pem),
            "public_key_file",
        ),
        (format!("auth.jwt.secret = '{SECRET}'"), "`roles`"),
        (ROLES.into(), "needs a key"),
        (with_secret("auth.anonymous = true"), "anonymous_role"),
        (with_secret("auth.anonymous = true\nauth.anonymous_role = 'doorman'"), "own login"),
        (with_secret("auth.anonymous = true\nauth.anonymous_role = 'none'"), "`none`"),
        (with_secret("auth.jwt.audience = ''"), "empty"),
        (with_secret("").replace("clerk", "clark"), "`clark` does not exist"),
        (with_secret("").replace("clerk", "stranger"), "GRANT \"stranger\" TO \"doorman\""),
        (format!("auth.jwt.jwks_url = 'http://issuer.invalid/keys'\n{ROLES}"), "https"),
    ] {
        assert_refused(&mut serve_command(&TENANTS), settings, &[word]);
    }
    let private = rcgen::KeyPair::generate().unwrap().serialize_pem();
    for (key, word) in [
        (private, "private key"),
        ("hunter2".into(), "must hold public keys"),
        (Signer::secret("HS256", SECRET).jwk.to_string(), "must hold public keys"),
    ] {
        let directory =
            directory_of(&[("gateway.toml", format!("{KEY_FILE}{ROLES}")), ("key", key)]);
        assert_refused_in(&mut serve_command(&TENANTS), directory.path(), &[word]);
    }
}

#[test]
fn with_no_leeway_a_token_ends_at_its_exp() {
    let gateway = serve(&TENANTS, &with_secret("auth.jwt.leeway = '0s'"));
    let status = |end: f64| {
        whoami(
            &gateway,
            &Signer::secret("HS256", SECRET).token(&json!({"role": "clerk", "exp": end})),
        )
        .status
    };
    for _ in 0..3 {
        let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
        assert_eq!([now.floor(), now, now + 600.0].map(status), [401, 401, 200]);
    }
}
