// Past runs, and one run with its verdict, misses, timeline and reports.

import { get, runPath, url } from "./api.js";
import { Remote, act, app } from "./app.js";
import { byId, h, render } from "./dom.js";
import { openEvidence } from "./evidence.js";
import { dateAndTime, slotsAndTime } from "./time.js";
import { Timeline } from "./timeline.js";
import { Pager, badge, button, facts, number, percent, table, verdictBadge, waiting } from "./widgets.js";

const FORMATS = { html: "HTML", xml: "JUnit", csv: "CSV" };

const [list, report] = [new Remote(), new Remote()];
const missPager = new Pager("misses", 10);
const timeline = new Timeline();

/** A link to a run's page, whose timeline opens at `slot` if that is given. */
export const runLink = (run, text = run, slot = null) =>
  h("a", { href: `#runs?${new URLSearchParams(slot == null ? { run } : { run, slot })}` }, text);

export function drawRuns(query) {
  const version = JSON.stringify([app.state.run?.run, app.state.last_run]);
  const run = query.get("run");
  render(byId("page-runs"), run ? oneRun(run, query.has("slot") ? Number(query.get("slot")) : null, version) : allRuns(version));
}

function allRuns(version) {
  const runs = list.read("runs", version, () => get("/runs"))?.runs;
  const rows = runs?.map(({ run, created, started, verdict }) => [
    runLink(run),
    dateAndTime(new Date(started ?? created) / 1000),
    outcome(run, verdict),
    downloads(run),
  ]);
  return h("section.panel", {}, h("h2", {}, "Latest runs"),
    !runs && waiting(list),
    runs && (runs.length ? table(["Run", "Started", "Verdict", "Reports"], rows) : h("p.muted", {}, "No run yet.")));
}

function oneRun(run, slot, version) {
  const result = report.read(run, version, () => get(runPath(run)));
  if (!result) return h("section.panel", {}, waiting(report));
  const { events, missed, inconclusive, reasons, warnings, time_of_day: clock } = result;
  const unverified = result.unverified?.length ? [`The age of the pictures of ${result.unverified.join(", ")} was never measured.`] : [];
  const [misses, controls] = missPager.cut([...missed, ...inconclusive], (miss) => `${miss.target} ${miss.cause}`);
  return [
    h("section.panel", {},
      h("div.heading", {}, h("h2", {}, `Run ${run} `, outcome(run, result.verdict)), downloads(run)),
      result.slots_played > result.first_slot && h("p.muted", {}, `Played ${slotsAndTime(clock, result.first_slot, result.slots_played - 1)}`),
      facts("dl.figures", [
        ["Events captured", `${number(events.captured)} of ${number(events.total)}`],
        ["Missed", number(events.missed)],
        ["False detections", number(result.false_detections)],
        ["Camera time saved", percent(result.camera_time?.saved)],
      ]),
      h("ul.notes", {}, [...reasons, ...unverified, ...warnings].map((text) => h("li", {}, text)))),
    missed.length + inconclusive.length > 0 && h("section.panel", {},
      h("div.heading", {}, h("h2", {}, "Events not captured"), controls),
      table(["Target", "When", "Cause", "Evidence"], misses.map((miss) =>
        [miss.target, slotsAndTime(clock, miss.first_slot, miss.last_slot), [miss.cause, miss.detail].filter(Boolean).join(": "), button("Show", () => show(run, miss))]))),
    h("section.panel", {}, h("h2", {}, "Timeline"), timeline.view(run, slot)),
  ];
}

function show(run, { target, first_slot: first }) {
  act("evidence", async () => {
    const { events, time_of_day: clock } = await get(`${runPath(run)}/timeline`, { first, last: first });
    const event = events.find((other) => other.target === target && other.first_slot === first);
    if (!event) throw new Error("The store no longer holds this event.");
    openEvidence(run, clock, event);
  });
}

const outcome = (run, verdict) => (app.state.run?.run === run ? badge("idle", "running") : verdictBadge(verdict));

const downloads = (run) => h("span.actions", {},
  Object.entries(FORMATS).map(([ending, name]) =>
    h("a", { href: url(`${runPath(run)}/report.${ending}`), download: `${run}.${ending}` }, name)),
  h("a", { href: url(runPath(run)), download: `${run}.json` }, "JSON"));
