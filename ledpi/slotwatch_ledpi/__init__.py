"""The LED daemon, which makes the events that cameras must capture."""
