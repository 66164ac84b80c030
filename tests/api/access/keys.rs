//! API keys and passwords.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Stdio;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use super::{Caller, SECRET, TENANTS, assert_unauthorized, bearer, serve_command, with_secret};
use crate::support::{
    Gateway, assert_refused, assert_refused_in, directory_of, eventually, parse, rowgate,
};

const KEYS: &str = "auth.keys_file = 'keys.toml'\n";
const PASSWORD: &str = "hunter2: größe ";

/// Runs `rowgate key`, and gives what it prints.
fn add(directory: &Path, arguments: &[&str]) -> String {
    let mut command = rowgate();
    command.arg("key").args(arguments).current_dir(directory);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let _ = write!(child.stdin.take().unwrap(), "{PASSWORD}\r\n");
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

fn basic(name: &str, password: &str) -> String {
    format!("Authorization: Basic {}", BASE64_STANDARD.encode(format!("{name}:{password}")))
}

/// With the key of `robot`, and the password of `zoë`.
fn start(settings: &str) -> (Gateway, String) {
    let directory = directory_of(&[("gateway.toml", format!("{KEYS}{settings}"))]);
    let key = add(
        directory.path(),
        &["robot", "--role", "manager", "--claims", r#"{"tenant": "acme", "role": "postgres"}"#],
    );
    assert_eq!(add(directory.path(), &["zoë", "--role", "clerk", "--password-stdin"]), "");
    (Gateway::launch_in(&mut serve_command(&TENANTS), directory), key)
}

#[test]
fn a_key_or_a_password_gives_its_role_and_claims() {
    let (gateway, key) = start(&with_secret(""));
    let robot = json!({"role": "manager", "sub": "robot", "tenant": "acme"});
    let zoe = json!({"role": "clerk", "sub": "zoë"});
    for (header, claims) in [
        (bearer(&key), &robot),
        (format!("X-API-Key: {key}"), &robot),
        (basic("robot", &key), &robot),
        (basic("zoë", PASSWORD), &zoe),
        (basic("zoë", PASSWORD), &zoe),
    ] {
        let response = gateway.request("GET", "/api/whoami", &[&header]).ok();
        let seen = &response.json()[0];
        assert_eq!(
            (&seen["role"], &parse(seen["claims"].as_str().unwrap())),
            (&claims["role"], claims)
        );
        assert_eq!(response.header("cache-control"), Some("private"));
    }

    let file = std::fs::read_to_string(gateway.path("keys.toml")).unwrap();
    assert!(!file.contains(&key[3..]) && !file.contains("hunter2"));
    assert_eq!(gateway.path("keys.toml").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let hashes = file
        .lines()
        .filter_map(|line| line.strip_prefix("hash = "))
        .map(|hash| hash.trim_matches('"'));
    let wrong = [
        bearer(&key[1..]),
        bearer(PASSWORD),
        basic("zoë", &key),
        basic("zoë", PASSWORD.trim()),
        basic("zoë", ""),
        basic("robot", PASSWORD),
        basic("nobody", PASSWORD),
        "Authorization: Basic ?".into(),
        format!("Authorization: Key {key}"),
        "X-API-Key:".into(),
    ];
    for header in
        wrong.into_iter().chain(hashes.flat_map(|hash| [bearer(hash), basic("zoë", hash)]))
    {
        assert_unauthorized(&gateway.request("GET", "/api/whoami", &[&header]), &[]);
    }
    assert!(
        gateway
            .get("/api")
            .headers
            .iter()
            .any(|(name, value)| name == "www-authenticate" && value.starts_with("Basic "))
    );
}

#[test]
fn keys_come_and_go_with_no_restart_even_while_the_settings_are_bad() {
    let (gateway, _) = start("");
    let status = |header: &str| gateway.request("GET", "/api/plan", &[header]).status;
    assert_eq!(status(&basic("zoë", PASSWORD)), 200);
    let late = bearer(&add(&gateway.path(""), &["late", "--role", "visitor"]));
    eventually("the new key holds", || status(&late) == 200);

    let file = std::fs::read_to_string(gateway.path("keys.toml")).unwrap();
    gateway.save("keys.toml", &format!("{file}[caller.typo]\nrole = 'visitor'\nhash = 'hunter2'"));
    assert!(!gateway.post_reload().expect(500).text().contains("hunter2"));
    assert_eq!(status(&late), 200);

    gateway.save("gateway.toml", "nonsense");
    gateway.save("keys.toml", &file[file.find("[caller.late]").unwrap()..]);
    eventually("the password is refused", || status(&basic("zoë", PASSWORD)) == 401);
    gateway.save("keys.toml", "");
    eventually("the key is refused", || status(&late) == 401);
    assert_unauthorized(&gateway.get("/api/plan"), &[]);
}

#[test]
fn a_slip_in_revoking_a_key_still_revokes_it_and_no_other() {
    let (gateway, key) = start("");
    let status = |header: &str| gateway.request("GET", "/api/plan", &[header]).status;
    let file = std::fs::read_to_string(gateway.path("keys.toml")).unwrap();
    assert_eq!(file.split("\n\n").count(), 2, "each caller is one block");

    gateway.save("keys.toml", &file.replacen("hash", "# hash", 1));
    assert!(gateway.post_reload().expect(500).text().contains("missing field `hash`"));
    assert_eq!((status(&bearer(&key)), status(&basic("zoë", PASSWORD))), (401, 200));
    std::fs::remove_file(gateway.path("keys.toml")).unwrap();
    eventually("the password is refused", || status(&basic("zoë", PASSWORD)) == 401);
    gateway.save("keys.toml", &file);
    eventually("the key holds again", || status(&bearer(&key)) == 200);
}

#[test]
fn a_setting_that_would_quietly_protect_nothing_is_refused() {
    for name in ["ROWGATE_AUTH_KEYS_FILE", "ROWGATE_AUTH_JWT_SECRET", "ROWGATE_AUTH_JWT_AUDIENCE"] {
        assert_refused(serve_command(&TENANTS).env(name, ""), "", &[name, "empty"]);
    }
    for (name, value) in [("PGGSSENCMODE", "require"), ("PGREQUIREPEER", "postgres")] {
        assert_refused(serve_command(&TENANTS).env(name, value), "", &["is not supported"]);
    }
    assert_refused(serve_command(&TENANTS).env("PGREQUIRESSL", "1"), "", &["no TLS"]);
    for (settings, word) in [
        ("auth.jwt.role_claim = '.roles[0]'", "pointer"),
        ("limits.request_burst = 5", "requests_per_minute"),
    ] {
        assert_refused(&mut serve_command(&TENANTS), with_secret(settings), &[word]);
    }
    let short = format!(r#"{{"kty": "RSA", "e": "AQAB", "n": "{}"}}"#, "q".repeat(172));
    for (key, word) in
        [(&*short, "2,048"), (r#"{"keys": [{"kty": "RSA"}]}"#, "complete"), ("{\n,}", "line 2")]
    {
        let settings = with_secret("auth.jwt.public_key_file = 'key'");
        let directory = directory_of(&[("gateway.toml", &*settings), ("key", key)]);
        assert_refused_in(&mut serve_command(&TENANTS), directory.path(), &[word]);
    }
}

#[test]
fn a_bad_file_or_argument_is_named_and_no_secret_is_repeated() {
    let hash = format!("hash = 'sha256:{}'", "0".repeat(64));
    for (file, word) in [
        ("[caller.a]\nrole = 'clerk'\nkey = 'hunter2'".to_owned(), "line 3"),
        ("[caller]\na = 'hunter2'".into(), "line 2"),
        ("[caller.a]\nrole = 'clerk'\nhash = 'hunter2'".into(), "rowgate key"),
        (format!("[caller.a]\nrole = 'none'\n{hash}"), "`none`"),
        (
            format!("[caller.a]\nrole = 'clerk'\n{hash}\n[caller.b]\nrole = 'manager'\n{hash}"),
            "same key",
        ),
    ] {
        let directory = directory_of(&[("gateway.toml", KEYS), ("keys.toml", &file)]);
        assert_refused_in(&mut serve_command(&TENANTS), directory.path(), &["keys.toml", word]);
    }
    let directory = directory_of(&[("gateway.toml", KEYS)]);
    assert_refused_in(&mut serve_command(&TENANTS), directory.path(), &["keys.toml"]);
    add(directory.path(), &["a", "--role", "clerk"]);
    for (arguments, word) in [
        (["a", "--claims={}"], "already"),
        (["b:c", "--claims={}"], "colon"),
        (["b", "--claims=[]"], "object"),
        (["b", r#"--claims={"id": 12345678901234567890123}"#], "64 bits"),
        (["b", "--password-stdin"], "at least"),
    ] {
        assert_refused_in(
            rowgate().args(["key", "--role", "clerk"]).args(arguments),
            directory.path(),
            &[word],
        );
    }
}

#[test]
fn no_secret_reaches_the_log_the_metrics_or_an_answer() {
    let (gateway, key) = start(&with_secret("log.level = 'debug'"));
    let headers = [
        Caller::new("manager", "acme").header,
        Caller::new("unlisted", "acme").header,
        bearer(&key),
        basic("zoë", PASSWORD),
    ];
    let mut seen = String::new();
    for header in &headers {
        let secret = header.rsplit(' ').next().unwrap();
        for sent in [
            header.clone(),
            format!("{header}x"),
            format!("Authorization: {secret}"),
            format!("X-API-Key: {secret}"),
        ] {
            for target in ["/api/project", "/api/plan?id=x", "/api/absent"] {
                let response = gateway.request("GET", target, &[&sent]);
                seen += &format!("{:?}{}", response.headers, response.text());
            }
        }
        seen += gateway.get(&format!("/api/plan?access_token={secret}")).text();
    }
    gateway.reload();
    seen += &(gateway.log() + gateway.admin("/metrics").text());
    assert!(seen.contains(r#""role":"manager""#) && seen.contains(r#"status="401""#));
    let pieces = headers.iter().flat_map(|header| header.rsplit(' ').next().unwrap().split('.'));
    for secret in pieces.map(|piece| &piece[..20]).chain([SECRET, "hunter2", ":doorman@"]) {
        assert!(!seen.contains(secret), "{secret}");
    }
}
