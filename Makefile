.PHONY: demo test test-deployment lint load-test fuzz

demo:
	cargo run --release --locked -- demo

test:
	cargo test --locked

test-deployment:
	tests/deployment/install
	cargo test --locked --test deployment
	THROUGH_PGBOUNCER=1 cargo test --locked --test api

lint:
	cargo fmt --all --check
	cargo clippy --locked --all-targets --test deployment -- --deny warnings
	cargo clippy --locked --workspace --all-targets -- --deny warnings --cfg fuzzing

load-test:
	cargo bench --locked --no-fail-fast --bench '*'

fuzz:
	fuzz/run
