# The first Python on the PATH that ldfbrd supports. Override it: make demo PYTHON=/path/to/python
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' \
	2>/dev/null && echo $$python && break; done)
BIN := .venv/bin
LOWEST := .venv-lowest
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist loadscope --no-loadscope-reorder

.PHONY: demo test test-lowest lint

demo: .venv/installed
	$(BIN)/python -m snakemake --cores 4

test: .venv/installed-dev
	$(BIN)/python $(PYTEST)

# The tests on the oldest Python, with each dependency at its lower bound. The kernels get a cache of
# their own, as two releases of Numba would keep replacing each other's.
test-lowest: $(LOWEST)/installed
	NUMBA_CACHE_DIR="$(CURDIR)/$(LOWEST)/kernels" $(LOWEST)/bin/python $(PYTEST)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "ldfbrd needs Python 3.11, 3.12 or 3.13. Install one."; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --prefer-binary --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --prefer-binary --editable '.[dev]'
	touch $@ .venv/installed

$(LOWEST)/installed: pyproject.toml .ci/lowest.py
	python3.11 -m venv $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py >$(LOWEST)/bounds.txt
	$(LOWEST)/bin/python -m pip install --quiet --prefer-binary --constraint $(LOWEST)/bounds.txt \
		--editable '.[dev]'
	touch $@
