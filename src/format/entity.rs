//! Walks an entity and its expansions, with the same decoders at every depth.

use tokio_postgres::types::Type;

use super::bare_text;
use crate::catalog::{EntitySet, Property};
use crate::error::Result;
use crate::plan::{Expansion, Selection};
use crate::value::{self, Cell, Elements, Fields, Sink, content, decode};

/// Adds a member of a dialect's own, such as links, to each entity.
pub trait Decorator: Send + 'static {
    fn member(&self, set: &EntitySet) -> String;
    /// `key` is the bare text of each part; it is empty for a set with no key.
    fn value(&self, set: &EntitySet, key: &[String], sink: &mut impl Sink);
}

/// The type of a decorator that is absent.
pub enum Undecorated {}

impl Decorator for Undecorated {
    fn member(&self, _: &EntitySet) -> String {
        match *self {}
    }

    fn value(&self, _: &EntitySet, _: &[String], _: &mut impl Sink) {
        match *self {}
    }
}

/// The key of the entity being written, gathered as its properties go by.
pub struct Key<'a> {
    set: &'a EntitySet,
    pub parts: Vec<String>,
}

impl<'a> Key<'a> {
    #[inline]
    pub fn new(set: &'a EntitySet, is_wanted: bool) -> Self {
        Self { set, parts: if is_wanted { vec![String::new(); set.key.len()] } else { Vec::new() } }
    }

    pub fn observe(&mut self, property: &Property, cell: Cell<'_>) -> Result<()> {
        let mut parts = self.parts.iter_mut().zip(&self.set.key);
        if let Some((text, _)) = parts.find(|(_, part)| part.name == property.name) {
            *text = bare_text(cell, &property.value_type)?.unwrap_or_default();
        }
        Ok(())
    }
}

pub fn field_at(record: &[u8], index: usize) -> Result<Cell<'_>> {
    let mut fields = Fields::new(record)?;
    for _ in 0..index {
        fields.next_cell()?;
    }
    fields.next_cell()
}

/// Writes the members of one entity, without the enclosing object.
pub fn members<'a>(
    next_cell: &mut impl FnMut() -> Result<Cell<'a>>,
    selection: &Selection,
    decorator: Option<&impl Decorator>,
    sink: &mut impl Sink,
) -> Result<()> {
    let set = selection.set();
    let projection = &selection.projection;
    let mut key = Key::new(set, decorator.is_some());
    let mut open: &[String] = &[];
    for (index, property) in projection.properties.iter().enumerate() {
        let cell = next_cell()?;
        if decorator.is_some() {
            key.observe(property, cell)?;
        }
        if sink.omits_nulls() && content(cell, &property.value_type)?.is_none() {
            continue;
        }
        match projection.labels.get(index) {
            None => continue,
            Some(Some(label)) if open.is_empty() => sink.labelled_member(&property.name, label),
            Some(_) => {
                let (name, enclosing) =
                    property.nesting.split_last().unwrap_or((&property.name, &[]));
                move_between(std::mem::replace(&mut open, enclosing), enclosing, sink);
                sink.member(name);
            }
        }
        decode(cell, &property.value_type, sink)?;
    }
    for _ in open {
        sink.end_object();
    }
    for expansion in &projection.expansions {
        if let Some(name) = &expansion.count_name {
            sink.member(name);
            count(next_cell()?, sink)?;
        }
        let cell = next_cell()?;
        if cell.bytes.is_some() || !sink.omits_nulls() {
            sink.member(&expansion.name);
            expanded(cell, expansion, decorator, sink)?;
        }
    }
    if let Some(decorator) = decorator {
        sink.member(&decorator.member(set));
        decorator.value(set, &key.parts, sink);
    }
    Ok(())
}

/// Leaves and enters the objects that nested properties are shown in.
fn move_between(from: &[String], to: &[String], sink: &mut impl Sink) {
    let shared = from.iter().zip(to).take_while(|(left, entered)| left == entered).count();
    for _ in &from[shared..] {
        sink.end_object();
    }
    for name in &to[shared..] {
        sink.member(name);
        sink.begin_object();
    }
}

pub fn count(cell: Cell<'_>, sink: &mut impl Sink) -> Result<()> {
    decode(cell, &value::Type::builtin(&Type::INT8), sink)
}

pub fn expanded<S: Sink>(
    cell: Cell<'_>,
    expansion: &Expansion,
    decorator: Option<&impl Decorator>,
    sink: &mut S,
) -> Result<()> {
    let one = |cell: Cell<'_>, sink: &mut S| -> Result<()> {
        let Some(record) = cell.bytes else {
            sink.null();
            return Ok(());
        };
        let mut fields = Fields::new(record)?;
        sink.begin_object();
        members(&mut || fields.next_cell(), &expansion.selection, decorator, sink)?;
        sink.end_object();
        Ok(())
    };
    let array = match cell.bytes {
        Some(array) if !expansion.link.is_single() => array,
        _ => return one(cell, sink),
    };
    let mut records = Elements::new(array)?;
    sink.begin_array();
    for _ in 0..records.length() {
        one(records.next_cell()?, sink)?;
    }
    sink.end_array();
    Ok(())
}
