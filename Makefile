PYTHON ?= python3
VENV ?= .venv
KAMM_OPENMODELICA ?= $(VENV)/openmodelica
BIN := $(VENV)/bin
COMPILE := $(BIN)/python setup.py --quiet build_ext --inplace
INSTALL := $(BIN)/pip install --quiet --no-compile
export PATH := $(abspath $(BIN)):$(PATH)
export PYTHONPATH := $(CURDIR)/src

.PHONY: demo test test-slow test-oldest test-windows test-arm test-openmodelica lint benchmark cortex-m validation docs build clean

demo: $(VENV)/runs
	@$(COMPILE)
	$(BIN)/kamm run fmvss-126 --hardware production

test: build
	$(BIN)/pytest -n auto -m "not slow and not openmodelica"

test-slow: build
	$(BIN)/pytest -n auto --dist worksteal -m slow

test-openmodelica: build $(KAMM_OPENMODELICA)/bin/omc
	KAMM_OPENMODELICA=$(KAMM_OPENMODELICA) $(BIN)/pytest -s -m openmodelica tests/interop/test_openmodelica.py

$(KAMM_OPENMODELICA)/bin/omc: | $(VENV)/installed
	micromamba create --yes --prefix $(abspath $(KAMM_OPENMODELICA)) --channel conda-forge openmodelica

# The main job with the lowest versions of all dependencies, under wine, and under qemu: see docs/installing.md.
test-oldest test-windows test-arm: build
	$(BIN)/python tests/platforms/elsewhere.py $(@:test-%=%)

lint: build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint cython/*/*.pxd cython/*/*.pyx
	$(BIN)/mypy

benchmark: build
	$(BIN)/python -m benchmarks

# Needs Debian's gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm.
cortex-m: build
	$(BIN)/python -m benchmarks.cortex_m

validation: build
	$(BIN)/kamm validate --reference $(or $(KAMM_REFERENCE_DATA),../shared/reference) --out docs/validation.md

docs: build
	$(BIN)/python -m docs.builder

# Compiles only what has changed.
build: $(VENV)/installed
	@$(COMPILE)

# Only what Kamm needs to build and to run.
$(VENV)/runs: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) "setuptools>=77.0.1" "Cython>=3.3"
	$(INSTALL) --no-build-isolation --editable .
	touch $@

# And every extra and development tool.
$(VENV)/installed: $(VENV)/runs
	$(INSTALL) --editable ".[dev]"
	touch $@

clean:
	rm -rf build dist src/kamm/_native
