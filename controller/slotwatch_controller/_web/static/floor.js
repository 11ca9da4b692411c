// The floor plan: walls, links, each camera's view, who is on now, and which targets are overdue.

import { app } from "./app.js";
import { condition } from "./devices.js";
import { h } from "./dom.js";
import { outline } from "./sight.js";

const MOST_LABELS = 60;
const WIDTH = 700;
// Views may widen the drawing by this share of it on each side. The rest of them is cut off.
const VIEW_MARGIN = 0.15;
const SHAPES = {
  camera: "M-1,-1H1V1H-1Z",
  relay: "M0,-1.3L1.3,0L0,1.3L-1.3,0Z",
  sink: "M0,-1.3L1.3,1L-1.3,1Z",
  target: "M-.8,0a.8,.8 0 1,0 1.6,0a.8,.8 0 1,0-1.6,0",
  cross: "M-1,-1L1,1M1,-1L-1,1",
};
const LEGEND = [
  ["camera", "is-on", "on"], ["camera", "is-off", "off"], ["camera", "is-unwell", "unwell"],
  ["target", "is-seen", "target"], ["cross", "is-overdue", "overdue"],
];

const layouts = new WeakMap();

/** Draw the testbed of `plan` as the rig stands now; or nothing, if it has no positions. */
export function floorPlan(plan) {
  if (!layouts.has(plan)) layouts.set(plan, layOut(plan));
  const layout = layouts.get(plan);
  if (!layout) return null;
  const { viewBox, crowded, fixed, sensors, targets, sink } = layout;
  const overdue = new Set(app.state.overdue);
  const states = new Map(app.state.devices.map((device) =>
    [device.name, device.on ? "on" : condition(device)[0] === "bad" ? "unwell" : "off"]));
  const mark = ({ name, transform }, shape, state) =>
    h(`g.is-${state}`, { transform },
      h("title", {}, `${name}: ${state}`), h("path.mark", { d: SHAPES[shape] }), !crowded && h("text", {}, name));
  // Most targets stay as they are, and a description that is used again costs nothing to draw.
  const seen = (target) => (target.drawn ??= mark(target, "target", "seen"));
  const key = ([shape, state, word]) =>
    h("li", {}, h(`svg.${state}`, { viewBox: "-1.5 -1.5 3 3" }, h("path.mark", { d: SHAPES[shape] })), word);
  return h("section.panel.floor", { key: "floor" },
    h("div.heading", {}, h("h2", {}, "Floor plan"), h("ul.legend", { "aria-hidden": "true" }, LEGEND.map(key))),
    h("svg.map", { viewBox, role: "img", "aria-label": "Floor plan", class: crowded && "crowded" },
      sensors.map(({ name, view }) => view && h(`path.view.is-${states.get(name)}`, { d: view })),
      fixed,
      sink && mark(sink, "sink", "sink"),
      targets.map((target) => (overdue.has(target.name) ? mark(target, "cross", "overdue") : seen(target))),
      sensors.map((sensor) => mark(sensor, sensor.relay ? "relay" : "camera", states.get(sensor.name)))));
}

// A testbed in degrees comes with a `floor`: the same in metres.
function layOut({ testbed, floor = testbed, links }) {
  const { sensors, targets, walls = [], sink } = floor;
  const segments = walls.flatMap((wall) => wall.slice(1).map((end, index) => [wall[index], end]));
  const placed = (things) => Object.entries(things).filter(([, { at }]) => at);
  const [cameras, spots] = [placed(sensors), placed(targets)];
  if (!cameras.length && !spots.length) return null;
  const outlines = cameras.map(([, camera]) => (camera.range ? outline(camera, segments) : []));
  const points = [...[...cameras, ...spots].map(([, { at }]) => at), ...walls.flat(), ...(sink ? [sink] : [])];
  const [[left, right], [bottom, top]] = bounds(points, outlines.flat());
  const scale = WIDTH / (Math.max(right - left, top - bottom) || 1);
  const project = ([x, y]) => [(x - left) * scale, (top - y) * scale].map((value) => Number(value.toFixed(1)));
  const path = (lines) => lines.map((line) => `M${line.map(project).join("L")}`).join("");
  const whole = (lines) => lines.filter((ends) => ends.every(Boolean));
  const place = (name) => (name === "sink" ? sink : sensors[name]?.at);
  const linked = Object.entries(links ?? {}).flatMap(([end, others]) => others.map((other) => [place(end), place(other)]));
  const spot = (name, at) => ({ name, transform: `translate(${project(at)})` });
  const [width, height] = project([right, bottom]);
  return {
    viewBox: `-50 -40 ${width + 100} ${height + 60}`,
    crowded: cameras.length + spots.length > MOST_LABELS,
    fixed: [h("path.link", { d: path(whole(linked)) }), h("path.wall", { d: path(walls) })],
    sink: sink && spot("sink", sink),
    targets: spots.map(([name, { at }]) => spot(name, at)),
    sensors: cameras.map(([name, { at, range, covers }], index) => ({
      ...spot(name, at),
      relay: Boolean(links) && !covers.length,
      // A camera with no range is known only by what it covers.
      view: range ? `${path([outlines[index]])}Z` : path(whole(covers.map((target) => [at, targets[target].at]))),
    })),
  };
}

function bounds(points, viewPoints) {
  const extent = (some, axis) => some.reduce(
    ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]);
  const own = [extent(points, 0), extent(points, 1)];
  const margin = VIEW_MARGIN * Math.max(...own.map(([low, high]) => high - low));
  return own.map(([low, high], axis) => {
    const [from, to] = extent(viewPoints, axis);
    return [Math.max(low - margin, Math.min(low, from)), Math.min(high + margin, Math.max(high, to))];
  });
}
