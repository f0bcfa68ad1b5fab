PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCH := .venv-bench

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

# qspc is installed as a user would have it, with its bytecode. setuptools would also pack old files from build/lib.
bench: $(addprefix $(BENCH)/,$(addsuffix /.ready,harness qspc qiskit qclib))
	rm -rf build/lib
	$(BENCH)/qspc/bin/pip install -q .
	$(BENCH)/harness/bin/python benchmarks/compare.py $(BENCH_FLAGS)

clean:
	rm -rf build .venv $(BENCH)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[test,lint]"
	touch $@

$(BENCH)/harness/.ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q -e ".[bench]"
	touch $@

$(BENCH)/qspc/.ready:
	$(PYTHON) -m venv $(@D)
	touch $@

# Alone, because other packages add plugins that slow its start.
$(BENCH)/qiskit/.ready:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q qiskit
	touch $@

# qclib requires much that it does not use here, such as Keras.
$(BENCH)/qclib/.ready:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q qiskit qiskit-aer graphviz sympy tensorly
	$(@D)/bin/pip install -q --no-deps qclib
	touch $@
