"""A plain MQTT client that watches a run from outside."""

import json
import math
import threading
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

from paho.mqtt.client import CallbackAPIVersion, Client


class Onlooker:
    """Notes every topic, and when the judged slots began."""

    def __init__(self):
        self.topics = set()
        self.under_way = threading.Event()
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda client, *_: client.subscribe("slotwatch/#")
        self.client.on_message = self._hear

    @property
    def slot(self):
        """The present slot. It goes on counting while the broker or the controller is down."""
        if not self.under_way.is_set():
            return -1
        return math.floor((time.monotonic() - self._start) / self._slot_seconds)

    def _hear(self, _client, _data, message):
        self.topics.add(message.topic)
        if message.topic.endswith("/presence") and not self.under_way.is_set():
            presence = json.loads(message.payload)
            if (grid := presence.get("grid")) and presence["time"] > grid["start"]:
                self._start = time.monotonic() - (presence["time"] - grid["start"])
                self._slot_seconds = grid["slot_seconds"]
                self.under_way.set()


@contextmanager
def watching(url):
    onlooker, address = Onlooker(), urlsplit(url)
    onlooker.client.connect(address.hostname, address.port)
    onlooker.client.loop_start()
    try:
        yield onlooker
    finally:
        onlooker.client.disconnect()
        onlooker.client.loop_stop()
