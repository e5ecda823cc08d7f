PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= build/lowest
TESTS ?= -n auto

.PHONY: demo docs test lowest lint types clean

demo: $(VENV)/.run
	$(BIN)/gencosim demo

docs: $(VENV)/.dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/manual
	@echo "Open build/manual/index.html"

test: lint types
	$(BIN)/pytest -n auto

# The tests again, on the oldest versions that pyproject.toml allows. TESTS holds pytest's arguments.
lowest: $(LOWEST)/.ready
	$(LOWEST)/bin/python -m pytest $(TESTS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the package-dir mapping, so it checks a copy laid out as installed.
types: $(VENV)/.dev
	rm -rf build/typed && mkdir -p build/typed
	cp -R gencosim build/typed/ && cp -R market strategies experiments build/typed/gencosim/
	cd build/typed && "$(abspath $(BIN))/mypy" --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache -p gencosim

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

$(LOWEST)/.ready: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv hypothesis pyscipopt pytest pytest-xdist
	$(LOWEST)/bin/uv pip install --python $(LOWEST)/bin/python --resolution lowest-direct \
		--editable ".[arima,dask]"
	touch $@

clean:
	rm -rf $(VENV) build *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis
