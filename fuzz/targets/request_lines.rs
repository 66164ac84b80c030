#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| rowgate::request_lines(input));
