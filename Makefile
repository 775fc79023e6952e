PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
SCANNER := $(wildcard kobwidgets/data/readers/*.[ch])

.PHONY: run test test-lowest lint docs benchmark

# ARGS goes to the command, as in: make run ARGS="wages.dta --no-browser"
run: .venv/.app
	$(BIN)/kobwidgets $(ARGS)

# Idle BLAS threads spin, and would take the cores from the other worker. This puts them to sleep at once.
test test-lowest: export OPENBLAS_THREAD_TIMEOUT = 4

test: .venv/.test
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

# The reference cases and the reader's tests, with each dependency at the lowest version that pyproject.toml allows.
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest -n 2 --dist loadfile tests/test_reference_cases.py tests/data $(ARGS)

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds the manual in site/, running its examples. A failed example or a broken link fails the build.
docs: .venv/.docs
	$(BIN)/sphinx-build --fail-on-warning --quiet --fresh-env --doctree-dir build/doctrees docs site $(ARGS)

benchmark: .venv/.benchmark
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv

# One stamp for each extra, so that it is installed once and again when the dependencies or the C sources change.
.PRECIOUS: .venv/.%
.venv/.%: pyproject.toml $(SCANNER) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

$(LOWEST)/.dependencies: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/requirements.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --requirement $(LOWEST)/requirements.txt \
		hypothesis polars pytest pytest-xdist
	touch $@

# This is a step of its own because two editable installs must not run at once.
$(LOWEST)/.installed: $(LOWEST)/.dependencies
	$(LOWEST)/bin/python -m pip install --quiet --no-deps --editable .
	touch $@
