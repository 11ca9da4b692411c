"""Packets that are read and written in bulk stay whole, as an ordinary MQTT client sees them."""

import asyncio

import aiomqtt

from slotwatch_protocol import Broker
from slotwatch_protocol._connection import Connection
from support.brokers import mosquitto

# On both sides of each size at which a packet's length takes another byte, and of one read.
SIZES = [n for edge in (128, 16_384, 65_536) for n in range(edge - 12, edge + 2)] + [0, 1, 900_000]
PAYLOADS = [bytes([number]) * size for number, size in enumerate(SIZES)]


async def test_a_burst_of_all_sizes_arrives_whole_and_in_order_both_ways(tmp_path):
    ready, heard = asyncio.Event(), asyncio.Queue()
    with mosquitto(tmp_path) as broker:
        ours = Connection(
            Broker.from_url(broker.url),
            client_id="ours",
            will=None,
            on_ready=ready.set,
            on_payload=lambda _topic, payload: heard.put_nowait(payload),
        )
        async with asyncio.timeout(30), aiomqtt.Client("127.0.0.1", broker.port) as peer:
            serving = asyncio.create_task(ours.serve(["é/#"]))
            await peer.subscribe("é/#")
            await ready.wait()
            assert all(ours.send("é/x", payload) for payload in PAYLOADS)
            assert [(await anext(peer.messages)).payload for _ in PAYLOADS] == PAYLOADS
            assert [await heard.get() for _ in PAYLOADS] == PAYLOADS
            await ours.leave(timeout_seconds=5)
            await serving
