"""Kernels take the same steps as Python and as machine code, and no plan waits for a compiler."""

import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import slotwatch_scheduler
from slotwatch_scheduler import Instance, SchedulerError, paper, plan, verify
from slotwatch_scheduler._problem import Problem
from slotwatch_scheduler._rows import Rows
from slotwatch_scheduler._search import _exact_kernel, _machine_code
from slotwatch_scheduler._search._capped import CappedSearch
from slotwatch_scheduler._search._compiled import Kernel
from slotwatch_scheduler._search._cover import CoverSearch
from slotwatch_scheduler._search._exact import ExactSearch
from slotwatch_scheduler._search._field import Annealer
from slotwatch_scheduler._search._field_kernel import Climate
from slotwatch_scheduler._search._linked import LinkedSearch
from slotwatch_scheduler._search._machine_code import MachineCode
from slotwatch_scheduler._search._stopwatch import OutOfTimeError, search_pool, waiting_until
from slotwatch_scheduler._search._swaps import SwapSearch
from support import oracle
from support.instances import pinwheel

WORK = 300_000


def field(*, linked=False):
    rng = np.random.default_rng(1)
    sensors_of = Rows.from_lists([rng.choice(20, 3) for _ in range(40)], width=20)
    ring = Rows.from_lists([[(end - 1) % 21, (end + 1) % 21] for end in range(21)], width=21)
    windows = rng.integers(1, 7, 40)
    return Problem(windows, sensors_of.transposed(), sensors_of, ring if linked else None)


def swaps():
    return SwapSearch(field(), 12, 1).advance(WORK, floor=0)


def cover():
    return CoverSearch(replace(field(), windows=np.ones(40, np.int64)), 1).advance(WORK, floor=0)


def annealing():
    annealer = Annealer(field(), Rows.from_lists([[]] * 12, width=20), np.ones(40))
    annealer.sweeps(WORK, Climate(0.1, 0.04, 0.1), 1, np.random.default_rng(1))[0]()
    return annealer.on


def exact():
    return ExactSearch(Problem.of(pinwheel([3, 4, 5, 20, 22])), 1).advance(10 * WORK)


def linked():
    search = LinkedSearch(field(linked=True), 6, 1)
    search.advance(WORK, 1, floor=0)
    search.advance(WORK, 1, floor=0)
    return search.best


def capped(*, linked=False):
    everyone = Rows.from_lists([range(20)] * 6, width=20)
    search = CappedSearch(field(linked=linked), everyone, np.arange(1, 21), 1)
    search.limit(19, np.full(20, 6), 1200, lower=True)
    return search.advance(WORK)


def capped_with_links():
    return capped(linked=True)


@pytest.fixture
def no_machine_code(monkeypatch):
    """Stand for an empty cache, and a compiler that never finishes."""
    monkeypatch.setattr(MachineCode, "ready", lambda _: False)
    monkeypatch.setattr(MachineCode, "order", lambda _: None)


@pytest.mark.parametrize(
    "search", [swaps, cover, annealing, exact, linked, capped, capped_with_links]
)
def test_python_takes_the_same_steps_as_machine_code(search, request, monkeypatch):
    with monkeypatch.context() as patched:
        # Or a kernel that `precompile` left out would be compared with itself, as Python.
        patched.setattr(Kernel, "always_compile", True)
        patched.setattr(MachineCode, "order", lambda _: pytest.fail("it was not precompiled"))
        compiled = search()
    request.getfixturevalue("no_machine_code")
    interpreted = search()
    assert compiled.starts.tolist() == interpreted.starts.tolist()
    assert compiled.columns.tolist() == interpreted.columns.tolist()


@pytest.mark.parametrize("windows", [[2, 3, 40], [3, 3, 5, 40], [3, 3, 6, 40], [33, 34]])
def test_python_proves_only_what_is_true(no_machine_code, windows):
    search = ExactSearch(Problem.of(pinwheel(windows)), 1)
    found = search.advance(10**8) is not None
    assert found == (oracle.optimum(pinwheel(windows)) == 1) != search.impossible


def test_a_search_ends_with_a_valid_plan_though_the_compiler_never_does(no_machine_code):
    instance = paper.random_instance(side=5, delta=6, distribution="exponential", seed=1)
    found = plan(instance, time_limit=0.3)
    assert not verify(instance, found.schedule)
    assert not found.optimal
    assert "still being compiled" in found.warnings[-1]


