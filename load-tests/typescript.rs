//! Type-checks the generated client of a large schema, with code that uses every set.

use std::process::{Command, ExitCode};
use std::time::Instant;

use crate::support::{Database, directory_of, rowgate, samples};

const SIZES: [usize; 3] = [5, 50, 500];
const MOST_SECONDS: f64 = 10.0;

pub fn run() -> ExitCode {
    println!(
        "| Tables | `api.ts` | `tsc`, with no use | With a read and a write of each set |\n|---|---|---|---|"
    );
    let [.., slowest] = SIZES.map(measure);
    println!(
        "500 tables: {slowest:.1} s, of at most {MOST_SECONDS}: {}",
        if slowest <= MOST_SECONDS { "ok" } else { "MISSED" }
    );
    if slowest <= MOST_SECONDS { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn measure(tables: usize) -> f64 {
    let database = Database::new(&samples::linked_tables(tables));
    let client =
        rowgate().args(["typescript", "--allow-writes", &database.url()]).output().unwrap().stdout;
    let uses = (0..tables).map(|number| {
        format!(
            "(await api.t{number}.list({{ select: ['name'], where: {{ a: {{ done: true }} }}, expand: {{ b: {{ select: ['price'] }} }} }})).rows[0]?.b?.price;\n\
             await api.t{number}.create({{ id: 1, name: 'x', a: 1 }});\n"
        )
    });
    let app = format!(
        "import {{ createClient }} from './api.js';\nconst api = createClient({{ url: '' }});\n{}",
        String::from_iter(uses)
    );
    let directory = directory_of(&[("api.ts", &client[..]), ("app.ts", app.as_bytes())]);
    let [alone, used] = ["api.ts", "app.ts"].map(|file| {
        let mut tsc = Command::new(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/tests/clients/node_modules/typescript/bin/tsc"
        ));
        tsc.args([
            "--strict",
            "--noEmit",
            "--skipLibCheck",
            "--target",
            "es2022",
            "--module",
            "preserve",
            file,
        ])
        .current_dir(&directory);
        let mut times = [(); 3].map(|()| {
            let started = Instant::now();
            assert!(tsc.status().expect("tests/clients/install provides tsc").success());
            started.elapsed().as_secs_f64()
        });
        *times.select_nth_unstable_by(1, f64::total_cmp).1
    });
    println!("| {tables} | {} kB | {alone:.1} s | {used:.1} s |", client.len() / 1000);
    used
}
