PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
PYTEST = pytest --numprocesses 3 --dist loadgroup
COMPILE_KERNEL := import gridloop; gridloop.start("ieee9-step", out=False).advance(0.1)

# Python compiles and keeps the modules that are used. pip would take far longer to compile them all.
INSTALL = $(BIN)/python -m pip install --quiet --no-compile --constraint requirements.lock --editable
unexport PYTHONDONTWRITEBYTECODE

# The tests' workers already fill the cores, for which BLAS's threads would only fight.
test test-lowest: export OPENBLAS_NUM_THREADS = 1

.PHONY: run test test-lowest lint docs benchmark lock

run: .venv/has-base
	$(BIN)/gridloop run ieee39-morning

# The kernel is compiled first, or each worker would compile it. Three workers fill two cores, as
# many tests wait for the wall clock or for other processes.
test: .venv/has-test
	$(BIN)/python -c '$(COMPILE_KERNEL)'
	$(BIN)/$(PYTEST)

# The tests again, with each dependency at the lowest version that pyproject.toml allows.
test-lowest: export NUMBA_CACHE_DIR = $(CURDIR)/$(LOWEST)/cache
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	sed -nE '/^requires =/!s/.*"([a-z-]+)>=([0-9.]+).*/\1==\2/p' pyproject.toml > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/lowest.txt --editable ".[test]"
	$(LOWEST)/bin/python -c '$(COMPILE_KERNEL)'
	$(LOWEST)/bin/$(PYTEST)

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# A broken link is a warning, and a warning fails the build.
docs: .venv/has-docs
	$(BIN)/python docs/_tools/reference.py
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/_tools --doctree-dir .venv/doctrees docs site

benchmark: .venv/has-benchmark
	$(BIN)/python benchmarks/run.py

# Needs uv. Add LOCK_FLAGS=--upgrade to move every version on.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock $(LOCK_FLAGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gridloop needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/has-%: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) ".[$*]"
	@touch $@
