# One target folder and one profile serve every target, so that Polars is compiled once.
SALTUS_CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/saltus
export CARGO_TARGET_DIR ?= $(SALTUS_CACHE)/target
SALTUS := $(CARGO_TARGET_DIR)/release/saltus

# DuckDB's prebuilt library saves most of an hour. Without it, or with BUNDLED=1, DuckDB is compiled in.
PREBUILT := $(SALTUS_CACHE)/duckdb-1.5.6
CARGO_FLAGS := --release --locked
ifeq ($(BUNDLED)$(shell [ -n "$(BUNDLED)" ] || scripts/fetch-duckdb "$(PREBUILT)" || echo missing),)
  export DUCKDB_LIB_DIR := $(PREBUILT)
  CARGO_FLAGS += --no-default-features
endif

.PHONY: build demo packaging-tools install wheel tools test python-test lint slurm-test bench geweke studies

# Leaves the program at target/release/saltus, wherever it was compiled.
build:
	cargo build $(CARGO_FLAGS)
	@mkdir -p target/release
	@[ "$(SALTUS)" -ef target/release/saltus ] || ln -sf "$(abspath $(SALTUS))" target/release/saltus

demo: build
	target/release/saltus simulate
	target/release/saltus run pipelines/demo.yaml

# maturin, and patchelf, which points a program at its own copy of DuckDB.
PACKAGING := $(SALTUS_CACHE)/packaging
packaging-tools:
	@scripts/python-environment $(PACKAGING) python/build-requirements.txt

PREFIX ?= $(shell [ -w /usr/local/bin ] && echo /usr/local || echo $(HOME)/.local)
install: build packaging-tools
	@PATH="$(PACKAGING)/bin:$$PATH" scripts/install $(SALTUS) "$(DESTDIR)$(PREFIX)" $(DUCKDB_LIB_DIR)

# maturin finds DuckDB's prebuilt library by LD_LIBRARY_PATH, and copies it into the wheel.
wheel: packaging-tools
	rm -f dist/saltus-*.whl
	$(if $(DUCKDB_LIB_DIR),cp $(DUCKDB_LIB_DIR)/LICENSE python/saltus/LICENSE.duckdb)
	PATH="$(PACKAGING)/bin:$$PATH" LD_LIBRARY_PATH=$(DUCKDB_LIB_DIR) maturin build $(CARGO_FLAGS) --auditwheel repair --out dist

# The checks from outside, and the linters for Python and SQL.
VENV := $(SALTUS_CACHE)/venv
tools:
	@scripts/python-environment $(VENV) tests/python/requirements.txt

test: tools
	cargo test $(CARGO_FLAGS) -- --test-threads=4
	$(MAKE) python-test

python-test: tools build wheel
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --force-reinstall --no-deps dist/saltus-*.whl
	SALTUS=$(SALTUS) $(VENV)/bin/python -B -m pytest -q -p no:cacheprovider tests/python

lint: tools
	cargo fmt --all --check
	cargo clippy $(CARGO_FLAGS) --workspace --all-targets -- -D warnings
	shellcheck .ci/run scripts/* benches/run tests/released/record
	$(VENV)/bin/ruff format --no-cache --check python tests/python
	$(VENV)/bin/ruff check --no-cache python tests/python
	$(VENV)/bin/mypy --cache-dir $(SALTUS_CACHE)/mypy
	$(VENV)/bin/sqlfluff lint sql
	npx --yes @biomejs/biome@2.6.11 lint --error-on-warnings src/report/style.css src/report/hover.js
	npx --yes --package typescript@7.1.2 tsc --allowJs --checkJs --strict --noEmit src/report/hover.js

# Needs slurmctld and slurmd.
slurm-test: build
	scripts/slurm-test

# BENCH chooses among ticks, shapes, taq, nightly, scale, calibrated, panel, fits, pipelines and forecasts.
bench: build
	CARGO_FLAGS="$(CARGO_FLAGS)" benches/run $(BENCH)

# The studies that are too long for `make test`.
studies:
	cargo test $(CARGO_FLAGS) --lib --test cli -- --ignored

# The long form of the samplers' joint-distribution tests.
geweke:
	SALTUS_GEWEKE=200000 cargo test $(CARGO_FLAGS) --lib geweke -- --nocapture
