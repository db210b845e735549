PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
export PATH := $(abspath $(BIN)):$(PATH)
export PYTHONPATH := $(CURDIR)/src

.PHONY: demo test test-slow lint benchmark validation docs build clean

demo: build
	$(BIN)/kamm run fmvss-126 --hardware production

test: build
	$(BIN)/pytest -n auto -m "not slow"

test-slow: build
	$(BIN)/pytest -n auto --dist worksteal -m slow

lint: build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint cython/*/*.pxd cython/*/*.pyx
	$(BIN)/mypy

benchmark: build
	$(BIN)/python -m benchmarks

validation: build
	$(BIN)/kamm validate --reference $(or $(KAMM_REFERENCE_DATA),../shared/reference) --out docs/validation.md

docs: build
	$(BIN)/python -m docs.builder

# Compiles only what has changed.
build: $(VENV)/installed
	@$(BIN)/python setup.py --quiet build_ext --inplace

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

clean:
	rm -rf build dist src/kamm/_native
