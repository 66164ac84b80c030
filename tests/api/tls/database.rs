//! To a PostgreSQL of its own, since TLS is a setting of the whole server.

use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::path::{Path, PathBuf};
use std::process::Command;

use postgres::{Client, NoTls};
use rcgen::{
    BasicConstraints, CertificateRevocationListParams, CertifiedIssuer, IsCa, KeyIdMethod, KeyPair,
    RevokedCertParams, date_time_ymd,
};
use serde_json::json;
use tempfile::TempDir;

use super::{Authority, Pair, parameters};
use crate::SHOP;
use crate::support::embedded::install::find_or_fetch;
use crate::support::{
    Gateway, Postgres, assert_refused, can_test, directory_of, eventually, rowgate,
};

const RULES: &str = "host all postgres 127.0.0.1/32 scram-sha-256
    host all either 127.0.0.1/32 scram-sha-256
    hostssl all only_tls 127.0.0.1/32 scram-sha-256
    hostnossl all never_tls 127.0.0.1/32 scram-sha-256
    hostssl all certified 127.0.0.1/32 cert";
const SCRIPT: &str = r"
    create role either login password 'p:w\'; create role only_tls login password 'p:w\'; create role never_tls login password 'p:w\';
    create role certified login;
    create view connection as select ssl from pg_stat_ssl where pid = pg_backend_pid();
    create view slow as select 1 as n from pg_sleep(600);
    grant select on connection, slow to public";

struct Server {
    _postgres: Postgres,
    client: Client,
    data: PathBuf,
    port: String,
    authority: Authority,
    /// What the gateway takes for its home, with root.pem and stranger.pem.
    home: TempDir,
}

enum Outcome {
    Plain,
    Secured,
    Refused(&'static str),
}

use Outcome::{Plain, Refused, Secured};

fn write_private(path: &Path, text: &str) {
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(path, text).unwrap();
    std::fs::set_permissions(path, std::fs::Permissions::from_mode(0o600)).unwrap();
}

impl Server {
    fn start() -> Option<Self> {
        // The suite's own server comes first, as it may have to be fetched.
        if !can_test(
            "TLS to PostgreSQL",
            SHOP.json("select to_json(current_setting('ssl_library'))") != "",
        ) {
            return None;
        }
        let (postgres, authority) = (Postgres::start().unwrap(), Authority::new("ours"));
        let mut client = Client::connect(&postgres.url("postgres"), NoTls).unwrap();
        client.batch_execute(SCRIPT).unwrap();
        let [data, port] = ["data_directory", "port"].map(|name| {
            client.query_one(&format!("show {name}"), &[]).unwrap().get::<_, String>(0)
        });
        let home = directory_of(&[
            ("root.pem", authority.pem()),
            ("stranger.pem", Authority::new("ours").pem()),
        ]);
        let mut server =
            Self { _postgres: postgres, client, data: data.into(), port, authority, home };
        server.put("pg_hba.conf", RULES);
        server.put("root.crt", &server.authority.pem());
        server.put("postgresql.auto.conf", "ssl = on\nssl_ca_file = 'root.crt'");
        server.present(&server.authority.issue("localhost"));
        Some(server)
    }

    fn put(&self, name: &str, text: &str) {
        write_private(&self.data.join(name), text);
        chown(self.data.join(name), Some(self.data.metadata().unwrap().uid()), None).unwrap();
    }

    fn present(&mut self, pair: &Pair) {
        self.put("server.crt", &pair.certificate);
        self.put("server.key", &pair.key);
        let mut ask = |sql: &str| self.client.query_one(sql, &[]).unwrap().get::<_, String>(0);
        let before = ask("select pg_conf_load_time()::text");
        ask("select pg_reload_conf()::text");
        eventually("the server has reloaded", || ask("select pg_conf_load_time()::text") != before);
    }

    /// Later keywords replace earlier ones. `~` stands for the home directory.
    fn command(&self, keywords: &str) -> Command {
        let keywords = keywords.replace('~', self.home.path().to_str().unwrap());
        let mut command = rowgate();
        command.args(["serve", &format!(r"host=localhost hostaddr=127.0.0.1 port={} dbname=postgres user=either password=p:w\\ {keywords}", self.port)]);
        command
            .env("HOME", self.home.path())
            .env("SSL_CERT_FILE", self.home.path().join("root.pem"));
        command
    }

    #[track_caller]
    fn expect(&self, keywords: &str, outcome: Outcome) {
        expect(&mut self.command(keywords), outcome);
    }

