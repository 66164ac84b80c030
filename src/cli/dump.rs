//! `rowgate dump`, which adds definition files and never changes an existing file. A new file
//! changes nothing in the API until it is edited, because inferred keys and names are written only
//! as comments.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use toml_writer::{ToTomlKey, ToTomlValue};

use super::command::{Outcome, initialize, on_one_line};
use crate::catalog::{Callable, CallableKind, Catalog, EntitySet};
use crate::reload::definition_paths;
use crate::reload::{Inputs, Loaded};

const MAX_STEM_BYTES: usize = 80;

const PREFACE: &str = "\
# Everything that this file names must exist in the database. If a migration removes it, the set is
# out of service until you remove its line too. Anything that this file does not name is still served.
";

pub async fn run(mut inputs: Inputs) -> Outcome {
    let settings = initialize(&mut inputs)?;
    let directory = inputs.directory().map(Path::to_owned).unwrap_or_default();
    let unwritable = |error: io::Error| format!("cannot write to {}: {error}", directory.display());
    std::fs::create_dir_all(&directory).map_err(unwritable)?;
    let loaded = Loaded::new(inputs, settings).await?;
    loaded.check()?;

    let catalog = loaded.catalog();
    let definitions = &catalog.definitions;
    let is_undefined = |set: &&EntitySet| {
        ![set.defined_as.clone(), set.relation.to_string()]
            .iter()
            .any(|key| definitions.sets.contains_key(key))
    };
    let mut files: Vec<(&str, String)> = catalog
        .sets()
        .map(AsRef::as_ref)
        .filter(is_undefined)
        .map(|set| (&*set.defined_as, set_definition(set, catalog)))
        .collect();
    let functions: String = catalog
        .callables(CallableKind::Function)
        .all()
        .filter(|each| !each.is_defined)
        .map(|each| function_definition(each))
        .collect();
    if !functions.is_empty() {
        let text = format!(
            "# Each function can have a `name`, a `description`, or `hidden = true`.\n{functions}"
        );
        files.push(("functions", text));
    }

    // Names are compared in lower case, because some file systems ignore case.
    let mut taken: HashSet<String> = definition_paths(&directory)?
        .iter()
        .filter_map(|path| Some(path.file_name()?.to_string_lossy().to_lowercase()))
        .collect();
    for (name, text) in &files {
        let path = unused_path(&directory, name, &mut taken);
        File::create_new(path)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .map_err(unwritable)?;
    }
    let written = files.len();
    let kept = definitions.files.len();
    Ok(writeln!(
        io::stdout(),
        "{}: {written} written, {kept} left as they were",
        directory.display()
    )?)
}

fn unused_path(directory: &Path, name: &str, taken: &mut HashSet<String>) -> PathBuf {
    let safe = |(index, letter): (usize, char)| {
        if letter.is_alphanumeric() || (index > 0 && "-.".contains(letter)) { letter } else { '_' }
    };
    let stem: String = name.chars().enumerate().map(safe).collect();
    let stem = &stem[..stem.floor_char_boundary(MAX_STEM_BYTES)];
    let mut names = (1..).map(|number: usize| {
        if number == 1 { format!("{stem}.toml") } else { format!("{stem}-{number}.toml") }
    });
    directory.join(names.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default())
}

fn set_definition(set: &EntitySet, catalog: &Catalog) -> String {
    let header = format!("set.{}", set.defined_as.to_toml_key());
    let key: Vec<&str> = set.key.iter().map(|part| part.column.as_str()).collect();
    let operations: Vec<&str> = set.operations.iter().map(|each| each.name()).collect();
    let mut text = format!("{PREFACE}\n[{header}]\n");
    text += &comment(&format!("name = {}", serde_json::json!(set.name)));
    if let Some(description) = &set.description {
        text += &comment(&format!("description = {}", serde_json::json!(description)));
    }
    if !key.is_empty() {
        text += &comment(&format!("key = {}", key.to_toml_value()));
    }
    text += &comment(&format!("operations = {}", operations.to_toml_value()));

    text += &format!(
        "\n# Keys for the braces: name, description, hidden, read_only, write_only.\n[{header}.property]\n"
    );
    text += &entries(set.properties.iter().map(|property| {
        let not_null = if property.is_nullable { "" } else { ", not null" };
        (&*property.column, format!("{}{not_null}", property.declared_type))
    }));
    if set.usable_associations().next().is_some() {
        text += &format!(
            "\n# Keys for the braces: name, description, hidden, composition.\n[{header}.association]\n"
        );
        text += &entries(set.associations.iter().map(|association| {
            let kind = association.multiplicity.name().replace('_', " ");
            let target = &catalog.get(association.target).name;
            (&*association.defined_as, format!("{}: {kind}, to {target}", association.name))
        }));
        for association in set.unlisted_associations() {
            let (key, name) = (association.defined_as.to_toml_key(), &association.name);
            text += &comment(&format!(
                "{key} = {{}}  # {name}: works when a request names it; uncomment this entry to list it in answers too"
            ));
        }
    }
    text
}

fn function_definition(function: &Callable) -> String {
    format!(
        "\n{}[function.{}]\n",
        comment(&function.signature()),
        function.defined_as.to_toml_key()
    )
}

/// Writes a line `key = {}  # remark` for each entry, with the remarks aligned.
fn entries<'a>(entries: impl Iterator<Item = (&'a str, String)>) -> String {
    let entries: Vec<(String, String)> =
        entries.map(|(key, remark)| (format!("{} = {{}}", key.to_toml_key()), remark)).collect();
    let width = entries.iter().map(|(entry, _)| entry.chars().count()).max().unwrap_or(0);
    entries.iter().map(|(entry, remark)| format!("{entry:width$}  {}", comment(remark))).collect()
}

fn comment(text: &str) -> String {
    format!("# {}\n", on_one_line(text))
}
