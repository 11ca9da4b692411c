// Duty at a glance: for each target its newest picture, that picture's age, and the last 30 days.

import { get, url } from "./api.js";
import { Remote, app } from "./app.js";
import { byId, h, render } from "./dom.js";
import { floorPlan } from "./floor.js";
import { openGaps } from "./gaps.js";
import { Thumbnails } from "./pictures.js";
import { readPlan } from "./plan.js";
import { dateAndTime, dateOnly, duration, midnights, timeAndZone, timeOnly, zoneAt } from "./time.js";
import { Pager, badge, byName, count, number, some, waiting } from "./widgets.js";

const DAYS = 30;
// How often the month is fetched: it changes only while some target is overdue, or just after.
const CALM_SECONDS = 60;
const OVERDUE_SECONDS = 10;
const DELIVERY_SECONDS = 3;
const DAY_KINDS = {
  gap: { sign: "✕", word: "gap" },
  doubt: { sign: "?", word: "inconclusive" },
  unwatched: { sign: "", word: "not on duty" },
  clear: { sign: "", word: "no gap" },
  blank: { sign: "", word: "no record" },
};
// The gravest first: where the month has each kind's seconds, and what the target was for that time.
const TROUBLES = {
  gap: ["overdue_seconds", "overdue"],
  doubt: ["inconclusive_seconds", "inconclusive"],
  unwatched: ["unwatched_seconds", "not on duty"],
};

const remote = new Remote();
const pager = new Pager("targets", 10);
const thumbnails = new Thumbnails();

export function drawDuty() {
  const { time, run, overdue } = app.state;
  const midnight = midnights(time, DAYS);
  const beat = Math.floor(time / (overdue.length ? OVERDUE_SECONDS : CALM_SECONDS));
  const version = JSON.stringify([run?.run, run?.phase, run?.slot > 0, overdue.length > 0, beat]);
  const month = remote.read(midnight[0], version, () => get("/duty", { midnight }));
  const any = month && Object.keys(month.targets).length > 0;
  const plan = any && readPlan();
  render(byId("page-duty"), h("div.beside", {},
    h("section.panel", { "aria-label": "Targets" },
      any ? targets(month, midnight) : h("h2", {}, "Targets"),
      (!month || remote.problem != null) && waiting(remote),
      month && !any && h("p.muted", {}, "No duty yet. Once a run with no events has begun, each target has a row here.")),
    plan && floorPlan(plan)));
}

function targets(month, midnight) {
  const overdueNow = new Set(app.state.overdue);
  const devices = new Map(app.state.devices.map((device) => [device.name, device]));
  const all = Object.entries(month.targets).map(([name, target]) =>
    ({ ...target, name, overdue: overdueNow.has(name), lastGap: target.overdue_seconds.findLastIndex(Boolean) }));
  all.sort((a, b) => b.overdue - a.overdue || b.lastGap - a.lastGap || byName(a.name, b.name));
  const [shown, controls] = pager.cut(all, ({ name, cameras }) => `${name} ${cameras.join(" ")}`);
  const gapped = all.filter(({ lastGap, overdue }) => lastGap >= 0 || overdue).length;
  const unwatched = all.reduce((most, target) => Math.max(most, target.unwatched_seconds.reduce((a, b) => a + b)), 0);
  const ticks = midnight.slice(0, -1).map((time, day) => (DAYS - 1 - day) % 7 === 0
    && h("span", { style: `grid-column: ${day + 1}` }, day === DAYS - 1 ? "today" : dateOnly(time)));
  return [
    h("div.heading", {}, h("h2", {}, "Targets"), controls),
    h("div.heading", {},
      h("p.muted", {},
        `${number(gapped)} of ${count(all.length, "target")} had a gap`,
        unwatched > 0 && ` · not on duty for ${duration(unwatched)}`),
      h("ul.legend", {}, Object.entries(DAY_KINDS).map(([kind, { sign, word }]) =>
        h("li", {}, h(`span.day.is-${kind}`, { "aria-hidden": "true" }, sign), word)))),
    h("div", { style: `--days: ${DAYS}` },
      h("div.target.scale", { "aria-hidden": "true" },
        h("span.newest", {}, `Newest picture (${zoneAt(app.state.time)})`), h("div.month", {}, ticks)),
      shown.map((target) => row(target, newest(target, month, devices), devices, days(target, midnight)))),
  ];
}

/** Return the newest fresh frame of a target. The state knows only of those since the server began. */
function newest({ cameras }, month, devices) {
  const frames = cameras.flatMap((device) =>
    [devices.get(device)?.last_fresh, month.last_fresh[device]].filter((frame) => frame?.time).map((frame) => ({ ...frame, device })));
  return frames.reduce((best, frame) => (best?.time >= frame.time ? best : frame), null);
}

function row({ name, cameras, overdue, window_seconds: window }, frame, devices, month) {
  const age = frame && Math.max(0, app.state.time - frame.time);
  // The controller says what is overdue only while it plays slots, and not in a run's first window.
  const { run } = app.state;
  const slack = run?.slot == null ? 0 : run.slot_seconds + DELIVERY_SECONDS;
  const tone = overdue ? "bad" : !frame ? "idle" : age <= window + slack ? "good" : "warn";
  const online = devices.get(frame?.device)?.online;
  const picture = thumbnails.view(name, frame, { online, stamp: ({ time }) => timeOnly(time) });
  const whole = { href: url("/picture", { target: name }), target: "_blank", title: "Open at full size" };
  const share = frame ? Math.min(1, age / window) : Number(overdue);
  return h("article.target", { key: name, "aria-label": name, class: tone },
    h("a.thumbnail", online ? whole : {}, picture),
    h("div.age", {},
      h("div.heading", {}, h("h3", {}, name), overdue ? badge("bad", "overdue") : h("span.muted", {}, frame?.device ?? some(cameras, 2))),
      h("div.meter", { "aria-hidden": "true" }, h("span", { style: `width: ${100 * share}%` })),
      h("div.heading", { title: frame && `${frame.device}, slot ${frame.slot} (${dateAndTime(frame.time)})` },
        h("span", {}, frame ? `${duration(Math.floor(age))} old` : "no picture yet"),
        h("span.muted", {}, `window ${duration(window)}`))),
    h("div.month", {}, month));
}

function days(target, midnight) {
  const { name, since } = target;
  return midnight.slice(0, -1).map((start, day) => {
    const onDutyNow = day === DAYS - 1 && app.state.run?.events === "none";
    const troubles = Object.entries(TROUBLES)
      .filter(([, [key]]) => target[key][day])
      .map(([kind, [key, word]]) => [kind, `${word} for ${duration(target[key][day])}`]);
    // The state tells of a gap some seconds before the month does.
    if (onDutyNow && target.overdue && troubles[0]?.[0] !== "gap") troubles.unshift(["gap", "overdue now"]);
    if (troubles.length) {
      const [[kind]] = troubles;
      const title = `${dateOnly(start)}: ${troubles.map(([, words]) => words).join(", ")}`;
      const onclick = () => openGaps(name, midnight, day);
      return h(`button.day.is-${kind}`, { title, "aria-label": `${name}, ${title}`, onclick }, DAY_KINDS[kind].sign);
    }
    const kind = since == null || since >= midnight[day + 1] ? "blank" : since > start ? "part" : "clear";
    const words = kind === "part" ? `no record until ${timeAndZone(since)}, and no gap since` : DAY_KINDS[kind].word;
    return h(`span.day.is-${kind}`, { title: `${dateOnly(start)}: ${words}` });
  });
}
