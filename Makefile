PYTHON ?= python3
BIN := .venv/bin
PORT := 2100

.PHONY: demo test lint bench clean

demo: .venv/.demo
	$(BIN)/onshelf demo --port $(PORT)

# The tests start hundreds of processes, and where Python may not cache bytecode each would compile anew.
# `make test COVERAGE=1` also reports line and branch coverage.
test: .venv/.test
	$(BIN)/python -m compileall -q server adapters
	$(BIN)/pytest -n 2 --dist loadfile $(if $(COVERAGE),--cov)

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

bench: .venv/.test
	$(BIN)/python -m benchmarks.speed $(FILES)

clean:
	rm -rf .venv dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.test: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[test]'
	@touch $@

.venv/.lint: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	@touch $@
