//! The files of deploy/ that cannot be run here, as far as they can be checked.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use serde_json::json;

use crate::rig::shipped;
use crate::support::embedded::run_checked;
use crate::support::signer::Signer;
use crate::support::{Database, Gateway, directory_of, rowgate};

/// The first number after `key`.
fn seconds(text: &str, key: &str) -> u32 {
    text.split_once(key)
        .unwrap()
        .1
        .split(|it: char| !it.is_ascii_digit())
        .find_map(|it| it.parse().ok())
        .unwrap()
}

#[test]
fn systemd_accepts_the_unit_and_finds_it_well_confined() {
    let unit =
        shipped("rowgate.service").replace("/usr/local/bin/rowgate", env!("CARGO_BIN_EXE_rowgate"));
    let directory = directory_of(&[("rowgate.service", unit)]);
    let analyze = |arguments: &[&str]| {
        let output = Command::new("systemd-analyze")
            .args(arguments)
            .arg("./rowgate.service")
            .current_dir(&directory)
            .output()
            .unwrap();
        let complaints = String::from_utf8_lossy(&output.stderr)
            .lines()
            .filter(|line| line.contains("rowgate"))
            .count();
        assert!(output.status.success() && complaints == 0, "{output:?}");
    };
    analyze(&["verify"]);
    analyze(&["security", "--offline=true", "--threshold=20"]);
}

#[test]
fn the_shop_of_the_compose_file_is_served_with_its_login_and_settings() {
    let database = Database::new(include_str!("../../src/cli/demo.sql"));
    database.run_script(
        &shipped("compose/login.sql")
            .replace("\\getenv password POSTGRES_PASSWORD", "\\set password chosen"),
    );
    let mut command = rowgate();
    command
        .arg("serve")
        .env("DATABASE_URL", database.url_as("gateway", ""))
        .env("PGPASSWORD", "chosen");
    let gateway = Gateway::launch(&mut command, shipped("compose/gateway.toml"));
    assert_eq!(gateway.column("/api/tag", "id"), database.column("select id from tag order by id"));
    assert!(!gateway.log().contains("WARN"), "{}", gateway.log());
}

#[test]
fn the_settings_for_kubernetes_work_with_the_secret_that_is_mounted() {
    let database = Database::new(
        "create role app_user; create table note (id int); grant select on note to app_user",
    );
    let mount = "/run/secrets/rowgate";
    assert!(shipped("kubernetes/deployment.yaml").contains(&format!("mountPath: {mount},")));
    let settings = shipped("kubernetes/gateway.toml").replace(mount, ".");
    let directory = directory_of(&[
        ("gateway.toml", settings),
        ("database-url", database.url()),
        ("jwt-secret", "x".repeat(32)),
    ]);
    run_checked(rowgate().args(["check", "--listen", "0.0.0.0:8080"]).current_dir(&directory))
        .unwrap();
    let gateway = Gateway::launch_in(rowgate().arg("serve"), directory);
    let status = |audience: &str| {
        let token = Signer::secret("HS256", &"x".repeat(32))
            .token(&json!({"role": "app_user", "aud": audience}));
        gateway.request("GET", "/api/note", &[&format!("Authorization: Bearer {token}")]).status
    };
    assert_eq!([status("rowgate"), status("another")], [200, 401]);
}

#[test]
fn the_group_of_the_unit_can_read_a_new_file_of_keys_in_its_directory() {
    let unit = shipped("rowgate.service");
    assert!(
        unit.contains("\nGroup=rowgate\n")
            && unit.contains("install -d -m 2750 -g rowgate /etc/rowgate")
    );
    assert!(!unit.contains("%d"), "systemd has that only from 251 on");
    for (of_directory, of_file) in [(0o2750, 0o640), (0o750, 0o600)] {
        let directory = directory_of(&[("gateway.toml", "")]);
        std::fs::set_permissions(&directory, PermissionsExt::from_mode(of_directory)).unwrap();
        let mut key = Command::new("sh");
        key.args(["-c", "umask 077 && exec \"$0\" key ann --role clerk"])
            .arg(rowgate().get_program());
        run_checked(key.current_dir(&directory)).unwrap();
        let mode = directory.path().join("keys.toml").metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o777, of_file);
    }
}

#[test]
fn each_supervisor_waits_longer_than_a_gateway_takes_to_stop() {
    let defaults = include_str!("../../gateway.toml");
    for (file, key, settings) in [
        ("compose.yaml", "stop_grace_period:", shipped("compose/gateway.toml")),
        (
            "kubernetes/deployment.yaml",
            "terminationGracePeriodSeconds:",
            shipped("kubernetes/gateway.toml"),
        ),
        ("rowgate.service", "TimeoutStopSec=", defaults.into()),
    ] {
        let longest = seconds(&settings, "drain_delay =") + seconds(defaults, "shutdown_timeout =");
        assert!(seconds(&shipped(file), key) > longest + 2, "{file}");
    }
}
