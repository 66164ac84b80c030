//! The `$` parameters, at the top of a query or inside an expansion. The grammar is recursive:
//! `$expand` holds options, which can hold another `$expand`.

use super::scanner::Scanner;
use super::subject::Subject;
use super::{Parameter, apply, expression, search, sort};
use crate::dialect::kit::Limits;
use crate::error::{Code, Error, Result, excerpt};
use crate::format::CsvOptions;
use crate::format::read::{DateOrder, DecimalMark, FileOptions};
use crate::operation::{CountMode, Direction, Expression, Path, Query, Select, Selected};
use crate::operation::{Explain, Transformation};

const MAX_EXPANSIONS: usize = 256;

#[derive(Debug, Default)]
pub struct WriteParameters {
    /// The properties to find entities by. An empty list means the key.
    pub upsert: Option<Vec<String>>,
    pub keeps_identities: bool,
    pub cascades: Option<bool>,
    pub replaced: Vec<Path>,
    pub matched: Vec<Path>,
    pub computed: Vec<(String, Expression)>,
    pub file: FileOptions,
}

pub struct Options<'s> {
    pub query: Query,
    pub links: bool,
    pub explain: Option<Explain>,
    pub format: Option<String>,
    pub csv: CsvOptions,
    pub write: WriteParameters,
    pub compute: Option<Transformation>,
    sort: Vec<sort::Key>,
    order: Option<Direction>,
    given: Vec<Parameter>,
    level: Level<'s>,
}

/// The top of a query, or the inside of an expansion.
#[derive(Clone, Copy)]
pub struct Level<'s> {
    pub subject: Subject<'s>,
    pub limits: Limits,
    /// How many associations enclose the options.
    pub depth: usize,
}

impl<'s> Options<'s> {
    pub fn new(level: Level<'s>) -> Self {
        Self {
            query: Query::default(),
            links: false,
            explain: None,
            compute: None,
            format: None,
            csv: CsvOptions::default(),
            write: WriteParameters::default(),
            sort: Vec::new(),
            order: None,
            given: Vec::new(),
            level,
        }
    }

    /// Reads a parameter's value to its end.
    pub fn read(&mut self, parameter: Parameter, scanner: &mut Scanner<'_>) -> Result<()> {
        if self.given.contains(&parameter) && !parameter.may_repeat() {
            return Err(parameter.repeated());
        }
        self.given.push(parameter);
        let Level { subject, limits: Limits { nesting, .. }, .. } = self.level;
        let (query, file) = (&mut self.query, &mut self.write.file);
        match parameter {
            Parameter::Compute | Parameter::Filter | Parameter::Select | Parameter::Sort
                if scanner.is_at_end() => {}
            Parameter::After => query.after = Some(scanner.until(&[]).to_owned()),
            Parameter::Apply => query.apply = apply::parse(scanner, nesting)?,
            Parameter::Approximate => query.is_approximate = flag(parameter, scanner)?,
            Parameter::Compute => self.compute = Some(apply::compute(scanner, nesting)?),
            Parameter::Explain => self.explain = explain(scanner)?,
            Parameter::SearchPrefix => query.searches_by_prefix = flag(parameter, scanner)?,
            Parameter::Cascade => self.write.cascades = Some(flag(parameter, scanner)?),
            Parameter::KeepIdentity => self.write.keeps_identities = flag(parameter, scanner)?,
            Parameter::Upsert => self.write.upsert = upsert(scanner)?,
            Parameter::Replace => self.write.replaced = scanner.list(path)?,
            Parameter::Match => self.write.matched = scanner.list(path)?,
            Parameter::Set => self.write.computed = scanner.list(|it| assignment(it, nesting))?,
            Parameter::Count => {
                let counts = flag(parameter, scanner)?;
                query.count = Some(if counts { CountMode::Exact } else { CountMode::None });
            }
            Parameter::DateOrder => file.date_order = Some(date_order(scanner)?),
            Parameter::Decimal => file.decimal_mark = Some(decimal_mark(scanner)?),
            Parameter::Map => file.mapped.extend(scanner.list(mapping)?),
            Parameter::Ignore => file.ignored.extend(texts(scanner)?),
            Parameter::NullText => file.null_texts.extend(texts(scanner)?),
            Parameter::Defuse => {
                self.csv.keeps_formulas = !flag(parameter, scanner)?;
                file.keeps_formula_guards = self.csv.keeps_formulas;
            }
            Parameter::Download => self.csv.is_download = flag(parameter, scanner)?,
            Parameter::Expand => query.select.append(expand(scanner, self.level)?),
            Parameter::Filter => {
                query.filters.push(expression::parse(scanner, nesting)?);
                scanner.expect_end(expression::OPERATOR)?;
            }
            Parameter::Format => self.format = Some(scanner.until(&[]).to_owned()),
            Parameter::Limit => query.limit = Some(number(parameter, scanner)?),
            Parameter::Links => self.links = flag(parameter, scanner)?,
            Parameter::Offset => query.offset = number(parameter, scanner)?,
            Parameter::Order => self.order = Some(sort::direction(parameter, scanner.until(&[]))?),
            Parameter::Search => {
                query.search = search::parse(scanner);
                query.has_empty_search = query.search.is_none();
            }
            Parameter::Select => query.select.append(select(scanner)?),
            Parameter::Sort => self.sort = scanner.list(|it| sort::key(it, subject, nesting))?,
        }
        scanner.expect_end("a comma")
    }

