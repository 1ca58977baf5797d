# Each target sets up .venv by itself. It needs only Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo quick test lint faults bench

demo: .venv/installed
	@$(BIN)/strikeline demo

quick: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m 'not server and not long' $(ARGS)

# Three processes suit two cores, because a test on Kafka spends much of its time waiting.
test: .venv/installed-dev
	@if command -v java >/dev/null && command -v mvn >/dev/null; then deploy/local-kafka/classpath >/dev/null; fi
	@$(BIN)/python -m compileall -q rules streams strikeline
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy examples/python/subscriber.py
	$(BIN)/lint-imports

faults: .venv/installed-dev
	$(BIN)/python -m tests.faults $(ARGS)

bench: .venv/installed-dev
	$(BIN)/python -m tests.bench $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Strikeline needs Python 3.11 or later; try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/installed
