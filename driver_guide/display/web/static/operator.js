// The operator's view.

import { Bench } from "./bench.js";
import { Chart } from "./chart.js";
import { byId, capital, kmhPerUnit, lapAt, minutes, onSecondPress, setShown, setText } from "./widgets.js";

const MARKS = { ok: "✓", caution: "!", blocked: "✕" };
const INDICES = { er: "Energy", dr: "Distance", eer: "Energy economy", ascr: "Speed change", iwr: "Inertial work" };

const bench = new Bench((kind) => {
  if (kind === "plan") for (const form of document.forms) form.reset();
  if (kind === "status") restoreStatement();
  if (kind !== "tick") showAll();
});
const speedChart = new Chart(byId("speed-chart"), showCharts);
const noxChart = new Chart(byId("nox-chart"), showCharts);

const figure = (value, digits, unit) => (value == null ? "–" : `${value.toFixed(digits)} ${unit}`);

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** Leaves the page alone unless something has changed, so that text can be selected. */
function fill(id, children) {
  const same = children.map((child) => child.textContent).join("") === byId(id).textContent;
  if (!same) byId(id).replaceChildren(...children);
}

const fillFacts = (id, facts) => fill(id, facts.flatMap(([name, value]) => [element("dt", "", name), element("dd", "", value)]));

let restoredFor = null;

/** A page that was reloaded shows what the bench still holds, so that a slip can be seen and put right. */
function restoreStatement() {
  if (restoredFor === bench.plan.run) return;
  restoredFor = bench.plan.run;
  const { start, ambient_c: ambientC } = bench.status.typed ?? {};
  if (start) byId("stated-start").value = start;
  if (ambientC) byId("stated-ambient").value = ambientC;
}

function showAll() {
  const { plan, status } = bench;
  setText("title", plan?.title ?? "dopingbench");
  setShown("simulated", status.simulated);
  setShown("readiness", !plan || bench.is("ready"));
  fill(
    "checks",
    (status.checks ?? []).map(({ name, state, detail }) =>
      element("li", state, element("i", "", MARKS[state]), element("b", "", name), element("span", "", detail)),
    ),
  );
  setShown("unsafe", status.alarm);
  setText("unsafe", `⚠ ${status.alarm}`);
  const warnings = (status.warnings ?? []).filter((warning) => warning !== status.alarm);
  const hasJustEnded = bench.is("bag", "ended") || (bench.is("ready") && status.earlier_aborted);
  if (plan?.by_hand && hasJustEnded) warnings.push("Put the rollers in standby once the car has stopped.");
  setShown("warnings", warnings.length);
  fill("warnings", warnings.map((warning) => element("li", "", `⚠ ${warning}`)));
  setShown("prepare", plan && bench.is("ready"));
  setText("preparation", plan?.preparation ?? "");
  setText("statement-error", status.statement_error ?? "");
  setShown("bag", bench.is("bag"));
  setText("bag-error", status.bag_error ?? "");
  showCampaign();
  showResult();
  showQuality();
  showCharts();
  showMoment();
}

function showCampaign() {
  const { campaign } = bench.status;
  setShown("campaign", campaign);
  setShown("day", campaign?.runs?.length && !bench.is("running"));
  if (!campaign) return;
  setText("due", campaign.due ?? "");
  fill("runs", (campaign.runs ?? []).map(({ verdict, line }) => element("li", verdict?.replace(" ", "-") ?? "", line)).reverse());
  byId("campaign").dataset.outcome = campaign.outcome;
  setText("campaign-title", campaign.over ? "THE CAMPAIGN IS OVER" : "THE CAMPAIGN SO FAR");
  setText("outcome", capital(campaign.outcome));
  setText("finding", capital(campaign.finding.replace(`${capital(campaign.outcome)}: `, "")));
}

function showResult() {
  const result = bench.status.result ?? (bench.is("ready") ? bench.status.earlier : null);
  setShown("result", result);
  if (!result) return;
  byId("result").dataset.verdict = result.verdict;
  setText("result-title", bench.status.result ? "RESULT" : `THE RUN BEFORE · ${result.title}`);
  setText("verdict", capital(result.verdict ?? "recorded"));
  setText("summary", capital(result.summary));
}

function showQuality() {
  const quality = bench.is("ready") ? bench.status.earlier_quality : bench.status.quality;
  setShown("quality-card", quality);
  setShown("trace-summary", quality);
  if (!quality) return;
  setText("quality-title", bench.is("ready") ? "TRACE QUALITY OF THE RUN BEFORE" : "TRACE QUALITY");
  const kept = { true: "kept", false: `not kept: ${quality.rules_broken}`, null: "kept so far" }[quality.within_rules];
  setText("trace-summary", `${quality.trace_rules} rules for the trace ${kept}. Excursions: ${quality.excursions}.`);
  const indices = Object.entries(INDICES).map(([key, name]) => [
    `${name} (${key.toUpperCase()})`,
    figure(quality[`${key}_pct`], 2, "%"),
  ]);
  fillFacts("quality", [
    [`${quality.trace_rules} rules`, kept],
    ["Excursions", String(quality.excursions)],
    ["Longest excursion", figure(quality.longest_excursion_s, 1, "s")],
    ...(quality.rmsse_kmh === null ? [] : [...indices, ["Speed error (RMSSE)", figure(quality.rmsse_kmh, 2, "km/h")]]),
  ]);
}

