//! Turns each field into the form that the API takes, by the type of its column.

use std::borrow::Cow;
use std::collections::HashMap;

use time::Date;
use tokio_postgres::types::Type as Pg;

use super::column::Column;
use super::date::{self, WrittenDate, YearLast};
use super::number::{self, Reading};
use super::options::{DateOrder, FileOptions};
use super::records::Records;
use super::{currency, printed};
use crate::catalog::Property;
use crate::error::{Code, Fault, Place, Remedy, excerpt};
use crate::operation::Input;
use crate::value::{self, Kind, Type};

/// `None` leaves the text as it is, for the planner to accept or refuse.
type Converted = Result<Option<String>, Fault>;

pub struct CellReader<'a, 'c> {
    options: &'c FileOptions,
    columns: &'c [Column<'c>],
    /// All the records below the header.
    records: Records<'a>,
    /// By column, the first date that shows the order of day and month. The file is searched for
    /// these only once a date needs it.
    date_orders: Option<HashMap<usize, (DateOrder, Example)>>,
    /// By column, the first currency.
    currencies: HashMap<usize, (String, Example)>,
    has_decimal_commas: bool,
    has_decimal_points: bool,
    /// The first number such as `1.234`, and whether any such number had a currency.
    ambiguous_point: Option<(Fault, bool)>,
}

#[derive(Clone, Copy)]
pub struct Cell<'t> {
    pub column: usize,
    pub line: u32,
    pub property: &'t Property,
}

/// A field that a message can quote.
struct Example {
    line: u32,
    text: String,
}

impl<'a, 'c> CellReader<'a, 'c> {
    pub fn new(options: &'c FileOptions, columns: &'c [Column<'c>], records: Records<'a>) -> Self {
        Self {
            options,
            columns,
            records,
            date_orders: None,
            currencies: HashMap::new(),
            has_decimal_commas: false,
            has_decimal_points: false,
            ambiguous_point: None,
        }
    }

    pub fn read(&mut self, cell: Cell<'_>, text: Cow<'a, str>) -> Result<Input<'a>, Fault> {
        let value_type = &cell.property.value_type;
        if self.options.null_texts.iter().any(|null| *null == text || null == text.trim())
            || is_null_for(&text, value_type)
        {
            return Ok(Input::Null);
        }
        let converted = match &value_type.kind {
            kind if kind.is_number() => self.number(cell, text.trim())?,
            Kind::Boolean => boolean(text.trim()),
            Kind::Enum(labels) if !labels.iter().any(|it| *it == text) => {
                labels.iter().find(|it| *it == text.trim()).cloned()
            }
            Kind::Date | Kind::Timestamp | Kind::TimestampTz => self.moment(cell, text.trim())?,
            Kind::Time | Kind::TimeTz => Some(date::in_24_hours(text.trim()).into_owned()),
            Kind::Array(_) | Kind::Composite(_) | Kind::Hstore | Kind::Bytes => {
                printed::convert(&text, value_type)
            }
            _ => None,
        };
        Ok(Input::Text(converted.map_or(text, Cow::Owned)))
    }

    /// The fault of a number such as `1.234`, if the rest of the file leaves open what its point is.
    /// Spreadsheets use semicolons where the comma is the decimal mark.
    pub fn finish(self, has_semicolons: bool) -> Option<Fault> {
        let (fault, is_money) = self.ambiguous_point?;
        let may_group = (has_semicolons || is_money) && !self.has_decimal_points;
        (self.has_decimal_commas || may_group).then_some(fault)
    }

