//! Writes an entity by its layout.

use super::{Collection, Layout, Member, MemberKind};
use crate::dialect::cdm::markup::Markup;
use crate::dialect::cdm::model::CdmSet;
use crate::dialect::cdm::names;
use crate::dialect::kit::resource::{KeyCells, ReferenceValue, cells_of_record};
use crate::error::Result;
use crate::format::{bare_text, write_bare};
use crate::value::{Cell, Elements, Kind, decode};

impl Layout {
    /// In XML, the entity's start tag must be open already.
    pub fn write<S: Markup>(&self, cells: &[Cell<'_>], sink: &mut S) -> Result<()> {
        let class = self.class(cells);
        if let Some(class) = class {
            sink.class(class);
        }
        let mut attributes = Vec::new();
        if S::IS_XML {
            for (index, member) in self.members.iter().enumerate() {
                if self.write_attribute(member, cells, sink)? {
                    attributes.push(index);
                }
            }
        }
        sink.begin_object();
        if !S::IS_XML
            && let Some(class) = class
            && names::find(&self.set, "class").is_none()
        {
            sink.member("class");
            sink.text(class);
        }
        for (index, member) in self.members.iter().enumerate() {
            if !attributes.contains(&index) {
                self.write_member(member, cells, sink)?;
            }
        }
        sink.end_object();
        Ok(())
    }

    fn class(&self, cells: &[Cell<'_>]) -> Option<&str> {
        let (index, classes) = self.classes.as_ref()?;
        let table = i64::from_be_bytes(cells[*index].bytes?.try_into().ok()?);
        classes.iter().find(|&&(own, _)| i64::from(own) == table).map(|(_, class)| class.as_str())
    }

    /// Returns false if the member must still be written as an element. A null attribute is left
    /// out.
    fn write_attribute(
        &self,
        member: &Member,
        cells: &[Cell<'_>],
        sink: &mut impl Markup,
    ) -> Result<bool> {
        let MemberKind::Value { plain, is_attribute: true, is_uuid } = &member.kind else {
            return Ok(false);
        };
        let Some(cell) = plain.cell(cells)? else { return Ok(true) };
        let Some(text) = bare_text(cell, &plain.cell_path.property.value_type)? else {
            return Ok(true);
        };
        let text = if *is_uuid { names::id_text(&self.set, &[text]) } else { text };
        Ok(sink.try_attribute(&member.name.text, &text))
    }

    fn write_member<S: Markup>(
        &self,
        member: &Member,
        cells: &[Cell<'_>],
        sink: &mut S,
    ) -> Result<()> {
        let begin = |sink: &mut S| {
            member.name.write(sink);
            if let Some(uri) = &member.namespace {
                sink.default_namespace(uri);
            }
        };
        match &member.kind {
            MemberKind::Value { plain, is_uuid: true, .. } => {
                begin(sink);
                write_id(
                    &self.set,
                    plain.cell_path.text(cells)?.as_ref().map(std::slice::from_ref),
                    sink,
                );
            }
            MemberKind::Value { plain, .. } => {
                if let Some(cell) = plain.cell(cells)? {
                    begin(sink);
                    decode(cell, &plain.cell_path.property.value_type, sink)?;
                }
            }
            MemberKind::Reference(to_one, target) => {
                if !matches!(to_one.value(cells), ReferenceValue::Unreadable) {
                    begin(sink);
                    write_key_cells(target, &to_one.key, cells, sink)?;
                }
            }
            MemberKind::Collection(collection) => {
                begin(sink);
                match collection {
                    Some(collection) => collection.write(cells, sink)?,
                    None => sink.null(),
                }
            }
        }
        Ok(())
    }
}

impl Collection {
    /// A collection is shown in full or as nil. If a partial list were sent back, the missing
    /// entities would be removed.
    fn write(&self, cells: &[Cell<'_>], sink: &mut impl Markup) -> Result<()> {
        let mut records = Elements::new(cells[self.index].bytes.unwrap_or_default())?;
        let count = records.length();
        let record =
            |_| cells_of_record(records.next_cell()?.bytes.unwrap_or_default(), self.width);
        let entities: Vec<Vec<Cell<'_>>> = (0..count).map(record).collect::<Result<_>>()?;
        if i64::from(count) > self.max_length
            || !entities.iter().all(|cells| self.key.is_complete(cells))
        {
            sink.null();
            return Ok(());
        }
        sink.begin_array();
        for cells in &entities {
            sink.element(&self.target.element);
            match &self.layout {
                Some(layout) => {
                    sink.default_namespace(names::namespace(&self.target));
                    layout.write(cells, sink)?;
                }
                None => write_key_cells(&self.target, &self.key, cells, sink)?,
            }
        }
        sink.end_array();
        Ok(())
    }
}

fn write_key_cells(
    set: &CdmSet,
    key: &KeyCells,
    cells: &[Cell<'_>],
    sink: &mut impl Markup,
) -> Result<()> {
    match &key.0[..] {
        [only]
            if matches!(
                only.property.value_type.kind,
                Kind::Integer | Kind::BigInt | Kind::Text
            ) =>
        {
            decode(only.cell(cells)?, &only.property.value_type, sink)?
        }
        _ => write_id(set, key.texts(cells)?.as_deref(), sink),
    }
    Ok(())
}

fn write_id(set: &CdmSet, parts: Option<&[String]>, sink: &mut impl Markup) {
    match (parts, &set.id[..]) {
        (None, _) => sink.null(),
        (Some([text]), [only]) if names::uuid(set).is_none() => {
            write_bare(text, &only.value_type, sink)
        }
        (Some(parts), _) => sink.text(&names::id_text(set, parts)),
    }
}
