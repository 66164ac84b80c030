//! One read of a live query. The dialect plans and encodes as for any list, and the engine keeps each row
//! apart, under its key.

use std::collections::HashSet;
use std::sync::Arc;

use super::list::LiveList;
use super::options::LiveOptions;
use crate::catalog::{Catalog, Property};
use crate::database::Transaction;
use crate::engine::parent::parent_is_absent;
use crate::engine::work::Work;
use crate::engine::{Content, Count, Listing, Next, Outcome};
use crate::error::{Code, Error, Result};
use crate::format::{Encoder, JsonSink};
use crate::operation::relational::{
    Field, OrderBy, Output, OutputValue, RelationalAction, RelationalOperation,
};
use crate::operation::{CountMode, Operation, Read, Selected, Transformation};
use crate::plan::{Plan, ReadPlan, Selection};
use crate::sql::{self, Window};
use crate::value::json_text::replace_line_breaks;
use crate::value::{Row, Sink, decode};

/// What a row takes besides its text and its key's.
const BYTES_PER_ROW: usize = 48;

/// Has each row show its key, by which a subscriber finds the row that a change is about. The limit also gives
/// the list an order that stays the same.
pub fn prepare(operation: &mut Operation<'_>, catalog: &Catalog, max_rows: i64) -> Result<()> {
    let (set, query) = (operation.address.target(catalog)?, &mut operation.query);
    if set.paging.default_limit.is_none() || operation.conventions.ignores_default_limit {
        query.limit.get_or_insert(max_rows + 1);
    }
    if !query.apply.iter().any(|step| matches!(step, Transformation::Group { .. })) {
        let key = operation.keys.of(set).iter().filter(|part| part.is_shown());
        query.select.items.extend(key.map(|part| Selected::Property(part.name.clone())));
    }
    Ok(())
}

pub fn prepare_relational(
    operation: &mut RelationalOperation<'_>,
    catalog: &Catalog,
    max_rows: i64,
) {
    let RelationalAction::Read(set) = operation.action else { return };
    let (set, query) = (catalog.get(set), &mut operation.query);
    if set.paging.default_limit.is_none() {
        query.limit.get_or_insert(max_rows + 1);
    }
    if query.has_aggregate() {
        return;
    }
    if query.order.is_empty() {
        query.order = OrderBy::defined_for(set);
    }
    for part in set.key.iter().filter(|part| part.is_shown()) {
        let shows_part = |output: &Output| match output {
            Output::AllProperties => true,
            Output::Value(value) => {
                value.name == part.name
                    && value.cast.is_none()
                    && value.field == Some(Field::named(&part.name))
            }
            Output::Embed(_) => false,
        };
        if !query.outputs.iter().any(shows_part) {
            query.outputs.push(Output::Value(OutputValue::property(&part.name, &part.name)));
        }
        // Without an order, every update could shuffle the list.
        query.order.push(OrderBy::property(&part.name, false));
    }
}

/// The rows go into the notes. The dialect gets a list with no content.
pub async fn run(
    mut work: Work,
    options: &LiveOptions,
    plan: &Plan,
    key: &[Arc<Property>],
    encoder: Option<Box<dyn Encoder>>,
) -> Result<Outcome> {
    if plan.writes() {
        let detail =
            "A request that writes cannot be a live query, because each rerun would write again.";
        return Err(Error::new(Code::NotAcceptable, detail));
    }
    let (Plan::Read { read, .. }, Some(encoder)) = (plan, encoder) else {
        return Err(Error::new(Code::NotAcceptable, "Only a plain list can be a live query."));
    };
    let context = work.context.clone();
    let limits = context.options.read;
    let mut rows = RowCapture {
        read,
        options,
        key: key_cells(&read.selection, key)?,
        encoder,
        max_rows: limits.max_live_rows,
        max_bytes: context.options.write.max_answer_bytes,
    };
    if let Some(max_cost) = limits.max_cost {
        work.check_cost_of_read(Read::List, read, CountMode::None, max_cost).await?;
    }
    let mut transaction = context.database.begin_read().await?;
    let (list, has_more) = rows.read(&mut transaction).await?;
    let count = list.rows.len() as i64;
    if parent_is_absent(&mut transaction, read, count).await? {
        return Ok(Outcome::default());
    }
    if list.keys().collect::<HashSet<_>>().len() < list.rows.len() {
        return Err(Error::new(
            Code::NoKey,
            "Several rows of the list have the same key, so it cannot be a live query.",
        ));
    }
    context.notes.lock().live_list = Some(list);
    let next = has_more.then(|| Next::Offset(read.selection.offset.saturating_add(count)));
    let listing = Listing {
        rows: Some(count),
        count: Some(Count::Exact(count)),
        next,
        content: Content::Omitted,
    };
    Ok(Outcome { list: Some(listing), ..Outcome::default() })
}

