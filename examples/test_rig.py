"""Hardware tests: `pytest examples/test_rig.py --slotwatch-testbed examples/paper.toml`.

The rig is simulated. Add `--slotwatch-server URL` or `--slotwatch-config FILE` for a real one.
"""


def test_two_cameras_capture_every_event(slotwatch_rig):
    """The schedule holds even when events fall in its widest gaps."""
    result = slotwatch_rig.run(slots=6, events="worst")
    assert result.verdict == "pass"
    assert result.peak_on == 2


def test_a_covered_lens_is_noticed(slotwatch_rig):
    """Only cam3 sees g. A real rig skips this test, as it takes no faults."""
    result = slotwatch_rig.run(slots=6, faults=["blind:cam3@1"])
    assert result.verdict == "fail"
    assert "g" in {miss.target for miss in result.missed}
