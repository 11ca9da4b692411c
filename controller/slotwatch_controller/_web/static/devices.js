// A card for each device, the unwell first. Only the pictures on show are fetched.

import { pictureUrl, send } from "./api.js";
import { act, app, redraw } from "./app.js";
import { byId, h, render } from "./dom.js";
import { Pager, badge, button, byName, dutyShare, facts } from "./widgets.js";

// Each picture costs a node an upload, so a card does not follow every frame.
const PICTURE_MS = 5000;
const RANKS = { bad: 0, warn: 1, idle: 2, good: 3 };

const pager = new Pager("devices", 12);
const pictures = new Map();

/** Return a device's tone, and the word for how it is. */
export function condition(device) {
  if (device.maintenance) return ["idle", "maintenance"];
  if (!device.online) return ["bad", "offline"];
  if (device.standing) return [device.standing === "returning" ? "warn" : "bad", device.standing];
  return ["good", "online"];
}

export function drawDevices() {
  const rank = (device) => RANKS[condition(device)[0]];
  const sorted = app.state.devices.toSorted(
    (a, b) => rank(a) - rank(b) || byName(a.role, b.role) || byName(a.name, b.name));
  const [shown, controls] = pager.cut(sorted, (device) => `${device.name} ${condition(device)[1]}`);
  render(byId("devices"),
    h("div.heading", {}, h("h2", {}, "Devices"), controls),
    h("div.cards", {}, shown.map(card)));
}

function card(device) {
  const { name, maintenance, clock_error_ms: error } = device;
  const [tone, word] = condition(device);
  const camera = device.role === "camera";
  const clock = ["Clock", error == null ? "–" : `±${error.toFixed(1)} ms`];
  const toggle = () =>
    act(`maintain ${name}`, () => send("PUT", "/maintenance", { camera: name, out: !maintenance }));
  return h("article.card", { key: name, "aria-label": name, "data-tone": tone },
    h("div.heading", {}, h("h3", {}, name), badge(tone, word)),
    camera && !device.relay ? picture(device) : h("div.frame", {}, device.relay ? "Relay" : "LED Pi"),
    facts("dl.facts", camera
      ? [["Now", device.on ? "● on" : "○ off"], ["Duty", dutyShare(device.duty)], clock]
      : [clock]),
    device.last_fault != null && h("p.fault", {}, `Last fault: ${device.last_fault}`),
    camera && button(maintenance ? "Put back" : "Take out for maintenance", toggle));
}

function picture({ name, online, last_frame: frame }) {
  let shown = pictures.get(name);
  const newer = frame && (frame.run !== shown?.run || frame.slot !== shown?.slot);
  if (online && newer && !(shown?.until > performance.now())) {
    shown = { ...frame, until: performance.now() + PICTURE_MS };
    pictures.set(name, shown);
  }
  if (!shown || shown.failed) return h("div.frame", {}, "No picture");
  const onerror = () => {
    shown.failed = true;
    redraw();
  };
  const src = pictureUrl(shown.run, name, shown.slot);
  return h("div.frame", {},
    h("img", { loading: "lazy", alt: `Last picture from ${name}`, onerror, src }),
    h("span.stamp", {}, `slot ${shown.slot}`));
}
