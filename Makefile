PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint peer-r clean

demo: .venv/ready
	@$(BIN)/batchstat run examples/decks/stacked.deck

test: lint
	$(BIN)/pytest

lint: .venv/ready-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Holds LSQRS to R with car and emmeans, and skips if they are not installed.
peer-r: .venv/ready-dev
	PYTHONPATH=tests $(BIN)/python tests/peers/against_r.py

clean:
	rm -rf .venv build dist

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/ready-dev: .venv/ready
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[dev]'
	@touch $@
