//! Sends a file of 1 GiB up through one gateway and down through another, and fails if either
//! needs 64 MB or a byte differs. Needs Linux, for `/proc`.

use std::process::ExitCode;
use std::time::Instant;

use crate::support::{Database, Gateway, rowgate};
use serde_json::json;
use sha2::{Digest, Sha256};

const MEMORY_LIMIT_MB: f64 = 64.0;
const MIB: usize = 1 << 20;
const DEFINITIONS: &str = "set.film.property.stored.file = true";

pub fn run() -> ExitCode {
    let database = Database::new(
        "create table film (id int primary key, stored uuid, inline bytea); insert into film values (1)",
    );
    assert!(rowgate().args(["migrate", &database.url()]).output().unwrap().status.success());
    println!(
        "| File | Up | Peak memory | Down | Peak memory | Most memory over the first | |\n|---|---|---|---|---|---|---|"
    );
    let (mut first, mut all_met) = (None, true);
    for (name, field, mebibytes, is_multipart) in [
        ("16 MiB", "stored", 16, false),
        ("1 GiB", "stored", 1_024, false),
        ("1 GiB, multipart", "stored", 1_024, true),
        ("256 MiB, into a `bytea`", "inline", 256, false),
    ] {
        let [receiver, sender] = [(); 2].map(|()| Gateway::defined(&database, DEFINITIONS));
        let started = Instant::now();
        let sent = upload(&receiver, field, mebibytes, is_multipart);
        let (up, started) = (started.elapsed().as_secs_f64(), Instant::now());
        assert_eq!(download(&sender, field), sent, "{name}");
        let (down, [up_mb, down_mb]) =
            (started.elapsed().as_secs_f64(), [receiver.peak_mb(), sender.peak_mb()]);
        let most = up_mb.max(down_mb);
        let (growth, is_met) = (most / *first.get_or_insert(most), most < MEMORY_LIMIT_MB);
        let verdict = if is_met { "ok" } else { "MISSED" };
        println!(
            "| {name} | {up:.1} s | {up_mb:.1} MB | {down:.1} s | {down_mb:.1} MB | {growth:.2}× | {verdict} |"
        );
        all_met &= is_met;
    }
    if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Uploads random bytes, links them, and gives their hash.
fn upload(gateway: &Gateway, field: &str, mebibytes: usize, is_multipart: bool) -> Vec<u8> {
    let (media_type, head, tail) = match is_multipart {
        true => (
            "multipart/form-data; boundary=edge-of-part",
            "--edge-of-part\r\nContent-Disposition: form-data; name=file\r\n\r\n",
            "\r\n--edge-of-part--\r\n",
        ),
        false => ("application/octet-stream", "", ""),
    };
    let length = format!("Content-Length: {}", head.len() + mebibytes * MIB + tail.len());
    let mut connection = gateway.connect();
    connection.send_head(
        "POST",
        &format!("/v1/film/upload/{field}"),
        &[&length, &format!("Content-Type: {media_type}")],
    );
    connection.send(head);
    let (mut random, mut piece, mut hash) =
        (fastrand::Rng::with_seed(1), vec![0; MIB], Sha256::new());
    for _ in 0..mebibytes {
        random.fill(&mut piece);
        hash.update(&piece);
        connection.send(&piece);
    }
    connection.send(tail);
    let uploaded = connection.read().expect(201);
    gateway
        .write("PATCH", "/v1/film/1", &[], json!({field: uploaded.header("ns-file-upload-id")}))
        .expect(204);
    hash.finalize().to_vec()
}

fn download(gateway: &Gateway, field: &str) -> Vec<u8> {
    let (mut connection, mut hash) = (gateway.connect(), Sha256::new());
    connection.send_head("GET", &format!("/v1/film/1/download/{field}"), &[]);
    let head = connection.read_head().ok();
    assert!(connection.read_body(&head, |piece| hash.update(piece)));
    hash.finalize().to_vec()
}
