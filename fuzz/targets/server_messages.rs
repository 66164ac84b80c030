#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| rowgate::server_messages(input));
