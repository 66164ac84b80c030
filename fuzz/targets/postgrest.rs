#![no_main]

libfuzzer_sys::fuzz_target!(|input: &str| rowgate::postgrest(input));
