//! Rows and expressions from few values, so that ties and matches are common.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};

use super::evaluate::Expression::{self, Call, Constant, Date, In, Infix, Lambda, Not, Path};

const TEXTS: &[&str] = &[
    "", " ", "a", "A", "a ", "ab", "a%", "a_", "%", "\\", "it's", "\"", "null", "NULL", "a,b",
    "{a}", "é", "😀", "a\nb", "') or (1",
];
const DATES: &[&str] = &["2023-12-31", "2024-01-01", "2024-02-29", "0001-01-01"];
const COMPARATORS: &[&str] = &["eq", "ne", "gt", "ge", "lt", "le"];

fn or_null(value: impl Strategy<Value = Value> + 'static) -> BoxedStrategy<Value> {
    prop_oneof![3 => value, 1 => Just(Value::Null)].boxed()
}

fn integer() -> BoxedStrategy<Value> {
    (-2..4).prop_map(Value::from).boxed()
}

/// Exact both as a float and as a decimal.
fn quarters() -> BoxedStrategy<Value> {
    (-4..8).prop_map(|count| json!(f64::from(count) / 4.0)).boxed()
}

fn text() -> BoxedStrategy<Value> {
    select(TEXTS).prop_map(Value::from).boxed()
}

pub fn owners() -> [Value; 3] {
    [
        json!({"id": 1, "name": "a", "rank": 2}),
        json!({"id": 2, "name": null, "rank": 2}),
        json!({"id": 3, "name": "it's", "rank": null}),
    ]
}

pub fn items() -> impl Strategy<Value = Vec<Value>> {
    let scalars =
        (or_null(integer()), integer(), or_null(quarters()), or_null(text()), or_null(text()));
    let others = (any::<Option<bool>>(), or_null(select(DATES).prop_map(Value::from)), 0..4_usize);
    let tags = or_null(vec(or_null(text()), 0..3).prop_map(Value::from));
    let doc = or_null(or_null(prop_oneof![integer(), text()]).prop_map(|k| json!({"k": k})));
    vec((scalars, others, tags, doc, vec(or_null(integer()), 0..3)), 40).prop_map(|rows| {
        let mut items = Vec::new();
        for (id, ((n, m, x, s, t), (b, d, owner), tags, doc, quantities)) in rows.into_iter().enumerate() {
            let owner = json!(owners().get(owner));
            let parts: Value = quantities.iter().map(|qty| json!({"item_id": id, "qty": qty})).collect();
            items.push(json!({"id": id, "n": n, "m": m, "x": x, "s": s, "t": t, "b": b, "d": d, "tags": tags,
                              "doc": doc, "owner_id": owner["id"], "owner": owner, "part": parts}));
        }
        items
    })
}

/// Each key with whether it ascends.
pub fn sort() -> impl Strategy<Value = Vec<(&'static str, bool)>> {
    vec(
        (
            select(&["id", "n", "m", "x", "s", "t", "b", "d", "owner/name", "owner/rank"]),
            any::<bool>(),
        ),
        0..4,
    )
}

type Expressions = BoxedStrategy<Expression>;

fn path(paths: &'static [&'static str]) -> Expressions {
    select(paths).prop_map(Path).boxed()
}

fn constant(value: BoxedStrategy<Value>) -> Expressions {
    prop_oneof![7 => value, 1 => Just(Value::Null)].prop_map(Constant).boxed()
}

fn infix(left: Expressions, operators: &'static [&'static str], right: Expressions) -> Expressions {
    (left, select(operators), right)
        .prop_map(|(left, how, right)| Infix(left.into(), how, right.into()))
        .boxed()
}

fn call(names: &'static [&'static str], arguments: Vec<Expressions>) -> Expressions {
    (select(names), arguments).prop_map(|(name, arguments)| Call(name, arguments)).boxed()
}

/// A subject beside another of its kind, beside a constant on either side, or in a list.
fn tests(subject: Expressions, other: Expressions, value: BoxedStrategy<Value>) -> Expressions {
    prop_oneof![
        infix(subject.clone(), COMPARATORS, other),
        infix(subject.clone(), COMPARATORS, constant(value.clone())),
        infix(constant(value.clone()), COMPARATORS, subject.clone()),
        (subject, vec(or_null(value), 0..5)).prop_map(|(subject, list)| In(subject.into(), list)),
    ]
    .boxed()
}

fn logical(leaf: Expressions) -> Expressions {
    let combine = |inner: Expressions| {
        prop_oneof![
            4 => infix(inner.clone(), &["and", "or"], inner.clone()),
            2 => inner.clone().prop_map(|inner| Not(inner.into())),
            1 => infix(inner.clone(), &["eq", "ne"], inner.clone()),
            1 => infix(inner, &["eq", "ne"], constant(any::<bool>().prop_map(Value::from).boxed())),
        ]
    };
    leaf.prop_recursive(3, 6, 2, combine).boxed()
}

pub fn condition() -> Expressions {
    let columns = path(&["s", "t", "owner/name"]);
    let words =
        prop_oneof![3 => columns.clone(), 1 => call(&["tolower", "toupper"], vec![columns])]
            .boxed();
    let whole = prop_oneof![
        4 => path(&["n", "m", "owner/rank"]),
        1 => call(&["length"], vec![words.clone()]),
        1 => call(&["year", "month", "day"], vec![path(&["d"])]),
    ]
    .boxed();
    let divisor = select(&[-2, 2, 4]).prop_map(|value| Constant(json!(value))).boxed();
    let plain = prop_oneof![3 => whole.clone(), 1 => path(&["x"]), 1 => infix(whole, &["div", "divby", "mod"], divisor)];
    let numbers = plain
        .prop_recursive(2, 3, 2, |inner| {
            infix(
                inner.clone(),
                &["add", "sub", "mul"],
                prop_oneof![inner, constant(integer())].boxed(),
            )
        })
        .boxed();
    let lambda = |collection: &'static str, condition: Expressions| {
        (select(&["any", "all"]), logical(condition))
            .prop_map(move |(how, condition)| Lambda(collection, how, condition.into()))
    };
    let member = prop_oneof![integer(), text()].boxed();
    logical(
        prop_oneof![
            4 => tests(numbers.clone(), numbers.clone(), prop_oneof![integer(), quarters()].boxed()),
            3 => tests(words.clone(), words.clone(), text()),
            2 => call(&["contains", "startswith", "endswith"], vec![words.clone(), prop_oneof![constant(text()), words.clone()].boxed()]),
            1 => path(&["b"]),
            1 => infix(path(&["d"]), COMPARATORS, select(DATES).prop_map(Date).boxed()),
            1 => tests(path(&["doc/k"]), path(&["n"]), integer()),
            1 => (vec(or_null(member), 1..4)).prop_map(|list| In(Path("doc/k").into(), list)),
            1 => lambda("part", tests(path(&["v/qty"]), numbers, integer())),
            1 => lambda("tags", tests(path(&["v"]), words, text())),
        ]
        .boxed(),
    )
}
