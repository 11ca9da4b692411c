// Logs in, follows the rig, and draws the page that the address names.

import { follow, send } from "./api.js";
import { act, app, redraw } from "./app.js";
import { drawChecks } from "./checks.js";
import { drawDevices } from "./devices.js";
import { byId, h, render } from "./dom.js";
import { drawDuty } from "./duty.js";
import { drawHealth } from "./health.js";
import { drawPlan } from "./plan.js";
import { drawRuns, runLink } from "./runs.js";
import { dateAndTime, slotTime } from "./time.js";
import { Timeline, currentRun } from "./timeline.js";
import { button, verdictBadge } from "./widgets.js";

const PAGES = { duty: drawDuty, live: drawLive, plan: drawPlan, runs: drawRuns, checks: drawChecks };

const timeline = new Timeline();
let stopFollowing;
// The page for an address that names none. It is chosen once, so as not to change under the reader.
let home;

function drawLive() {
  const { run, last_run: last } = app.state;
  const name = currentRun();
  const clock = run?.time_of_day;
  const when = (time) => dateAndTime(slotTime(clock, (time - clock.start) / clock.slot_seconds));
  const note = ({ time, device, text }) =>
    h("li", {}, clock && h("span.muted", {}, `${when(time)} `), device && `${device}: `, text);
  render(byId("timeline"),
    h("div.heading", {},
      h("h2", {}, !run && last ? ["Last run ", verdictBadge(last.verdict)] : "Timeline"),
      name && runLink(name, `Run ${name}`)),
    name ? timeline.view(name) : h("p.muted", {}, "No run yet. Start one, and its events appear here."),
    run?.notes.length > 0 && h("details", {},
      h("summary", {}, `Latest notes (${run.notes.length})`),
      h("ul.notes", {}, run.notes.toReversed().map(note))));
  drawDevices();
}

function draw() {
  const inside = Boolean(app.state || app.lostAt);
  byId("console").hidden = byId("tabs").hidden = !inside;
  byId("console").classList.toggle("stale", Boolean(app.lostAt));
  render(byId("testbed"), app.state?.testbed);
  byId("read-only").hidden = !(app.state && app.readOnly);
  if (!inside) return;
  drawHealth();
  const dismiss = () => act("dismiss", () => {});
  render(byId("problem"), app.problem && h("div.banner.bad", {}, h("p.words", {}, app.problem), button("Dismiss", dismiss)));
  const [wanted, query] = location.hash.slice(1).split("?");
  const allowed = Object.hasOwn(PAGES, wanted) && !(app.readOnly && wanted === "checks");
  if (app.state) home ??= app.state.run?.events === "none" ? "duty" : "live";
  const page = allowed ? wanted : home;
  document.querySelector('nav [href="#checks"]').hidden = app.readOnly;
  for (const name of Object.keys(PAGES)) {
    byId(`page-${name}`).hidden = name !== page || !app.state;
    document.querySelector(`nav [href="#${name}"]`).ariaCurrent = name === page ? "page" : null;
  }
  if (app.state) PAGES[page](new URLSearchParams(query));
}

function connect() {
  stopFollowing?.();
  byId("login").hidden = true;
  stopFollowing = follow({
    onAccess(access) {
      app.readOnly = access.read_only;
    },
    onState(state) {
      Object.assign(app, { state, lostAt: null });
      redraw();
    },
    onLost() {
      app.lostAt ??= new Date();
      redraw();
    },
    onRefused: askForToken,
  });
}

function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

function askForToken() {
  stopFollowing();
  Object.assign(app, { state: null, lostAt: null });
  closeDialogs();
  document.title = "slotwatch";
  byId("login").hidden = false;
  byId("login").elements.token.focus();
  redraw();
}

byId("login").onsubmit = async (event) => {
  event.preventDefault();
  render(byId("login-problem"));
  try {
    await send("POST", "/login", { token: event.target.elements.token.value.trim() });
  } catch (error) {
    render(byId("login-problem"), error.status === 401 ? "That is not the token." : error.message);
    return;
  }
  event.target.reset();
  connect();
};
byId("logout").onclick = () => act("logout", () => send("POST", "/logout").then(askForToken));
document.addEventListener("redraw", draw);
addEventListener("hashchange", () => {
  closeDialogs();
  draw();
});
connect();
