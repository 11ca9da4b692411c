"""Who is on in a slot, across a change of schedule."""

from slotwatch_controller._model import Layer, Timetable


def test_the_sensors_on_are_those_of_every_layer_in_force():
    old = Layer(schedule=(("a",), ("b",)), last_slot=2)
    new = Layer(schedule=(("c",), (), ("a", "d")), first_slot=2)
    timetable = Timetable([old, new])
    found = ["".join(sorted(timetable.sensors_on(slot))) for slot in range(-1, 6)]
    assert found == ["", "a", "b", "ad", "c", "", "ad"]