    pub fn finish(mut self) -> Result<Query> {
        if self.order.is_some() && !self.given.contains(&Parameter::Sort) {
            return Err(Error::new(Code::InvalidParameter, "`$order` needs a `$sort`."));
        }
        let direction = self.order.unwrap_or(Direction::Ascending);
        self.query.sort.extend(self.sort.into_iter().map(|key| key.with_default(direction)));
        self.query.apply.extend(self.compute);
        Ok(self.query)
    }
}

fn number(parameter: Parameter, scanner: &mut Scanner<'_>) -> Result<i64> {
    let text = scanner.until(&[]);
    let number = text.parse().ok().filter(|&number| number >= 0);
    number.ok_or_else(|| parameter.invalid(text, &format!("a whole number from 0 to {}", i64::MAX)))
}

/// A parameter with no value is switched on.
fn flag(parameter: Parameter, scanner: &mut Scanner<'_>) -> Result<bool> {
    let text = scanner.until(&[]);
    match text.to_ascii_lowercase().as_str() {
        "" | "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err(parameter.invalid(text, "`true` or `false`")),
    }
}

fn explain(scanner: &mut Scanner<'_>) -> Result<Option<Explain>> {
    let text = scanner.until(&[]);
    match text.to_ascii_lowercase().as_str() {
        "" | "true" | "1" => Ok(Some(Explain::Plan)),
        "false" | "0" => Ok(None),
        "analyze" => Ok(Some(Explain::Analyze)),
        _ => Err(Parameter::Explain.invalid(text, "`true`, `false` or `analyze`")),
    }
}

fn upsert(scanner: &mut Scanner<'_>) -> Result<Option<Vec<String>>> {
    if scanner.is_at_end() || scanner.eat_keyword("true") {
        return Ok(Some(Vec::new()));
    }
    if scanner.eat_keyword("false") {
        Ok(None)
    } else {
        scanner.list(|scanner| scanner.name(&[','])).map(Some)
    }
}

fn date_order(scanner: &mut Scanner<'_>) -> Result<DateOrder> {
    let text = scanner.until(&[]);
    match text.to_ascii_lowercase().as_str() {
        "dmy" => Ok(DateOrder::DayMonthYear),
        "mdy" => Ok(DateOrder::MonthDayYear),
        "ymd" => Ok(DateOrder::YearMonthDay),
        _ => Err(Parameter::DateOrder.invalid(text, "`dmy`, `mdy` or `ymd`")),
    }
}

fn decimal_mark(scanner: &mut Scanner<'_>) -> Result<DecimalMark> {
    let text = scanner.until(&[]);
    match text.to_ascii_lowercase().as_str() {
        "comma" => Ok(DecimalMark::Comma),
        "point" => Ok(DecimalMark::Point),
        _ => Err(Parameter::Decimal.invalid(text, "`comma` or `point`")),
    }
}

fn mapping(scanner: &mut Scanner<'_>) -> Result<(String, String)> {
    let header =
        if scanner.rest().starts_with(':') { String::new() } else { scanner.name(&[':'])? };
    if !scanner.eat(":") {
        return Err(scanner.expected("`:` and a property, as in $map=Given:first_name"));
    }
    Ok((header, scanner.name(&[','])?))
}

