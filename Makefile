PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := -m pip install --quiet --disable-pip-version-check
BUILT_FROM := pyproject.toml $(wildcard setup.py zerobell/*/*.[ch] zerobell/*/*/*.[ch] zerobell/*/*/*/*.[ch])

.PHONY: run test lint bench docs notebooks wheel test-wheel test-lowest

run: $(VENV)/.installed
	$(BIN)/zerobell run

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

bench: $(VENV)/.installed-dev
	$(BIN)/pytest benchmarks

docs: $(VENV)/.installed-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --doctree-dir build/doctrees docs build/manual
	@echo "Open build/manual/index.html"

notebooks: $(VENV)/.installed-docs
	$(BIN)/jupyter-execute $(NOTEBOOK_FLAGS) docs/notebooks/*.ipynb

# The wheel is built from the sdist, so a file that the sdist lacks is missed here.
wheel: $(VENV)/.installed-dev
	rm -rf dist
	$(BIN)/python -m build --quiet

test-wheel: wheel
	$(PYTHON) -m venv --clear build/bare
	build/bare/bin/python $(INSTALL) dist/*.whl
	.ci/commands build/bare

test-lowest:
	$(PYTHON) -m venv --clear build/lowest
	$(PYTHON) .ci/lowest.py > build/lowest/pins.txt
	build/lowest/bin/python $(INSTALL) --constraint build/lowest/pins.txt setuptools
	build/lowest/bin/python $(INSTALL) --constraint build/lowest/pins.txt --no-build-isolation --editable '.[test]'
	.ci/commands build/lowest
	build/lowest/bin/pytest $(or $(TESTS),-n 2 --dist loadfile)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable .
	touch $@

$(VENV)/.installed-%: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable '.[$*]'
	touch $@ $(VENV)/.installed
