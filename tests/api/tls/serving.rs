use std::net::TcpStream;
use std::process::Command;

use bytes::Bytes;
use h2::client::{ResponseFuture, SendRequest};
use rustls::{ClientConnection, StreamOwned};
use serde_json::json;

use super::{Authority, Pair};
use crate::SHOP;
use crate::support::http::Connection;
use crate::support::{
    Database, Gateway, assert_refused_in, can_test, directory_of, eventually, parse, rowgate,
};

const TLS: &str = "server.tls = { cert_file = 'cert.pem', key_file = 'key.pem' }\n";
const ROWS: &str = "create table note (id serial primary key, body text);
    create view long as select g as n, repeat('x', 100) as text from generate_series(1, 50000) g;
    create view breaks as select 1 / (50000 - g) as n, repeat('x', 100) as text from generate_series(1, 50000) g;
    create view endless as select generate_series(1, 2000000000) as n, repeat('x', 1000) as text;
    create view slow as select 1 as n from pg_sleep(600)";

fn start(database: &Database, settings: &str) -> (Gateway, Authority) {
    let authority = Authority::new("ours");
    let Pair { certificate, key } = authority.issue("localhost");
    let files = [
        ("gateway.toml", format!("{TLS}{settings}")),
        ("cert.pem", certificate),
        ("key.pem", key),
        ("root.pem", authority.pem()),
    ];
    (Gateway::with_files(database, &files), authority)
}

fn client(authority: &Authority, host: &'static str) -> ClientConnection {
    ClientConnection::new(authority.client_config("http/1.1"), host.try_into().unwrap()).unwrap()
}

fn http1(gateway: &Gateway, authority: &Authority) -> Connection {
    Connection::through(&gateway.address, |socket| {
        StreamOwned::new(client(authority, "localhost"), socket)
    })
}

fn shakes_hands(gateway: &Gateway, authority: &Authority, host: &'static str) -> bool {
    client(authority, host).complete_io(&mut TcpStream::connect(&gateway.address).unwrap()).is_ok()
}

struct Http2 {
    runtime: tokio::runtime::Runtime,
    sender: SendRequest<Bytes>,
    connection: tokio::task::JoinHandle<Result<(), h2::Error>>,
}

impl Http2 {
    fn open(gateway: &Gateway, authority: &Authority) -> Self {
        let runtime = tokio::runtime::Runtime::new().unwrap();
        let (sender, connection) = runtime.block_on(async {
            let socket = tokio::net::TcpStream::connect(&gateway.address).await.unwrap();
            let connector = tokio_rustls::TlsConnector::from(authority.client_config("h2"));
            let stream = connector.connect("localhost".try_into().unwrap(), socket).await.unwrap();
            h2::client::Builder::new()
                .initial_connection_window_size(1 << 24)
                .handshake(stream)
                .await
                .unwrap()
        });
        Self { connection: runtime.spawn(connection), runtime, sender }
    }

    fn ask(&mut self, target: &str) -> ResponseFuture {
        let request = http::Request::get(format!("https://localhost{target}")).body(()).unwrap();
        self.sender = self.runtime.block_on(self.sender.clone().ready()).unwrap();
        self.sender.send_request(request, true).unwrap().0
    }

    fn read(&self, answer: ResponseFuture) -> Result<String, h2::Error> {
        self.runtime.block_on(async {
            let (mut body, mut bytes) = (answer.await?.into_body(), Vec::new());
            while let Some(data) = body.data().await.transpose()? {
                body.flow_control().release_capacity(data.len())?;
                bytes.extend(data);
            }
            Ok(String::from_utf8(bytes).unwrap())
        })
    }

    fn get(&mut self, target: &str) -> Result<String, h2::Error> {
        let answer = self.ask(target);
        self.read(answer)
    }
}

#[test]
fn both_protocols_give_whole_answers_and_show_one_that_is_cut() {
    let database = Database::new(ROWS);
    let (gateway, authority) = start(&database, "read.count = 'none'");
    let expected = database.json("select json_agg(long) from long");
    let mut connection = http1(&gateway, &authority);
    assert_eq!(connection.request("GET", "/api/long", &[]).ok().json(), expected);
    assert!(
        connection
            .request("GET", "/api/long?n=>7&$limit=1", &[])
            .ok()
            .link("next")
            .unwrap()
            .starts_with("https://")
    );
    assert!(!connection.request("GET", "/api/breaks", &[]).is_complete);

    let mut http2 = Http2::open(&gateway, &authority);
    let answers = ["/api/breaks", "/api/long", "/api/note"].map(|target| http2.ask(target));
    let [cut, long, short] = answers.map(|answer| http2.read(answer));
    assert!(cut.is_err());
    assert_eq!((parse(&long.unwrap()), parse(&short.unwrap())), (expected, json!([])));
    assert_eq!(
        parse(&http2.get(&format!("/api/long?n={}", "0".repeat(40_000))).unwrap())["code"],
        "target_too_long"
    );
}

