//! Uploads, downloads and the store that keeps them.

mod downloads;
mod expiry;
mod migration;
mod uploads;

use serde_json::json;

use crate::support::http::Response;
use crate::support::{Database, Gateway, rowgate};

const CATS: &str = "
    create table cat (id serial primary key, name text, paper uuid, copy text, photo bytea, photo_name text);
    insert into cat (name) values ('Snickers'), ('Mars');";
const FILES: &str = "
    [set.cat.property]
    paper.file = true
    copy.file = true
    photo.file_name = 'photo_name'\n";
const CHUNK: usize = 262_144;

/// What it prints.
pub fn migrate(url: &str, more: &[&str]) -> Result<String, String> {
    let output = rowgate().args(["migrate", url]).args(more).output().unwrap();
    let [out, error] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    if output.status.success() { Ok(out) } else { Err(error) }
}

fn serve(settings: &str) -> (Database, Gateway) {
    let database = Database::new(CATS);
    migrate(&database.url(), &[]).unwrap();
    let gateway =
        Gateway::with_files(&database, &[("schemas/api.toml", FILES), ("gateway.toml", settings)]);
    (database, gateway)
}

#[track_caller]
pub fn upload_id(response: Response) -> String {
    response.expect(201).header("ns-file-upload-id").unwrap().to_owned()
}

/// Uploads a file and links it to a field of a cat. Gives the upload's id.
#[track_caller]
fn attach(
    gateway: &Gateway,
    cat: u8,
    field: &str,
    headers: &[&str],
    content: impl AsRef<[u8]>,
) -> String {
    let id = upload_id(gateway.post(&format!("/v1/cat/upload/{field}"), headers, content));
    gateway.write("PATCH", &format!("/v1/cat/{cat}"), &[], json!({field: id})).expect(204);
    id
}

fn noise(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(length as u64).fill(&mut bytes);
    bytes
}

fn multipart(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let part = |(disposition, content): &(&str, &[u8])| {
        [
            format!("--edge\r\nContent-Disposition: form-data; {disposition}\r\n\r\n").as_bytes(),
            content,
            b"\r\n",
        ]
        .concat()
    };
    parts.iter().flat_map(part).chain(*b"--edge--\r\n").collect()
}

const MULTIPART: &str = "Content-Type: multipart/form-data; boundary=edge";
