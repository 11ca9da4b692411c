// The console's end of the HTTP API: requests, and the stream of states.

const SILENCE_MS = 6000;
const RETRY_MS = 1500;

export function url(path, query = {}) {
  const given = Object.entries(query).flatMap(([name, values]) => [values ?? []].flat().map((value) => [name, value]));
  // Relative to the page, which a proxy may serve at any path.
  return `api/v1${path}${given.length ? `?${new URLSearchParams(given)}` : ""}`;
}

export const runPath = (run) => `/runs/${encodeURIComponent(run)}`;
export const pictureUrl = (run, device, slot) => url(`${runPath(run)}/picture`, { device, slot });
export const get = (path, query) => request(url(path, query), {});

export function send(method, path, body = {}) {
  const headers = { "Content-Type": "application/json", "X-Slotwatch": "1" };
  return request(url(path), { method, headers, body: JSON.stringify(body) });
}

async function request(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw new Error("The controller does not answer.");
  });
  if (response.ok) return response.status === 204 ? {} : response.json();
  const { detail } = await response.json().catch(() => ({}));
  const message = typeof detail === "string" ? detail : `The controller answered ${response.status}.`;
  throw Object.assign(new Error(message), { status: response.status });
}

/** Follow the rig's state, reconnecting for as long as it takes. Return a function that stops. */
export function follow({ onAccess, onState, onLost, onRefused }) {
  let source, timer;
  let stopped = false;

  function hangUp() {
    clearTimeout(timer);
    source?.close();
  }

  function lose() {
    hangUp();
    // Browsers allow a server six connections in all, so a tab out of sight gives its own up.
    if (!document.hidden) onLost();
    timer = setTimeout(connect, RETRY_MS);
  }

  function receive(state) {
    clearTimeout(timer);
    // A pulled cable raises no error, so silence counts as a loss too.
    timer = setTimeout(lose, SILENCE_MS);
    onState(state);
  }

  async function connect() {
    let access, state;
    try {
      // A stream cannot tell a refused cookie from a dead server; a plain request can.
      const signal = AbortSignal.timeout(SILENCE_MS);
      [access, state] = await Promise.all(["/access", "/state"].map((path) => request(url(path), { signal })));
    } catch (error) {
      if (stopped) return;
      if (error.status === 401) return onRefused();
      onLost();
      timer = setTimeout(connect, RETRY_MS);
      return;
    }
    if (stopped) return;
    source = new EventSource(url("/events"));
    source.onmessage = ({ data }) => (document.hidden ? lose() : receive(JSON.parse(data)));
    source.onerror = lose;
    onAccess(access);
    receive(state);
  }

  connect();
  return () => {
    stopped = true;
    hangUp();
  };
}