def test_a_plan_outlives_a_compiler_that_cannot_start_and_says_so(tmp_path):
    code = """if True:
        import pathlib, sys
        from slotwatch_scheduler import paper, plan
        sys.executable = "/no/such/python"
        sys.path.append(pathlib.Path("scripts"))  # as people do, though it should be text
        field = paper.random_instance(side=5, delta=6, distribution="exponential", seed=1)
        print(*plan(field, time_limit=0.3).warnings)
    """
    said = run_python(code, NUMBA_CACHE_DIR=str(tmp_path))
    assert "could not be compiled" in said
    assert "/no/such/python" in said


def test_a_plan_needs_no_folder_to_write_to(tmp_path):
    code = """if True:
        import tempfile
        from slotwatch_scheduler import paper, plan
        def refuse(*_, **__):
            raise OSError("read-only file system")
        tempfile.TemporaryFile = tempfile.mkdtemp = refuse
        field = paper.random_instance(side=5, delta=6, distribution="exponential", seed=1)
        print(*plan(field, time_limit=0.3).warnings)
    """
    assert "read-only file system" in run_python(code, XDG_CACHE_HOME=str(tmp_path))


def test_the_exact_search_stops_at_the_deadline():
    search = ExactSearch(Problem.of(pinwheel([4, 7, 9, 10, 11, 13, 17, 19, 23, 29, 37])), 1)
    with waiting_until(0):
        assert search.advance(10**12) is None
    assert not search.impossible
    assert not search.exhausted


def test_python_builds_no_connected_schedule_after_the_deadline(no_machine_code):
    chain = Instance({"t": 2}, {"a": ["t"], "b": []}, links={"b": ["a", "sink"]})
    search = LinkedSearch(Problem.of(chain), 2, 0)
    with waiting_until(0):
        search.advance(1, 1, floor=1)
    assert search.best is None
    assert search.advance(1, 1, floor=1).sizes.max() == 2


def test_a_search_that_is_left_frees_the_jobs_that_wait_for_the_compiler(no_machine_code):
    with waiting_until(time.monotonic() + 600), search_pool(1) as pool:
        job = pool.submit(_exact_kernel.refill, *np.zeros((2, 2**20), np.int32))
        while not job.running():
            time.sleep(0.01)
    assert isinstance(job.exception(), OutOfTimeError)


def run_python(code, *paths, **environment):
    own = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    path = os.pathsep.join([*map(str, paths), *sys.path])
    command, variables = [sys.executable, "-c", code], own | environment | {"PYTHONPATH": path}
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_small_testbed_starts_no_compiler_and_loads_no_heavy_library(tmp_path):
    code = (
        "import sys; from slotwatch_scheduler import plan; from support.instances import PAPER;"
        "print(plan(PAPER).k, {'numba', 'llvmlite', 'scipy'} & set(sys.modules))"
    )
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "2 set()\n"


@pytest.mark.slow
def test_the_compiler_outlives_its_caller_and_uses_the_users_cache_if_it_must(tmp_path):
    copy = tmp_path / "site" / "slotwatch_scheduler"
    source = Path(slotwatch_scheduler.__file__).parent
    shutil.copytree(source, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "_search" / "__pycache__").touch()  # a file in the folder's way stops root too
    code = """if True:
        import numpy as np
        from slotwatch_scheduler._search import _exact_kernel, waiting_until
        with waiting_until(0):
            _exact_kernel.refill(np.full(2**20, -1, np.int32), np.zeros(1, np.int32))
            print("it ran")
    """
    assert run_python(code, copy.parent, XDG_CACHE_HOME=str(tmp_path / "cache")) == ""
    deadline = time.monotonic() + 120
    while not list((tmp_path / "cache").rglob("*.o")):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert run_python(code, copy.parent, XDG_CACHE_HOME=str(tmp_path / "cache")) == "it ran\n"


@pytest.mark.parametrize("damage", [lambda code: b"", lambda code: code[:-1], bytes.swapcase])
def test_a_damaged_file_is_never_run(tmp_path, damage):
    _machine_code.write_cached(path := tmp_path / "kernel.o", b"machine code")
    assert _machine_code.read_cached(path) == b"machine code"
    path.write_bytes(damage(path.read_bytes()))
    assert _machine_code.read_cached(path) is None


def test_a_compiler_that_fails_is_an_error_and_no_endless_wait(tmp_path, monkeypatch):
    monkeypatch.setattr(_machine_code, "_folder", lambda: tmp_path)
    monkeypatch.setattr(sys, "executable", shutil.which("false"))
    with pytest.raises(SchedulerError, match=r"could not be compiled.*status 1"):
        Kernel(_exact_kernel.refill.function)(*np.zeros((2, 2**20), np.int32))
