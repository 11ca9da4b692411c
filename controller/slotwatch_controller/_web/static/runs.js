// Past runs, and one run with its verdict, misses, timeline and reports.

import { get, runPath, url } from "./api.js";
import { Remote, act, app } from "./app.js";
import { byId, h, render } from "./dom.js";
import { openEvidence } from "./evidence.js";
import { Timeline } from "./timeline.js";
import { Pager, badge, button, facts, number, percent, slotRange, table, verdictBadge, waiting } from "./widgets.js";

const FORMATS = { html: "HTML", xml: "JUnit", csv: "CSV" };

const [list, report] = [new Remote(), new Remote()];
const missPager = new Pager("misses", 10);
const timeline = new Timeline();

export const runLink = (run, text = run) => h("a", { href: `#runs?${new URLSearchParams({ run })}` }, text);

export function drawRuns(query) {
  const version = JSON.stringify([app.state.run?.run, app.state.last_run]);
  const run = query.get("run");
  render(byId("page-runs"), run ? oneRun(run, version) : allRuns(version));
}

function allRuns(version) {
  const runs = list.read("runs", version, () => get("/runs"))?.runs;
  const rows = runs?.map(({ run, created, verdict }) => [
    runLink(run),
    new Date(typeof created === "number" ? created * 1000 : created).toLocaleString(),
    outcome(run, verdict),
    downloads(run),
  ]);
  return h("section.panel", {}, h("h2", {}, "Latest runs"),
    !runs && waiting(list),
    runs && (runs.length ? table(["Run", "Started", "Verdict", "Reports"], rows) : h("p.muted", {}, "No run yet.")));
}

function oneRun(run, version) {
  const result = report.read(run, version, () => get(runPath(run)));
  if (!result) return h("section.panel", {}, waiting(report));
  const { events, missed, inconclusive, reasons, warnings } = result;
  const unverified = result.unverified?.length ? [`The age of the pictures of ${result.unverified.join(", ")} was never measured.`] : [];
  const [misses, controls] = missPager.cut([...missed, ...inconclusive], (miss) => `${miss.target} ${miss.cause}`);
  return [
    h("section.panel", {},
      h("div.heading", {}, h("h2", {}, `Run ${run} `, outcome(run, result.verdict)), downloads(run)),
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
        [miss.target, slotRange(miss.first_slot, miss.last_slot), [miss.cause, miss.detail].filter(Boolean).join(": "), button("Show", () => show(run, miss))]))),
    h("section.panel", {}, h("h2", {}, "Timeline"), timeline.view(run)),
  ];
}

function show(run, { target, first_slot: first }) {
  act("evidence", async () => {
    const { events } = await get(`${runPath(run)}/timeline`, { first, last: first });
    const event = events.find((other) => other.target === target && other.first_slot === first);
    if (!event) throw new Error("The store no longer holds this event.");
    openEvidence(run, event);
  });
}

const outcome = (run, verdict) => (app.state.run?.run === run ? badge("idle", "running") : verdictBadge(verdict));

const downloads = (run) => h("span.actions", {},
  Object.entries(FORMATS).map(([ending, name]) =>
    h("a", { href: url(`${runPath(run)}/report.${ending}`), download: `${run}.${ending}` }, name)),
  h("a", { href: url(runPath(run)), download: `${run}.json` }, "JSON"));
