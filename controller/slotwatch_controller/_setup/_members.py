"""Tries each member of a cluster, since a rig that works shows nothing of those it does not use."""

import asyncio
from contextlib import suppress

from slotwatch_protocol import Broker, Link, Topics, new_id


async def member_problems(
    broker: Broker, testbed: str, *, wait_seconds: float, devices_present: bool
) -> dict[str, str | None]:
    """Return what is wrong with each member, by address; None if nothing is.

    A member must let the controller in and, if `devices_present`, pass on what a device says.
    """
    members = broker.members if len(broker.members) > 1 else ()
    tries = (_try(each, Topics(testbed), wait_seconds, devices_present) for each in members)
    return dict(zip(map(str, members), await asyncio.gather(*tries), strict=True))


async def _try(member: Broker, topics: Topics, wait_seconds: float, must_hear: bool) -> str | None:
    works = asyncio.Event()
    async with Link(
        member,
        topics,
        client_id=f"slotwatch-{new_id()}",
        subscriptions=[topics.from_devices],
        on_message=lambda *_: works.set(),
        on_connect=None if must_hear else works.set,
    ) as link:
        with suppress(TimeoutError):
            await asyncio.wait_for(works.wait(), wait_seconds)
        if works.is_set():
            return None
        if link.connected:
            return "answers, but no device is heard through it: it is not joined to the others"
        return link.problem or "no answer"
