//! The only way to make SQL text. Syntax must be `'static`, names are always quoted and
//! values are always parameters, so text from a request has no way in.

use tokio_postgres::types::Type as Pg;

use super::statement::Value;
use super::{Parameter, Setting, Statement};
use crate::plan::Literal;
use crate::value::{QualifiedName, nullable_array_literal};

const MOST_PARAMETERS_FOR_JIT: usize = 50;

#[derive(Clone, Copy)]
pub struct Alias(usize);

impl Alias {
    /// One of the aliases that were reserved together with this one.
    pub fn plus(self, index: usize) -> Self {
        Self(self.0 + index)
    }
}

#[derive(Default)]
pub struct Writer {
    statement: Statement,
    aliases: usize,
}

impl Writer {
    pub fn syntax(&mut self, syntax: &'static str) -> &mut Self {
        self.statement.text.push_str(syntax);
        self
    }

    pub fn identifier(&mut self, name: &str) -> &mut Self {
        let text = &mut self.statement.text;
        text.push('"');
        for piece in name.split_inclusive('"') {
            text.push_str(piece);
            if piece.ends_with('"') {
                text.push('"');
            }
        }
        text.push('"');
        self
    }

    pub fn qualified(&mut self, name: &QualifiedName) -> &mut Self {
        self.identifier(&name.schema).syntax(".").identifier(&name.name)
    }

    pub fn cast(&mut self, to: &Pg) -> &mut Self {
        self.syntax("::pg_catalog.").identifier(to.name())
    }

    pub fn reserve_aliases(&mut self, count: usize) -> Alias {
        self.aliases += count;
        Alias(self.aliases - count)
    }

    pub fn alias(&mut self, alias: Alias) -> &mut Self {
        self.numbered("t", alias.0)
    }

    pub fn column(&mut self, table: Alias, name: &str) -> &mut Self {
        self.alias(table).syntax(".").identifier(name)
    }

    /// Refers to an item of the select list by its place.
    pub fn output_column(&mut self, index: usize) -> &mut Self {
        self.numbered("", index + 1)
    }

    pub fn literal(&mut self, type_oid: u32, literal: &Literal) -> &mut Self {
        self.parameter(Parameter { type_oid, value: Value::Literal(literal.clone()) })
    }

    pub fn integer(&mut self, value: i64) -> &mut Self {
        self.plain(&Pg::INT8, Some(value.to_string()))
    }

    pub fn plain(&mut self, of_type: &Pg, text: Option<String>) -> &mut Self {
        self.parameter(Parameter { type_oid: of_type.oid(), value: Value::Plain(text) })
    }

    pub fn array<T: AsRef<str>>(
        &mut self,
        of_type: &Pg,
        items: impl IntoIterator<Item = Option<T>>,
    ) -> &mut Self {
        self.plain(of_type, Some(nullable_array_literal(items, ',')))
    }

    pub fn comma_after(&mut self, items: usize) -> &mut Self {
        self.syntax(if items > 0 { ", " } else { "" })
    }

    pub fn separated<T>(
        &mut self,
        separator: &'static str,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T),
    ) -> &mut Self {
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.syntax(separator);
            }
            write(self, item);
        }
        self
    }

    pub fn require(&mut self, setting: Setting) -> &mut Self {
        self.statement.settings.insert(setting);
        self
    }

    pub fn computes(&mut self) -> &mut Self {
        self.statement.computes = true;
        self
    }

    pub fn finish(mut self) -> Statement {
        if self.statement.parameters.len() > MOST_PARAMETERS_FOR_JIT {
            self.require(Setting::NoJit);
        }
        self.statement
    }

    fn parameter(&mut self, parameter: Parameter) -> &mut Self {
        self.statement.parameters.push(parameter);
        self.numbered("$", self.statement.parameters.len())
    }

    fn numbered(&mut self, prefix: &'static str, number: usize) -> &mut Self {
        self.syntax(prefix).statement.text.push_str(itoa::Buffer::new().format(number));
        self
    }
}