fn key_cells(selection: &Selection, key: &[Arc<Property>]) -> Result<Vec<usize>> {
    let shown = &selection.projection.properties[..selection.projection.shown];
    let cells: Option<Vec<usize>> =
        key.iter().map(|part| shown.iter().position(|it| it.name == part.name)).collect();
    cells.filter(|cells| !cells.is_empty()).ok_or_else(|| {
        Error::new(Code::NoKey, "A live query needs a key to tell its rows apart, and this list shows none.")
            .hint("A view, a query or a function can get a `key` in its definition. The key of a group is what it is grouped by.")
    })
}

struct RowCapture<'a> {
    read: &'a ReadPlan,
    options: &'a LiveOptions,
    /// The index of the cell of each part.
    key: Vec<usize>,
    encoder: Box<dyn Encoder>,
    max_rows: i64,
    max_bytes: usize,
}

impl RowCapture<'_> {
    /// Also returns whether more rows follow the page.
    async fn read(&mut self, transaction: &mut Transaction) -> Result<(LiveList, bool)> {
        let selection = &self.read.selection;
        let wanted = selection.limit.unwrap_or(i64::MAX).min(self.max_rows + 1);
        let statement =
            sql::rows(self.read, Window { limit: Some(wanted + 1), offset: selection.offset });
        if self.read.parent.is_none() {
            transaction.query_last(&statement).await?;
        } else {
            transaction.query(&statement).await?;
        }
        let (mut json, mut rows, mut key_bytes) = (vec![b'['], Vec::new(), 0);
        let mut charge = self.options.memory.charge();
        while (rows.len() as i64) < wanted
            && let Some(row) = transaction.next_row().await?
        {
            if !rows.is_empty() {
                json.push(b',');
            }
            let start = json.len();
            // Each row is the first of its list, so that the encoder puts no separator before it.
            self.encoder.begin(selection, &mut Vec::new());
            self.encoder.row(selection, &row, &mut json)?;
            let key = self.key_of(&row)?;
            key_bytes += key.len() + BYTES_PER_ROW;
            rows.push((key, start..json.len()));
            self.check_size(rows.len(), json.len())?;
            charge.resize(json.len() + key_bytes)?;
        }
        let has_more = transaction.first_row().await?.is_some();
        json.push(b']');
        json.shrink_to_fit();
        Ok((LiveList { json: charge.attach(on_one_line(json).into()), rows }, has_more))
    }

    /// A key of several parts is an object.
    fn key_of(&self, row: &Row) -> Result<Box<[u8]>> {
        let (properties, mut json) = (&self.read.selection.projection.properties, Vec::new());
        let sink = &mut JsonSink::new(&mut json, self.options.json);
        if let [only] = self.key[..] {
            decode(row.cell(only)?, &properties[only].value_type, sink)?;
        } else {
            sink.begin_object();
            for &index in &self.key {
                sink.member(&properties[index].name);
                decode(row.cell(index)?, &properties[index].value_type, sink)?;
            }
            sink.end_object();
        }
        Ok(on_one_line(json).into())
    }

    fn check_size(&self, rows: usize, bytes: usize) -> Result<()> {
        let (code, detail) = if rows as i64 > self.max_rows {
            (
                Code::TooManyRows,
                format!(
                    "The list has over {} rows, the most that `limits.live_rows` lets a live query have.",
                    self.max_rows
                ),
            )
        } else if bytes > self.max_bytes {
            (
                Code::TooComplex,
                format!(
                    "The list is over {} bytes, the most that a live query may have.",
                    self.max_bytes
                ),
            )
        } else {
            return Ok(());
        };
        Err(Error::new(code, detail).hint("Narrow the list with a filter or a limit."))
    }
}

/// A line break would end the event's data.
fn on_one_line(mut json: Vec<u8>) -> Vec<u8> {
    replace_line_breaks(&mut json);
    json
}

/// The rows are told apart by the members that have the names of the key.
pub fn relational_key(selection: &Selection) -> Result<Vec<Arc<Property>>> {
    let key = &selection.set().key;
    let is_ambiguous = |part: &&Arc<Property>| {
        selection.projection.properties.iter().filter(|it| it.name == part.name).count() > 1
    };
    match key.iter().find(is_ambiguous) {
        Some(part) => Err(Error::new(
            Code::NoKey,
            format!(
                "A live query needs the name `{}` for its key, so nothing else can have that name.",
                part.name
            ),
        )),
        None => Ok(key.clone()),
    }
}
