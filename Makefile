PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test test-rest lint lock

demo: $(READY)
	$(BIN)/groundsim run demo --out runs/demo

test: lint
	$(BIN)/pytest -n 2 -m "not extra and not slow"
	@echo "Left out: long flights, and the tests that need Basilisk, Chromium, Dask, Node.js, Orekit or pyubx2."
	@echo ".ci/run installs those tools and runs everything."

# Needs what .ci/run installs.
test-rest: $(READY)
	$(BIN)/pytest -n 2 -m "extra or slow"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(READY): requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

# Needs uv. Pins every platform's versions and names no index.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock
