// The plan: how good it is, who covers what, and the floor plan where there is geometry.

import { get } from "./api.js";
import { Remote, app } from "./app.js";
import { byId, h, render } from "./dom.js";
import { Pager, count, dutyShare, facts, number, percent, some, table, waiting } from "./widgets.js";

const MOST_LABELS = 60;

const remote = new Remote();
const cameraPager = new Pager("cameras", 15);
const targetPager = new Pager("targets", 15);

export function drawPlan() {
  const out = app.state.devices.filter((device) => device.maintenance).map(({ name }) => name);
  const plan = remote.read("plan", JSON.stringify([out, app.state.run?.run]), () => get("/plan"));
  render(byId("page-plan"), plan ? view(plan) : h("section.panel", {}, waiting(remote)));
}

function view({ k, lower_bound: bound, period, saving, duty, testbed, links, goal, wh_per_day: wh, battery_hours: hours }) {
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
    floorPlan(testbed, links),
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

function floorPlan({ sensors, targets, walls = [], sink }, links) {
  const placed = (things) => Object.entries(things).filter(([, { at }]) => at);
  const [cameras, spots] = [placed(sensors), placed(targets)];
  const total = cameras.length + spots.length;
  if (!total) return null;
  const points = [...[...cameras, ...spots].map(([, { at }]) => at), ...walls.flat(), ...(sink ? [sink] : [])];
  const extent = (axis) => points.reduce(
    ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]);
  const [[left, right], [bottom, top]] = [extent(0), extent(1)];
  const scale = 700 / (Math.max(right - left, 1.6 * (top - bottom)) || 1);
  const project = ([x, y]) => [(x - left) * scale, (top - y) * scale];
  const size = total > MOST_LABELS ? 2.5 : 7;
  const mark = (shape) => ([name, { at }]) => h("g", { transform: `translate(${project(at)})` },
    h("title", {}, name), shape, total <= MOST_LABELS && h("text", { y: -12 }, name));
  const place = (name) => (name === "sink" ? sink : sensors[name]?.at);
  const lines = Object.entries(links ?? {})
    .flatMap(([end, others]) => others.map((other) => [place(end), place(other)]))
    .filter((ends) => ends.every(Boolean));
  const [width, height] = project([right, bottom]);
  return h("section.panel", {},
    h("div.heading", {}, h("h2", {}, "Floor plan"), h("span.muted", {}, `■ camera, with its view · ● target${lines.length ? " · ┄ link" : ""}`)),
    h("svg.floor", { viewBox: `-50 -40 ${width + 100} ${height + 80}`, role: "img", "aria-label": "Floor plan" },
      cameras.filter(([, { range }]) => range).map(([, camera]) => h("path.view", { d: sector(camera, project) })),
      walls.map((wall) => h("polyline.wall", { points: wall.map(project).join(" ") })),
      lines.length > 0 && h("path.link", { d: lines.map((ends) => `M${ends.map(project).join("L")}`).join("") }),
      sink && mark(h("path.sink", { d: "M0,-9L9,7L-9,7Z" }))(["sink", { at: sink }]),
      spots.map(mark(h("circle", { r: size }))),
      cameras.map(mark(h("rect", { x: -size, y: -size, width: 2 * size, height: 2 * size })))));
}

function sector({ at: [x, y], range, heading = 0, fov = 360 }, project) {
  const steps = Math.ceil(fov / 8);
  const rim = Array.from({ length: steps + 1 }, (_, step) => {
    const angle = ((heading + fov * (step / steps - 0.5)) * Math.PI) / 180;
    return [x + range * Math.cos(angle), y + range * Math.sin(angle)];
  });
  return `M${(fov < 360 ? [[x, y], ...rim] : rim).map(project).join("L")}Z`;
}
