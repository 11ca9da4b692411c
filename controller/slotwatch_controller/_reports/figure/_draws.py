"""Drawing Figure 2's instances, and running every method on them in worker processes."""

import hashlib
import multiprocessing
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from typing import get_args

from slotwatch_scheduler import paper, plan, verify

#: Each column of the results, and its label.
METHODS = {
    "base_random": "Base_random",
    "base_heuristic": "Base_heuristic",
    "bicriteria": "bi-criteria",
    "geometric": "geometric",
    "combinatorial": "combinatorial",
    "best": "best",
    "lower_bound": "lower bound",
}

# The paper's settings.
_TARGETS = 1000
_SENSORS = 64
_DELTAS = range(2, 7)
_ORDERS = 8


@dataclass(frozen=True, kw_only=True)
class Draw:
    """One random instance. `slotwatch generate` makes the same one from these values."""

    distribution: paper.Distribution
    delta: int
    side: float
    seed: int


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """Each method's k on a draw, and whether the unverified bi-criteria schedule was valid."""

    draw: Draw
    k: dict[str, int]
    bicriteria_valid: bool


def draws(count: int, *, side: float, seed: int) -> list[Draw]:
    """Return `count` draws for each point of the figure. A greater count only adds to them."""
    return [
        Draw(
            distribution=distribution,
            delta=delta,
            side=side,
            seed=_mixed(seed, distribution, delta, number),
        )
        for distribution in get_args(paper.Distribution)
        for delta in _DELTAS
        for number in range(count)
    ]


def measure_all(
    wanted: Sequence[Draw],
    *,
    time_limit: float | None,
    workers: int,
    on_outcome: Callable[[Outcome], None],
) -> None:
    """Hand over each draw's outcome as it comes. With no time limit, `best` is left out."""
    others = set(multiprocessing.active_children())
    # Not forked: the caller's progress bar has a thread.
    pool = ProcessPoolExecutor(
        min(workers, len(wanted)), multiprocessing.get_context("spawn"), _ignore_interrupts
    )
    try:
        # Workers inherit this mask, which shields them until they can ignore Ctrl-C.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            futures = [pool.submit(_measure, draw, time_limit) for draw in wanted]
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        for future in as_completed(futures):
            on_outcome(future.result())
    except KeyboardInterrupt:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()  # or else its search would run to its time limit
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _ignore_interrupts() -> None:
    # Ctrl-C reaches every process, and would cut a search short. The parent alone acts on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _measure(draw: Draw, time_limit: float | None) -> Outcome:
    instance = paper.random_instance(
        targets=_TARGETS,
        sensors=_SENSORS,
        side=draw.side,
        distribution=draw.distribution,
        delta=draw.delta,
        seed=draw.seed,
    )
    # The methods' choices must not repeat the ones that made the instance.
    seed = _mixed(draw.seed)
    overlaid = paper.unverified_bicriteria(instance, orders=_ORDERS, seed=seed)
    plans = [plan(instance, algorithm="geometric"), plan(instance, algorithm="combinatorial")]
    if time_limit is not None:
        plans.append(plan(instance, time_limit=time_limit, seed=seed, workers=1))
    k = {
        "base_random": paper.base_random(instance, seed=seed).k,
        "base_heuristic": paper.base_heuristic(instance, seed=seed).k,
        "bicriteria": overlaid.k,
        **{str(each.algorithm): each.k for each in plans},
        "lower_bound": max(each.lower_bound for each in plans),
    }
    return Outcome(draw=draw, k=k, bicriteria_valid=not verify(instance, overlaid))


def _mixed(*parts: object) -> int:
    """Return a seed that depends on every part, short enough to survive a spreadsheet."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:4])