function showCharts() {
  const { plan, status } = bench;
  if (!plan) return [speedChart, noxChart].forEach((chart) => chart.clear(1));
  const { step_s: stepS, speed_kmh: driven = [], nox_mg: measured = [], predicted_mg: predicted } = status.progress ?? {};
  const durationS = plan.target_kmh.length - 1;
  const edges = plan.tube ? [plan.tube.low, plan.tube.high] : [];
  setText("speed-unit", plan.units);
  speedChart.draw(
    durationS,
    [
      ...edges.map((values) => ({ colour: "tube", values, widthRem: 0.06, dashRem: [0.3, 0.3] })),
      { colour: "target", values: plan.target_kmh, widthRem: 0.07 },
      { colour: "driven", values: driven, stepS, widthRem: 0.16 },
    ],
    kmhPerUnit(plan.units),
  );
  setShown("predicted-key", predicted);
  noxChart.draw(durationS, [
    { colour: "target", values: predicted ?? [], stepS, widthRem: 0.1, dashRem: [0.4, 0.4] },
    { colour: "driven", values: measured, stepS, widthRem: 0.16 },
  ]);
}

/** What changes with time alone. */
function showMoment() {
  const { plan, status, silent, speedKmh, timeS } = bench;
  setText("phase", phase());
  const trouble = alarm();
  setShown("alarm", trouble);
  setText("alarm", `✕ ${trouble}`);
  byId("start").disabled = silent || !bench.is("ready") || !status.ready;
  byId("abort").disabled = !bench.connected || !(bench.is("running") || (bench.is("ready") && !status.campaign));
  setShown("live", plan && status.phase && !bench.is("ready"));
  if (!plan) return;
  const progress = status.progress ?? {};
  const moment = [
    ...(plan.laps > 1 ? [["Lap", `${lapAt(plan, timeS)} of ${plan.laps}`]] : []),
    ["Time left", minutes(plan.target_kmh.length - 1 - Math.max(timeS, 0))],
    ["Speed", figure(speedKmh === null ? null : speedKmh / kmhPerUnit(plan.units), 1, plan.units)],
  ];
  const predicted = [
    ["Predicted so far", figure(progress.predicted_mg_per_km, 1, "mg/km")],
    ["Predicted, whole cycle", figure(plan.predicted_mg_per_km, 1, "mg/km")],
  ];
  fillFacts("figures", [
    ...(timeS === null ? [] : moment),
    ["Distance", figure(progress.distance_km, 2, "km")],
    [`NOx${progress.nox_source ? `, ${progress.nox_source}` : ""}`, figure(progress.nox_mg_per_km, 1, "mg/km")],
    ...(plan.predicted_mg_per_km === null ? [] : predicted),
    ["NOx coverage", figure(progress.nox_coverage && 100 * progress.nox_coverage, 0, "%")],
    ["Excursions", String(status.excursions ?? 0)],
  ]);
}

function phase() {
  const { plan, status, timeS } = bench;
  if (bench.silent) return "No link to the bench; trying again";
  if (!plan || !status.phase) return "Waiting for a run";
  if (timeS !== null && timeS < 0) return `Starting in ${Math.ceil(-timeS)} s`;
  if (status.campaign?.over) return "The campaign is over. No further run is due.";
  const size = `${minutes(plan.target_kmh.length - 1)} min, ${plan.distance_km} km`;
  const again = status.earlier_aborted ? " · The last run was aborted, and is offered again" : "";
  return {
    ready: `${status.ready ? "Ready to start" : "Not ready yet"} · ${size}${again}`,
    running: `Running · ${size}`,
    bag: "Driven and kept on disk; waiting for the bag result",
    ended: status.aborted ? "Aborted" : "Ended",
    closed: "The bench has closed. Give its command again, and this page rejoins.",
  }[status.phase];
}

function alarm() {
  const { plan, status } = bench;
  if (plan && bench.silent) return "No link to the bench. What is shown here is out of date.";
  if (status.aborted) return status.result && !status.alarm ? null : `Run aborted: ${status.aborted}`;
  if (status.void && bench.is("bag")) return `This run is void, whatever its bag result: ${status.void}.`;
  if (!bench.is("running")) return null;
  if (status.void) return `This run is void: ${status.void}. Abort it to save roller time.`;
  return bench.speedKmh === null ? "No speed data." : null;
}

byId("start").addEventListener("click", () => bench.send("start"));
onSecondPress(byId("abort"), () => bench.send("abort"));
onSecondPress(byId("no-bag"), () => bench.send("no_bag"));
byId("prepare").addEventListener("submit", (event) => event.preventDefault());
byId("prepare").addEventListener("change", () =>
  bench.send("state", { conditions: { start: byId("stated-start").value, ambient_c: byId("stated-ambient").value } }),
);
byId("bag").addEventListener("submit", (event) => {
  event.preventDefault();
  bench.send("bag", { typed: [byId("bag-first").value, byId("bag-second").value] });
});
setInterval(showMoment, 100);