    /// The same, and `psql` must agree.
    #[track_caller]
    fn expect_as_psql(&self, keywords: &str, outcome: Outcome) {
        let command = self.command(keywords);
        let mut psql = Command::new(find_or_fetch().unwrap().join("psql"));
        psql.args(["-Xwc", "select"]).args(command.get_args().last()).env("HOME", self.home.path());
        let said = psql.output().unwrap();
        assert_eq!(said.status.success(), !matches!(outcome, Refused(_)), "{keywords}: {said:?}");
        self.expect(keywords, outcome);
    }
}

#[track_caller]
fn expect(command: &mut Command, outcome: Outcome) {
    match outcome {
        Refused(word) => assert_refused(command, "", &[word]),
        _ => assert_eq!(
            Gateway::launch(command, "").column("/api/connection", "ssl"),
            json!([matches!(outcome, Secured)]),
            "{command:?}"
        ),
    }
}

#[test]
fn every_sslmode_means_what_it_does_to_libpq() {
    let Some(server) = Server::start() else { return };
    for (keywords, outcome) in [
        ("", Secured),
        ("sslmode=disable", Plain),
        ("sslmode=disable user=only_tls", Refused("pg_hba.conf")),
        ("sslmode=allow", Plain),
        ("sslmode=allow user=only_tls", Secured),
        ("sslmode=prefer user=never_tls", Plain),
        ("sslmode=prefer sslrootcert=~/stranger.pem", Plain),
        ("sslmode=require channel_binding=require", Secured),
        ("sslmode=require user=never_tls", Refused("pg_hba.conf")),
        ("sslmode=require sslrootcert=~/stranger.pem", Refused("no certificate in sslrootcert")),
        ("sslmode=verify-ca", Refused("root.crt")),
        ("sslmode=verify-ca sslrootcert=~/root.pem host=other.example", Secured),
        ("sslmode=verify-ca sslrootcert=~/stranger.pem", Refused("no certificate in sslrootcert")),
        ("sslmode=verify-full sslrootcert=~/root.pem", Secured),
        ("sslmode=verify-full sslrootcert=~/root.pem host=other.example", Refused("another host")),
        ("sslmode=verify-full sslrootcert=~/root.pem host=127.0.0.1", Refused("another host")),
        (
            "sslmode=verify-full sslrootcert=~/stranger.pem",
            Refused("no certificate in sslrootcert"),
        ),
        ("sslrootcert=system", Secured),
        ("sslrootcert=system host=other.example", Refused("another host")),
    ] {
        server.expect(keywords, outcome);
    }
    expect(
        server
            .command("")
            .env("PGSSLMODE", "verify-full")
            .env("PGSSLROOTCERT", server.home.path().join("stranger.pem")),
        Refused("sslrootcert"),
    );
    write_private(&server.home.path().join(".postgresql/root.crt"), &server.authority.pem());
    server.expect("sslmode=verify-full", Secured);

    let gateway = Gateway::launch(
        &mut server.command("user=only_tls"),
        "database.statement_timeout = '300ms'",
    );
    gateway.get("/api/slow").expect(504);
    let mut client = server.client;
    eventually("the statement is cancelled", || {
        client
            .query("select from pg_stat_activity where wait_event = 'PgSleep'", &[])
            .unwrap()
            .is_empty()
    });
}

#[test]
fn a_server_with_no_tls_is_refused_from_require_on() {
    assert_refused(rowgate().args(["serve", &(SHOP.url() + "?sslmode=require")]), "", &["no TLS"]);
}

#[test]
fn certificates_are_judged_as_libpq_judges_them() {
    let Some(mut server) = Server::start() else { return };
    let full = "sslmode=verify-full sslrootcert=~/root.pem";
    server.present(&server.authority.sign(&parameters("localhost", &[])));
    server.expect(full, Secured);
    server
        .present(&server.authority.sign(&parameters("localhost", &["*.example.org", "127.0.0.1"])));
    for (host, outcome) in [
        ("localhost", Refused("another host")),
        ("db.example.org", Secured),
        ("a.db.example.org", Refused("another host")),
        ("127.0.0.1", Secured),
    ] {
        server.expect(&format!("{full} host={host}"), outcome);
    }

    let mut expired = parameters("localhost", &["localhost"]);
    expired.not_after = date_time_ymd(2001, 1, 1);
    server.present(&server.authority.sign(&expired));
    server.expect(full, Refused("expired"));

    let mut revoked = parameters("localhost", &["localhost"]);
    revoked.serial_number = Some(7.into());
    server.present(&server.authority.sign(&revoked));
    for (serial, outcome) in [(8, Secured), (7, Refused("Revoked"))] {
        let entry = RevokedCertParams {
            serial_number: serial.into(),
            revocation_time: date_time_ymd(2001, 1, 1),
            reason_code: None,
            invalidity_date: None,
        };
        let list = CertificateRevocationListParams {
            this_update: date_time_ymd(2001, 1, 1),
            next_update: date_time_ymd(4000, 1, 1),
            crl_number: 1.into(),
            issuing_distribution_point: None,
            revoked_certs: vec![entry],
            key_identifier_method: KeyIdMethod::Sha256,
        };
        write_private(
            &server.home.path().join("list.pem"),
            &list.signed_by(&server.authority.0).unwrap().pem().unwrap(),
        );
        server.expect(&format!("{full} sslcrl=~/list.pem"), outcome);
    }

    let own = Authority::new("localhost");
    server.present(&Pair { certificate: own.pem(), key: own.0.key().serialize_pem() });
    server.expect(full, Refused("no TLS"));
    write_private(&server.home.path().join("root.pem"), &own.pem());
    server.expect(full, Secured);
    server.expect(&format!("{full} host=other.example"), Refused("another host"));
}

#[test]
fn a_client_certificate_a_password_file_or_a_service_logs_in() {
    let Some(server) = Server::start() else { return };
    let put = |name: &str, text: &str| write_private(&server.home.path().join(name), text);
    server.expect("user=certified", Refused("certificate"));
    let Pair { certificate, key } = server.authority.issue("certified");
    for name in ["own", ".postgresql/postgresql"] {
        put(&format!("{name}.crt"), &certificate);
        put(&format!("{name}.key"), &key);
        server.expect(
            if name == "own" {
                "user=certified sslcert=~/own.crt sslkey=~/own.key"
            } else {
                "user=certified"
            },
            Secured,
        );
    }

    server.expect("password=''", Refused("needs a password"));
    put(
        ".pgpass",
        &format!(
            "# comment\r\nother:*:*:*:wrong\r\nlocalhost:{}:*:either:p\\:w\\\\\r\n*:*:*:*:wrong\r\n",
            server.port
        ),
    );
    server.expect("password=''", Secured);
    server.expect("password='' user=only_tls", Refused("wrong password"));
    put(".pg_service.conf", "[other]\nsslmode=require\n[ours]\nsslmode=disable\n");
    server.expect("service=ours", Plain);
}

/// With no extensions and no number for the list, each but the two authorities has version 1.
const OPENSSL: &str = r#"
set -e
key() { openssl req -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout "$1.key" -subj "/CN=$1" "${@:2}"; }
issue() { key "$1" | openssl x509 -req -sha512 -CA "$2.crt" -CAkey "$2.key" -set_serial "$3" -out "$1.crt" "${@:4}"; }
list() {
    printf '[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\n' >ca.conf
    openssl ca -config ca.conf -gencrl -cert "$1.crt" -keyfile "$1.key" "${@:2}"
}
key top -x509 -out top.crt
issue middle top 16 -extfile <(echo basicConstraints=critical,CA:TRUE)
issue localhost middle 17
issue bystander top 18
mkdir forged && (cd forged && issue localhost ../bystander 19)
: >index
{ list top -crldays 9; list middle -crldays 9; } >sound.crl
list middle -crldays 9 >partial.crl
{ list top -crldays 9; list middle -crl_lastupdate 20010101000000Z -crl_nextupdate 20020101000000Z; } >expired.crl
printf 'R\t400101000000Z\t200101000000Z\t10\tunknown\t/CN=middle\n' >index
{ list top -crldays 9; list middle -crldays 9; } >revoking.crl
issue meek top 20 -extfile <(printf 'basicConstraints=CA:TRUE\nkeyUsage=keyCertSign\n')
issue stale top 21 -days -1 -extfile <(echo basicConstraints=CA:TRUE)
issue below stale 22 -extfile <(echo basicConstraints=CA:TRUE)
cat below.crt stale.crt top.crt >stale.pem
{ list top -crldays 9; list meek -crldays 9; } >meek.crl
for issuer in meek below; do
    mkdir $issuer && (cd $issuer && issue localhost ../$issuer 23 -extfile <(echo subjectAltName=DNS:localhost))
done
mkdir proud && (cd proud && issue localhost ../top 24 -extfile <(echo basicConstraints=CA:TRUE))
openssl req -x509 -newkey rsa-pss -nodes -keyout pss.key -out pss.crt -subj /CN=localhost
openssl x509 -in localhost.crt -text | grep -q 'Version: 1'
"#;

#[test]
fn what_openssl_makes_by_default_is_judged_as_libpq_judges_it() {
    let Some(mut server) = Server::start() else { return };
    let home = server.home.path().to_owned();
    let made = Command::new("bash").args(["-c", OPENSSL]).current_dir(&home).output();
    if !can_test(
        "certificates of version 1, from openssl 3.0",
        made.is_ok_and(|it| it.status.success()),
    ) {
        return;
    }
    let read = |name: &str| std::fs::read_to_string(home.join(name)).unwrap();
    let pair = |own: &str, issuer: &str| Pair {
        certificate: read(&format!("{own}.crt")) + &read(&format!("{issuer}.crt")),
        key: read(&format!("{own}.key")),
    };
    let full = "sslmode=verify-full sslrootcert=~/top.crt";
    server.present(&pair("localhost", "middle"));
    for (keywords, outcome) in [
        ("channel_binding=require", Secured),
        ("sslcrl=~/sound.crl", Secured),
        ("sslcrl=~/expired.crl", Refused("revocation list in sslcrl has expired")),
        ("sslcrl=~/partial.crl", Refused("a revocation list from each issuer")),
        ("sslcrl=~/revoking.crl", Refused("Revoked")),
        ("host=other.example", Refused("another host")),
        ("sslrootcert=~/root.pem", Refused("no certificate in sslrootcert")),
    ] {
        server.expect_as_psql(&format!("{full} {keywords}"), outcome);
    }
    server.present(&pair("forged/localhost", "bystander"));
    server.expect_as_psql(full, Refused("no certificate in sslrootcert"));

    server.present(&pair("meek/localhost", "meek"));
    server.expect_as_psql(full, Secured);
    server.expect_as_psql(
        &format!("{full} sslcrl=~/meek.crl"),
        Refused("a revocation list from each issuer"),
    );
    server.present(&pair("below/localhost", "below"));
    server.expect_as_psql(&format!("{full} sslrootcert=~/stale.pem"), Refused("expired"));
    server.present(&pair("proud/localhost", "top"));
    server.expect_as_psql(full, Secured);

    server.present(&pair("pss", "top"));
    server.expect("sslmode=require", Refused("RSA-PSS"));
    let log = Gateway::launch(&mut server.command(""), "").log();
    assert_eq!(
        log.lines()
            .filter(|it| it.contains("WARN") && it.contains("plain text") && it.contains("RSA-PSS"))
            .count(),
        1,
        "{log}"
    );
}

#[test]
fn an_expired_root_vouches_for_nothing() {
    let Some(mut server) = Server::start() else { return };
    let mut expired = parameters("old", &[]);
    (expired.is_ca, expired.not_after) =
        (IsCa::Ca(BasicConstraints::Unconstrained), date_time_ymd(2001, 1, 1));
    let old =
        Authority(CertifiedIssuer::self_signed(expired, KeyPair::generate().unwrap()).unwrap());
    write_private(&server.home.path().join("old.pem"), &old.pem());
    server.present(&old.issue("localhost"));
    for mode in ["require", "verify-ca", "verify-full"] {
        server.expect_as_psql(&format!("sslmode={mode} sslrootcert=~/old.pem"), Refused("expired"));
    }
}

#[test]
fn the_rarer_keywords_of_libpq_are_obeyed() {
    let Some(server) = Server::start() else { return };
    let Pair { certificate, key } = server.authority.issue("either");
    write_private(&server.home.path().join("own.crt"), &certificate);
    write_private(&server.home.path().join("own.key"), &key);
    let own = "sslcertmode=require sslcert=~/own.crt sslkey=~/own.key";
    for (keywords, outcome) in [
        (own, Secured),
        (&format!("{own} sslmode=disable"), Refused("no client certificate")),
        ("sslcertmode=require", Refused("no client certificate")),
        ("krbsrvname=postgres gsslib=gssapi gssdelegation=1", Secured),
        ("min_protocol_version=3.0 max_protocol_version=latest", Secured),
        ("min_protocol_version=3.2", Refused("cannot be above 3.0")),
        ("sslmode=require ssl_max_protocol_version=TLSv1.2", Secured),
        ("sslmode=require ssl_max_protocol_version=TLSv1.1", Refused("must allow TLSv1.2")),
    ] {
        server.expect(keywords, outcome);
    }
}
