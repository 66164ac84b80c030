//! A write with a key is stored once, whatever fails on either side of its COMMIT.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread::spawn;

use nix::sys::signal::Signal;
use serde_json::json;

use super::retries::{KEY, ON};
use super::{member, serve_at, with_store};
use crate::support::eventually;

/// Tells the test that it holds a COMMIT back, and is told whether to pass that on before it cuts the connection.
type Trap = Arc<Mutex<Option<(Sender<()>, Receiver<bool>)>>>;

/// Relays to the server of `url`, and gives the URL to use in its place.
fn relay(url: &str, trap: Trap) -> String {
    let server = url.split_once('@').unwrap().1.split_once('/').unwrap().0.to_owned();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let own = url.replace(&server, &listener.local_addr().unwrap().to_string());
    spawn(move || {
        for mut near in listener.incoming().flatten() {
            let (mut far, trap) = (TcpStream::connect(&server).unwrap(), trap.clone());
            let (mut answers, mut back) = (far.try_clone().unwrap(), near.try_clone().unwrap());
            assert!(far.set_nodelay(true).and(near.set_nodelay(true)).is_ok());
            spawn(move || {
                while std::io::copy(&mut answers, &mut back).is_err()
                    && answers.read(&mut [0; 1024]).is_ok_and(|it| it > 0)
                {}
            });
            spawn(move || {
                let mut buffer = vec![0; 64 << 10];
                while let Ok(length @ 1..) = near.read(&mut buffer) {
                    let has_commit = buffer[..length].windows(8).any(|it| it == b"\0COMMIT\0");
                    if has_commit && let Some((held, passes)) = trap.lock().unwrap().take() {
                        held.send(()).unwrap();
                        let passes = passes.recv().unwrap();
                        let _ = near.shutdown(Shutdown::Both);
                        far.write_all(&buffer[..if passes { length } else { 0 }]).unwrap();
                        break;
                    }
                    let _ = far.write_all(&buffer[..length]);
                }
                let _ = far.shutdown(Shutdown::Write);
            });
        }
    });
    own
}

#[test]
fn a_killed_gateway_or_a_cut_connection_on_each_side_of_the_commit() {
    let (database, trap) = (with_store("").direct(), Trap::default());
    let (url, ann) = (database.url_as("porter", "porter"), member("ann", 1));
    let (relayed, survivor) = (relay(&url, trap.clone()), serve_at(&url, ON, ""));
    for (n, (is_killed, is_committed)) in
        [(true, false), (true, true), (false, false), (false, true)].into_iter().enumerate()
    {
        let gateway = serve_at(&relayed, ON, "");
        let ((held, is_held), (passes, does_pass)) = (channel(), channel());
        *trap.lock().unwrap() = Some((held, does_pass));
        let (body, key) = (json!({"n": n}).to_string(), format!("{KEY}{n}"));
        let headers =
            [&*ann, &key, "Content-Type: application/json", "Prefer: return=representation"];
        let mut client = gateway.connect();
        client.send_head(
            "POST",
            "/api/note",
            &[&headers[..], &[&format!("Content-Length: {}", body.len())]].concat(),
        );
        client.send(&body);
        is_held.recv().unwrap();
        if is_killed {
            gateway.signal(Signal::SIGKILL);
            assert!(client.closes_silently());
        }
        passes.send(is_committed).unwrap();
        if !is_killed {
            client.read().assert_problem(502, "unknown_outcome", &["same Idempotency-Key"]);
        }
        let stored = || database.column(&format!("select id from note where n = {n}"));
        eventually("the transaction has ended", || {
            database.backends("backend_xid is not null") == 0
        });
        assert_eq!(stored() != json!([]), is_committed);

        let repeat = survivor.write("POST", "/api/note", &headers, &body).expect(201);
        assert_eq!(
            (stored(), repeat.header("idempotent-replayed").is_some()),
            (json!([repeat.json()["id"]]), is_committed)
        );
    }
}

#[test]
fn a_client_that_hangs_up_on_each_side_of_the_commit() {
    let database = with_store(
        "create function app.wait() returns trigger language plpgsql as $$ begin perform pg_advisory_xact_lock(1); return new; end $$;
         create trigger wait before insert on note for each row execute function app.wait();",
    );
    let (gateway, ann) = (serve_at(&database.url_as("porter", "porter"), ON, ""), member("ann", 1));
    let headers = [&*ann, KEY, "Content-Type: application/json"];
    let start = || {
        let mut client = gateway.connect();
        client.send_head("POST", "/api/note", &[&headers[..], &["Content-Length: 2"]].concat());
        client.send("{}");
        client
    };
    let mut holder = database.connect();
    holder.batch_execute("select pg_advisory_lock(1)").unwrap();
    let early = start();
    eventually("the write waits", || database.backends("wait_event = 'advisory'") == 1);
    drop(early);
    eventually("it is cancelled", || database.backends("wait_event = 'advisory'") == 0);
    drop(holder);
    let late = start();
    eventually("the second try is stored", || database.json("select count(*) from note") == 4);
    drop(late);
    assert_eq!(
        gateway
            .write("POST", "/api/note", &headers, "{}")
            .expect(204)
            .header("idempotent-replayed"),
        Some("true")
    );
    assert_eq!(database.json("select count(*) from note"), 4);
}
