// What every page shares: the rig's latest state, and the way to ask for a new drawing.

export const app = { state: null, readOnly: true, lostAt: null, problem: null, pending: new Set() };

export function redraw() {
  document.dispatchEvent(new Event("redraw"));
}

/** Do what the operator asked, once at a time, and show why if it fails. */
export async function act(name, action) {
  if (app.pending.has(name)) return;
  app.pending.add(name);
  app.problem = null;
  redraw();
  try {
    await action();
  } catch (error) {
    app.problem = error.message;
  }
  app.pending.delete(name);
  redraw();
}

/** An answer that is fetched while it is drawn, and again whenever its version changes. */
export class Remote {
  value = null;
  problem = null;
  #subject;
  #version;
  #loading = false;
  #retryAt = Infinity;

  /** Return what is known of `subject`: an older version stands until the new one comes. */
  read(subject, version, load) {
    if (subject !== this.#subject) {
      this.#subject = subject;
      this.value = this.problem = this.#version = null;
    }
    const due = version !== this.#version || performance.now() > this.#retryAt;
    if (due && !this.#loading && !app.lostAt) this.#fetch(subject, version, load);
    return this.value;
  }

  async #fetch(subject, version, load) {
    this.#loading = true;
    this.#version = version;
    const [value, problem] = await load().then(
      (answer) => [answer, null],
      (error) => [this.value, error.message],
    );
    this.#loading = false;
    this.#retryAt = problem ? performance.now() + 3000 : Infinity;
    if (subject === this.#subject) Object.assign(this, { value, problem });
    redraw();
  }
}
