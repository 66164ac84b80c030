use super::{DATABASE, EXPLAINING, assert_served, target};
use crate::support::{Database, Gateway};

#[test]
fn each_operator_gives_the_rows_of_plain_sql_by_its_index() {
    let gateway = Gateway::with_settings(&DATABASE, EXPLAINING);
    for (filter, condition, index) in [
        ("like(title,'ab1%')", "title like 'ab1%'", "by_prefix"),
        ("like(title,'%grin_er')", "title like '%grin_er'", "by_trigrams"),
        ("ilike(title,'%GRIND%')", "title ilike '%GRIND%'", "by_trigrams"),
        ("matchespattern(title,'ab1[0-7]')", "title ~ 'ab1[0-7]'", "by_trigrams"),
        ("not like(title,'%a%')", "title not like '%a%'", ""),
        ("like('Hand grinder',title)", "'Hand grinder' like title", ""),
        ("similar(title,'hand grindr')", "title operator(ext.%) 'hand grindr'", "by_trigrams"),
        ("similarity(title,'grindr') gt 0.2", "ext.similarity(title, 'grindr') > 0.2", ""),
        ("hassubset(tags,['t7','u7'])", "tags @> '{t7,u7}'", "by_tags"),
        ("hassubset(['t7','u7','x'],tags)", "tags <@ '{t7,u7,x}'", ""),
        ("overlaps(tags,['t7','u8'])", "tags && '{t7,u8}'", "by_tags"),
        ("not overlaps(tags,['t7']) and id lt 9", "not tags && '{t7}' and id < 9", ""),
        ("tags/any(x:x eq 'u7')", "'u7' = any (tags)", "by_tags"),
        ("tags/any(x:x in ('t7','u8') or x eq 't9')", "tags && '{t7,u8,t9}'", "by_tags"),
        (r#"hassubset(doc,{"lot":7})"#, r#"doc @> '{"lot":7}'"#, "by_doc"),
        ("haskey(doc,'k9')", "doc ? 'k9'", "by_doc"),
        ("doc/lot eq 7", "doc -> 'lot' = '7'", "by_doc"),
        ("doc/lot in ('7',8)", r#"doc -> 'lot' in ('"7"', '8')"#, "by_doc"),
        ("doc/lot ne 7 and id lt 9", "doc -> 'lot' is distinct from '7' and id < 9", ""),
        ("doc/lot/0 eq 7", "doc #> '{lot,0}' = '7'", ""),
        ("doc/list/any(x:x eq 9)", "doc -> 'list' -> 0 = '9'", "by_doc"),
        ("other/a/b eq 7", "other -> 'a' -> 'b' = '7'", "by_b"),
        ("other/n eq 7", "(other ->> 'n')::int = 7", "by_n"),
        ("other/m eq 7", "other -> 'm' = '7'", "by_m"),
        ("other/s eq 's7' or other/s eq '7'", "other ->> 's' = 's7'", "by_s"),
        ("hassubset(other/list,[7])", "other -> 'list' @> '[7]'", "by_list"),
        ("contains(open,2010-05-05)", "open @> date '2010-05-05'", "by_open"),
        (
            "contains(open,'[2010-05-05,2010-05-06]')",
            "open @> '[2010-05-05,2010-05-06]'",
            "by_open",
        ),
        (
            "overlaps(open,'[2010-01-01,2010-02-01)')",
            "open && '[2010-01-01,2010-02-01)'",
            "by_open",
        ),
        ("plain/s eq 's7'", "plain ->> 's' = 's7'", "by_plain"),
        ("contains(span,small)", "span @> small::int", ""),
        ("contains(span,7)", "span @> 7", "by_span"),
        ("contains(span,stock add 1)", "span @> stock + 1", ""),
        (
            "lower(open) gt 2032-10-01 or upper(span) eq 9",
            "lower(open) > '2032-10-01' or upper(span) = 9",
            "",
        ),
    ] {
        assert_served(
            &DATABASE,
            &gateway,
            "item",
            (&format!("$filter={filter}"), &format!("where {condition}"), index),
        );
    }
    let by_rank = "where words @@ to_tsquery('english', 'steel & grin:*') order by ts_rank(words, to_tsquery('english', 'steel & grin:*')) desc, id";
    for case in [
        ("$search=grin&$search_prefix=true", "where words @@ to_tsquery('grin:*')", "by_words"),
        ("$search=steel grin&$search_prefix&$sort=search.score():desc", by_rank, "by_words"),
        (
            "$search=word8 or steel -word100&$search_prefix",
            "where words @@ to_tsquery('word8 | steel & !word100:*')",
            "",
        ),
        (r"$search=steel it's\&$search_prefix", "where words @@ to_tsquery('steel')", "by_words"),
        ("$search=&$sort=search.score():desc&$limit=3", "order by id limit 3", ""),
        (
            "$orderby=stock desc nulls last&$limit=5",
            "order by stock desc nulls last, id limit 5",
            "by_stock",
        ),
    ] {
        assert_served(&DATABASE, &gateway, "item", case);
    }
    assert_eq!(gateway.get(&target("item", "$search=grin")).count(), Some(0));
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let gateway = Gateway::writable(&DATABASE);
    for (query, code, words) in [
        (r"$filter=like(title,'a\')", "invalid_value", "backslash"),
        (
            "$filter=id eq -1 and matchespattern(title,'(')",
            "invalid_calculation",
            "regular expression",
        ),
        ("$filter=cast(title,int) eq 1", "invalid_calculation", "casts a value"),
        ("$filter=cast('02/03/2024',date) eq null", "invalid_calculation", "casts a value"),
        ("$filter=cast(id,money) eq 1", "bad_syntax", "`numeric`"),
        ("$filter=datetrunc('fortnight',made) eq null", "invalid_value", "`month`"),
        (
            "$filter=datetrunc('day',made,'Mars/Olympus') eq null",
            "invalid_calculation",
            "time zone",
        ),
        ("$filter=datetrunc('day',made,'UTC+9') eq null", "invalid_value", "+09:00"),
        ("$filter=hassubset(title,['a'])", "type_mismatch", "`title`"),
        ("$filter=lower(title) eq 'a'", "type_mismatch", "tolower"),
        ("$filter=coalesce(title,id) eq 1", "type_mismatch", "`id`"),
        (
            "$filter=geo.distance(title,geography'POINT(1 2)') lt 1",
            "missing_extension",
            "`postgis`",
        ),
        ("$sort=vector.l2(tags,[1])", "missing_extension", "`vector`"),
        ("$sort=search.score()", "invalid_parameter", "needs a search"),
        ("$sort=lenght(title)", "bad_syntax", "length"),
        ("$sort=now() sub made&$after=", "unsupported_comparison", "changes with the time"),
        ("$expand=maker($compute=1 as links)&$links", "invalid_parameter", "`links`"),
        ("$compute=1 as title", "invalid_parameter", "twice"),
        ("$filter=id eq @a&@a=@b", "bad_syntax", "alias"),
        ("$filter=id eq @a&@a=1&@a=2", "invalid_parameter", "more than once"),
        ("$format=geojson", "invalid_parameter", "`geometry`"),
    ] {
        gateway.get(&target("item", query)).assert_problem(400, code, &[words]);
    }
    for (filter, code) in [
        ("title ne @misspelt", "invalid_parameter"),
        ("ilike(title,'%%')", "missing_filter"),
        ("hassubset(tags,[])", "missing_filter"),
    ] {
        gateway.delete(&target("item", &format!("$filter={filter}"))).assert_problem(
            400,
            code,
            &[],
        );
    }
}

#[test]
fn a_missing_extension_is_named_and_found_once_it_is_installed() {
    let database = Database::new("create table item as select 1 as id, 'grinder' as title");
    let gateway = Gateway::start(&database);
    let similar = target("item", "$filter=similar(title,'grindr')");
    gateway.get(&similar).assert_problem(400, "missing_extension", &["pg_trgm"]);
    database.execute("create extension pg_trgm");
    gateway.await_status(&similar, 200);
}
