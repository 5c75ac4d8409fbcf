// The driver's display.

import { Bench } from "./bench.js";
import { watchPedals } from "./pedals.js";
import { allowSound, onChange } from "./sound.js";
import { Trace } from "./trace.js";
import { byId, capital, kmhPerUnit, lapAt, minutes, onSecondPress, sample, setShown, setText } from "./widgets.js";

const SOON_S = 3;
const EDGE_KMH = 3;
const AT_REST_KMH = 1;
const CUES = { accelerate: "▲ Speed up to", brake: "▼ Slow to", hold: "▬ Hold", stop: "■ Stop", idle: "■ Stand" };

// Kept for this tab only, so that they survive a reload and never outlive the lab's own settings.
const choices = { band: true, sound: false, units: null, ...JSON.parse(sessionStorage.getItem("choices")) };
const units = () => choices.units ?? bench.plan?.units ?? "km/h";
const inUnits = (kmh, digits = 0) => (Math.max(kmh, 0) / kmhPerUnit(units())).toFixed(digits);

const bench = new Bench((kind) => kind === "tick" || showRun());
const canvas = byId("trace");
const trace = new Trace(canvas);

function showRun() {
  const { plan, status } = bench;
  setText("title", plan?.title ?? "dopingbench");
  setShown("simulated", status.simulated);
  setShown("pedals", plan?.practice && bench.is("running"));
  canvas.parentElement.toggleAttribute("data-driving", bench.is("ready", "running"));
  setShown("start", plan?.practice && bench.is("ready"));
  setShown("unsafe", status.alarm);
  setText("unsafe", `⚠ ${status.alarm}`);
  setShown("band", plan?.band);
  setShown("void", status.void && bench.is("running"));
  setText("void", `✕ Run void: ${status.void}`);
  setText("excursions", String(status.excursions ?? 0));
  setText("band", choices.band ? "Band on" : "Band off");
  setText("sound", choices.sound ? "Sound on" : "Sound off");
  setText("units", units());
  for (const unit of document.querySelectorAll(".unit")) unit.textContent = units();
  byId("start").disabled = !status.ready;
  byId("abort").disabled = !bench.is("running");
}

function frame() {
  requestAnimationFrame(frame);
  const { plan, status, timeS, trail } = bench;
  const speedKmh = bench.is("ready", "running") ? bench.speedKmh : null;
  const [style, headline, detail] = notice(timeS, speedKmh) ?? [];
  setShown("notice", headline);
  setText("headline", headline ?? "");
  setText("detail", detail ?? "");
  if (byId("notice").className !== (style ?? "")) byId("notice").className = style ?? "";
  if (!plan) return;

  const endS = plan.target_kmh.length - 1;
  const shownS = Math.min(timeS ?? trail.at(-1)?.timeS ?? 0, endS);
  const off = timeS === null || speedKmh === null || !choices.band ? null : offBand(plan.band, shownS, speedKmh);
  trace.draw({ plan, timeS: shownS, speedKmh, trail, band: choices.band, units: units() });
  Object.assign(canvas.dataset, { timeS: shownS.toFixed(4), speedKmh });
  setText("target", inUnits(timeS === null ? 0 : sample(plan.target_kmh, shownS)));
  setText("actual", speedKmh === null ? "––" : inUnits(speedKmh));
  setText("hint", { fast: "▼ FAST", slow: "▲ SLOW" }[off] ?? "");
  byId("actual-card").toggleAttribute("data-off", Boolean(off));
  const edge = timeS === null || timeS < 0 || speedKmh === null || status.void ? null : nearEdge(plan, shownS, speedKmh);
  setShown("edge", edge);
  setText("edge", { fast: "▼ NEAR THE TUBE'S EDGE: SLOW DOWN", slow: "▲ NEAR THE TUBE'S EDGE: SPEED UP" }[edge] ?? "");
  setText("lap", plan.laps > 1 ? `LAP ${lapAt(plan, shownS)} OF ${plan.laps}` : "");
  setText("left", minutes(endS - Math.max(shownS, 0)));
  byId("done").value = Math.max(0, Math.floor(shownS)) / endS;
  const soon = showCue(plan, shownS);

  const sounding = choices.sound && timeS !== null;
  onChange("count", timeS < 0 ? Math.ceil(-timeS) : 0, sounding && (timeS < 0 ? "count" : "go"));
  onChange("cue", soon, sounding && soon && "cue");
  onChange("band", edge ?? off, sounding && (edge ?? off));
  const alarm = style === "alarm" || Boolean(status.void || status.alarm);
  onChange("alarm", alarm, choices.sound && alarm && "alarm");
}

