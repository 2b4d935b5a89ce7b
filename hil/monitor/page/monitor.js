"use strict";
// Whatever comes from the bus reaches the page through textContent, so it stays text.

const POLL_MS = 150;
const PLOT_MS = 500;
const DEAD_S = 2;
const BEHIND_S = 1;
const GAP = 0.2; // between plots, as a share of each one's place; its legend goes there
const DEGREES = 180 / Math.PI;
const PLOTS = [
  ["Length (m)", [["length_m", "length", 1], ["seen_length_m", "told", 1]]],
  ["Pitch (deg)", [["pitch_rad", "pitch", DEGREES]]],
  ["Tension (N)", [["tension_N", "tension", 1], ["tension_cmd_N", "command", 1]]],
  ["Brake (turns)", [["brake_turns", "brake", 1]]],
  ["Load cell (N)", [["measured_tension_N", "load cell", 1]]],
  ["Torque (N m)", [["torque_cmd_Nm", "deployer", 1], ["puller_torque_cmd_Nm", "puller", 1]]],
  ["Timing (µs)", [["tick_us", "tick", 1], ["late_us", "lateness", 1]]],
];

const element = (id) => document.getElementById(id);
const show = (id, text) => { element(id).textContent = text; };
const set = (id, attributes) => Object.entries(attributes).forEach(([k, v]) => element(id).setAttribute(k, v));
const digits = (value, count) => value.toLocaleString("en", { maximumSignificantDigits: count });
const metres = (m) => (m >= 5000 ? `${digits(m / 1000, 4)} km` : `${digits(m, 4)} m`);

let ended = false;
let plotted = { at: -Infinity, seq: null };
let stopAnswer = null;

function banner(text, mood = "") {
  show("banner", text);
  element("banner").className = mood;
}

function showStatus({ run, verdict, latest, state, age_s, silent_s, missed, endpoint }) {
  const summary = run.summary;
  const live = Boolean(run.name) && !summary;
  ended = Boolean(summary);
  element("stop").className = live ? "" : "idle";
  const status = verdict?.status ?? "unknown";
  const phase = state === "running" && latest.phase !== undefined ? `, phase ${latest.phase}` : "";
  show("state", summary ? status : live && silent_s > DEAD_S ? "lost" : state ? state + phase : "–");
  show("age", latest.seq === undefined ? "–" : `${age_s.toFixed(age_s < 10 ? 2 : 0)} s`);
  if (summary) {
    const unconfirmed = summary.disarmed === false ? "The disarm was not confirmed." : "";
    const text = [`The run has ended: ${verdict?.headline ?? status}.`, summary.cause, summary.remedy, unconfirmed];
    const mood = summary.status === "passed" && verdict?.doubtful ? "doubtful" : { passed: "good", finished: "", stopped: "" }[status];
    banner([...text, ...(verdict?.reasons ?? [])].filter(Boolean).join(" "), mood ?? "bad");
  } else if (!live) {
    banner(`Waiting for a run on ${endpoint}`);
  } else if (silent_s > DEAD_S) {
    banner(`The run has died or cannot be reached: no data for ${silent_s.toFixed(0)} s. Check the motor.`, "bad");
  } else if (stopAnswer?.run === run.run_id) {
    banner(stopAnswer.text, stopAnswer.ok ? "" : "bad");
  } else if (age_s > BEHIND_S) {
    banner(`Not live: this view is catching up, and is up to ${age_s.toFixed(0)} s behind the run.`, "doubtful");
  } else {
    banner(missed ? `Live. This view missed ${missed} samples; the log has them all.` : "Live.", "good");
  }
}

function showSpool(prefix, reel, latest, amount) {
  const radius = latest[`${prefix}reel_radius_m`];
  element(`${prefix}section`).hidden = radius === undefined;
  if (radius === undefined) return;
  const core = reel.core_diameter_m / 2;
  const full = Math.sqrt(core ** 2 + ((reel.line_diameter_m / 2) ** 2 * reel.capacity_m) / (reel.packing * reel.width_m));
  set(`${prefix}wound`, { r: Math.max(0, (42 * radius) / full) });
  set(`${prefix}core`, { r: (42 * core) / full });
  set(`${prefix}spoke`, { transform: `rotate(${(latest[`${prefix}reel_angle_rad`] * DEGREES) % 360})` });
  show(`${prefix}spool`, [
    `${Math.max(0, latest[`${prefix}${amount}_m`]).toFixed(2)} of ${reel.capacity_m} m ${amount}`,
    `radius ${(1000 * radius).toFixed(2)} mm`,
    `${(latest[`${prefix}reel_rate_rad_s`] / (2 * Math.PI)).toFixed(1)} rev/s`,
    ...(prefix ? [`load cell ${latest.measured_tension_N.toFixed(2)} N`] : []),
  ].join("\n"));
}

