PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)-lowest
INSTALL := $(BIN)/uv pip install --quiet

# What the lowest versions run, beside the demo: the parts that lean most on other libraries.
QUICK_TESTS := karst_ext --ignore karst_ext/pygimli tests/_numerics/test_blas.py \
	tests/io/test_tables.py tests/io/test_vtk.py tests/meshes tests/plot/test_inversion.py \
	tests/priors/test_reference.py

# uv installs no bytecode, so let Python keep what it compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: docs demo test lint suite lowest browser

demo: $(BIN)/uv
	$(INSTALL) --python $(BIN)/python --editable .
	$(BIN)/karst-ext demo

test: $(BIN)/uv
	$(MAKE) --no-print-directory --jobs 2 suite lowest

lint: $(BIN)/uv
	$(INSTALL) --python $(BIN)/python --editable ".[test]"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

suite: lint
	$(BIN)/pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal

# It needs Chromium or Chrome.
browser: $(BIN)/uv
	$(INSTALL) --python $(BIN)/python --editable ".[test]" playwright pypdf
	$(BIN)/pytest -q -m browser tests/report

# Two versions of numba would overwrite each other's cache. The other core is busy.
lowest: export NUMBA_CACHE_DIR = $(abspath $(LOWEST))/numba
lowest: export NUMBA_NUM_THREADS = 1
lowest: export OPENBLAS_NUM_THREADS = 1
# pyGIMLi is left out, as on Linux on ARM, because it would raise NumPy, SciPy and numba.
lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	echo pygimli | $(INSTALL) --python $(LOWEST)/bin/python --resolution lowest-direct --excludes - \
		--only-binary charset-normalizer,llvmlite,matplotlib,numba,numpy,pyproj,scipy --editable .
	$(INSTALL) --python $(LOWEST)/bin/python hypothesis pytest
	$(LOWEST)/bin/karst-ext demo -o $(LOWEST)/demo > $(LOWEST)/demo.txt
	$(LOWEST)/bin/pytest -q --disable-warnings -p no:cacheprovider $(QUICK_TESTS)

docs: $(BIN)/uv
	$(INSTALL) --python $(BIN)/python --editable ".[docs]"
	$(BIN)/sphinx-build --fail-on-warning --doctree-dir docs/_build/doctrees docs docs/_build/html

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv
