PYTHON ?= python3
VENV ?= .venv
MINUTES ?= 20
BIN := $(VENV)/bin
# The oldest libraries have no builds for a newer Python.
LOWEST_PYTHON ?= python3.11
LOWEST := build/lowest

.PHONY: demo test soak lint docs smoke-lowest benchmark clean

demo: $(VENV)/installed
	$(BIN)/booksim compare parallel-flights

test: $(VENV)/installed-test
	$(BIN)/pytest -n 2 --dist loadfile

soak: $(VENV)/installed-test
	NUMBA_BOUNDSCHECK=1 $(BIN)/python tests/soak.py --minutes $(MINUTES)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python docs/tools/api_reference.py --check

docs: $(VENV)/installed-lint
	$(BIN)/python docs/tools/api_reference.py
	$(BIN)/python docs/tools/examples.py

smoke-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest tests/smoke.py

benchmark: $(VENV)/installed
	$(BIN)/python benchmarks/speed.py

clean:
	rm -rf $(VENV) build dist *.egg-info

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(LOWEST)/installed: pyproject.toml .ci/lowest.py
	$(LOWEST_PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check --no-compile --constraint $(LOWEST)/constraints.txt \
		--editable '.[cluster]' hypothesis openpyxl pytest
	touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
