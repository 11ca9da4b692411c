"""One run on a rig: pure state machines, and the asyncio shell that feeds them."""
