"""Who is on in a slot, across a change of schedule."""

from hypothesis import given
from hypothesis import strategies as st

from slotwatch_controller._model import Layer, Timetable


def test_the_sensors_on_are_those_of_every_layer_in_force():
    old = Layer(schedule=(("a",), ("b",)), last_slot=2)
    new = Layer(schedule=(("c",), (), ("a", "d")), first_slot=2)
    timetable = Timetable([old, new])
    found = ["".join(sorted(timetable.sensors_on(slot))) for slot in range(-1, 6)]
    assert found == ["", "a", "b", "ad", "c", "", "ad"]


@given(st.lists(st.booleans(), min_size=1, max_size=9), *[st.integers(0, 20)] * 4)
def test_a_layer_plays_its_schedule_whether_or_not_it_is_trimmed(on, start, end, first, last):
    layer = Layer(schedule=[("a",) * each for each in on], first_slot=start, last_slot=end)
    expected = [s for s in range(max(start, first), min(end, last) + 1) if on[s % len(on)]]
    assert list(layer.activations("a", first, last)) == expected
    assert list(layer.trimmed().activations("a", first, last)) == expected
