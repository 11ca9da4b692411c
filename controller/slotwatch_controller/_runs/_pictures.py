"""Fetches pictures from the cameras that kept them, and stores those that a run's report needs."""

import asyncio
from base64 import b64decode
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple, Self, TypeVar

from pydantic import ValidationError

from slotwatch_protocol import (
    Broker,
    Link,
    Message,
    Observation,
    Picture,
    PictureRequest,
    Topics,
    new_id,
)

from .._judge import Outcome, judge, proofs
from .._store import Store

_REPEAT_SECONDS = 1.0
_POLL_SECONDS = 0.02
#: Pictures share the network with commands, so only a few are on their way at a time.
_MOST_IN_FLIGHT = 8
_MOST_KEPT = 100  # for one run
_MOST_ORIGINAL_BYTES = 100_000_000
_START_OF_JPEG = b"\xff\xd8"

_T = TypeVar("_T")


class Original(NamedTuple):
    """A node's answer to a request for a picture as it was taken."""

    jpeg: bytes | None
    reduced: bool = False  # an old daemon has scaled it, and marked any LEDs
    next_slot: int | None = None  # with no JPEG: the run's next slot that may have one, if any


class Pictures:
    """A link of its own to one testbed's cameras, for as long as `async with` lasts."""

    def __init__(self, broker: Broker, testbed: str, *, timeout_seconds: float = 4.0) -> None:
        self._topics = Topics(testbed)
        self._timeout_seconds = timeout_seconds
        self._awaited: dict[asyncio.Future[Picture], tuple[str, PictureRequest]] = {}
        self._room = asyncio.Semaphore(_MOST_IN_FLIGHT)
        self._link = Link(
            broker,
            self._topics,
            client_id=f"slotwatch-{new_id()}",
            subscriptions=[self._topics.from_devices.removesuffix("+") + Picture.kind],
            on_message=self._on_message,
        )

    async def __aenter__(self) -> Self:
        await self._link.__aenter__()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._link.__aexit__()

    @property
    def link_problem(self) -> str | None:
        """Why the broker is out of reach, while it is."""
        return None if self._link.connected else self._link.problem or "no answer"

    async def fetch(self, device: str, run: str, slot: int) -> bytes | None:
        """Return a slot's JPEG with its LEDs marked; None if there is none or no answer in time."""
        with suppress(TimeoutError):
            return await self.ask(device, run, slot)
        return None

    async def ask(self, device: str, run: str, slot: int) -> bytes | None:
        """As `fetch`, but raise TimeoutError if the camera does not answer."""
        return _jpeg(_decoded((await self._exchange(device, run, slot, None)).jpeg_base64))

    async def original(self, device: str, run: str, slot: int) -> Original:
        """Return a slot's picture as it was taken. Raises TimeoutError if its node is silent."""
        first = answer = await self._exchange(device, run, slot, 0)
        if first.kept_bytes is None:
            return Original(_jpeg(_decoded(first.jpeg_base64)), reduced=True, next_slot=slot + 1)
        data = bytearray()
        # The quota may take the picture between two parts.
        while answer.kept_bytes == first.kept_bytes and (part := _decoded(answer.part_base64)):
            data += part
            if len(data) >= min(first.kept_bytes, _MOST_ORIGINAL_BYTES):
                break
            answer = await self._exchange(device, run, slot, len(data))
        jpeg = _jpeg(bytes(data)) if len(data) == first.kept_bytes else None
        return Original(jpeg, next_slot=answer.next_slot if answer.kept_bytes == 0 else slot + 1)

    async def _exchange(self, device: str, run: str, slot: int, offset: int | None) -> Picture:
        try:
            request = PictureRequest(run=run, slot=slot, offset=offset)
        except ValidationError:  # no camera can have been in such a run or slot
            return Picture.model_construct(run=run, slot=slot, kept_bytes=0)
        answer: asyncio.Future[Picture] = asyncio.get_running_loop().create_future()
        self._awaited[answer] = device, request
        try:
            async with asyncio.timeout(self._timeout_seconds), self._room:
                while not answer.done():
                    self._link.send(self._topics.to_device(device, request.kind), request)
                    pause = _REPEAT_SECONDS if self._link.connected else _POLL_SECONDS
                    await asyncio.wait([answer], timeout=pause)
            return answer.result()
        finally:
            del self._awaited[answer]

    def _on_message(self, sender: str | None, message: Message) -> None:
        if isinstance(message, Picture):
            for answer, (device, request) in self._awaited.items():
                if device == sender and _answers(message, request) and not answer.done():
                    answer.set_result(message)


