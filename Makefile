PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint compat golden oldest arm windows fuzz bench peer-r clean

demo: .venv/ready
	@$(BIN)/batchstat run examples/decks/demo/deck.txt

test: lint
	$(BIN)/pytest

lint: .venv/ready-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Runs the last release, from this repository's history, beside this tree.
compat: .venv/ready-dev
	PYTHONPATH=tests $(BIN)/python -m compat.against_release $(COMPAT)

# Holds LSQRS to R with car, emmeans, lme4, pbkrtest and multcomp, and fails without them.
peer-r: .venv/ready-dev
	PYTHONPATH=tests $(BIN)/python tests/peers/against_r.py
	PYTHONPATH=tests $(BIN)/python tests/peers/against_lme4.py $(PEER)

golden: .venv/ready
	$(BIN)/batchstat check examples/decks --golden tests/golden --update

# Every lower bound in pyproject.toml becomes a pin, in an environment of its own.
oldest:
	$(PYTHON) -m venv --clear build/oldest
	sed -n 's/^.*"\([a-z][a-z-]*\)>=\([0-9.]*\)"[],]$$/\1==\2/p' pyproject.toml > build/oldest/pins.txt
	build/oldest/bin/pip install --quiet --disable-pip-version-check \
		--constraint build/oldest/pins.txt . pytest pytest-xdist hypothesis mpmath openpyxl xlwt \
		pyarrow pandas polars
	build/oldest/bin/pip list --disable-pip-version-check | grep -iE 'numpy|scipy|click|rich|calamine|pyarrow|pandas|polars'
	build/oldest/bin/pytest -q tests/test_golden.py tests/test_same_bytes.py tests/formats

# Runs the examples and seeded decks on an emulated aarch64. It needs Debian 12's apt.
arm: .venv/ready-dev
	PYTHONPATH=tests $(BIN)/python tests/arm/against_arm.py

# Runs the golden files and the commands under Python for Windows, in Wine.
windows: .venv/ready-dev
	PYTHONPATH=tests $(BIN)/python tests/windows/against_windows.py $(WINDOWS)

FUZZ_SECONDS ?= 180
fuzz: .venv/ready-dev
	$(BIN)/python tests/damage.py $(FUZZ_SECONDS)

bench: .venv/ready
	$(BIN)/python benchmarks/run.py $(BENCH)

clean:
	rm -rf .venv build dist

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/ready-dev: .venv/ready
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[dev]'
	@touch $@
