//! Keys from a JWKS URL, served by an issuer of our own.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use serde_json::{Value, json};

use super::tokens::whoami;
use super::{ROLES, SECRET, TENANTS, assert_unauthorized, serve, serve_command};
use crate::support::http::Stream;
use crate::support::signer::Signer;
use crate::support::{Gateway, directory_of, eventually};
use crate::tls::Authority;

const CLAIMS: &str = r#"{"role": "clerk"}"#;

struct Issuer {
    port: u16,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    /// `None` while it is away.
    document: Option<String>,
    fetches: usize,
}

impl Issuer {
    fn start(tls: Option<Arc<rustls::ServerConfig>>) -> Self {
        let (listener, state) =
            (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<Mutex<State>>::default());
        let issuer = Self { port: listener.local_addr().unwrap().port(), state: state.clone() };
        std::thread::spawn(move || {
            for socket in listener.incoming().flatten() {
                let mut stream: Box<dyn Stream> = match &tls {
                    Some(config) => Box::new(rustls::StreamOwned::new(
                        rustls::ServerConnection::new(config.clone()).unwrap(),
                        socket,
                    )),
                    None => Box::new(socket),
                };
                BufReader::new(&mut stream).lines().map_while(Result::ok).find(String::is_empty);
                let mut state = state.lock().unwrap();
                state.fetches += 1;
                if let Some(body) = &state.document {
                    let _ = write!(
                        stream,
                        "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{body}",
                        body.len()
                    );
                }
            }
        });
        issuer
    }

    fn publish(&self, keys: &[&Value]) {
        self.answer(Some(json!({"keys": keys}).to_string()));
    }

    fn answer(&self, document: Option<String>) {
        self.state.lock().unwrap().document = document;
    }

    fn fetches(&self) -> usize {
        self.state.lock().unwrap().fetches
    }

    fn settings(&self, origin: &str) -> String {
        format!("auth.jwt.jwks_url = '{origin}:{}/keys'\n{ROLES}", self.port)
    }
}

#[test]
fn keys_are_cached_and_fetched_again_for_an_unknown_kid_at_a_bounded_rate() {
    let (issuer, old, mut new) =
        (Issuer::start(None), Signer::new("RS256", "old"), Signer::new("ES256", "new"));
    issuer.publish(&[&json!({"kty": "unheard-of"}), &old.jwk]);
    let gateway = serve(&TENANTS, &issuer.settings("http://127.0.0.1"));
    eventually("the keys are fetched", || issuer.fetches() == 1);
    (0..20).for_each(|_| _ = whoami(&gateway, &old.token(&CLAIMS)).ok());
    gateway.reload();
    whoami(&gateway, &old.token(&CLAIMS)).ok();
    assert_eq!(issuer.fetches(), 1);

    issuer.publish(&[&new.jwk]);
    eventually("the new key holds", || whoami(&gateway, &new.token(&CLAIMS)).status == 200);
    assert_unauthorized(&whoami(&gateway, &old.token(&CLAIMS)), &["not signed"]);

    let (before, started) = (issuer.fetches(), Instant::now());
    for made_up in 0..200 {
        new.header["kid"] = made_up.to_string().into();
        assert_unauthorized(&whoami(&gateway, &new.token(&CLAIMS)), &[]);
    }
    assert!(issuer.fetches() - before <= 1 + started.elapsed().as_secs() as usize / 2);
}

#[test]
fn keys_stay_while_the_issuer_is_away_and_go_when_it_withdraws_them() {
    let (issuer, signer) = (Issuer::start(None), Signer::new("EdDSA", "a"));
    let gateway =
        serve(&TENANTS, &(issuer.settings("http://127.0.0.1") + "auth.jwt.jwks_refresh = '50ms'"));
    let status = || whoami(&gateway, &signer.token(&CLAIMS)).status;
    whoami(&gateway, &signer.token(&CLAIMS)).assert_problem(503, "issuer_unavailable", &[]);
    issuer.publish(&[&signer.jwk]);
    eventually("the key holds", || status() == 200);
    for fault in [
        None,
        Some("<html>".into()),
        Some("{}".into()),
        Some(" ".repeat(2 << 20) + r#"{"keys": []}"#),
    ] {
        issuer.answer(fault);
        let before = issuer.fetches();
        eventually("it is asked again", || issuer.fetches() > before + 1);
        assert_eq!(status(), 200);
    }
    issuer.publish(&[]);
    eventually("the key is refused", || status() == 401);
}

#[test]
fn a_published_key_is_taken_only_for_what_it_says() {
    let (issuer, secret) = (Issuer::start(None), Signer::secret("HS256", SECRET));
    let [good, mut encrypting, mut other] =
        ["good", "encrypting", "other"].map(|id| Signer::new("RS256", id));
    (encrypting.jwk["use"], other.jwk["alg"]) = ("enc".into(), "PS256".into());
    issuer.publish(&[&good.jwk, &encrypting.jwk, &other.jwk, &secret.jwk]);
    let gateway = serve(&TENANTS, &issuer.settings("http://127.0.0.1"));
    whoami(&gateway, &good.token(&CLAIMS)).ok();
    for signer in [encrypting, other, secret] {
        assert_unauthorized(&whoami(&gateway, &signer.token(&CLAIMS)), &[]);
    }
}

#[test]
fn an_issuer_on_https_needs_a_trusted_certificate_for_its_name() {
    let (authority, signer) = (Authority::new("ours"), Signer::new("ES256", "a"));
    let issuer = Issuer::start(Some(authority.issue("localhost").server_config()));
    issuer.publish(&[&signer.jwk]);
    for (host, root, status) in [
        ("localhost", authority.pem(), 200),
        ("127.0.0.1", authority.pem(), 503),
        ("localhost", Authority::new("ours").pem(), 503),
    ] {
        let directory = directory_of(&[
            ("gateway.toml", issuer.settings(&format!("https://{host}"))),
            ("root", root),
        ]);
        let gateway = Gateway::launch_in(
            serve_command(&TENANTS).env("SSL_CERT_FILE", "root").env("NO_PROXY", "*"),
            directory,
        );
        whoami(&gateway, &signer.token(&CLAIMS)).expect(status);
    }
}
