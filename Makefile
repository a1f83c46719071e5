PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test lint bench install

run: install
	$(BIN)/python examples/first_plan.py

install: $(VENV)/has-runtime

test: $(VENV)/has-test
	$(BIN)/python -m pytest --numprocesses logical --maxprocesses 4 --dist loadfile $(PYTEST_ARGS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites the figures in docs/benchmarks.md. TOPICS picks some of them.
bench: $(VENV)/has-test $(VENV)/has-bench
	$(BIN)/python -m benchmarks --write $(TOPICS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Burstline needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# One stamp for each set of packages: `runtime`, or an extra of pyproject.toml.
$(VENV)/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.$(if $(filter runtime,$*),,[$*])'
	@touch $@
