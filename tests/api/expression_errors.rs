use std::cell::{Cell, RefCell};

use proptest::prelude::*;
use proptest::sample::select;
use serde_json::json;

use crate::SHOP;
use crate::expressions::TYPED;
use crate::support::{Database, Gateway, encode, seeded_runner, spaced};

#[test]
fn a_syntax_error_has_its_position_and_what_was_expected() {
    let gateway = Gateway::start(&SHOP);
    for (filter, position, expected) in [
        ("id eq", 6, "a value"),
        ("id = 1", 4, "an operator"),
        ("title eq 'é' && id eq 1", 14, "an operator"),
        ("id eq 1 and", 12, "a value"),
        ("(id eq 1", 9, "`)`"),
        ("id eq 1)", 8, "an operator"),
        ("title eq 'open", 15, "a closing '"),
        ("id eq 1x", 7, "a number"),
        ("id in 1", 7, "`(`"),
        ("id in (1,stock)", 10, "a constant"),
        ("contains(title)", 15, "another argument"),
        ("tolower(title,1) eq 'a'", 14, "`)`"),
        ("startwith(title,'a')", 1, "`startswith`"),
        ("tag/any(name eq 'a')", 14, "a variable and a colon"),
        ("tag/all()", 9, "a variable"),
        ("details eq {a:1}", 12, "JSON"),
        ("id eq @", 7, "an alias"),
        ("case(id eq 1,2) eq 1", 13, "a colon"),
    ] {
        let answer = gateway.get(&format!("/api/product?$filter={}", encode(filter)));
        answer.assert_problem(400, "bad_syntax", &[&format!("position {position}:"), expected]);
    }
    assert_eq!(gateway.metric(r#"rowgate_pool_connections{state="idle"}"#), Some(0.0));
}

#[test]
fn a_mismatch_names_the_property_and_its_type() {
    let gateway = Gateway::start(&TYPED);
    for (filter, code, words) in [
        ("word eq 5", "type_mismatch", "`word` (text)"),
        ("5 gt day", "type_mismatch", "`day` (date)"),
        (
            "small eq word",
            "type_mismatch",
            "`small` (smallint) cannot be compared with `word` (text)",
        ),
        ("small eq true", "type_mismatch", "`small` (smallint)"),
        ("contains(small,'1')", "type_mismatch", "`small` (smallint) is not text"),
        ("year(word) eq 1", "type_mismatch", "`word` (text)"),
        ("word add 1 eq 2", "type_mismatch", "`word` (text)"),
        ("not small eq 1", "type_mismatch", "`small` (smallint) is not a condition"),
        ("word/any(x: x eq 1)", "type_mismatch", "`word` (text)"),
        ("nums/any(x: x eq 2024-01-01)", "type_mismatch", "`nums`"),
        ("doc/at gt 2024-01-01T10:00Z", "type_mismatch", "single quotes"),
        ("small eq 'many'", "invalid_value", "`small` (smallint)"),
        ("day eq 2024-02-30", "invalid_value", "`day` (date)"),
        ("mood in ('sad','mad')", "invalid_value", "`sad`, `glad`"),
        ("spot gt '(1,2)'", "unsupported_comparison", "`spot` (point)"),
        ("pairs gt {}", "unsupported_comparison", "`pairs` (hstore)"),
        ("wrod eq 'a'", "unknown_property", "`word`"),
        ("home/twon eq 'a'", "unknown_property", "`town`"),
        ("word/x eq 1", "invalid_path", "`word` (text)"),
        ("small div 0 eq 1", "invalid_calculation", "divides by zero"),
        ("big mul big eq 1", "invalid_calculation", "out of range"),
    ] {
        gateway.get(&format!("/api/typed?$filter={}", encode(filter))).assert_problem(
            400,
            code,
            &[words],
        );
    }
}

#[test]
fn json_that_postgresql_cannot_take_apart_is_served_but_not_compared() {
    for odd in [r#""\u0000""#, r#""\ud800""#, "1e999999"] {
        let gateway = Gateway::start(&Database::new(&format!(
            "create table t as select '{odd}'::json as doc"
        )));
        assert_eq!(gateway.get("/api/t").ok().text(), format!("[{{\"doc\":{odd}}}]"));
        gateway.get("/api/t?doc=1").assert_problem(400, "invalid_calculation", &[]);
    }
}

#[test]
fn what_is_too_deep_or_too_long_is_refused_and_the_gateway_lives() {
    let gateway = Gateway::start(&SHOP);
    let around = |before: &str, after: &str| {
        format!("{}true{}", before.repeat(30_000), after.repeat(30_000))
    };
    for (query, code) in [
        (format!("$filter={}", around("(", ")")), "too_deep"),
        (format!("$filter={}", around("not ", "")), "too_deep"),
        (format!("$filter={}", around("-", "")), "too_deep"),
        (format!("$filter={}", around("trim(", ")")), "too_deep"),
        (format!("$filter={}", around("tag/any(t:", ")")), "too_deep"),
        (format!("$filter={}", around("1 add ", "")), "too_deep"),
        (format!("$filter={}", around("true eq ", "")), "too_deep"),
        (format!("$filter=details eq {}", around("[", "]")), "too_deep"),
        (format!("$filter=details eq {}", around("['a',", "]")), "bad_syntax"),
        (format!("$filter={}", around("category/", "")), "invalid_path"),
        (format!("$filter={}", around("id eq 1 or ", "")), "too_complex"),
        (format!("$filter={}", around("tag/any() and ", "")), "too_complex"),
        (format!("$expand={}", around("tag($expand=", ")")), "too_deep"),
        (format!("$apply={}", around("filter(true)/", "")), "too_complex"),
        (format!("$sort={}", around("id,", "")), "too_complex"),
        (format!("$search={}", around("a ", "")), "too_complex"),
        ("id=>1&".repeat(30_000), "too_complex"),
    ] {
        gateway.post("/api/product/$query", &[], query).assert_problem(400, code, &[]);
    }
}

#[test]
fn what_is_just_within_the_limits_is_answered() {
    let gateway = Gateway::with_settings(&SHOP, "limits.nesting = 128");
    let ids = |filter: String| {
        gateway.post("/api/product/$query", &[], format!("$filter={filter}")).ok().column("id")
    };
    let evens: Vec<String> = (0..1_500).map(|half| format!("id eq {}", 2 * half)).collect();
    assert_eq!(ids(evens.join(" or ")), json!([2, 4, 6, 8]));
    let many: Vec<String> = (7..100_000).map(|id| id.to_string()).collect();
    assert_eq!(ids(format!("id in ({})", many.join(","))), json!([7, 8]));
    assert_eq!(ids(format!("{}(id eq 1)", "not ".repeat(126))), json!([1]));
    assert_eq!(ids(format!("id{} eq 256", " add 1".repeat(255))), json!([1]));
    assert_eq!(
        ids(format!("{}id eq 1{}", "(id eq 2 or true and ".repeat(128), ")".repeat(128))),
        json!([1, 2])
    );
    let nullable = "(contains(description,'steel') eq ".repeat(126);
    assert_eq!(ids(format!("id eq 1 and {nullable}true{}", ")".repeat(126))), json!([1]));
    gateway.get(&format!("/api/product?$filter={}true", "not+".repeat(129))).assert_problem(
        400,
        "too_deep",
        &["128"],
    );
}

#[test]
fn no_pairing_of_types_and_operators_gives_a_server_error() {
    let words =
        |list: &'static str| select(list.split(' ').collect::<Vec<_>>()).prop_map(str::to_owned);
    let path = words(
        "id small big exact rough single cost flag word code mail uid raw day clock plain zoned wait mood feeling \
         nums moods doc loose pairs home spot doc/a/n doc/list home/town pairs/k nums/$count doc/$count",
    );
    let constant = words(
        "null true 0 1 -1 1.5 1e400 9223372036854775807 INF NaN '' 'sad' '1' 'infinity' '(1,2)' 2024-01-01 02:30 \
         2024-01-01T00:00Z 9999999-01-01 duration'P1D' duration'P999999999Y' binary'AA' [1] ['sad'] [[1]] [] {} \
         00000000-0000-0000-0000-000000000002",
    );
    let list = prop::collection::vec(constant.clone(), 0..4).boxed();
    let paths = path.clone();
    let leaf = prop_oneof![path.clone(), constant, Just("v".to_owned()), Just("now()".to_owned())];
    let value = leaf.prop_recursive(2, 3, 2, move |inner| {
        prop_oneof![
            (inner.clone(), words("add sub mul div divby mod eq gt or"), inner.clone())
                .prop_map(|(a, how, b)| format!("({a} {how} {b})")),
            (words("- not tolower trim length year hour second date round lower upper"), inner.clone())
                .prop_map(|(name, a)| format!("{name}({a})")),
            (words("contains endswith indexof concat substring coalesce coalesce like ilike matchespattern hassubset overlaps haskey"), inner.clone(), inner.clone())
                .prop_map(|(name, a, b)| format!("{name}({a},{b})")),
            (inner.clone(), words("text boolean int numeric real date time timestamp timestamptz interval uuid"))
    .prop_map(|(a, to)| format!("cast({a},{to})")),
(inner.clone(), inner.clone()).prop_map(|(a, b)| format!("case(flag:{a},true:{b})")),
(inner.clone(), select(vec!["", ",'Asia/Tokyo'"])).prop_map(|(a, zone)| format!("datetrunc('week',{a}{zone})")),
(inner.clone(), list.clone())
                .prop_map(|(a, list)| format!("(({a}) in ({}))", list.join(","))),
            (paths.clone(), words("any all"), inner)
                .prop_map(|(path, how, a)| format!("{path}/{how}(v: v eq {a})")),
        ]
    });
    let query = prop_oneof![
            6 => (value.clone(), words("eq ne ge lt"), value.clone()).prop_map(|(a, how, b)| format!("$filter={a} {how} {b}")),
            2 => value.clone().prop_map(|a| format!("$filter={a} eq null")),
            3 => value.clone().prop_map(|a| format!("$compute={a} as x&$sort=x nulls first&$limit=1&$after=")),
    1 => value.clone().prop_map(|a| format!("$compute={a} as x")),
    2 => (path, value, words("sum min max average countdistinct"))
                .prop_map(|(key, a, how)| format!("$apply=groupby(({key}),aggregate({a} with {how} as t))&$sort=t&$limit=1&$after=")),
        ];
    // Or each refusal would first look for a newer catalog.
    let gateway = Gateway::with_settings(&TYPED, "catalog.poll_interval = '0s'");
    let (connection, answered) = (RefCell::new(gateway.connect()), Cell::new(0));
    let outcome = seeded_runner(4, 8_000).run(&query, |query| {
        let answer =
            connection.borrow_mut().request("GET", &spaced(&format!("/api/typed?{query}")), &[]);
        answered.set(answered.get() + usize::from(answer.status == 200));
        prop_assert!(
            [200, 400].contains(&answer.status),
            "{}",
            gateway.log().lines().last().unwrap()
        );
        if let Some(next) = answer.link("next") {
            prop_assert_eq!(gateway.get(&next).status, 200);
        }
        Ok(())
    });
    outcome.unwrap();
    assert!(answered.get() > 800, "only {} reached the database", answered.get());
}

#[test]
fn a_function_takes_no_constant_that_it_has_no_meaning_for() {
    let gateway = Gateway::start(&SHOP);
    for filter in [
        r#"contains(details,{"a":1})"#,
        r#"not contains(details,{"a":1})"#,
        r#"startswith(title,["a"])"#,
        r#"indexof({"a":1},title) eq 0"#,
        r#"round([1]) eq 1"#,
        r#"length({"a":1}) eq 1"#,
        r#"price add {"a":1} eq 1"#,
        r#"title eq {"a":1}"#,
        "substring(title,1.5) eq 'a'",
    ] {
        let target = format!("/api/product?$filter={}", crate::support::encode(filter));
        assert_eq!(gateway.get(&target).json()["code"], "type_mismatch", "{filter}");
    }
}
