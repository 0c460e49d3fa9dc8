PYTHON ?= python3
BIN := .venv/bin
RUNNABLE := .venv/.runnable
READY := .venv/.installed
# The demo does not wait for these.
TOOLS := ast-serialize|grimp|hypothesis|import-linter|librt|lxml|mypy|pandas|pytest|ruff|space-packet-parser
# pip is slow to read an index, and the lock leaves it nothing to resolve, so several share the list.
INSTALL := tr '\n' '\0' | xargs -0 -P 4 -n 20 $(BIN)/pip install --quiet --no-deps --no-compile

.PHONY: demo test test-rest lint lock

# Python caches the bytecode of just what the demo imports, which is a small part of the libraries.
demo: $(RUNNABLE)
	PYTHONDONTWRITEBYTECODE= $(BIN)/groundsim run demo --out runs/demo

test: lint
	$(BIN)/groundsim compile
	$(BIN)/pytest -n 2 -m "not extra and not slow"
	@echo "Left out: long flights, and the tests that need Basilisk, Chromium, Dask, Jupyter, Node.js, Orekit, pyubx2 or Yamcs."
	@echo ".ci/run installs those tools and runs everything."

# Needs what .ci/run installs.
test-rest: $(READY)
	$(BIN)/pytest -n 2 -m "extra or slow"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(RUNNABLE): requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	grep -Ev '^($(TOOLS))' requirements.lock | $(INSTALL)
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

$(READY): $(RUNNABLE)
	grep -E '^($(TOOLS))' requirements.lock | $(INSTALL)
	-$(BIN)/python -m compileall -q -j 0 -x /tests/ .venv/lib fsw groundsim interfaces
	touch $@

# Needs uv. Pins every platform's versions and names no index.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock
