"""The service's state as Prometheus metrics."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_ACTIVITIES = ("idle", "planning", "run", "doctor", "calibrate")
_VERDICTS = ("pass", "fail", "error", "aborted")


def exposition(state: Mapping[str, Any]) -> bytes:
    """Return the metrics of `state`, in Prometheus's text format."""
    return generate_latest(_Snapshot(state))


@dataclass
class _Snapshot(Collector):
    state: Mapping[str, Any]

    def collect(self) -> Iterator[GaugeMetricFamily]:
        state, one, each = self.state, self._one, self._each
        run, last, overdue = state["run"] or {}, state["last_run"], state["overdue"]
        yield one("broker_connected", "1 if the broker answers.", state["broker"]["connected"])
        doing = {name: name == state["activity"] for name in _ACTIVITIES}
        yield each("activity", "1 for what the rig is doing.", "activity", doing)
        yield one("run_slot", "The slot that is playing.", run.get("slot"))
        yield one("run_k", "The run's most sensors on in one slot.", run.get("k"))
        verdicts = {name: name == last["verdict"] for name in _VERDICTS} if last else {}
        yield each("last_verdict", "1 for the last run's verdict.", "verdict", verdicts)
        yield one("overdue_targets", "Targets unseen for more than their window.", len(overdue))
        late = dict.fromkeys(overdue, 1)
        yield each("target_overdue", "1 for each target that is overdue.", "target", late)
        yield one("uncovered_targets", "Targets with no usable camera.", len(state["uncovered"]))
        yield one("leased", "1 if someone holds the rig.", state["lease"] is not None)
        yield one("lease_queue_length", "How many wait for the rig.", len(state["queue"]))
        for name, meaning, key, scale in (
            ("online", "1 if the device is heard.", "online", 1),
            ("on", "1 if the device is on in this slot.", "on", 1),
            ("powered", "1 if its switch is on, or may be.", "powered", 1),
            ("boot_seconds", "From power to its first good picture.", "boot_seconds", 1),
            ("switch_failing", "1 if its switch does not obey.", "switch_failing", 1),
            ("maintenance", "1 if the camera is out for maintenance.", "maintenance", 1),
            ("clock_error_seconds", "The bound on its clock's error.", "clock_error_ms", 1e-3),
            ("duty_ratio", "The share of slots in which it is on.", "duty", 1),
        ):
            values = {d["name"]: d[key] * scale for d in state["devices"] if d[key] is not None}
            yield each(f"device_{name}", meaning, "device", values)

    def _one(self, name: str, meaning: str, value: float | None) -> GaugeMetricFamily:
        gauge = GaugeMetricFamily(f"slotwatch_{name}", meaning, labels=["testbed"])
        if value is not None:
            gauge.add_metric([self.state["testbed"]], value)
        return gauge

    def _each(
        self, name: str, meaning: str, label: str, values: Mapping[str, float]
    ) -> GaugeMetricFamily:
        gauge = GaugeMetricFamily(f"slotwatch_{name}", meaning, labels=["testbed", label])
        for key, value in values.items():
            gauge.add_metric([self.state["testbed"], key], value)
        return gauge
