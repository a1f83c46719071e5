PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
GENERATOR := $(VENV)/generator/bin/openapi-python-client
GENERATOR_PIN := openapi-python-client==0.29.1
WORKERS ?= logical
LOWEST := $(VENV)/lowest
# Tests that need Schemathesis, moto or a browser are left out: those would raise the versions.
LOWEST_TESTS ?= tests/core tests/service tests/worker tests/end_to_end/test_client_and_commands.py \
	--ignore tests/service/test_conformance.py --ignore tests/service/test_generated_client.py -k 'not s3'

# Tests start Python hundreds of times, and each start would compile the same source anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-lowest lint bench install install-dev

run: install
	$(BIN)/python examples/first_plan.py

# pip leaves an editable package uncompiled.
install: $(VENV)/has-runtime
	@$(BIN)/python -m compileall -qq core service worker

# What `lint` and `test` would install with pip, in a fraction of the time. Python compiles a file when it imports it.
install-dev: | $(BIN)/python
	$(INSTALL) uv==0.13.8
	$(BIN)/uv pip install --quiet --python $(BIN)/python --constraint constraints.txt --editable '.[lint,test]'
	$(BIN)/python -m venv --without-pip $(VENV)/generator
	$(BIN)/uv pip install --quiet --python $(VENV)/generator/bin/python $(GENERATOR_PIN)
	@touch $(VENV)/has-lint $(VENV)/has-test

# Files run in the order of their paths: the core compiles the kernels, the long end-to-end files find them ready,
# and the short files of the service and the worker even out the end.
test: $(VENV)/has-test $(GENERATOR)
	$(BIN)/python -m pytest --numprocesses $(WORKERS) --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(PYTEST_ARGS)

# Each dependency at its lower bound, and whatever those need at its newest.
test-lowest: $(LOWEST)/ready
	NUMBA_CACHE_DIR=$(LOWEST)/kernels $(LOWEST)/bin/python -m pytest $(LOWEST_TESTS)

$(LOWEST)/ready: pyproject.toml
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python tests/lowest_versions.py > $(LOWEST)/requirements.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		--requirement $(LOWEST)/requirements.txt --editable . hypothesis jsonschema pytest pytest-timeout pyyaml
	@touch $@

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

# It needs an older httpx than Burstline is tested with, so it has an environment of its own.
$(GENERATOR): | $(BIN)/python
	$(BIN)/python -m venv $(VENV)/generator
	$(VENV)/generator/bin/python -m pip install --quiet --disable-pip-version-check $(GENERATOR_PIN)

# One stamp for each set of packages: `runtime`, or an extra of pyproject.toml.
$(VENV)/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.$(if $(filter runtime,$*),,[$*])'
	@touch $@
