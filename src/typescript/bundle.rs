//! Joins the modules of `runtime/` into one.

const MODULES: [&str; 18] = [
    include_str!("runtime/values.ts"),
    include_str!("runtime/model.ts"),
    include_str!("runtime/shape.ts"),
    include_str!("runtime/checks.ts"),
    include_str!("runtime/filter.ts"),
    include_str!("runtime/query.ts"),
    include_str!("runtime/problem.ts"),
    include_str!("runtime/exchange.ts"),
    include_str!("runtime/transport.ts"),
    include_str!("runtime/batch.ts"),
    include_str!("runtime/address.ts"),
    include_str!("runtime/reads.ts"),
    include_str!("runtime/writes.ts"),
    include_str!("runtime/files.ts"),
    include_str!("runtime/live.ts"),
    include_str!("runtime/calls.ts"),
    include_str!("runtime/methods.ts"),
    include_str!("runtime/client.ts"),
];

/// The modules share one scope here, so they need no imports, and export only what the index does.
pub fn runtime() -> String {
    let mut text = String::new();
    for module in MODULES {
        let mut is_in_import = false;
        for line in module.lines() {
            is_in_import |= line.starts_with("import ");
            if !is_in_import {
                text.extend([line.strip_prefix("export ").unwrap_or(line), "\n"]);
            }
            is_in_import &= !line.ends_with(';');
        }
        text.push('\n');
    }
    text
}

pub fn exports() -> String {
    let lines =
        include_str!("runtime/index.ts").lines().filter_map(|line| line.split_once(" from "));
    lines.map(|(export, _)| format!("{export};\n")).collect()
}
