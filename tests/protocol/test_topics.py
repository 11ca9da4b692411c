"""Names become topics and come back; whatever is not a message is refused."""

import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from slotwatch_protocol import Gone, MessageError, Presence, Receipt
from slotwatch_protocol._topics import MAX_MESSAGE_BYTES, Topics, escape

TOPICS = Topics("paper")
GONE = Gone(process="p", connection=1)
PAYLOAD = GONE.model_dump_json().encode()


@given(st.text() | st.text(".%-~/+#$2E \0"))
@example("")
@example("%")
@example("..")
@example("\udc80")
def test_any_name_is_one_safe_level_and_comes_back(name):
    assert re.fullmatch(r"[\w%][\w%.~-]*", escape(name), re.ASCII)
    topics = Topics(name)
    topic = topics.from_device(name, "gone")
    assert topic_matches_sub(topics.from_devices, topic)
    assert topics.decode(topic, PAYLOAD) == (name, GONE)


def test_plain_names_stay_plain():
    assert TOPICS.from_device("cam-1.a_b", "gone") == "slotwatch/v1/paper/from/cam-1.a_b/gone"
    assert TOPICS.to_device("cam1", "time") == "slotwatch/v1/paper/to/cam1/time"
    assert TOPICS.controller("presence") == "slotwatch/v1/paper/controller/presence"


def test_a_wildcard_for_a_name_opens_no_other_inbox():
    assert not topic_matches_sub(TOPICS.inbox("+"), TOPICS.to_device("cam1", "time"))


def test_each_direction_decodes_and_unknown_fields_are_ignored():
    payload = b'{"process": "p", "batch": 2, "host": "h", "run": "r", "age_seconds": 1}'
    receipt = Receipt(process="p", batch=2)
    presence = Presence(process="p", host="h", run="r", age_seconds=1)
    assert TOPICS.decode(TOPICS.to_device("a", "receipt"), payload) == ("a", receipt)
    assert TOPICS.decode(TOPICS.controller("presence"), payload) == (None, presence)


@pytest.mark.parametrize(
    "tail",
    [
        "other/from/a/gone",
        "paper/from/a/news",
        "paper/to/a/gone",
        "paper/controller/gone",
        "paper/from/a/b/gone",
        "paper/from//gone",
        "paper/from/%61/gone",
        "paper/from/%FF/gone",
    ],
)
def test_wrong_topics_are_refused(tail):
    with pytest.raises(MessageError):
        TOPICS.decode(f"slotwatch/v1/{tail}", PAYLOAD)


def test_the_size_limit_is_exact():
    topic = TOPICS.from_device("a", "gone")
    assert TOPICS.decode(topic, PAYLOAD.ljust(MAX_MESSAGE_BYTES)) == ("a", GONE)
    with pytest.raises(MessageError, match="over the limit"):
        TOPICS.decode(topic, PAYLOAD.ljust(MAX_MESSAGE_BYTES + 1))


@pytest.mark.parametrize(
    "payload", [b"", b"\xffhunter2", b'["hunter2"]', b'{"lit": {"hunter2": 1}}', b"[" * 5000]
)
def test_malformed_payloads_are_refused_and_not_quoted(payload):
    with pytest.raises(MessageError, match="malformed leds message") as caught:
        TOPICS.decode(TOPICS.to_device("a", "leds"), payload)
    assert "hunter2" not in str(caught.value)
