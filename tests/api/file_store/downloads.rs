use super::{CHUNK, MULTIPART, attach, multipart, noise, serve};

#[test]
fn a_range_gives_just_those_bytes() {
    let (database, gateway) = serve("");
    let (size, content) = (3 * CHUNK + 5, noise(3 * CHUNK + 5));
    for field in ["paper", "photo"] {
        attach(&gateway, 1, field, &[], &content);
        let target = format!("/v1/cat/1/download/{field}");
        let get = |headers: &[&str]| gateway.request("GET", &target, headers);
        for (asked, range) in [
            ("0-0".to_owned(), 0..1),
            (format!("{}-{CHUNK}", CHUNK - 1), CHUNK - 1..CHUNK + 1),
            (format!("{CHUNK}-{}", 2 * CHUNK - 1), CHUNK..2 * CHUNK),
            ("7-".into(), 7..size),
            ("-6".into(), size - 6..size),
            ("-99999999".into(), 0..size),
            ("9-99999999999999999999999".into(), 9..size),
        ] {
            let answer = get(&[&format!("Range: bytes={asked}")]).expect(206);
            assert_eq!(
                answer.header("content-range"),
                Some(&*format!("bytes {}-{}/{size}", range.start, range.end - 1))
            );
            assert!(answer.body == content[range], "{field} {asked}");
        }
        for beyond in [format!("{size}-"), "-0".into()] {
            let refusal = get(&[&format!("Range: bytes={beyond}")]);
            refusal.assert_problem(416, "bad_range", &[]);
            assert_eq!(refusal.header("content-range"), Some(&*format!("bytes */{size}")));
        }
        for ignored in ["bytes=5-1", "bytes=0-1,4-5", "lines=0-1", "bytes=x"] {
            assert_eq!(get(&[&format!("Range: {ignored}")]).ok().body.len(), size, "{ignored}");
        }

        let head = gateway.request("HEAD", &target, &[]).ok();
        assert_eq!(
            (head.header("content-length"), head.header("accept-ranges")),
            (Some(&*size.to_string()), Some("bytes"))
        );
        let tag = head.header("etag").unwrap();
        let resume = || get(&["Range: bytes=1-1", &format!("If-Range: {tag}")]);
        get(&[&format!("If-None-Match: {tag}")]).expect(304);
        resume().expect(206);
        attach(&gateway, 1, field, &[], "other");
        assert_eq!(resume().ok().text(), "other");
    }

    attach(&gateway, 1, "paper", &[], &content);
    database.execute("delete from rowgate.store_chunk where number = 2");
    assert!(!gateway.get("/v1/cat/1/download/paper").is_complete);
}

#[test]
fn the_type_comes_from_the_content_and_nothing_is_rendered() {
    let (_database, gateway) = serve("");
    for (content, media_type, name) in [
        (&b"\x89PNG\r\n\x1a\n...."[..], "image/png", "paper.png"),
        (b"BMW", "text/plain; charset=utf-8", "paper.txt"),
        (b"%PDF-1.7", "application/pdf", "paper.pdf"),
        (b"alert('\xc3\xa9')", "text/plain; charset=utf-8", "paper.txt"),
        (
            b"\xef\xbb\xbf <!DOCTYPE html><script>1</script>",
            "application/octet-stream",
            "paper.bin",
        ),
        (b"<svg xmlns='http://www.w3.org/2000/svg'/>", "application/octet-stream", "paper.bin"),
        (b"\x01\x00\x02", "application/octet-stream", "paper.bin"),
    ] {
        attach(&gateway, 1, "paper", &["Content-Type: text/html"], content);
        let answer = gateway.get("/v1/cat/1/download/paper").ok();
        let headers = [
            "content-type",
            "content-disposition",
            "x-content-type-options",
            "content-security-policy",
        ];
        let disposition = format!("attachment; filename=\"{name}\"");
        assert_eq!(
            headers.map(|it| answer.header(it).unwrap()),
            [media_type, &disposition, "nosniff", "sandbox; default-src 'none'"]
        );
    }
}

#[test]
fn a_file_name_stays_text() {
    let (_database, gateway) = serve("");
    for (given, name, sent) in [
        (
            r#"filename="a \"b\";c.txt""#,
            "a \"b\";c.txt",
            "\"a _b__c.txt\"; filename*=UTF-8''a%20%22b%22%3Bc.txt",
        ),
        (r#"filename="../..\x""#, "../..\\x", "\".._.._x\"; filename*=UTF-8''..%2F..%5Cx"),
        (
            "filename=\"a%0D%0ASet-Cookie: %22\"",
            "a\r\nSet-Cookie: \"",
            "\"a__Set-Cookie_ _\"; filename*=UTF-8''a%0D%0ASet-Cookie%3A%20%22",
        ),
        (
            "filename=\"größe 猫\"",
            "größe 猫",
            "\"gr__e _\"; filename*=UTF-8''gr%C3%B6%C3%9Fe%20%E7%8C%AB",
        ),
        ("filename=x; FILENAME*=utf-8'de'%C3%A4", "ä", "\"_\"; filename*=UTF-8''%C3%A4"),
    ] {
        attach(&gateway, 1, "paper", &[&format!("Content-Disposition: attachment; {given}")], "x");
        attach(&gateway, 1, "photo", &[MULTIPART], multipart(&[(given, b"x")]));
        for field in ["paper", "photo"] {
            assert_eq!(gateway.json("/v1/cat/1")[field]["fileName"], name);
            let answer = gateway.get(&format!("/v1/cat/1/download/{field}")).ok();
            assert_eq!(
                answer.header("content-disposition"),
                Some(&*format!("attachment; filename={sent}"))
            );
        }
    }
}
