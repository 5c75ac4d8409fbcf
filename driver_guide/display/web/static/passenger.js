// The passenger's page. It only shows what the recorder sends, and applies no rule of its own.

import { Bench, nowS } from "./bench.js";

const STALE_S = 3;
const PHASES = { waiting: "Waiting for a drive", recording: "Recording", ended: "The trip has ended" };
const SILENT = "No readings arrive from the recorder. The figures below are old.";

const byId = (id) => document.getElementById(id);
const figure = (value, digits) => value?.toFixed(digits) ?? "–";
const say = (id, text) => (byId(id).textContent = text);
const worded = (each) => `${each.label}: ${each.value_text} (${each.limit_text})`;

function list(id, texts) {
  byId(id).replaceChildren(...texts.map((text) => Object.assign(document.createElement("li"), { textContent: text })));
}

function showReadings({ phase, problem, speed_kmh, nox_mg_s, time_s }) {
  const silent = phase !== "ended" && (!bench.connected || (phase === "recording" && nowS() - heardS > STALE_S));
  say("phase", PHASES[phase] ?? "Connecting");
  byId("problem").hidden = !say("problem", (silent && phase ? SILENT : problem) ?? "");
  say("speed", figure(silent ? null : speed_kmh, 0));
  say("nox", figure(silent ? null : nox_mg_s, 2));
  say("time", time_s == null ? "–" : `${Math.floor(time_s / 60)}:${String(time_s % 60).padStart(2, "0")}`);
}

// Only a trip that is under way has `to_do` and `lost`.
function showTrip({ to_do, lost, ...rde }) {
  byId("missing").hidden = !to_do?.length;
  list("to-do", to_do ?? []);
  const sofar = lost?.length ? "This trip can no longer become valid." : "Nothing is missing that the log can tell.";
  say("summary", lost ? sofar : rde.summary);
  list("reasons", lost ?? rde.requirements.filter((each) => each.holds === false).map(worded));
  byId("verdict").hidden = Boolean(lost && !lost.length && (to_do.length || !rde.valid));
  byId("verdict").classList.toggle("bad", !["within the limit", "no limit"].includes(rde.outcome));
  for (const [name, part] of Object.entries(rde.parts)) {
    say(name, figure(part.km, 1));
    say(`${name}-share`, part.share == null ? "–" : `${figure(100 * part.share, 0)} %`);
  }
  say("whole-nox", figure(rde.nox_mg_per_km, 1));
  say("urban-nox", figure(rde.urban_nox_mg_per_km, 1));
  say("limit", `${rde.indicative ? "These figures are indicative. " : ""}${rde.limit}`);
  list("requirements", rde.requirements.map((each) => `${worded(each)}, ${each.state}`));
}

let heardS = -Infinity;
const bench = new Bench((kind) => {
  if (kind === "status") {
    heardS = nowS();
    byId("rde").hidden = !bench.status.rde;
    if (bench.status.rde) showTrip(bench.status.rde);
  }
  showReadings(bench.status);
});
setInterval(() => showReadings(bench.status), 1000);