    fn number(&mut self, cell: Cell<'_>, text: &str) -> Converted {
        if text.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(None);
        }
        let is_bare = text.ends_with(|c: char| c.is_ascii_digit())
            && text.starts_with(|c: char| c.is_ascii_digit());
        let (currency, amount) = match if is_bare { None } else { currency::split(text) } {
            Some((currency, amount)) => (currency, Cow::Owned(amount)),
            None => (None, text.into()),
        };
        if let Some(currency) = currency {
            self.check_currency(cell, text, currency)?;
        }
        let reading = number::read(&amount);
        if let Some(mark) = self.options.decimal_mark
            && reading != Reading::AsWritten
        {
            let misfit = || {
                cell.fault(
                    text,
                    "does not have the decimal mark that the request names",
                    Some(Remedy::DecimalMark),
                )
            };
            return number::read_with(&amount, mark).map(Some).ok_or_else(misfit);
        }
        let ambiguous = || {
            let (whole, fraction) = (amount.replace([',', '.'], ""), amount.replace(',', "."));
            let complaint =
                format!("is ambiguous: it could be {} or {}0", excerpt(&whole), excerpt(&fraction));
            cell.fault(text, &complaint, Some(Remedy::DecimalMark))
        };
        match reading {
            Reading::AmbiguousComma => Err(ambiguous()),
            Reading::AmbiguousPoint if cell.property.value_type.kind.is_integer() => {
                Err(ambiguous())
            }
            Reading::AmbiguousPoint => {
                self.ambiguous_point.get_or_insert_with(|| (ambiguous(), false)).1 |=
                    currency.is_some();
                Ok(Some(amount.into_owned()))
            }
            Reading::AsWritten if amount.bytes().all(|byte| byte.is_ascii_digit()) => {
                Ok(Some(amount.into_owned()))
            }
            Reading::AsWritten => Ok(None),
            Reading::WithPoint(plain) => {
                self.has_decimal_points |= plain.contains('.');
                Ok(Some(plain))
            }
            Reading::WithComma(plain) => {
                self.has_decimal_commas = true;
                Ok(Some(plain))
            }
        }
    }

    fn check_currency(&mut self, cell: Cell<'_>, text: &str, currency: &str) -> Result<(), Fault> {
        let first = || (currency.to_owned(), Example { line: cell.line, text: excerpt(text) });
        let (known, Example { line, text: other }) =
            self.currencies.entry(cell.column).or_insert_with(first);
        if known == currency {
            return Ok(());
        }
        Err(cell.fault(
            text,
            &format!("is in a different currency from `{other}` on line {line}"),
            None,
        ))
    }

    fn moment(&mut self, cell: Cell<'_>, text: &str) -> Converted {
        let is_date = cell.property.value_type.kind == Kind::Date;
        let is_iso =
            text.as_bytes().get(4) == Some(&b'-') && text.starts_with(|c: char| c.is_ascii_digit());
        if is_iso && (text.len() <= "YYYY-MM-DD".len() || (!is_date && !text.contains(['m', 'M'])))
        {
            return Ok(None);
        }
        let Some((written, clock)) = date::split(text) else { return Ok(None) };
        let date = match written {
            WrittenDate::Certain(date) => date,
            WrittenDate::YearLast(parts) => self.settle(cell, text, parts)?,
            WrittenDate::NoCentury => {
                return Err(cell.fault(
                    text,
                    "does not say its century. Save the years with four digits",
                    None,
                ));
            }
        };
        let clock = date::in_24_hours(clock);
        if clock.is_empty() || (is_date && is_midnight(&clock)) {
            Ok(Some(date.to_string()))
        } else if is_date {
            Err(cell.fault(text, "has a time of day that a date cannot hold", None))
        } else {
            Ok(Some(format!("{date} {clock}")))
        }
    }

    /// Reads a date in the order that the request names, or else in the order of its column.
    fn settle(&mut self, cell: Cell<'_>, text: &str, parts: YearLast) -> Result<Date, Fault> {
        if let Some(order) = self.options.date_order {
            let misfit = || {
                cell.fault(
                    text,
                    "is not a date in the order that the request names",
                    Some(Remedy::DateOrder),
                )
            };
            return parts.in_order(order).ok_or_else(misfit);
        }
        let orders =
            self.date_orders.get_or_insert_with(|| date_orders(self.records.clone(), self.columns));
        let shown = orders.get(&cell.column);
        // A date with slashes says nothing of one with dots.
        let stands_apart = parts.has_dots
            && parts.could_be_two_dates()
            && shown.is_some_and(|(_, example)| example.text.contains('/'));
        let order = match (
            shown,
            parts.only_order().or(stands_apart.then_some(DateOrder::DayMonthYear)),
        ) {
            (Some((order, Example { line, text: other })), Some(own)) if own != *order => {
                let complaint = format!(
                    "has its day and month the other way round from `{other}` on line {line}"
                );
                return Err(cell.fault(text, &complaint, None));
            }
            (Some((order, _)), _) => *order,
            (None, _) if parts.could_be_two_dates() && !parts.has_dots => {
                let complaint = "is ambiguous: no date in the column shows whether the day or the month comes first";
                return Err(cell.fault(text, complaint, Some(Remedy::DateOrder)));
            }
            (None, _) => DateOrder::DayMonthYear,
        };
        parts.in_order(order).ok_or_else(|| cell.fault(text, "is not a date", None))
    }
}

