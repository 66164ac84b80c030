.PHONY: demo test lint load-test fuzz

demo:
	cargo run --release --locked -- demo

test:
	cargo test --locked

lint:
	cargo fmt --check
	cargo clippy --locked --all-targets -- --deny warnings
	cp Cargo.lock fuzz/
	cd fuzz && cargo fmt --check && RUSTFLAGS='--cfg fuzzing' cargo clippy -- --deny warnings

load-test:
	cargo bench --locked --no-fail-fast --bench '*'

fuzz:
	fuzz/run
