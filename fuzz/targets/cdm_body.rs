#![no_main]

libfuzzer_sys::fuzz_target!(|input: &str| rowgate::cdm_body(input));
