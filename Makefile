PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# A run starts many processes, and without bytecode each would compile the packages again.
unexport PYTHONDONTWRITEBYTECODE

# Arrays are small, and each process's idle BLAS threads would spin on the cores that others need.
export OPENBLAS_NUM_THREADS ?= 1

QUICK := tests/e2e/test_provisioned_rig.py tests/e2e/test_unfit_rig.py \
	tests/e2e/test_demo_verdicts.py::test_the_papers_testbed_passes \
	$(addprefix tests/,controller install ledpi node protocol scheduler sim surface upgrade) \
	--ignore tests/controller/test_running_totals.py

.PHONY: demo kernels test test-quick test-network test-pi test-roles test-vm wheel-check surface lint

# The paper's testbed, on a simulated rig.
demo: $(VENV)/.plain
	$(BIN)/slotwatch demo

# Whole runs go last and apart: they mostly wait for their slots, and need a core when one comes.
test: $(VENV)/.dev kernels
	$(BIN)/pytest -n 4 --dist worksteal --ignore tests/e2e
	$(BIN)/pytest -n 6 --dist load --maxschedchunk 1 tests/e2e

# For a second Python: what leans on the interpreter and its libraries, with two whole runs.
test-quick: kernels
	$(BIN)/pytest -n 4 --dist worksteal $(QUICK)

# The search's machine code, so that no test's time limit is spent on the compiler.
kernels: $(VENV)/.test
	$(BIN)/python -c 'from slotwatch_scheduler._search._precompile import precompile; precompile()'

# One run across network namespaces, with loss, delay and a partition. It needs root, and minutes.
test-network: $(VENV)/.dev
	SLOTWATCH_TEST_NETWORK=1 $(BIN)/pytest tests/network

# The next three need root, and minutes. They keep their images in /var/cache/slotwatch-tests.

# The node on a V4L2 device, the broker and the controller, under systemd on an emulated PC.
test-vm: $(VENV)/.dev
	SLOTWATCH_TEST_VM=1 $(BIN)/pytest -n 2 tests/vm/test_installed_node.py \
		tests/vm/test_installed_services.py

# The LED daemon on an emulated Raspberry Pi 2, whose pins are read from outside.
test-pi: $(VENV)/.dev
	SLOTWATCH_TEST_VM=1 $(BIN)/pytest tests/vm/test_installed_ledpi.py

# Every role's installation, in a chroot of Debian 12 and one of 13.
test-roles: $(VENV)/.dev
	SLOTWATCH_TEST_VM=1 $(BIN)/pytest tests/vm/test_roles.py

# The sdist, the wheel built from it, and demos outside the checkout from it and from a git URL.
wheel-check: $(VENV)/.dev
	SLOTWATCH_TEST_WHEEL=1 $(BIN)/pytest tests/install/test_wheel.py

# Rewrite the list of what is public, after a change that is meant.
surface: $(VENV)/.dev
	$(BIN)/python tests/surface/list_surface.py > $(VENV)/surface.txt
	mv $(VENV)/surface.txt tests/surface/surface.txt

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

$(VENV)/.test: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[test]'
	@touch $@ $(VENV)/.plain

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[test,lint,packaging]'
	@touch $@ $(VENV)/.test $(VENV)/.plain
