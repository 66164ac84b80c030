//! `rowgate check`, `snapshot` and `diff` as a migration's author uses them.

mod advice;
mod diff;
mod findings;
mod random_migrations;

use tempfile::TempDir;

use crate::support::{Database, Gateway, directory_of, rowgate};

/// A database, and a directory with the settings and definitions for it.
struct Project {
    database: Database,
    directory: TempDir,
}

struct Run {
    status: i32,
    output: String,
    errors: String,
}

impl Project {
    /// Anonymous callers get `role`, which is made here. Roles are shared by all databases, so each test has its own.
    fn new(role: &str, script: &str) -> Self {
        let database =
            Database::new(&format!("create role {role}; {}", script.replace("CALLER", role)));
        let settings = format!(
            "write.enabled = true\nread.max_rows = 100\nauth.anonymous = true\nauth.anonymous_role = '{role}'\n"
        );
        Self {
            database,
            directory: directory_of(&[
                ("gateway.toml", settings.as_str()),
                ("schemas/api.toml", "[catalog]"),
            ]),
        }
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.directory.path().join(name)).unwrap()
    }

    fn save(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.directory.path().join(name), content).unwrap();
    }

    fn run(&self, arguments: &[&str]) -> Run {
        let output = rowgate()
            .args(arguments)
            .arg(self.database.url())
            .current_dir(&self.directory)
            .output()
            .unwrap();
        let [printed, errors] =
            [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        Run { status: output.status.code().unwrap(), output: printed, errors }
    }

    fn snapshot(&self) -> String {
        let run = self.run(&["snapshot"]);
        assert_eq!(run.status, 0, "{}", run.errors);
        self.save("api.snapshot", &run.output);
        run.output
    }

    fn diff(&self) -> Run {
        self.run(&["diff", "api.snapshot"])
    }

    fn serve(&self) -> Gateway {
        let files = ["gateway.toml", "schemas/api.toml"].map(|name| (name, self.read(name)));
        Gateway::with_files(&self.database, &files)
    }
}

impl Run {
    /// What `diff` has printed under one heading.
    fn under(&self, heading: &str) -> &str {
        self.output
            .split("\n\n")
            .find_map(|section| section.strip_prefix(heading))
            .unwrap_or_default()
    }

    /// The definitions that `diff` suggests, as a file.
    fn definitions(&self) -> String {
        self.output
            .lines()
            .filter_map(|line| Some(format!("{}\n", line.strip_prefix("      ")?)))
            .collect()
    }
}
