// @ts-check
// Polls the status API and sends the controls.
import { showAir } from "./air.js";
import { call, canvas, changes, element, fill, input, send, toggle, write } from "./common.js";
import { refreshEditors } from "./editors.js";
import { Plot } from "./plot.js";

/** @typedef {Record<string, any>} Status the JSON of docs/status.md, or a part of it */

const POLL_MS = 500;

/** @type {Record<string, string>} */
const CAUSES = {
  "network loss": "Network loss: packets never arrived.",
  "late packet": "Late packet: it came after its time.",
  "slow decode": "Slow decode: the board could not keep up.",
  "buffer full": "Buffer full: the sender is too far ahead.",
  device: "Device: the output stalled or went away.",
};

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const lipSyncPlot = new Plot(canvas("lipsync-plot"), { least: 2, signed: true });
const bufferPlot = new Plot(canvas("buffer-plot"), { least: 100, signed: false });

/** @type {(value: number, digits: number, unit: string) => string} */
const signed = (value, digits, unit) =>
  `${value.toLocaleString("en", { signDisplay: "exceptZero", minimumFractionDigits: digits, maximumFractionDigits: digits })}\u00a0${unit}`;

/** @type {(seconds: number) => string} */
const age = (seconds) =>
  seconds < 90 ? `${Math.round(seconds)} s` : seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;

/** @param {Status} s */
function showStreams({ audio, video, board }) {
  /** @type {(label: string, cell: (medium: Status) => string) => string[]} */
  const both = (label, cell) => [label, ...[audio, video].map((m) => (m.codec ? cell(m) : "–"))];
  const network = [
    both("Packets", (m) => m.network.packets.toLocaleString("en")),
    both("Repaired", (m) => m.network.repaired.toLocaleString("en")),
    both("Lost", (m) => m.network.lost.toLocaleString("en")),
    both("Jitter", (m) => `${m.network.jitter_ms.toFixed(1)} ms`),
  ];
  fill("streams", [
    ["Device", ...[audio, video].map(({ device }) => device.problem || [device.name, device.state].filter(Boolean).join(", "))],
    both("Format", (m) => (m === audio ? `${m.codec}, ${m.sample_rate / 1000} kHz × ${m.channels}` : m.width ? `${m.codec}, ${m.width} × ${m.height}` : m.codec)),
    both("Sender's clock", (m) => signed(m.sender_ppm, 1, "ppm") + (m.wrong_clock ? " (wrong rate)" : "")),
    both("Device's clock", (m) => signed(m.device.ppm, 1, "ppm")),
    ...(audio.network.packets + video.network.packets > 0 ? network : []),
    ["Layer level", "–", video.layer_level ? `${video.layer_level} of 15` : "–"],
  ], true);
  write("board", [
    board.celsius ? `Temperature ${board.celsius.toFixed(0)} °C.` : "No temperature sensor.",
    board.under_voltage ? "The power supply has been too weak." : "",
    board.throttled ? "The processor has been throttled." : "",
  ].join(" "));
}

/** @param {Status | undefined} group */
function showGroup(group) {
  element("group").hidden = !group;
  if (!group) return;
  write("group-name", group.name);
  write("group-problem", group.problem ?? "");
  fill("members", group.members.map((/** @type {Status} */ m) => [
    m.self ? `${m.name} (this one)` : m.name,
    m.role,
    m.self ? "–" : m.same_stream ? signed(m.offset_ms, 3, "ms") : "other stream",
    m.self ? "–" : signed(m.clock_ppm, 1, "ppm"),
  ]));
}

/** @param {Status} s */
function showControls({ audio, state, saves }) {
  for (const [id, value] of [["volume", audio.volume], ["offset", audio.offset_ms]]) {
    if (document.activeElement !== element(id)) input(id).value = value;
  }
  write("volume-value", `${input("volume").value}%`);
  element("mute").setAttribute("aria-pressed", audio.muted);
  element("pattern").setAttribute("aria-pressed", String(state === "pattern"));
  write("saves", saves ? "Changes are saved." : "Changes last until the player stops: it has no config file.");
}

/** @param {Status} s */
function show(s) {
  main.hidden = false;
  document.title = `${s.name} – playoutd`;
  write("host", s.name);
  write("state", s.state.replace("-", " "));
  element("state").classList.toggle("good", s.healthy);
  write("source", s.source);
  write("reason", s.reason ?? "");

  const [sounding, showing] = [s.audio, s.video].map((m) => m.device.state === "playing");
  write("lipsync", sounding && showing ? `within ${s.sync.lipsync_p95_ms.toFixed(1)} ms at p95` : "");
  write("latency", sounding || showing ? `latency ${s.sync.latency_ms.toFixed(0)} ms` : "");
  lipSyncPlot.add([sounding && showing ? s.sync.lipsync_ms : null]);
  bufferPlot.add([s.audio, s.video].map((m) => (m.codec ? m.buffer_ms : null)));

  showAir(s);
  refreshEditors(s);
  showStreams(s);
  showGroup(s.group);
  const dropouts = s.dropouts.map((/** @type {Status} */ d) => [
    `${age(d.age_seconds)} ago`.replaceAll(" ", "\u00a0"),
    `${d.medium === "audio" ? "Sound" : "Picture"}${d.count > 1 ? ` (${d.count} times)` : ""}. ${CAUSES[d.cause] ?? d.cause}`,
  ]).reverse();
  fill("dropouts", dropouts.length ? dropouts : [["None."]]);
}

async function poll() {
  try {
    const before = changes, status = await call("GET", "status");
    show(status);
    if (changes === before) showControls(status);
  } catch {
    const locked = !element("login").hidden;
    main.hidden ||= locked;
    write("state", locked ? "locked" : "no answer");
    write("reason", locked ? (sessionStorage.getItem("token") ? "That token is wrong." : "") : "The player does not answer. Trying again.");
    element("state").classList.remove("good");
  }
  setTimeout(poll, POLL_MS);
}

const change = (/** @type {object} */ settings) => send("PATCH", "settings", settings);

/** @param {number} by milliseconds */
function nudgeOffset(by) {
  const offset = Number(input("offset").value) + by;
  input("offset").value = String(offset);
  change({ audio_offset_ms: offset });
}

element("login").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", input("token").value.trim());
};
element("source-form").onsubmit = async (event) => {
  event.preventDefault();
  if (await change({ source: input("new-source").value })) input("new-source").value = "";
};
element("volume").oninput = () => write("volume-value", `${input("volume").value}%`);
element("volume").onchange = () => change({ volume: input("volume").valueAsNumber });
element("mute").onclick = () => change({ mute: toggle("mute") });
element("offset").onchange = () => nudgeOffset(0);
element("earlier").onclick = () => nudgeOffset(-5);
element("later").onclick = () => nudgeOffset(5);
element("identify").onclick = () => send("POST", "identify", {});
element("pattern").onclick = () => send("PUT", "pattern", { on: toggle("pattern") });
poll();
