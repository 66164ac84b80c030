use serde_json::json;

use crate::SHOP;
use crate::support::{Database, Gateway};

#[test]
fn the_index_links_to_every_set() {
    let gateway = Gateway::start(&SHOP);
    let names = "select table_name::text from information_schema.tables where table_schema = 'public' order by 1";
    assert_eq!(gateway.column("/api", "name"), SHOP.column(names));
    for set in gateway.json("/api/").as_array().unwrap() {
        for link in set["links"].as_array().unwrap() {
            gateway.get(link["href"].as_str().unwrap()).ok();
        }
    }
}

#[test]
fn an_absent_entity_is_a_404_with_no_body() {
    let gateway = Gateway::start(&SHOP);
    assert_eq!(
        gateway.json("/api/product/1?stock=>5&$select=title"),
        json!({"title": "Hand grinder"})
    );
    for target in [
        "/api/product/99",
        "/api/product/1?stock=<5",
        "/api/product/99/title/$value",
        "/api/product/99/tag",
        "/api/product/99/tag?$limit=0",
        "/api/product/99/tag/count",
        "/api/product/99/category",
        "/api/category/1/parent",
        "/api/category/1/parent/count",
        "/api/customer/2/profile",
    ] {
        let answer = gateway.get(target);
        assert_eq!((answer.status, answer.text()), (404, ""), "{target}");
    }
}

#[test]
fn association_routes_take_every_operator() {
    let gateway = Gateway::start(&SHOP);
    let page = gateway.get("/api/customer/1/purchase?status=!=new&$sort=placed_at:desc&$limit=1&$select=id&$expand=customer").ok();
    assert_eq!((page.column("id"), page.count()), (json!([3]), Some(2)));
    assert_eq!(page.json()[0]["customer"]["name"], "Corner Café");
    assert_eq!(gateway.column(&page.link("next").unwrap(), "id"), json!([1]));
    assert_eq!(gateway.json("/api/customer/1/purchase/count?status=sent"), json!({"count": 1}));
    assert_eq!(gateway.json("/api/customer/4/purchase/count"), json!({"count": 0}));
    assert_eq!(gateway.json("/api/customer/4/purchase"), json!([]));
    assert_eq!(
        gateway.json("/api/customer/1/profile?$select=bio"),
        json!({"bio": "Open from seven."})
    );
    assert_eq!(gateway.json("/api/purchase/1/customer/count"), json!({"count": 1}));
}

#[test]
fn count_applies_filters_and_ignores_paging() {
    let count = Gateway::start(&SHOP).json("/api/product/count?price=>20&$limit=1&$offset=2");
    assert_eq!(count["count"], SHOP.json("select count(*) from product where price > 20"));
}

#[test]
fn select_adds_only_the_joining_keys() {
    let gateway = Gateway::start(&SHOP);
    let members = |target: &str| -> Vec<String> {
        gateway.json(target).as_object().unwrap().keys().cloned().collect()
    };
    assert_eq!(members("/api/product/1?$select=price,title,price"), ["price", "title"]);
    assert_eq!(
        members("/api/product/1?$select=title&$expand=category"),
        ["title", "category_id", "category"]
    );
    assert_eq!(members("/api/product/1?$select=title&$expand=tag"), ["title", "id", "tag"]);
    assert_eq!(members("/api/product/1?$select=title&$links"), ["title", "links"]);
    for all in ["$select", "$select=", "$select=$all"] {
        assert_eq!(members(&format!("/api/tag/1?{all}")), ["id", "name"]);
    }
    for all in ["$expand", "$expand=", "$expand=$all"] {
        assert_eq!(members(&format!("/api/tag/1?{all}")), ["id", "name", "product_tag", "product"]);
    }
}

#[test]
fn expansions_follow_paths_and_merge() {
    let expected = SHOP.json(
        "select jsonb_agg(jsonb_build_object('id', c.id,
             'profile', (select to_jsonb(f) from profile f where f.customer_id = c.id),
             'lines', (select coalesce(jsonb_agg(t.title order by p.id, l.line_no), '[]')
                       from purchase p join purchase_line l on l.purchase_id = p.id
                       join product t on t.id = l.product_id where p.customer_id = c.id)) order by c.id)
         from customer c where c.id > 1",
    );
    let answer = Gateway::start(&SHOP)
        .json("/api/customer?$offset=1&$expand=purchase,profile,purchase/purchase_line/product");
    let found = answer.as_array().unwrap().iter().map(|customer| {
        let lines = customer["purchase"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|p| p["purchase_line"].as_array().unwrap());
        let titles: Vec<_> = lines.map(|line| &line["product"]["title"]).collect();
        json!({"id": customer["id"], "profile": customer["profile"], "lines": titles})
    });
    assert_eq!(found.collect::<serde_json::Value>(), expected);
}

