PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint reference install-check bench clean

demo: $(VENV)/.core
	mkdir -p build
	$(BIN)/qspc compile examples/gaussian.csv -o build/gaussian.qasm
	$(BIN)/qspc verify build/gaussian.qasm examples/gaussian.csv

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto

# mypy does not follow the package-dir mapping, so it checks a linked copy in the installed shape.
lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/lint/qspc && mkdir -p build/lint
	cp -rs "$(CURDIR)/qspc" build/lint/
	cp -rs "$(CURDIR)/grammar" "$(CURDIR)/passes" "$(CURDIR)/backends" build/lint/qspc/
	cd build/lint && "$(abspath $(BIN))/mypy" --config-file ../../pyproject.toml -p qspc

reference: $(VENV)/.core
	$(BIN)/python docs/write_reference.py

install-check:
	PYTHON=$(PYTHON) .ci/check-install wheel
	PYTHON=$(PYTHON) .ci/check-install git

# The benchmark has its own environment: the test extras add plugins that slow Qiskit's start.
bench: .venv-bench/.ready
	.venv-bench/bin/python benchmarks/compare.py $(BENCH_FLAGS)

clean:
	rm -rf build .venv .venv-bench

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[test,lint]"
	touch $@

# qclib requires much that it does not use here. It imports Qiskit Aer, so both go where only qclib's runs look.
.venv-bench/.ready: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install -q -e ".[bench]"
	.venv-bench/bin/pip install -q --upgrade --no-deps --target .venv-bench/lib/qclib qclib qiskit-aer tensorly graphviz
	touch $@