function offBand(band, timeS, speedKmh) {
  if (!band) return null;
  if (speedKmh > sample(band.high, timeS * band.rate_hz)) return "fast";
  return speedKmh < sample(band.low, timeS * band.rate_hz) ? "slow" : null;
}

/** A target may itself lie near the edge, so a driver who is on it is never warned. */
function nearEdge({ tube, target_kmh: targetKmh }, timeS, speedKmh) {
  if (!tube) return null;
  const [low, high, target] = [tube.low, tube.high, targetKmh].map((values) => sample(values, timeS));
  if (high - speedKmh < Math.min(EDGE_KMH, 0.7 * (high - target))) return "fast";
  return low > 0 && speedKmh - low < Math.min(EDGE_KMH, 0.7 * (target - low)) ? "slow" : null;
}

/** Returns the cue if it is about to begin. */
function showCue(plan, timeS) {
  const over = bench.is("bag", "ended", "closed");
  const cue = plan.cues.find(({ start_s: startS, action }) => startS >= timeS && action !== "idle");
  const inS = (cue?.start_s ?? plan.target_kmh.length - 1) - timeS;
  const words = cue && (cue.action === "stop" ? CUES.stop : `${CUES[cue.action]} ${inUnits(cue.to_kmh)}`);
  setText("cue", over ? "" : (words ?? "End of the cycle"));
  setText("cue-in", over ? "" : `in ${Math.ceil(inS)} s`);
  const soon = !over && inS <= SOON_S;
  byId("cue").parentElement.toggleAttribute("data-soon", soon);
  return soon ? cue : null;
}

/** The message over the trace, if there is one: its style, headline and detail. */
function notice(timeS, speedKmh) {
  const { plan, status } = bench;
  if (bench.is("running") && (speedKmh === null || bench.silent)) {
    const why = bench.silent ? "The link to the bench is lost." : "The speed has stopped arriving.";
    return ["alarm", "✕ NO SPEED DATA", `${why} Slow down if this lasts.`];
  }
  if (bench.silent) return [plan ? "alarm" : "", "No link to the bench", "Trying again"];
  if (!plan || !status.phase) return ["", "Waiting for a run", ""];
  if (timeS !== null) return timeS < 0 ? ["countdown", String(Math.ceil(-timeS)), "Get ready"] : null;
  if (bench.is("running")) return null;
  if (bench.is("ready")) {
    if (status.earlier_aborted && speedKmh > AT_REST_KMH) return ["alarm", "Run aborted", "Slow to a stop."];
    const blocked = status.checks?.find((check) => check.state === "blocked");
    if (!status.ready) return ["", "Not ready yet", blocked ? `${blocked.name}: ${blocked.detail}` : "The operator's view says why."];
    if (!plan.practice) return ["", "Ready", "The operator starts the countdown."];
    return ["", "Press Enter to start", "Keep the ring on the white line: ↑ speeds up, ↓ brakes, Shift does it harder."];
  }
  if (status.aborted) return ["alarm", "Run aborted", `Slow to a stop. Cause: ${status.aborted}`];
  if (status.result) return ["", `Run ${status.result.verdict === "void" ? "void" : "complete"}`, capital(status.result.summary)];
  if (status.quality || bench.is("bag", "ended")) return ["", "Run complete", "Stay at rest."];
  return ["", "The bench has closed", "This page rejoins when the bench is started again."];
}

function choose(id, change) {
  byId(id).addEventListener("click", () => {
    choices[id] = change();
    sessionStorage.setItem("choices", JSON.stringify(choices));
    showRun();
  });
}

choose("band", () => !choices.band);
choose("sound", () => !choices.sound);
choose("units", () => (units() === "mph" ? "km/h" : "mph"));
byId("start").addEventListener("click", () => bench.send("start"));
byId("full").addEventListener("click", () =>
  document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen?.(),
);
onSecondPress(byId("abort"), () => bench.send("abort"));
addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !bench.plan?.practice || !bench.is("ready")) return;
  event.preventDefault();
  bench.send("start");
});
for (const type of ["click", "keydown"]) addEventListener(type, () => choices.sound && allowSound());
// Where the browser allows it, a tablet's screen stays on.
const stayAwake = () => navigator.wakeLock?.request("screen").catch(() => {});
document.addEventListener("visibilitychange", stayAwake);
stayAwake();
watchPedals(bench);
showRun();
frame();
