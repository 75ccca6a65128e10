# The first Python on the PATH that ldfbrd supports. 3.14 comes last, as one of Snakemake's packages
# has no wheel for it. Override it: make demo PYTHON=/path/to/python
PYTHON ?= $(shell for newest in 13 14; do for python in python3 python3.14 python3.13 python3.12 \
	python3.11; do $$python -c "import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, $$newest))" \
	2>/dev/null && echo $$python && exit; done; done)
BIN := .venv/bin
# Pip's own words for a missing compiler fill a screen, and do not say what to install.
ADVICE := { $(BIN)/python -c 'import sys; sys.exit(sys.version_info < (3, 14))' && echo "On Python \
	3.14, the package immutables needs a C compiler. If that is what failed, run: sudo apt install \
	gcc python3-dev (Ubuntu), or xcode-select --install (macOS). Or delete .venv and install \
	Python 3.13, which needs none."; exit 1; }
LOWEST := .venv-lowest
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist loadscope --no-loadscope-reorder

.PHONY: demo test test-lowest lint

demo: .venv/installed
	$(BIN)/python -m snakemake --cores 4
	$(BIN)/python -m snakemake --cores 4 --configfile config/kotka-today.yaml
	@echo "Open results/kotka-today/report.html in a browser, or plan.qgz beside it in QGIS."
	@echo "The paper's case is in results/helsinki."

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
	@test -n "$(PYTHON)" || { echo "ldfbrd needs Python 3.11 to 3.14. Install one."; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	@echo Installing ldfbrd into .venv
	@$(BIN)/python -m pip install --quiet --prefer-binary --editable . || $(ADVICE)
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	@echo Installing ldfbrd and its test tools into .venv
	@$(BIN)/python -m pip install --quiet --prefer-binary --editable '.[dev]' || $(ADVICE)
	touch $@ .venv/installed

$(LOWEST)/installed: pyproject.toml .ci/lowest.py
	python3.11 -m venv $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py >$(LOWEST)/bounds.txt
	$(LOWEST)/bin/python -m pip install --quiet --prefer-binary --constraint $(LOWEST)/bounds.txt \
		--editable '.[dev]'
	touch $@
