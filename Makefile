PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-network test-vm wheel-check lint

# The paper's testbed, on a simulated rig.
demo: $(VENV)/.plain
	$(BIN)/slotwatch demo

# Whole runs go last and apart: they mostly wait for their slots, and need a core when one comes.
test: $(VENV)/.dev
	$(BIN)/pytest -n 3 --dist worksteal --ignore tests/e2e
	$(BIN)/pytest -n 4 --dist worksteal tests/e2e

# One run across network namespaces, with loss, delay and a partition. It needs root, and minutes.
test-network: $(VENV)/.dev
	SLOTWATCH_TEST_NETWORK=1 $(BIN)/pytest tests/network

# The installer, the node's unit and a V4L2 device, on Debian under QEMU. It needs root, and minutes.
test-vm: $(VENV)/.dev
	SLOTWATCH_TEST_VM=1 $(BIN)/pytest tests/vm

# The sdist, the wheel built from it, and a demo from that wheel outside the checkout.
wheel-check: $(VENV)/.dev
	SLOTWATCH_TEST_WHEEL=1 $(BIN)/pytest tests/install/test_wheel.py

lint: $(VENV)/.dev
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[test,lint,packaging]'
	@touch $@ $(VENV)/.plain