def _answers(message: Picture, request: PictureRequest) -> bool:
    """Say whether `message` answers `request`. A daemon of the first release knows no parts."""
    is_the_part = message.offset == request.offset or message.kept_bytes is None
    return is_the_part and (message.run, message.slot) == (request.run, request.slot)


def _decoded(text: str | None) -> bytes:
    try:
        return b64decode(text or "", validate=True)
    except ValueError:
        return b""


def _jpeg(data: bytes) -> bytes | None:
    """Return what a camera sent only if it begins as a JPEG does, since pages will show it."""
    return data if data.startswith(_START_OF_JPEG) else None


async def keep_evidence(
    pictures: Pictures, store: Store, run: str, *, timeout_seconds: float = 15.0
) -> None:
    """Store and commit the pictures of misses and false detections, and one proof a target.

    Faults come first, and what has not arrived in time stays on its camera. Nothing else may use
    `store` meanwhile.
    """
    wanted = await _in_thread(lambda: _wanted(store, run))
    fetched: list[tuple[str, int, bytes]] = []
    cameras = iter(dict.fromkeys(device for device, _ in wanted))

    async def fetch_cameras() -> None:
        for camera in cameras:
            with suppress(TimeoutError):  # a silent camera is not asked for its other pictures
                for slot in (slot for device, slot in wanted if device == camera):
                    if jpeg := await pictures.ask(camera, run, slot):
                        fetched.append((camera, slot, jpeg))

    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_seconds), asyncio.TaskGroup() as group:
            for _ in range(_MOST_IN_FLIGHT):
                group.create_task(fetch_cameras(), name="evidence")

    def write() -> None:
        for picture in fetched:
            store.add_picture(run, *picture)
        store.commit()

    # The next run may hold the store's lock, and can let go only while the event loop is free.
    await _in_thread(write)


async def _in_thread(job: Callable[[], _T]) -> _T:
    """Do `job` in a thread, and see it out if cancelled, lest the store be closed under it."""
    future = asyncio.get_running_loop().run_in_executor(None, job)
    try:
        return await asyncio.shield(future)
    finally:
        await asyncio.wait([future])


def _wanted(store: Store, run: str) -> list[tuple[str, int]]:
    """Return the device and slot of each picture to fetch, the most telling first."""
    report = judge(store, run)
    misses = (_nearest(store, run, report.spec.covers, miss) for miss in _spread(report.missed))
    chosen = [(frame.device, frame.slot) for frame in report.false_detections[: _MOST_KEPT // 4]]
    chosen += filter(None, islice(misses, _MOST_KEPT // 2))
    found = islice(proofs(store, run), _MOST_KEPT)
    chosen += [(p.device, p.slot) for p in found if p.device and p.slot is not None]
    held = set(store.pictures(run))
    return [key for key in list(dict.fromkeys(chosen))[:_MOST_KEPT] if key not in held]


def _spread(misses: Iterable[Outcome]) -> Iterator[Outcome]:
    """Yield every target's first miss, then every second one, so that none crowds out the rest."""
    turns: list[list[Outcome]] = []
    counts: dict[str, int] = {}
    for miss in misses:
        turn = counts[miss.event.target] = counts.get(miss.event.target, -1) + 1
        if turn == len(turns):
            turns.append([])
        turns[turn].append(miss)
    return (miss for turn in turns for miss in turn)


def _nearest(
    store: Store, run: str, covers: Mapping[str, Sequence[str]], miss: Outcome
) -> tuple[str, int] | None:
    """Return the frame behind a miss or, failing that, the nearest that covers its target."""
    target, first, last = miss.event
    reach = 2 * (last - first + 1)
    frames = [
        (device, result.slot)
        for device, result in store.results_between(run, first - reach, last + reach)
        if isinstance(result, Observation) and target in covers.get(device, ())
    ]
    return miss.nearest(frames)
