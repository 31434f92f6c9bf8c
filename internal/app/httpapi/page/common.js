// @ts-check
// What the parts of the page share. All text goes in through textContent.

export const element = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
export const input = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (element(id));
export const canvas = (/** @type {string} */ id) => /** @type {HTMLCanvasElement} */ (element(id));

/** Counts changes sent, so that an older poll cannot undo one on the screen. */
export let changes = 0;

/** @type {(id: string, text: string) => void} */
export const write = (id, text) => { element(id).textContent = text; };

/** @type {(id: string, rows: (string | Node)[][], headed?: boolean) => void} */
export function fill(id, rows, headed = false) {
  element(id).replaceChildren(...rows.map((cells) => {
    const row = document.createElement("tr");
    cells.forEach((content, i) => { row.appendChild(document.createElement(headed && i === 0 ? "th" : "td")).append(content); });
    return row;
  }));
}

/** @type {(id: string) => boolean} flips a toggle button, and returns its new state */
export function toggle(id) {
  const on = element(id).getAttribute("aria-pressed") !== "true";
  element(id).setAttribute("aria-pressed", String(on));
  return on;
}

/** @type {(text: string, click: () => void) => HTMLButtonElement} */
export const button = (text, click) => Object.assign(document.createElement("button"), { textContent: text, onclick: click });

/** @type {() => Record<string, string>} */
export function authorisation() {
  const token = sessionStorage.getItem("token");
  return token ? { Authorization: `Bearer ${token}` } : /** @type {Record<string, string>} */ ({});
}

/** @type {(method: string, route: string, body?: object) => Promise<Response>} */
export async function request(method, route, body) {
  const response = await fetch(`api/v1/${route}`, { method, body: JSON.stringify(body), headers: authorisation(), signal: AbortSignal.timeout(10_000) });
  element("login").hidden = response.status !== 401;
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

/** @type {(method: string, route: string, body?: object) => Promise<Record<string, any>>} */
export const call = async (method, route, body) => (await request(method, route, body)).json();

/** @type {(method: string, route: string, body?: object, refusal?: string) => Promise<boolean>} shows a refusal in the element of that id */
export async function send(method, route, body, refusal = "refusal") {
  changes++;
  try {
    await call(method, route, body);
    write(refusal, "");
    return true;
  } catch (error) {
    write(refusal, /** @type {Error} */ (error).message);
    return false;
  } finally {
    changes++;
  }
}
