# Each target makes .venv if it is missing. To choose the interpreter: make PYTHON=python3.12

RECENT := import sys; sys.exit(sys.version_info < (3, 10))
PYTHON ?= $(shell for p in python3 python python3.14 python3.13 python3.12 python3.11 python3.10 py; \
	do $$p -c '$(RECENT)' 2>/dev/null && echo $$p && break; done)
VENV ?= .venv
# Windows has Scripts for bin. This is looked up at each use, since the folder may be new.
BIN = $(VENV)/$(shell test -d $(VENV)/Scripts && echo Scripts || echo bin)
RUN = $(BIN)/python -m
PYTEST = $(RUN) pytest -n auto --maxprocesses 8 --dist worksteal -ra
INSTALL = $(RUN) pip install --quiet --disable-pip-version-check

# Work is spread over processes, which threads in BLAS would only slow down.
export OPENBLAS_NUM_THREADS := 1
export OMP_NUM_THREADS := 1

.PHONY: derive check test test-slow bench lint

# Regenerate generated/ from models/. For example: make derive ARGS=--pdf
derive: $(VENV)/.installed
	$(RUN) derive build $(ARGS)

# Audit the formulas of models/.
check: $(VENV)/.installed
	$(RUN) derive check $(ARGS)

# For example: make test ARGS=tests/read
test: $(VENV)/.installed-dev
	$(PYTEST) -m "not slow" $(ARGS)

# The long sweeps over every law and model. CI runs both.
test-slow: $(VENV)/.installed-dev
	$(PYTEST) -m slow $(ARGS)

# For example: make bench ARGS=startup
bench: $(VENV)/.installed-dev
	@$(RUN) benchmarks $(ARGS)

lint: $(VENV)/.installed-dev
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(BIN)/lint-imports --no-cache

$(VENV)/.made: pyproject.toml requirements/pinned.txt
	@$(RUN) pip --version >/dev/null 2>&1 || { \
		"$(PYTHON)" -c '$(RECENT)' 2>/dev/null || \
			{ echo "Python 3.10 or later is needed: make PYTHON=/path/to/python" >&2; exit 1; }; \
		"$(PYTHON)" -m venv $(VENV); }
	@touch $@

$(VENV)/.installed: $(VENV)/.made
	$(INSTALL) -r requirements/pinned.txt -e .
	@$(RUN) compileall -q derive
	@touch $@

$(VENV)/.installed-dev: $(VENV)/.installed requirements/dev.txt
	$(INSTALL) -r requirements/dev.txt
	@$(INSTALL) --only-binary :all: stormpy==2.0.0 2>/dev/null || \
		echo "stormpy 2 could not be installed here, so comparisons with Storm will be skipped."
	@touch $@
