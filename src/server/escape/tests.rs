use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::fuzzing::{escape, read_by_hyper, request_lines};

#[test]
fn only_the_target_is_encoded() {
    let escaped = escape("GET /é?a=<\"#> HTTP/1.1\r\nX: <a b> c\r\n\r\n".as_bytes(), 1);
    assert_eq!(escaped, b"GET /%C3%A9?a=%3C%22%23%3E HTTP/1.1\r\nX: <a b> c\r\n\r\n");
}

/// Text that looks like a request, so that an escaper that has lost its place would change it.
const BAIT: &str = "GET /<bait> HTTP/1.1\r\n\r\n";

/// Headers and a body that go together, by any reading.
fn sound_ending() -> impl Strategy<Value = String> {
    let (length, long) = (BAIT.len(), "y".repeat(300));
    select(vec![
        "\r\n".to_owned(),
        "\n".to_owned(),
        format!("X: {long}\r\nContent-Length: 0\r\n\r\n\r\n"),
        format!("content-length:\t0{length} \nX-Content-Length: 1\n\n{BAIT}"),
        format!("Content-Length: {length}\r\nUpgrade: other\r\nExpect: 100-continue\r\n\r\n{BAIT}"),
        format!("Transfer-Encoding: chunked\r\n\r\n{length:x}\r\n{BAIT}\r\n0\r\n\r\n"),
        format!(
            "TRANSFER-ENCODING: Chunked\r\n\r\n1;a= <\r\n<\r\n0{length:X}\r\n{BAIT}\r\n0\r\nT: a <b> c\r\n\r\n"
        ),
    ])
}

/// Framing headers and body pieces in any combination, sound or not.
fn any_ending() -> impl Strategy<Value = String> {
    let padded = format!("Content-Length: {}24\r\n", "0".repeat(300));
    let headers = [
        "Content-Length: 24\r\n",
        "Content-Length: 0\r\n",
        "Content-Length: +24\r\n",
        "Content-Length: 24, 24\r\n",
        "Content-Length : 24\r\n",
        " Content-Length: 24\r\n",
        "X: y\rContent-Length: 24\r\n",
        &padded,
        "Transfer-Encoding: chunked\r\n",
        "Transfer-Encoding: gzip, chunked\r\n",
        "Transfer-Encoding: chunked\n",
    ];
    let pieces = [
        "18\r\n",
        "18\n",
        "18 \r\n",
        "18;a\nb\r\n",
        "0\r\n",
        "0\r\n\n",
        "\r\n",
        "\n",
        "T: v\r\n",
        "T: v\n",
        BAIT,
    ];
    let some = |choices: &[&str], most: usize| {
        let choices: Vec<String> = choices.iter().map(|&choice| choice.to_owned()).collect();
        prop::collection::vec(select(choices), 0..=most).prop_map(|chosen| chosen.concat())
    };
    (some(&headers, 2), some(&pieces, 6)).prop_map(|(headers, body)| format!("{headers}\r\n{body}"))
}

fn pipeline(target: &str, endings: &[String]) -> Vec<u8> {
    endings
        .iter()
        .flat_map(|ending| format!("POST {target} HTTP/1.1\r\n{ending}").into_bytes())
        .collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn every_request_line_of_a_sound_pipeline_is_escaped(endings in prop::collection::vec(sound_ending(), 1..5), step in 1..90usize) {
        let escaped = escape(&pipeline("/?a=>1", &endings), step);
        prop_assert_eq!(read_by_hyper(&escaped).len(), endings.len());
        prop_assert_eq!(escaped, pipeline("/?a=%3E1", &endings));
    }

    /// Where `BAIT` is read as a request, escaping lets hyper read on, so there may be more
    /// requests after escaping than before.
    #[test]
    fn what_hyper_takes_for_a_body_is_never_changed(endings in prop::collection::vec(any_ending(), 1..4), step in 1..90usize) {
        let stream = pipeline("/", &endings);
        request_lines(&stream);
        let (before, after) = (read_by_hyper(&stream), read_by_hyper(&escape(&stream, step)));
        prop_assert!(after.starts_with(&before));
        for body in after.into_iter().filter_map(|(_, body)| body) {
            prop_assert!(!body.contains(&b'%'));
        }
    }
}
