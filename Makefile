.PHONY: demo test lint load-test

demo:
	cargo run --release --locked -- demo

test:
	cargo test --locked

lint:
	cargo fmt --check
	cargo clippy --locked --all-targets -- --deny warnings

load-test:
	cargo bench --locked --bench '*'
