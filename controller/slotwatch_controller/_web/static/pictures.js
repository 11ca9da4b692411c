// Pictures that the cameras keep: a thumbnail that follows the newest, and a large one.

import { pictureUrl } from "./api.js";
import { redraw } from "./app.js";
import { h } from "./dom.js";

// Each picture costs a node an upload, so a thumbnail does not follow every frame.
const THUMBNAIL_MS = 5000;
const RETRY_MS = 30000;

/** A thumbnail for each of some names. Only those that are drawn are fetched. */
export class Thumbnails {
  #shown = new Map();

  /** Draw `frame`, a device's picture of a run's slot, or an earlier one while that is recent. */
  view(name, frame, { online, stamp }) {
    let shown = this.#shown.get(name);
    const src = frame && pictureUrl(frame.run, frame.device, frame.slot);
    const pause = !shown || src !== shown.src ? THUMBNAIL_MS : shown.failed ? RETRY_MS : Infinity;
    if (online && frame && (!shown || performance.now() - shown.at > pause)) {
      shown = { src, stamp: stamp(frame), at: performance.now() };
      this.#shown.set(name, shown);
    }
    if (!shown || shown.failed) return h("div.frame", {}, "No picture");
    const onerror = () => {
      shown.failed = true;
      redraw();
    };
    return h("div.frame", {},
      h("img", { loading: "lazy", alt: `Last picture of ${name}`, onerror, src: shown.src }),
      h("span.stamp", {}, shown.stamp));
  }
}

/** A large picture, which says so while it is fetched, and if it cannot be. */
export function figure(run, { device, slot }, caption) {
  const src = pictureUrl(run, device, slot);
  const settle = (state) => ({ target }) => (target.parentNode.dataset.state = state);
  return h("figure", { key: src },
    h("div.frame.large", {},
      h("span.fetching", {}, "Fetching the picture…"),
      h("span.absent", {}, `${device} no longer has this picture, or does not answer.`),
      h("img", { alt: `The view from ${device}`, onload: settle("loaded"), onerror: settle("failed"), src })),
    h("figcaption.muted", {}, caption));
}
