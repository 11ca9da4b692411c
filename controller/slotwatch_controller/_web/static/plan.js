// The plan: how good it is, who covers what, and the floor plan where there is geometry.

import { get } from "./api.js";
import { Remote, app } from "./app.js";
import { byId, h, render } from "./dom.js";
import { floorPlan } from "./floor.js";
import { Pager, count, dutyShare, facts, number, percent, some, table, waiting } from "./widgets.js";

const remote = new Remote();
const cameraPager = new Pager("cameras", 15);
const targetPager = new Pager("targets", 15);

export function readPlan() {
  const out = app.state.devices.filter((device) => device.maintenance).map(({ name }) => name);
  remote.read("plan", JSON.stringify([out, app.state.run?.run]), () => get("/plan"));
  return remote.value;
}

export function drawPlan() {
  const plan = readPlan();
  render(byId("page-plan"), plan ? view(plan) : h("section.panel", {}, waiting(remote)));
}

function view(plan) {
  const { k, lower_bound: bound, period, saving, duty, testbed, links, goal, wh_per_day: wh, battery_hours: hours } = plan;
  const [firstEmpty] = Object.entries(hours).toSorted(([, a], [, b]) => a - b);
  const sensors = Object.entries(testbed.sensors);
  const seenBy = Map.groupBy(
    sensors.flatMap(([sensor, { covers = [] }]) => covers.map((target) => ({ sensor, target }))),
    ({ target }) => target);
  const [cameras, cameraControls] = cameraPager.cut(sensors, ([name]) => name);
  const [targets, targetControls] = targetPager.cut(Object.entries(testbed.targets), ([name]) => name);
  const panel = (title, controls, body) =>
    h("section.panel", {}, h("div.heading", {}, h("h2", {}, title), controls), body);
  return [
    panel("Plan", null, [
      facts("dl.figures", [
        ["Most cameras on at once (k)", `${number(k)} of ${number(sensors.length)}`],
        [k === bound ? "Lower bound: no schedule does better" : "Lower bound on k", number(bound)],
        ["Camera time saved against all-on", percent(saving)],
        ["Period", count(period, "slot")],
        ...(goal === "k" ? [] : [["Goal", goal]]),
        ...(wh == null ? [] : [["Energy a day", `${number(Math.round(wh))} Wh`]]),
        ...(firstEmpty ? [[`First battery to run out: ${firstEmpty[0]}`, `${number(Math.round(firstEmpty[1]))} h`]] : []),
      ]),
      remote.problem && waiting(remote)]),
    floorPlan(plan),
    h("div.columns", {},
      panel("Cameras", cameraControls, table(["Camera", "Duty", ...(firstEmpty ? ["Battery lasts"] : []), "Covers"],
        cameras.map(([name, { covers = [] }]) => [
          name,
          dutyShare(duty[name] ?? 0),
          ...(firstEmpty ? [Object.hasOwn(hours, name) ? `${number(Math.round(hours[name]))} h` : "–"] : []),
          links && !covers.length ? "a relay" : some(covers, 12),
        ]))),
      panel("Targets", targetControls, table(["Target", "Window", "Covered by"],
        targets.map(([name, { window }]) =>
          [name, count(window, "slot"), some((seenBy.get(name) ?? []).map(({ sensor }) => sensor), 12)])))),
  ];
}
