PYTHON ?= python3
BIN := .venv/bin
LINT := .venv/lint/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
SOURCES := pyproject.toml meson.build meson.options $(shell find src csrc ! -name '*.pyc' ! -name __pycache__)
WHEEL = $$(ls build/wheel/unspike-*.whl)
RESULTS ?= benchmarks/results/latest.json

.PHONY: build demo data test lint bench headline compare package wheel sanitize cross cross-systems fuzz limits fit fit-detector fit-reader \
    quick docs docs-search pictures surface

demo: .venv/has-cli
	$(BIN)/unspike demo
	$(BIN)/unspike hrv demo/day.txt -o demo/reports
	$(BIN)/unspike clean demo/river.csv --column level --plot demo/river.png -o demo/river_clean.csv

data: .venv/has-cli
	PYTHONPATH=benchmarks $(BIN)/python tools/fetch_data.py

build: .venv/has-unspike

test: .venv/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal

quick: .venv/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal -m "not slow"

lint: .venv/has-lint
	$(LINT)/ruff check .
	$(LINT)/ruff format --check .
	PATH="$(CURDIR)/$(LINT):$$PATH" cython-lint src/unspike/_kernels/*/*.pyx src/unspike/_kernels/*/*.pxd
	$(LINT)/mypy

bench: .venv/has-bench
	mkdir -p benchmarks/results
	$(BIN)/python -m pytest -q benchmarks --timeout=3600 --benchmark-quiet --benchmark-json=$(RESULTS)
	$(BIN)/python benchmarks/compare.py $(RESULTS)

headline: .venv/has-bench
	$(BIN)/python benchmarks/headline.py

compare: .venv/has-pip
	$(BIN)/python benchmarks/compare.py $(BASELINE) $(RESULTS)

package: .venv/has-unspike
	bash tools/check_package.sh $(abspath $(BIN)/python) $(CHECKS)

sanitize: .venv/has-test
	rm -rf build/sanitize
	$(PIP) install --no-deps --target build/sanitize . -Csetup-args=-Dboundscheck=true \
	    -Csetup-args=-Db_sanitize=address,undefined -Csetup-args=-Doptimization=1 -Csetup-args=-Ddebug=true
	PYTHONPATH=$(CURDIR)/build/sanitize ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=halt_on_error=1 \
	    LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	    $(BIN)/python -m pytest -q -n auto --capture=sys tests/kernels tests/fourier \
	    tests/test_clean.py tests/test_clean_faults.py tests/test_inputs.py tests/hrv/test_correct.py \
	    tests/hrv/test_detect.py

# Needs patchelf, from the system's packages. Debian 12's is too old for auditwheel 6.8.
wheel: .venv/has-unspike
	$(PIP) install "auditwheel<6.8"
	PATH="$(CURDIR)/$(BIN):$$PATH" auditwheel repair --strip --wheel-dir dist $(WHEEL)
	bash tools/check_package.sh $(abspath $(BIN)/python) manylinux

# Needs an aarch64 compiler; with qemu-aarch64 it also shows that the bits are the same.
cross:
	bash tools/check_aarch64.sh

cross-systems: .venv/has-unspike
	$(PIP) install ziglang
	bash tools/check_systems.sh $(BIN)/python

fuzz: .venv/has-test
	PYTHONPATH=tools $(BIN)/python tests/fuzz.py 120

limits: .venv/has-test
	$(BIN)/python tools/limits.py

# With these settings glibc keeps JAX's large buffers, and does not map them anew at each step.
KEEP_MEMORY := MALLOC_MMAP_THRESHOLD_=1000000000 MALLOC_TRIM_THRESHOLD_=2000000000 MALLOC_ARENA_MAX=1
TRAIN := $(KEEP_MEMORY) PYTHONPATH=tools:benchmarks OPENBLAS_NUM_THREADS=1 $(BIN)/python -m

fit: .venv/has-fit
	$(TRAIN) training beats src/unspike/hrv/_correction/weights.npy

fit-detector: .venv/has-fit
	$(TRAIN) training ecg src/unspike/hrv/_detection/ecg_weights.npy
	$(TRAIN) training optical src/unspike/hrv/_detection/optical_weights.npy

fit-reader: .venv/has-test
	$(TRAIN) fit_reader src/unspike/hrv/_readers/value_weights.npy

# Warnings are errors, and every example in the gallery is run.
docs: .venv/has-docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --builder html docs build/docs

docs-search: docs .venv/has-test
	$(BIN)/python tools/check_search.py

pictures: .venv/has-test
	MPLBACKEND=Agg $(BIN)/python tools/pictures.py

surface: .venv/has-test
	$(BIN)/python tools/api.py

.venv/has-pip:
	$(PYTHON) -m venv .venv
	touch $@

.venv/has-tools: .venv/has-pip pyproject.toml
	$(PIP) install "meson-python>=0.16" "Cython>=3.1" ninja build
	touch $@

# The build folder is kept, so only the groups of kernels that changed are compiled again.
.venv/has-unspike: .venv/has-tools $(SOURCES)
	rm -rf build/wheel
	PATH="$(CURDIR)/$(BIN):$$PATH" $(PIP) wheel --no-deps --no-build-isolation \
	    -Cbuild-dir=build/meson --wheel-dir build/wheel .
	$(PIP) install --no-deps --force-reinstall $(WHEEL)
	touch $@

# Dependencies follow pyproject.toml, and not the source.
.venv/has-cli: pyproject.toml | .venv/has-unspike
	$(PIP) install "$(WHEEL)[cli]"
	touch $@

.venv/has-test: pyproject.toml | .venv/has-unspike
	$(PIP) install "$(WHEEL)[cli,lab,denoise,dask,test]"
	touch $@

.venv/has-docs: pyproject.toml | .venv/has-unspike
	$(PIP) install "$(WHEEL)[plot,denoise,frames,sklearn,docs]"
	touch $@

.venv/has-bench: pyproject.toml | .venv/has-test
	$(PIP) install "$(WHEEL)[bench]"
	touch $@

.venv/has-fit: pyproject.toml | .venv/has-test
	$(PIP) install "$(WHEEL)[fit]"
	touch $@

# Apart from the rest, so that mypy's verdict does not depend on which extras are installed.
.venv/has-lint: .venv/has-pip
	$(PYTHON) -m venv --without-pip .venv/lint
	$(PIP) --python $(LINT)/python install numpy cython-lint~=0.22.1 mypy~=2.5.0 ruff~=0.17.8
	touch $@
