//! Runs the blocks of each recipe as its reader would. A block with a `title` is a file, to which TOML is added.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use crate::support::signer::Signer;
use crate::support::{Database, Gateway, parse, rowgate};
use crate::{HERE, browse};

struct Reader {
    database: Database,
    /// The gateway takes the directory over once it runs.
    directory: Option<TempDir>,
    path: PathBuf,
    gateway: Option<Gateway>,
    /// Each address in the manual, with the one that this test has.
    addresses: Vec<(&'static str, String)>,
}

impl Reader {
    fn of_help_desk() -> Self {
        let database = Database::alone("");
        // Node looks for packages in the directories above.
        let directory = TempDir::new_in(HERE).unwrap();
        let addresses = vec![
            ("postgres://postgres@localhost/desk", database.url()),
            (
                "postgres://gateway:change-me@localhost/desk",
                database.url_as("gateway", "change-me"),
            ),
        ];
        let mut reader = Self {
            database,
            path: directory.path().into(),
            directory: Some(directory),
            gateway: None,
            addresses,
        };
        reader.follow(&page("multi-tenant"));
        reader
    }

    fn follow(&mut self, page: &str) {
        for block in page.split("\n```").skip(1).step_by(2) {
            let (info, text) = block.split_once('\n').unwrap();
            let text = self
                .addresses
                .iter()
                .fold(format!("{text}\n"), |text, (shown, own)| text.replace(shown, own));
            match (info, info.split('"').nth(1)) {
                _ if info.ends_with("not-run") => continue,
                (_, Some(name)) if info.ends_with("replace") => {
                    std::fs::write(self.path.join(name), text).unwrap()
                }
                (_, Some(name)) => self.save(name, &text),
                ("sql", _) => self.database.run_script(&text),
                ("sh", _) if text.starts_with("rowgate serve") => self.serve(&text),
                ("sh", _) => _ = self.shell(&text, true),
                ("console", _) => self.compare(&text),
                _ => panic!("a block of `{info}` cannot be run"),
            }
            if let Some(gateway) = &self.gateway {
                gateway.post_reload().ok();
            }
        }
    }

    fn save(&self, name: &str, text: &str) {
        let path = self.path.join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        let mut file = std::fs::File::options().create(true).append(true).open(path).unwrap();
        file.write_all(text.as_bytes()).unwrap();
    }

    fn serve(&mut self, command: &str) {
        let gateway = Gateway::launch_in(
            rowgate().args(command.split_whitespace().skip(1)),
            self.directory.take().unwrap(),
        );
        self.addresses.extend([
            ("localhost:8080", gateway.address.clone()),
            ("localhost:9464", gateway.admin_address.clone()),
        ]);
        self.gateway = Some(gateway);
    }

    fn shell(&self, script: &str, must_succeed: bool) -> String {
        let functions =
            r#"rowgate() { "$0" "$@"; }; curl() { command curl --silent --noproxy '*' "$@"; }"#;
        let mut bash = Command::new("bash");
        bash.args(["-ec", &format!("{functions}\n{script}"), env!("CARGO_BIN_EXE_rowgate")]);
        let output = bash.current_dir(&self.path).output().unwrap();
        assert!(output.status.success() || !must_succeed, "{script}\n{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    /// A command goes on while its lines are indented. In an answer, `…` stands for any text.
    fn compare(&self, session: &str) {
        for example in format!("\n{session}").split("\n$ ").skip(1) {
            let length =
                1 + example.lines().skip(1).take_while(|line| line.starts_with("    ")).count();
            let lines = Vec::from_iter(example.lines());
            let (command, shown) = (lines[..length].join("\n"), lines[length..].join("\n"));
            let printed = self.shell(&command, !shown.starts_with("Breaking"));
            let is_as_shown = match shown.split_once('…') {
                Some((start, end)) => {
                    printed.starts_with(start) && printed.trim_end().ends_with(end)
                }
                None if shown.starts_with(['[', '{']) => parse(&printed) == parse(&shown),
                None => printed.trim_end() == shown,
            };
            assert!(is_as_shown, "{command}\nprints:\n{printed}\nand not:\n{shown}");
        }
    }
}

fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{}/docs/recipes/{name}.md", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

#[test]
fn migrations_with_no_downtime() {
    Reader::of_help_desk().follow(&page("migrations"));
}

#[test]
fn an_audit_trail() {
    Reader::of_help_desk().follow(&page("audit-trail"));
}

#[test]
fn importing_from_an_old_system() {
    let mut reader = Reader::of_help_desk();
    let page = page("importing");
    reader.follow(&page);
    let first = reader.database.contents();
    reader.follow(&page[page.find("## 4.").unwrap()..].replace("title=\"tags.csv\"", "not-run"));
    assert_eq!(reader.database.contents(), first);
}

#[test]
fn a_typed_front_end() {
    Reader::of_help_desk().follow(&page("typed-front-end"));
}

#[test]
fn a_checklist_for_production() {
    Reader::of_help_desk().follow(&page("production"));
}

#[test]
fn attachments_from_a_browser() {
    let mut reader = Reader::of_help_desk();
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    reader.addresses.push(("localhost:5173", format!("localhost:{port}")));
    reader.follow(&page("attachments"));
    browse("attachments.js", json!({"directory": reader.path, "port": port}));
    assert_eq!(
        reader.database.column("select name from attachment order by id"),
        json!(["log.txt", "größe.bin"])
    );
}

#[test]
fn a_public_application() {
    let mut reader = Reader::of_help_desk();
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    reader.addresses.push(("localhost:5173", format!("localhost:{port}")));
    let page = page("public-application");
    let (open, locked) = page.split_once("## 8.").unwrap();
    reader.follow(open);
    assert_eq!(
        reader.database.column("select left(client, 4) from ticket where id = 2"),
        json!(["curl"])
    );
    browse(
        "live.js",
        json!({"directory": reader.path, "port": port, "database": reader.database.url()}),
    );
    reader.follow(locked);
    assert!(reader.gateway.unwrap().log().contains("ann@acme.example"));
}

/// The provider here only publishes a key, and signs the claims that the recipe shows.
#[test]
fn signing_in_with_an_identity_provider() {
    let (signer, listener) =
        (Signer::new("ES256", "first"), TcpListener::bind("127.0.0.1:0").unwrap());
    let mut reader = Reader::of_help_desk();
    reader
        .addresses
        .push(("https://login.example.org", format!("http://{}", listener.local_addr().unwrap())));
    let keys = json!({"keys": [signer.jwk]}).to_string();
    std::thread::spawn(move || {
        for mut socket in listener.incoming().flatten() {
            BufReader::new(&mut socket).lines().map_while(Result::ok).find(String::is_empty);
            let _ =
                write!(socket, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{keys}", keys.len());
        }
    });
    let page = page("identity-provider");
    let (preparation, requests) = page.split_once("Send the token").unwrap();
    reader.follow(preparation);
    reader.save(
        "ann.token",
        &signer.token(&std::fs::read_to_string(reader.path.join("ann.claims")).unwrap()),
    );
    reader.follow(requests);
}
