//! A page of a list, with its links.

use std::fmt::Write;

use super::context::{Context, HAL, Subject};
use super::model::Endpoint;

use super::layout::Layouts;
use crate::dialect::kit::percent::encode_segment;
use crate::dialect::kit::resource::{Field, Page, Parameters, Rows, Total, unknown_field};
use crate::dialect::kit::response::{self, JSON};
use crate::dialect::kit::{Response, negotiate};
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Direction, SortKey};

pub const DEFAULT_SIZE: i64 = 10;

pub async fn read<'a>(
    context: &Context<'a>,
    subject: &Subject<'a>,
    layouts: &Layouts,
) -> Result<Response> {
    let set = subject.set;
    negotiate::media_type(&[HAL, JSON], context.request.headers)?;
    let mut parameters = Parameters::parse(context.request.query)?;
    let index = parameters.take_number("page", set.first_page)?.map_or(0, |it| it - set.first_page);
    let size = parameters.take_number("size", 1)?.or(set.default_size).or(set.paging.default_limit);
    let largest = set.max_size.into_iter().chain(context.session.most_rows(set));
    let page = Page { index, size: largest.fold(size.unwrap_or(DEFAULT_SIZE), i64::min) };

    let mut url = context
        .url_template(set, &Endpoint::List)
        .ok_or_else(Error::no_route)?
        .url(&subject.parents)
        + "?";
    for (name, value) in parameters.pairs() {
        let _ = write!(url, "{}={}&", encode_segment(name), encode_segment(value));
    }
    let mut query = context.within_parents(subject)?;
    query.sort = sort_keys(context, subject, &parameters.take_all("sortby"))?;
    query.filters.extend(context.filters(set, parameters)?);
    query.offset = page.offset();
    query.limit = Some(page.size);

    query.count = Some(Total::mode(context.session, context.request));
    let (plan, layout) = context.plan_shown(layouts, subject, query, context.request.list())?;
    let outcome = context.session.run(&plan, Some(Rows::encoder(layout, b","))).await?;
    let (rows, total) = Total::of(outcome, context.request)?;
    if total.number() == 0 {
        context.check_parents(subject).await?;
    }
    let head = format!(r#"{{"_embedded":{{{}:["#, serde_json::json!(set.plural));
    let tail = tail(&url, page, set.first_page, total.number());
    Ok(total.add_headers(response::ok(HAL, rows.framed(head.into(), tail.into()))))
}

/// What follows the entities: the links and the page's numbers. An empty list still has one page to
/// link to. For a page past the end, `prev` is the last page.
fn tail(url: &str, Page { index, size }: Page, first_page: i64, total: i64) -> String {
    let pages = (total + size - 1) / size;
    let last = (pages - 1).max(0);
    let targets = [
        ("self", Some(index)),
        ("first", Some(0)),
        ("prev", (index > 0).then(|| (index - 1).min(last))),
        ("next", (index < last).then_some(index + 1)),
        ("last", Some(last)),
    ];
    let links = targets.into_iter().filter_map(|(rel, index)| {
        let href = serde_json::json!(format!("{url}page={}&size={size}", first_page + index?));
        Some(format!(r#""{rel}":{{"href":{href}}}"#))
    });
    let links = links.collect::<Vec<_>>().join(",");
    let number = first_page + index;
    format!(
        r#"]}},"_links":{{{links}}},"page":{{"size":{size},"totalElements":{total},"totalPages":{pages},"number":{number}}}}}"#
    )
}

fn sort_keys<'a>(
    context: &Context<'a>,
    subject: &Subject<'a>,
    given: &[String],
) -> Result<Vec<SortKey>> {
    let set = subject.set;
    if given.iter().all(String::is_empty) {
        return Ok(Vec::new());
    }
    if !set.sorts.unwrap_or(context.api.sorts) {
        let detail = format!("`{}` cannot be sorted, so it takes no `sortby`.", set.plural);
        return Err(Error::new(Code::InvalidParameter, detail));
    }
    let fields = context.model.shown_fields(set);
    let named = |name: &str| fields.iter().copied().find(|field| field.name() == name);
    // A field whose name has a comma needs a `sortby` of its own.
    let is_one = |list: &str| named(list).or_else(|| named(list.rsplit_once(':')?.0)).is_some();
    let mut items = Vec::new();
    for list in given.iter().filter(|list| !list.is_empty()) {
        if is_one(list) {
            items.push(list.as_str());
        } else {
            items.extend(list.split(','));
        }
    }
    let mut keys = Vec::new();
    for item in items {
        let item = if named(item).is_some() { item } else { item.trim() };
        let (name, order) = match item.rsplit_once(':') {
            Some(split) if named(item).is_none() => split,
            _ => (item, "asc"),
        };
        let field = named(name).ok_or_else(|| {
            unknown_field(&set.singular, name, fields.iter().copied().map(Field::name))
        })?;
        let direction = Direction::from_name(order).ok_or_else(|| {
            let detail =
                format!("The order in `sortby` must be `asc` or `desc`, not `{}`.", excerpt(order));
            Error::new(Code::InvalidParameter, detail)
        })?;
        keys.extend(
            context.model.paths(field).into_iter().map(|path| SortKey::by_path(path, direction)),
        );
    }
    Ok(keys)
}
