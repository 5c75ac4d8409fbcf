// The page's link to the bench, and what it knows of the run.

const STALE_S = 0.9;
const SILENT_S = 2.5;
const TRAIL_S = 12;
const TRAIL_STEP_S = 0.18;
const RECONNECT_MS = 500;
// The tick that was quickest tells the time best. Each estimate fades, in case the two clocks drift apart.
const FADE = 0.002;

export const nowS = () => performance.now() / 1000;

export class Bench {
  plan = null;
  status = {};
  trail = [];
  connected = false;
  #socket;
  #tick = null;
  #tickS = -Infinity;
  #statusS = -Infinity;
  #offsetS = null;
  #anew = true;

  /** `onNews(kind)` is called after each message, and with "link" when the connection comes or goes. */
  constructor(onNews) {
    this.onNews = onNews;
    this.#connect();
    // A connection that died silently may take minutes to close by itself.
    setInterval(() => this.connected && this.silent && this.#connect(), 2 * SILENT_S * 1000);
  }

  /** Seconds into the cycle, negative in the countdown; null unless it is being driven. */
  get timeS() {
    if (this.#offsetS === null || !this.is("ready", "running")) return null;
    return this.plan.speed_up > 1 ? this.#tick.time_s : nowS() + this.#offsetS;
  }

  /** Null once it is stale: an old speed is never shown as the present one. */
  get speedKmh() {
    const tick = this.#tick;
    return tick?.speed_kmh != null && tick.age_s + nowS() - this.#tickS < STALE_S ? tick.speed_kmh : null;
  }

  /** Whether the bench should be heard from, and is not. */
  get silent() {
    if (this.is("closed")) return false;
    return !this.connected || (this.is("ready", "running", "bag") && nowS() - this.#statusS > SILENT_S);
  }

  is(...phases) {
    return phases.includes(this.status.phase);
  }

  send(action, more = {}) {
    if (this.connected && this.plan) this.#socket.send(JSON.stringify({ action, run: this.plan.run, ...more }));
  }

  #connect() {
    if (this.#socket) {
      this.#socket.onclose = this.#socket.onmessage = null;
      this.#socket.close();
    }
    this.connected = false;
    this.#socket = new WebSocket(new URL("live", location.href).href.replace(/^http/, "ws"));
    this.#socket.onopen = () => this.#link(true);
    this.#socket.onclose = () => {
      this.#link(false);
      setTimeout(() => this.#connect(), RECONNECT_MS);
    };
    this.#socket.onmessage = (event) => this.#receive(JSON.parse(event.data));
  }

  #link(connected) {
    this.connected = connected;
    this.#anew = true; // one of the two machines may have slept meanwhile
    this.onNews("link");
  }

  #receive(message) {
    if (message.kind === "plan") {
      if (message.run === this.plan?.run) return;
      Object.assign(this, { plan: message, status: {}, trail: [] });
      this.#tick = this.#offsetS = null;
    } else if (message.kind === "trail") {
      this.trail = [];
      for (const tick of message.ticks) if (tick.run === this.plan?.run) this.#extendTrail(tick);
    } else if (message.run !== this.plan?.run) {
      return;
    } else if (message.kind === "status") {
      if (message.seq !== this.status.seq) this.#statusS = nowS();
      this.status = message;
    } else {
      this.#takeTick(message);
    }
    this.onNews(message.kind);
  }

  #takeTick(tick) {
    const now = nowS();
    let lateS = 0;
    if (tick.time_s !== null) {
      const faded = this.#offsetS - FADE * Math.min(now - this.#tickS, 1);
      this.#offsetS = Math.max(this.#anew || this.#offsetS === null ? -Infinity : faded, tick.time_s - now);
      this.#anew = false;
      lateS = now + this.#offsetS - tick.time_s; // one that a slow network held up is as old as that
    }
    this.#tick = { ...tick, age_s: tick.age_s + lateS };
    this.#tickS = now;
    this.#extendTrail(tick);
  }

  #extendTrail(tick) {
    if (tick.time_s === null || tick.speed_kmh === null) return;
    const timeS = tick.time_s - tick.age_s;
    if (timeS > (this.trail.at(-1)?.timeS ?? -Infinity) + TRAIL_STEP_S) this.trail.push({ timeS, kmh: tick.speed_kmh });
    while (this.trail[0].timeS < timeS - TRAIL_S) this.trail.shift();
  }
}
