// The banner that says whether the rig is well, and starts and stops runs.

import { send } from "./api.js";
import { act, app } from "./app.js";
import { condition } from "./devices.js";
import { byId, h, render } from "./dom.js";
import { slotTime, timeAndZone } from "./time.js";
import { latestEvents } from "./timeline.js";
import { SIGNS, button, byName, count, number, some } from "./widgets.js";

const ACTIVITIES = { planning: "Planning…", doctor: "Doctor is at work…", calibrate: "Calibrating…" };

export function drawHealth() {
  const { state } = app;
  const [[tone, headline], ...others] = findings();
  document.title = `${SIGNS[tone]} ${state?.testbed ?? ""} · slotwatch`;
  const live = !app.lostAt;
  render(byId("health"), h(`div.banner.${tone}`, {},
    h("span.sign", { "aria-hidden": "true" }, SIGNS[tone]),
    h("div.words", {},
      h("div", { role: "status" },
        h("h2", {}, headline),
        h("ul", {}, others.map(([, text]) => h("li", {}, text)))),
      live && h("p.muted", {}, summary(state))),
    live && !app.readOnly && control(state)));
}

/** Return what there is to say as [tone, text], the gravest first. */
function findings() {
  if (app.lostAt) {
    const since = timeAndZone(app.lostAt / 1000);
    return [["warn", "Connection lost. Trying again…"], ["warn", `Nothing here has changed since ${since}.`]];
  }
  const { broker, devices, overdue, uncovered, run, last_run: last } = app.state;
  if (!broker.connected) {
    const problem = ["bad", `No connection to the broker${broker.problem ? `: ${broker.problem}` : ""}`];
    return run?.phase === "waiting" ? [problem, ["bad", some(run.hindrances, 2)]] : [problem];
  }
  const found = [];
  if (overdue.length) found.push(["bad", `${count(overdue.length, "target")} overdue: ${some(overdue)}`]);
  if (uncovered.length) found.push(["bad", `${count(uncovered.length, "target")} with no camera: ${some(uncovered)}`]);
  const groups = Map.groupBy(devices, (device) => condition(device)[1]);
  for (const [word, group] of groups) {
    const [tone] = condition(group[0]);
    const names = some(group.map(({ name }) => name).sort(byName));
    const how = tone === "idle" ? "out for maintenance" : word;
    if (tone !== "good") found.push([tone === "bad" ? tone : "warn", `${count(group.length, "device")} ${how}: ${names}`]);
  }
  if (run) {
    const { events, problem } = latestEvents();
    // A run whose events are unknown is never called well.
    if (problem) found.push(["warn", `Cannot read the run's events: ${problem}`]);
    else if (!events) found.push(["idle", "Reading the run's events…"]);
    for (const [status, tone] of [["missed", "bad"], ["inconclusive", "warn"]]) {
      const total = events?.filter((event) => event.status === status).length;
      const gaps = run.events === "none" && status === "missed";
      if (total) found.push([tone, gaps ? count(total, "recent gap") : `${count(total, "recent event")} ${status}`]);
    }
    if (run.hindrances.length) found.push([run.phase === "waiting" ? "bad" : "warn", some(run.hindrances, 2)]);
  } else if (last?.verdict === "fail") found.push(["warn", "The last run failed"]);
  else if (last?.verdict === "error") found.push(["warn", "The last run ended in an error"]);
  else if (last?.verdict === "aborted") {
    // The verdict of a stopped run hides what it had found.
    const { events, problem } = latestEvents();
    const missed = events?.filter((event) => event.status === "missed").length;
    if (missed) found.push(["warn", `The last run missed ${count(missed, "event")} shortly before it was stopped`]);
    else if (!events) found.push(["idle", problem ?? "Reading the last run's events…"]);
  }
  found.sort(([a], [b]) => (b === "bad") - (a === "bad"));
  return found.length ? found : [["good", "The rig is well"]];
}

function summary({ activity, devices, run, lease, queue }) {
  const online = devices.filter((device) => device.online).length;
  return [
    run ? progress(run) : (ACTIVITIES[activity] ?? "Idle"),
    `${number(online)} of ${count(devices.length, "device")} online`,
    lease && `leased to ${lease.holder}`,
    queue.length && `waiting: ${some(queue)}`,
  ].filter(Boolean).join(" · ");
}

function progress({ phase, slot, slots, k, time_of_day: clock }) {
  if (phase === "waiting") return "Waiting to take pictures again";
  if (slot == null) return `Starting (${phase})`;
  if (slots != null && slot >= slots) return "Waiting for the last results";
  const time = clock ? ` (${timeAndZone(slotTime(clock, slot))})` : "";
  return `Running slot ${number(slot)}${slots == null ? `${time}, with no end` : ` of ${number(slots)}${time}`} · k = ${k}`;
}

function control({ activity, run }) {
  if (run) {
    const off = app.pending.has("stop");
    const stop = () => confirm("Stop this run? It cannot be resumed.") && act("stop", () => send("POST", "/stop"));
    return button(off ? "Stopping…" : "Stop run", stop, { off });
  }
  const off = activity !== "idle" || app.pending.has("start");
  return button("Start run", () => byId("start").showModal(), { off, class: "primary" });
}

byId("start-cancel").onclick = () => byId("start").close();
byId("start").onsubmit = ({ target }) => {
  const given = [...new FormData(target)].filter(([, value]) => value !== "");
  const options = given.map(([name, value]) => [name, ["events", "goal"].includes(name) ? value : Number(value)]);
  location.hash = target.elements.events.value === "none" ? "duty" : "live";
  act("start", () => send("POST", "/runs", Object.fromEntries(options)));
};
