// Doctor and calibrate: each runs at the press of a button, and shows what it found.

import { send } from "./api.js";
import { act, app } from "./app.js";
import { byId, h, render } from "./dom.js";
import { Pager, badge, button, some, table } from "./widgets.js";

const TONES = { failed: "bad", skipped: "idle", ok: "good" };

const results = {};
const checkPager = new Pager("checks", 20);
const cameraPager = new Pager("cameras", 20);

export function drawChecks() {
  render(byId("page-checks"),
    panel("doctor", "Doctor", "Checks the broker and each device, and says what to mend.", checks),
    panel("calibrate", "Calibrate", "Flashes the LEDs to find which camera sees which target.", coverage));
}

function panel(name, title, purpose, view) {
  const busy = app.state.activity !== "idle";
  const working = app.pending.has(name);
  const start = () => act(name, async () => {
    results[name] = null;
    results[name] = await send("POST", `/${name}`);
  });
  return h("section.panel", {},
    h("div.heading", {}, h("h2", {}, title),
      button(working ? "Working…" : `Run ${name}`, start, { off: busy || working, class: "primary" })),
    h("p.muted", {}, purpose, busy && !working && " The rig must be idle first.", working && " This takes several slots."),
    results[name] && view(results[name]));
}

function checks(result) {
  const rank = ({ state }) => Object.keys(TONES).indexOf(state);
  const sorted = result.checks.toSorted((a, b) => rank(a) - rank(b));
  const [shown, controls] = checkPager.cut(sorted, (check) => `${check.name} ${check.subject} ${check.state}`);
  return [controls, table(["Result", "Check", "Subject", "Finding"], shown.map((check) => [
    badge(TONES[check.state] ?? "warn", check.state),
    check.name,
    check.subject,
    h("div", {}, check.finding, check.remedy && h("p.muted", {}, check.remedy)),
  ]))];
}

function coverage({ testbed, unseen }) {
  const [shown, controls] = cameraPager.cut(Object.entries(testbed.sensors), ([name]) => name);
  const href = `data:application/json,${encodeURIComponent(JSON.stringify(testbed, null, 2))}`;
  return [
    h("div.heading", {},
      unseen.length ? badge("bad", `No camera sees ${some(unseen, 12)}`) : badge("good", "Every target is seen"),
      h("a", { href, download: "testbed.json" }, "Save as a testbed file")),
    controls,
    table(["Camera", "Sees"], shown.map(([name, { covers = [] }]) => [name, some(covers, 30) || "nothing"])),
  ];
}