/// A parameter with no value has the empty text.
fn texts(scanner: &mut Scanner<'_>) -> Result<Vec<String>> {
    if scanner.is_at_end() {
        return Ok(vec![String::new()]);
    }
    scanner.list(|scanner| scanner.name(&[',']))
}

fn path(scanner: &mut Scanner<'_>) -> Result<Path> {
    scanner.path(&['/', ','])
}

fn assignment(scanner: &mut Scanner<'_>, max_nesting: usize) -> Result<(String, Expression)> {
    let value = expression::parse(scanner, max_nesting)?;
    if !scanner.eat_keyword("as") {
        return Err(scanner.expected("`as` and a property, as in $set=stock sub 1 as stock"));
    }
    Ok((scanner.name(&[','])?, value))
}

fn select(scanner: &mut Scanner<'_>) -> Result<Select> {
    if scanner.eat_keyword("$all") || scanner.eat("*") {
        scanner.expect_end("nothing more, since all properties are already selected")?;
        return Ok(Select::default());
    }
    scanner.list(|scanner| scanner.name(&[','])).map(Select::properties)
}

/// Reads `$expand`: paths of associations, each with options in brackets.
fn expand(scanner: &mut Scanner<'_>, level: Level<'_>) -> Result<Select> {
    let mut expand = Select { all_associations: scanner.is_at_end(), ..Select::default() };
    if !expand.all_associations {
        scanner.list(|scanner| {
            merge_expansions(&mut expand, expand_path(scanner, level)?)?;
            if count_expansions(&expand) > MAX_EXPANSIONS {
                return Err(scanner.error(
                    Code::TooComplex,
                    &format!("there are over {MAX_EXPANSIONS} expansions"),
                ));
            }
            Ok(())
        })?;
    }
    Ok(expand)
}

fn expand_path(scanner: &mut Scanner<'_>, level: Level<'_>) -> Result<Select> {
    let Level { subject, limits, depth } = level;
    if depth >= limits.depth {
        return Err(Error::new(
            Code::TooDeep,
            format!("`$expand` may be at most {} associations deep.", limits.depth),
        ));
    }
    if scanner.eat_keyword("$all") || scanner.eat("*") {
        return Ok(Select { all_associations: true, ..Select::default() });
    }
    let name = scanner.name(&['/', ',', '(', ')'])?;
    let inner = Level { subject: subject.follow(&name), limits, depth: depth + 1 };
    let mut query =
        if scanner.eat("(") { nested_options(scanner, inner)? } else { Query::default() };
    if scanner.eat("/") {
        merge_expansions(&mut query.select, expand_path(scanner, inner)?)?;
    }
    Ok(Select { items: vec![Selected::Expansion(name, query.into())], ..Select::default() })
}

/// Reads the options of an expansion, after their opening bracket.
fn nested_options(scanner: &mut Scanner<'_>, level: Level<'_>) -> Result<Query> {
    let was_enclosed = std::mem::replace(&mut scanner.is_enclosed, true);
    let mut options = Options::new(level);
    while !scanner.eat(")") {
        let word = scanner.word();
        let Some(parameter) =
            Parameter::named(word).filter(|parameter| parameter.applies_in_expansion())
        else {
            let error = scanner.expected("`)`, or an option such as $filter, $sort or $limit");
            return Err(error.suggest(word, Parameter::spellings().filter(|&known| known != word)));
        };
        scanner.take(word.len());
        scanner.expect("=")?;
        options.read(parameter, scanner)?;
        scanner.eat(";");
    }
    scanner.is_enclosed = was_enclosed;
    options.finish()
}

/// Paths may share their start, but only one path may give options to an association.
fn merge_expansions(into: &mut Select, other: Select) -> Result<()> {
    into.all_associations |= other.all_associations;
    for item in other.items {
        let Selected::Expansion(name, query) = item else { continue };
        let mut query = *query;
        let present = into.expansion(&name);
        let mut below = present.select.take_expansions();
        merge_expansions(&mut below, query.select.take_expansions())?;
        if *present == Query::default() {
            *present = query;
        } else if query != Query::default() {
            let detail = format!("`$expand` gives options for `{}` twice.", excerpt(&name));
            return Err(Error::new(Code::InvalidParameter, detail));
        }
        present.select.append(below);
    }
    Ok(())
}

fn count_expansions(expand: &Select) -> usize {
    expand.expansions().map(|(_, query)| 1 + count_expansions(&query.select)).sum()
}
