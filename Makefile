.PHONY: demo dist optimized test test-clients test-deployment lint lint-explorer lint-scripts load-test fuzz

# A test spends about half of its time waiting, so two run on each core.
TESTS_AT_ONCE := --test-threads $(shell echo $$((2 * $$(getconf _NPROCESSORS_ONLN))))

# `--all-targets` would leave out the tests that have `test = false`.
EVERY_TARGET := --lib --bins --benches --test '*'

demo:
	cargo run --release --locked -- demo

dist:
	cargo build --locked --release --target-dir target
	deploy/pack target/release/rowgate target/dist

optimized:
	deploy/pgo/build

test:
	cargo test --locked -- $(TESTS_AT_ONCE)

test-clients:
	tests/clients/install
	cargo test --locked --test clients

test-deployment:
	tests/deployment/install
	cargo test --locked --test deployment
	THROUGH_PGBOUNCER=1 cargo test --locked --test api -- $(TESTS_AT_ONCE) $(ONLY) $(addprefix --skip ,$(SKIP))

lint:
	cargo fmt --all --check
	tests/same-features
	cargo clippy --locked --workspace --no-default-features $(EVERY_TARGET) -- --deny warnings --cfg fuzzing

lint-explorer:
	tests/clients/install
	tests/clients/node_modules/.bin/biome ci --error-on-warnings
	tests/clients/node_modules/typescript/bin/tsc --project tests/clients/tsconfig.explorer.json
	tests/clients/node_modules/typescript/bin/tsc --project tests/clients/tsconfig.runtime.json

lint-scripts:
	shellcheck .ci/run deploy/pack deploy/pgo/* fuzz/run tests/clients/install tests/deployment/install tests/same-features
	luacheck --quiet load-tests
	tests/clients/install
	tests/clients/.venv/bin/ruff check --quiet --no-cache tests/clients/*.py

BINARY = target/release/rowgate

# `make load-test ONLY=throughput` runs one of them, and `PARTS=versus` a part of that.
load-test:
	cargo build --locked --release --target-dir target
	BINARY_UNDER_TEST="$(abspath $(BINARY))" cargo bench --locked --profile dev --bench load -- $(ONLY) $(PARTS)

fuzz:
	fuzz/run