function showRun({ run, latest, trail, events }) {
  show("name", run.name);
  show("where", `${run.rig.name}${(run.rig.link ?? run.rig.puller.link).kind === "emulated" ? " (emulated)" : ""} · ${run.drive} · ${run.clock}`);
  show("time", `${latest.time_s.toFixed(0)} s`);
  show("length", metres(latest.length_m));
  show("tension", `${digits(latest.tension_N, 3)} N`);

  const target = Math.max(...(run.scenario.phases ?? [run.scenario.control]).map((law) => law.target_m));
  const perMetre = 100 / Math.max(target, ...trail.map(([length]) => length));
  const place = (length, pitch) => [perMetre * length * Math.sin(pitch), -perMetre * length * Math.cos(pitch)];
  const [x, y] = place(latest.length_m, latest.pitch_rad);
  set("trail", { points: trail.map(([length, pitch]) => place(length, pitch).join()).join(" ") });
  // A line with mass gives how far it lies off the chord, toward more pitch, at seven even steps along it.
  const shape = [1, 2, 3, 4, 5, 6, 7].map((step) => {
    const off = (latest[`shape_${step}_m`] ?? 0) / latest.length_m;
    return [(x * step) / 8 - y * off, (y * step) / 8 + x * off];
  });
  set("tether", { points: [[0, 0], ...shape, [x, y]].join(" "), class: latest.tension_N > 0 ? "" : "slack" });
  show("bow", latest.bow_m === undefined ? "" : `bow ${digits(latest.bow_m, 2)} m`);
  set("end", { cx: x, cy: y });
  document.querySelector(".target").setAttribute("r", perMetre * target);
  show("target", `dashed: target, ${metres(target)}`);

  showSpool("", run.rig.reel, latest, "released");
  showSpool("puller_", run.rig.puller?.reel, latest, "wound");

  element("events").replaceChildren(...events.reverse().map((event) => Object.assign(document.createElement("li"), {
    className: event.kind,
    textContent: `${event.timestamp.toFixed(2)} s · ${event.name}: ${event.text}`,
  })));
}

function plot({ series, run, vertical_rad }) {
  const logged = ([column]) => run.columns.includes(column);
  const rows = PLOTS.map(([title, lines]) => [title, lines.filter(logged)]).filter(([, lines]) => lines.length);
  const layout = {
    margin: { l: 68, r: 12, t: 24, b: 44 },
    font: { family: "system-ui, sans-serif", size: 12 },
    grid: { rows: rows.length, columns: 1, ygap: GAP },
    xaxis: { title: { text: "Bench time (s)" }, zeroline: false },
    uirevision: String(run.run_id),
  };
  const traces = rows.flatMap(([title, lines], row) => {
    const n = row ? row + 1 : "";
    const text = vertical_rad ? title.replace("(deg)", "from<br>down (deg)") : title;
    layout[`yaxis${n}`] = { title: { text, font: { size: 12 } }, zerolinecolor: "#d5d9df" };
    layout[`legend${n}`] = {
      orientation: "h", x: 1, xanchor: "right", y: 1 - row / (rows.length - GAP), yanchor: "bottom", bgcolor: "rgba(0,0,0,0)",
    };
    return lines.map(([column, name, factor], index) => ({
      x: series[column][0],
      y: series[column][1].map((value) => factor * (column === "pitch_rad" ? value - vertical_rad : value)),
      name,
      mode: "lines",
      yaxis: `y${n}`,
      legend: `legend${n}`,
      showlegend: lines.length > 1,
      visible: column !== "tension_cmd_N" || run.command === "tension",
      line: { width: 1.3, color: index ? "#d55e00" : "#0072b2" },
    }));
  });
  Plotly.react("plots", traces, layout, { displayModeBar: false, responsive: true });
}

async function poll() {
  let view;
  try {
    view = await (await fetch("state", { signal: AbortSignal.timeout(3000) })).json();
  } catch {
    if (!ended) {
      banner("The monitor cannot be reached, so this view is old. Reconnecting…", "bad");
      show("state", "unknown");
      show("age", "unknown");
    }
  }
  setTimeout(poll, POLL_MS);
  if (!view) return;
  showStatus(view);
  if (!view.run.scenario || view.latest.seq === undefined) return;
  showRun(view);
  if (view.latest.seq !== plotted.seq && (ended || performance.now() - plotted.at > PLOT_MS)) {
    plot(view);
    plotted = { at: performance.now(), seq: view.latest.seq };
  }
  element("stop").dataset.run = view.run.run_id;
}

element("stop").addEventListener("click", async () => {
  const run = element("stop").dataset.run;
  try {
    const answer = await fetch("stop", { method: "POST", headers: { "X-Tether-Hil": "stop" } });
    stopAnswer = { run, ok: answer.ok, text: await answer.text() };
  } catch {
    stopAnswer = { run, ok: false, text: "Not stopped: the monitor cannot be reached. Use the emergency stop." };
  }
  banner(stopAnswer.text, stopAnswer.ok ? "" : "bad");
});

poll();
