"""What one would write in place of `slotwatch plan`: a plain script for OR-Tools CP-SAT.

    python benchmarks/cp_sat_plan.py FILE PERIOD K

It is spared the two hard parts: it is told a period that works, and it stops as soon as it has a
schedule with K sensors on, proving nothing. Like anyone who had seen it be slow, it first drops
the targets that others imply. It prints the slots as JSON.
"""

import json
import sys
from pathlib import Path

from ortools.sat.python import cp_model

SECONDS = 10


class _Stop(cp_model.CpSolverSolutionCallback):
    def on_solution_callback(self) -> None:
        if self.objective_value <= enough:
            self.stop_search()


testbed = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
period, enough = map(int, sys.argv[2:])
seers: dict[str, set[str]] = {target: set() for target in testbed["targets"]}
for name, sensor in testbed["sensors"].items():
    for target in sensor["covers"]:
        seers[target].add(name)
needs: list[tuple[int, set[str]]] = []
for target in sorted(seers, key=lambda t: (testbed["targets"][t]["window"], len(seers[t]))):
    if not any(others <= seers[target] for _, others in needs):
        needs.append((testbed["targets"][target]["window"], seers[target]))

model = cp_model.CpModel()
on = [{name: model.new_bool_var("") for name in testbed["sensors"]} for _ in range(period)]
k = model.new_int_var(0, len(testbed["sensors"]), "k")
for slot in on:
    model.add(sum(slot.values()) <= k)
for window, names in needs:
    for first in range(period if window < period else 1):
        slots = [on[(first + step) % period] for step in range(min(window, period))]
        model.add_bool_or([slot[name] for slot in slots for name in sorted(names)])
model.minimize(k)

solver = cp_model.CpSolver()
solver.parameters.max_time_in_seconds = SECONDS
if solver.solve(model, _Stop()) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
    sys.exit("no schedule was found")
print(json.dumps({"slots": [[name for name in slot if solver.value(slot[name])] for slot in on]}))
