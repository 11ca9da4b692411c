"""How fast the controller commits a flood of results, and how fast a bare subscriber reads it."""

import asyncio
import socket
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import aiomqtt
from rig_broker import mosquitto

from slotwatch_controller._engine import EngineLoop
from slotwatch_controller._model import RunSpec
from slotwatch_controller._runs import create_run
from slotwatch_controller._store import open_store
from slotwatch_protocol import Broker, Moment, Observation, Receipt, Record, Results, Status, Topics

CAMERAS = [f"cam{number}" for number in range(1000)]
_TOPICS = Topics("flood")
_ID = "0" * 16
_PATIENCE_SECONDS = 60
_NO_DROPS = "max_queued_messages 0"  # the flood waits at the broker for whoever reads it


class Rate(NamedTuple):
    """Results in each second of the wall clock, and in each second of the reader's CPU time."""

    wall: float
    cpu: float


def measure(*, rounds: int, batch: int) -> tuple[Rate, Rate]:
    """Return the bare and the committed rate, where each camera sends `rounds` messages."""
    spec = RunSpec(
        testbed="flood",
        windows={"a": 1},
        covers=dict.fromkeys(CAMERAS, ("a",)),
        ledpis={},
        schedule=((CAMERAS[0],),),
        algorithm="file",
        slot_seconds=1,
        slots=rounds * batch,
        events="none",
        seed=0,
    )
    results = len(CAMERAS) * rounds * batch
    with tempfile.TemporaryDirectory() as folder, mosquitto(_NO_DROPS) as (broker, _):
        with open_store(Path(folder)) as store:
            run = create_run(store, spec)
            flood = b"".join(_packets(run, rounds, batch))
            bare = asyncio.run(_read(broker, flood, len(CAMERAS) * rounds))
            shell = EngineLoop(run, store, broker, wait_seconds=_PATIENCE_SECONDS)
            committed = asyncio.run(_commit(shell, broker, flood, rounds))
        with closing(sqlite3.connect(Path(folder, "runs.sqlite"))) as database:
            (stored,) = database.execute("SELECT count(*) FROM records").fetchone()
    if stored != results:
        raise SystemExit(f"Only {stored:,} of {results:,} results are in the store.")
    return Rate(*(results / s for s in bare)), Rate(*(results / s for s in committed))


async def _read(broker: Broker, flood: bytes, messages: int) -> list[float]:
    async with asyncio.timeout(_PATIENCE_SECONDS), aiomqtt.Client(broker.host, broker.port) as bare:
        await bare.subscribe(_TOPICS.from_devices)
        with _flooding(broker, flood) as seconds:
            async for _ in bare.messages:
                if not (messages := messages - 1):
                    break
    return seconds


async def _commit(shell: EngineLoop, broker: Broker, flood: bytes, rounds: int) -> list[float]:
    """Time the flood up to the receipt for its last message."""
    playing = asyncio.create_task(shell.play(lambda _engine: None))
    async with asyncio.timeout(_PATIENCE_SECONDS), aiomqtt.Client(broker.host, broker.port) as last:
        await last.subscribe(_TOPICS.to_device(CAMERAS[-1], Receipt.kind))
        await _join(shell, last)
        with _flooding(broker, flood) as seconds:
            async for message in last.messages:
                _, heard = _TOPICS.decode(message.topic.value, message.payload)
                if isinstance(heard, Receipt) and heard.batch == rounds:
                    break
        shell.abort()
        await playing
    return seconds


async def _join(shell: EngineLoop, client: aiomqtt.Client) -> None:
    """Have every camera join the run, since only then are its results kept."""
    ids = dict.fromkeys(("boot", "process", "outbox"), _ID)
    status = Status(role="camera", version="", connection=1, sent_at=0, run=shell.engine.run, **ids)
    while absent := [device.name for device in shell.engine.roster if device.status is None]:
        for camera in absent:
            await client.publish(_TOPICS.from_device(camera, Status.kind), status.model_dump_json())
        await asyncio.sleep(0.2)


@contextmanager
def _flooding(broker: Broker, flood: bytes) -> Iterator[list[float]]:
    """Send `flood`, and at the end of the block give the wall and CPU seconds that it took.

    The packets are ready made: a client library would be slower than either reader.
    """
    seconds: list[float] = []
    with socket.create_connection((broker.host, broker.port)) as sender:
        sender.sendall(_packet(0x10, _text("MQTT") + b"\x04\x02\x00\x00" + _text("flood")))
        sender.recv(4)
        wall, cpu = time.perf_counter(), time.process_time()
        asyncio.get_running_loop().run_in_executor(None, sender.sendall, flood)
        yield seconds
        seconds += time.perf_counter() - wall, time.process_time() - cpu


def _packets(run: str, rounds: int, batch: int) -> Iterator[bytes]:
    for turn in range(rounds):
        records = tuple(_record(run, slot) for slot in range(turn * batch, (turn + 1) * batch))
        payload = Results(process=_ID, batch=turn + 1, records=records).model_dump_json()
        for camera in CAMERAS:
            yield _packet(0x30, _text(_TOPICS.from_device(camera, Results.kind)) + payload.encode())


def _record(run: str, slot: int) -> Record:
    moment = Moment(time=slot + 1 / 3, error=1 / 3000)
    leds = {f"target{number}": "dark" for number in range(6)}
    seen = Observation(slot=slot, start=moment, end=moment, quality="fresh", leds=leds)
    return Record(run=run, stage="main-1", process=_ID, number=slot + 1, result=seen)


def _packet(kind: int, body: bytes) -> bytes:
    head, rest = bytearray([kind]), len(body)
    while rest > 127:
        head.append(rest & 127 | 128)
        rest >>= 7
    return bytes([*head, rest]) + body


def _text(text: str) -> bytes:
    return len(text.encode()).to_bytes(2) + text.encode()