#[test]
fn links_resolve_at_every_depth() {
    let gateway = Gateway::start(&SHOP);
    let purchase = gateway.json("/api/purchase/4?$select=note&$expand=purchase_line&$links");
    let line = &purchase["purchase_line"][2];
    assert_eq!(
        line["links"][0],
        json!({"rel": "self", "href": format!("http://{}/api/purchase_line/4,3", gateway.address)})
    );
    let rels: Vec<_> =
        purchase["links"].as_array().unwrap().iter().map(|link| &link["rel"]).collect();
    assert_eq!(rels, ["self", "customer", "purchase_line"]);
    for link in [&purchase, line].into_iter().flat_map(|entity| entity["links"].as_array().unwrap())
    {
        gateway.get(link["href"].as_str().unwrap()).ok();
    }
}

#[test]
fn a_bare_value_has_the_type_of_its_content() {
    let gateway = Gateway::start(&Database::new(
        r#"create table t (id int primary key, page text, raw bytea, doc jsonb, at timestamptz);
           insert into t values (1, '<b>"é"</b>', '\x00ff3c', '{"a": [1]}', '2024-01-02 03:04Z'), (2, null, null, null, null)"#,
    ));
    for (property, content_type, body) in [
        ("page", "text/plain; charset=utf-8", "<b>\"é\"</b>".as_bytes()),
        ("raw", "application/octet-stream", b"\x00\xff<"),
        ("doc", "application/json", br#"{"a": [1]}"#),
        ("at", "text/plain; charset=utf-8", b"2024-01-02T03:04:00Z"),
    ] {
        let answer = gateway.get(&format!("/api/t/1/{property}/$value"));
        assert_eq!((answer.header("content-type"), &*answer.body), (Some(content_type), body));
        assert_eq!(answer.header("x-content-type-options"), Some("nosniff"));
        assert_eq!(
            answer.header("content-disposition"),
            (property == "raw").then_some("attachment")
        );
        assert_eq!(gateway.get(&format!("/api/t/2/{property}/%24value")).status, 204);
    }
}

#[test]
fn metadata_describes_a_set() {
    let metadata = Gateway::start(&SHOP).json("/api/product/metadata");
    assert_eq!(
        (&metadata["key"], &metadata["description"]),
        (&json!(["id"]), &json!("What the shop sells."))
    );
    assert_eq!(
        metadata["properties"][3],
        json!({"name": "price", "type": "numeric(8,2)", "nullable": false, "generated": false,
               "has_default": false, "description": "In euros, with tax."})
    );
    assert_eq!(
        metadata["associations"].as_array().unwrap().last().unwrap(),
        &json!({"name": "tag", "aliases": ["tag_via_product_tag"], "kind": "many_to_many", "target": "tag",
                "via": "product_tag", "properties": ["id"], "target_properties": ["id"]})
    );
}

#[test]
fn head_gives_the_headers_of_get_and_no_body() {
    let gateway = Gateway::start(&SHOP);
    let mut connection = gateway.connect();
    for target in [
        "/api",
        "/api/product?$limit=2&$offset=2",
        "/api/product/count",
        "/api/product/metadata",
        "/api/product/1",
        "/api/product/99",
        "/api/product/1/tag",
        "/api/product/1/tag/count",
        "/api/product/1/title/$value",
        "/api/nothing",
        "/livez",
        "/readyz",
    ] {
        // On one connection, a body after the HEAD would be taken for the next answer.
        let (head, get) =
            (connection.request("HEAD", target, &[]), connection.request("GET", target, &[]));
        assert_eq!(head.status, get.status, "{target}");
        for name in ["content-type", "link", "x-dservice-list-count"] {
            assert_eq!(head.header(name), get.header(name), "{name} of {target}");
        }
        assert_eq!(
            head.header("content-length").unwrap_or("0"),
            get.body.len().to_string(),
            "{target}"
        );
    }
}

#[test]
fn writes_are_refused() {
    let gateway = Gateway::start(&SHOP);
    for method in ["POST", "PUT", "PATCH", "DELETE"] {
        let answer = gateway.request(method, "/api/tag/1", &[]);
        answer.assert_problem(405, "method_not_allowed", &["read-only"]);
        assert_eq!(answer.header("allow"), Some("GET, HEAD"));
    }
}