#[test]
fn curl_reads_and_writes_over_http2_with_raw_characters() {
    let version = Command::new("curl").arg("--version").output();
    let has_http2 =
        version.is_ok_and(|output| String::from_utf8_lossy(&output.stdout).contains("HTTP2"));
    if !can_test("HTTP/2 with curl", has_http2) {
        return;
    }
    let database = Database::new(ROWS);
    let (gateway, _) = start(&database, "");
    let curl = |target: &str, more: &[&str]| {
        let mut command = Command::new("curl");
        command.args([
            "-sSg",
            "--noproxy",
            "*",
            "--cacert",
            "root.pem",
            "-w",
            "\n%{http_version} %{http_code}",
            "--connect-to",
            &format!("::{}", gateway.address),
        ]);
        String::from_utf8(
            command
                .arg(format!("https://localhost{target}"))
                .args(more)
                .current_dir(gateway.path(""))
                .output()
                .unwrap()
                .stdout,
        )
        .unwrap()
    };
    let rows = format!("body\n{}", "\"<a>\"\n".repeat(50_000));
    gateway.save("rows.csv", &rows);
    assert!(
        curl("/api/note", &["-H", "Content-Type: text/csv", "--data-binary", "@rows.csv"])
            .ends_with("\n2 200")
    );
    let answer = curl("/api/note?id=>49999&body=!=\"", &[]);
    assert_eq!(
        parse(answer.strip_suffix("\n2 200").unwrap()),
        json!([{"id": 50_000, "body": "<a>"}])
    );
}

#[test]
fn a_stream_that_is_reset_or_not_read_frees_its_statement_and_spares_the_others() {
    let database = Database::new(ROWS);
    let (gateway, authority) =
        start(&database, "limits.send_timeout = '1s'\nlimits.header_timeout = '3s'");
    let mut http2 = Http2::open(&gateway, &authority);
    let (reset, unread) = (http2.ask("/api/slow"), http2.ask("/api/endless"));
    eventually("both run", || database.backends("wait_event in ('PgSleep', 'ClientWrite')") == 2);
    drop(reset);
    eventually("both end", || {
        assert_eq!(parse(&http2.get("/api/note").unwrap()), json!([]));
        database.backends("state = 'active' and query !~ 'note'") == 0
    });
    assert!(http2.read(unread).is_err());
    eventually("the idle connection is closed", || http2.connection.is_finished());
}

#[test]
fn a_client_with_no_tls_is_told_so_and_a_silent_one_is_dropped() {
    let (gateway, authority) = start(&SHOP, "limits.header_timeout = '1s'");
    assert!(gateway.get("/api/tag").expect(400).text().contains("HTTPS"));
    for sent in [&[][..], &[22, 3, 1]] {
        let mut connection = gateway.connect();
        connection.send(sent);
        assert!(connection.closes_silently());
    }
    assert!(
        shakes_hands(&gateway, &authority, "localhost")
            && !shakes_hands(&gateway, &authority, "example.org")
    );
    gateway.admin("/readyz").ok();
}

#[test]
fn a_renewed_certificate_is_served_once_its_key_is_there_too() {
    let ((gateway, old), new) =
        (start(&SHOP, "limits.header_timeout = '5m'"), Authority::new("new"));
    let mut open = http1(&gateway, &old);
    open.request("GET", "/api/tag", &[]).ok();
    let Pair { certificate, key } = new.issue("localhost");
    gateway.save("cert.pem", &certificate);
    eventually("the pair is refused", || gateway.log().contains("is not the key of"));
    assert!(shakes_hands(&gateway, &old, "localhost"));
    gateway.save("key.pem", &key);
    eventually("the new one is served", || shakes_hands(&gateway, &new, "localhost"));
    assert!(!shakes_hands(&gateway, &old, "localhost"));
    open.request("GET", "/api/tag", &[]).ok();

    gateway.save("gateway.toml", "# with no TLS");
    gateway.reload();
    assert!(shakes_hands(&gateway, &new, "localhost"));
}

#[test]
fn a_bad_pair_stops_the_start() {
    let authority = Authority::new("ours");
    let (pair, other) = (authority.issue("localhost"), authority.issue("localhost"));
    for (settings, certificate, key, word) in [
        (TLS, &*pair.certificate, &*other.key, "is not the key of"),
        (TLS, &pair.key, &pair.certificate, "holds no certificate"),
        (TLS, &pair.certificate, "hunter2", "holds no private key"),
        ("server.tls.cert_file = 'cert.pem'", "", "", "both"),
    ] {
        let directory = directory_of(&[
            ("gateway.toml", settings),
            ("cert.pem", certificate),
            ("key.pem", key),
        ]);
        assert_refused_in(rowgate().args(["serve", &SHOP.url()]), directory.path(), &[word]);
    }
}
