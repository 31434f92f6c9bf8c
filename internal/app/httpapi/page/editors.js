// @ts-check
// The playlist, the media folder and the schedule.
import { authorisation, button, call, element, fill, input, send, write } from "./common.js";

/** @typedef {Record<string, any>} Json */

/** @type {(text: string) => string[]} */
const lines = (text) => text.split("\n").map((line) => line.trim()).filter(Boolean);

/** @type {(bytes: number) => string} */
const size = (bytes) => (bytes < 1e6 ? `${Math.ceil(bytes / 1e3)}\u00a0kB` : bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)}\u00a0MB` : `${(bytes / 1e9).toFixed(1)}\u00a0GB`);

let playlistEdited = false, shownFor = "", freeBytes = 0;

async function loadPlaylist() {
  const { items, loop, shuffle, playing } = await call("GET", "playlist");
  element("go-to").replaceChildren(...playing.map((/** @type {string} */ name, /** @type {number} */ i) => new Option(`${i + 1}. ${name}`, String(i + 1))));
  if (playlistEdited) return;
  input("items").value = items.join("\n");
  input("loop").checked = loop || !items.length;
  input("shuffle").checked = shuffle;
}

async function savePlaylist() {
  const playlist = { items: lines(input("items").value), loop: input("loop").checked, shuffle: input("shuffle").checked };
  playlistEdited = !(await send("PUT", "playlist", playlist, "playlist-refusal"));
  await loadPlaylist();
}

async function loadMedia() {
  const { files, free_bytes } = await call("GET", "media");
  freeBytes = free_bytes;
  write("free", `${size(freeBytes)} free`);
  fill("media", files.map((/** @type {Json} */ f) => [
    `${f.name} (${size(f.bytes)})`,
    button("Add", () => { input("items").value += `\n${f.path}`; savePlaylist(); }),
    button("Delete", () => confirm(`Delete ${f.name}?`) && send("DELETE", `media/${encodeURIComponent(f.name)}`, undefined, "media-refusal").then(loadMedia)),
  ]));
}

/** @type {(file: File) => Promise<void>} fetch cannot tell of an upload's progress */
const upload = (file) => new Promise((done, fail) => {
  if (file.size > freeBytes) throw new Error(`${file.name} needs ${size(file.size)}, and ${size(freeBytes)} is free. Delete some media.`);
  const request = new XMLHttpRequest(), bar = /** @type {HTMLProgressElement} */ (element("progress"));
  request.open("PUT", `api/v1/media/${encodeURIComponent(file.name)}`);
  request.responseType = "json";
  for (const [name, value] of Object.entries(authorisation())) request.setRequestHeader(name, value);
  bar.value = 0;
  request.upload.onprogress = ({ loaded, total }) => { bar.value = loaded / total; };
  request.onloadend = () => (request.status === 200 ? done() : fail(new Error(`${file.name}: ${request.response?.error ?? "it was refused or broke off; check its name and the network"}`)));
  request.send(file);
});

async function uploadChosen() {
  const chooser = input("upload"), refusals = [];
  [chooser.disabled, element("progress").hidden] = [true, false];
  for (const file of chooser.files ?? []) await upload(file).then(loadMedia).catch((error) => refusals.push(error.message));
  write("media-refusal", refusals.join(" "));
  [chooser.disabled, element("progress").hidden, chooser.value] = [false, true, ""];
}

/** @type {(entry: Element) => HTMLInputElement[]} */
const fieldsOf = (entry) => /** @type {HTMLInputElement[]} */ ([...entry.querySelectorAll("[name]")]);

/** @param {Json} values */
function addEntry(values) {
  const entry = /** @type {Element} */ (/** @type {HTMLTemplateElement} */ (element("entry")).content.children[0].cloneNode(true));
  for (const field of fieldsOf(entry)) {
    if (field.type === "checkbox") field.checked = values[field.name];
    else field.value = [values[field.name]].flat().join("\n");
  }
  entry.querySelector("button")?.addEventListener("click", () => entry.remove());
  element("entries").append(entry);
}

async function loadSchedule() {
  const { time_zone, hours, entries } = await call("GET", "schedule");
  input("zone").value = time_zone;
  input("hours").value = hours.join("\n");
  element("entries").replaceChildren();
  entries.forEach(addEntry);
}

async function saveSchedule() {
  const entries = [...element("entries").children].map((entry) => Object.fromEntries(fieldsOf(entry).map(({ name, type, value, checked }) =>
    [name, type === "checkbox" ? checked : type === "number" ? Number(value) : type === "textarea" ? lines(value) : value])));
  if (await send("PUT", "schedule", { time_zone: input("zone").value, hours: lines(input("hours").value), entries }, "schedule-refusal")) await loadSchedule();
}

/** @param {Json} status loads the editors at first, and the playlist again when another plays */
export function refreshEditors({ source, playlist }) {
  const playing = `${source} ${playlist?.items}`;
  if (!shownFor) {
    loadSchedule();
    loadMedia().catch((error) => { write("media-refusal", `Uploads are off: ${error.message}.`); element("upload").hidden = true; });
  }
  if (playing !== shownFor) loadPlaylist();
  shownFor = playing;
}

element("playlist-form").oninput = () => { playlistEdited = true; };
element("playlist-form").onsubmit = (event) => { event.preventDefault(); savePlaylist(); };
element("schedule-form").onsubmit = (event) => { event.preventDefault(); saveSchedule(); };
element("add-entry").onclick = () => addEntry({});
element("upload").onchange = uploadChosen;
