//! The definition files, with the tables that the dialects add to them.

use super::registry;
use crate::definition::{self, Definitions, ExtensionTable, Problem, SourceFile};

pub fn parse_definitions(files: Vec<SourceFile>) -> Result<Definitions, Vec<Problem>> {
    let (definitions, mut problems) = Definitions::parse(files, &definition_tables());
    problems.extend(definition::contradictions(&definitions));
    problems.extend(registry().iter().flat_map(|dialect| dialect.check_definitions(&definitions)));
    if problems.is_empty() { Ok(definitions) } else { Err(problems) }
}

fn definition_tables() -> Vec<(&'static str, &'static ExtensionTable)> {
    let mut tables = Vec::new();
    for dialect in registry() {
        tables.extend(dialect.definition_tables().iter().map(|table| (dialect.name(), table)));
    }
    tables
}

#[cfg(test)]
mod tests {
    use schemars::generate::SchemaSettings;

    use crate::definition::{File, Level};

    /// With `UPDATE_SCHEMA` set, this test writes the file.
    #[test]
    fn the_json_schema_is_that_of_the_types() {
        let mut generator = SchemaSettings::draft07().into_generator();
        let tables = super::definition_tables();
        let references: Vec<_> = tables.iter().map(|(_, it)| (it.schema)(&mut generator)).collect();
        let mut schema = generator.into_root_schema_for::<File>();
        for ((name, table), reference) in tables.into_iter().zip(references) {
            let entry = match table.level {
                Level::Catalog => "Rules",
                Level::Set => "SetDefinition",
                Level::Property => "PropertyDefinition",
                Level::Association => "AssociationDefinition",
                Level::Query => "QueryDefinition",
            };
            schema.pointer_mut(&format!("/definitions/{entry}/properties")).unwrap()[name] =
                reference.into();
        }
        let made = serde_json::to_string_pretty(&schema).unwrap() + "\n";
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/definitions.schema.json");
        if std::env::var_os("UPDATE_SCHEMA").is_some() {
            std::fs::write(path, &made).unwrap();
        }
        assert!(
            std::fs::read_to_string(path).unwrap() == made,
            "run UPDATE_SCHEMA=1 cargo test --lib"
        );
    }
}
