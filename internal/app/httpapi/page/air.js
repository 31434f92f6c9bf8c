// @ts-check
// What is on air: its thumbnail, levels, place in the list, tiles and interrupts.
import { button, call, canvas, element, fill, input, request, send, toggle, write } from "./common.js";

/** @typedef {Record<string, any>} Status */

const THUMBNAIL_MS = 1000, LEVELS_MS = 120;

/** @type {(method: string, route: string, body?: object) => Promise<boolean>} */
const act = (method, route, body) => send(method, route, body, "air-refusal");

/** @type {(seconds: number) => string} */
const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

/** @type {(id: string, all: {text: string, on: boolean, set: (on: boolean) => void}[]) => void} keeps the buttons, so that no press is lost */
function showSwitches(id, all) {
  const row = element(id);
  row.hidden = !all.length;
  if (row.children.length !== all.length) row.replaceChildren(...all.map(() => button("", () => {})));
  all.forEach(({ text, on, set }, i) => {
    const one = /** @type {HTMLElement} */ (row.children[i]);
    if (one.textContent !== text) one.textContent = text;
    one.setAttribute("aria-pressed", String(on));
    one.onclick = () => set(!on);
  });
}

/** @param {Status} s */
export function showAir({ on_air, playlist, schedule, sources, skipped_tracks = [], tiles = [], interrupts = [] }) {
  const until = schedule?.until && `, until ${schedule.until.slice(0, 16).replace("T", " ")}; then ${schedule.next}`;
  fill("now", [
    ["Now", on_air || "–"], ["Next", playlist?.next], ["Skipped", playlist?.problem],
    ["Schedule", schedule && (schedule.problem ?? schedule.now + (until || ""))],
  ].filter(([, text]) => text), true);
  write("position", playlist?.item ? `${playlist.item} of ${playlist.items}, ${clock(playlist.position_seconds)}` +
    (playlist.length_seconds ? ` of ${clock(playlist.length_seconds)}` : "") : "");
  element("transport").hidden = element("go-to").hidden = !playlist;
  element("pause").setAttribute("aria-pressed", String(Boolean(playlist?.paused)));
  if (playlist && document.activeElement !== element("go-to")) input("go-to").value = playlist.item;

  showSwitches("tiles", tiles.map((/** @type {Status} */ t, /** @type {number} */ i) =>
    ({ text: t.label || `Tile ${i + 1}`, on: t.full_screen, set: (/** @type {boolean} */ on) => act("PUT", "grid", { full_screen: on ? i + 1 : 0 }) })));
  showSwitches("interrupts", interrupts.map((/** @type {Status} */ i) =>
    ({ text: i.name, on: i.state !== "idle", set: (/** @type {boolean} */ on) => act("PUT", `interrupts/${encodeURIComponent(i.name)}`, { on }) })));
  fill("sources", [
    ...(sources ?? []).map((/** @type {Status} */ s) => [s.role, s.name, s.state, s.reason]),
    ...tiles.map((/** @type {Status} */ t) => ["tile", t.name, t.shown ? "shown" : "hidden", t.reason ?? (t.keyframes_only && "keyframes only: the board cannot decode every tile")]),
    ...interrupts.map((/** @type {Status} */ i) => ["interrupt", i.name, i.state, i.reason]),
  ].map(([role, name, ...state]) => [role, name || "–", state.filter(Boolean).join(": ")]), true);
  write("skipped-tracks", skipped_tracks.map((/** @type {string} */ why) => `Skipped ${why}`).join("\n"));
}

async function showThumbnail() {
  const response = await request("GET", "thumbnail"), screen = canvas("thumbnail");
  screen.hidden = response.status !== 200;
  if (screen.hidden) return;
  const picture = await createImageBitmap(await response.blob());
  [screen.width, screen.height] = [picture.width, picture.height];
  screen.getContext("2d")?.drawImage(picture, 0, 0);
  picture.close();
}

async function showLevels() {
  const { peaks_db } = await call("GET", "levels"), meters = element("levels");
  if (meters.children.length !== peaks_db.length) {
    meters.replaceChildren(...peaks_db.map((/** @type {number} */ _, /** @type {number} */ i) =>
      Object.assign(document.createElement("meter"), { min: -60, max: 0, low: -9, high: -1, optimum: -30, ariaLabel: `Level of channel ${i + 1}` })));
  }
  meters.querySelectorAll("meter").forEach((meter, i) => { meter.value = peaks_db[i]; });
}

/** @type {(show: () => Promise<void>, ms: number) => Promise<void>} repeats while the page can be seen */
async function repeat(show, ms) {
  if (!document.hidden && element("login").hidden) await show().catch(() => {}); // the status's poll tells of faults
  setTimeout(repeat, ms, show, ms);
}

element("previous").onclick = () => act("POST", "playlist/previous");
element("next").onclick = () => act("POST", "playlist/next");
element("pause").onclick = () => act("PUT", "playlist/pause", { on: toggle("pause") });
element("go-to").onchange = () => act("PUT", "playlist/item", { item: Number(input("go-to").value) });
repeat(showThumbnail, THUMBNAIL_MS);
repeat(showLevels, LEVELS_MS);