impl Cell<'_> {
    fn fault(self, text: &str, complaint: &str, remedy: Option<Remedy>) -> Fault {
        let name = &self.property.name;
        let detail = format!("`{name}` has `{}`, which {complaint}.", excerpt(text));
        Fault { remedy, ..Fault::new(Code::InvalidValue, Place::Line(self.line), detail).of(name) }
    }
}

fn date_orders(
    records: Records<'_>,
    columns: &[Column<'_>],
) -> HashMap<usize, (DateOrder, Example)> {
    let mut orders = HashMap::new();
    for record in records.flatten() {
        for (index, (column, field)) in columns.iter().zip(&record.fields).enumerate() {
            if let (Column::Property(_, property), Some(text)) = (column, field)
                && property.value_type.kind.is_temporal()
                && !orders.contains_key(&index)
                && let Some((WrittenDate::YearLast(parts), _)) = date::split(text.trim())
                && let Some(order) = parts.only_order()
            {
                orders.insert(
                    index,
                    (order, Example { line: record.line, text: excerpt(text.trim()) }),
                );
            }
        }
    }
    orders
}

/// Whether the text is a usual word for null that is no value of the type. A program that quotes
/// every field writes null as empty text.
fn is_null_for(text: &str, value_type: &Type) -> bool {
    match value_type.kind {
        Kind::Text | Kind::Enum(_) => false,
        _ if !text.is_empty() && !value::is_word_for_null(text) => false,
        // psql prints an empty `hstore` as empty text.
        Kind::Hstore => !text.is_empty(),
        // An export pads its base64, so of these words it can only have written `NULL`.
        Kind::Bytes => !text.is_empty() && !text.trim().eq_ignore_ascii_case("null"),
        // Only PostgreSQL parses these types, so their own parsers here take any text.
        Kind::Interval => true,

        Kind::Other if text.is_empty() && value_type.name.name == "varbit" => false,
        Kind::Other => !value_type.may_hold_words(),
        _ => value::parse(text, value_type).is_err(),
    }
}

/// Spreadsheets save a boolean in the language of their user.
fn boolean(text: &str) -> Option<String> {
    match text {
        "Y" | "y" | "WAHR" | "VRAI" | "VERDADERO" | "VERDADEIRO" | "VERO" | "WAAR" => {
            Some("true".into())
        }
        "N" | "n" | "FALSCH" | "FAUX" | "FALSO" | "ONWAAR" => Some("false".into()),
        _ => None,
    }
}

fn is_midnight(clock: &str) -> bool {
    value::parse(clock, &Type::builtin(&Pg::TIMETZ))
        .is_ok_and(|it| it.starts_with("00:00:00.000000"))
}
