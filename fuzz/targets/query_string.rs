#![no_main]

libfuzzer_sys::fuzz_target!(|input: &str| rowgate::query_string(input));
