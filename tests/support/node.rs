//! Clients and validators from npm.

use std::io::{Seek, Write};
use std::process::Command;
use std::sync::Mutex;

/// What a script prints, or `None` if its packages, which have spaces between them, cannot be had.
pub fn run(packages: &str, script: &str, input: &str) -> Option<String> {
    static INSTALLED: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let directory = format!("{}/{}", env!("CARGO_TARGET_TMPDIR"), packages.replace(' ', "+"));
    let mut installed = INSTALLED.lock().unwrap();
    if !installed.contains(&directory) {
        let options = [
            "install",
            "--prefer-offline",
            "--no-audit",
            "--ignore-scripts",
            "--prefix",
            &directory,
        ];
        let output = Command::new("npm").args(options).args(packages.split(' ')).output();
        if !super::can_test(
            &format!("{packages} from npm"),
            output.is_ok_and(|it| it.status.success()),
        ) {
            return None;
        }
        installed.push(directory.clone());
    }
    drop(installed);
    let mut stdin = tempfile::tempfile().unwrap();
    stdin.write_all(input.as_bytes()).and_then(|()| stdin.rewind()).unwrap();
    let output = Command::new("node")
        .args(["-e", script])
        .current_dir(directory)
        .stdin(stdin)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Some(String::from_utf8(output.stdout).unwrap())
}
