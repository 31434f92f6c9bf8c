// @ts-check
// A strip chart of the last minute, in milliseconds.

const SPAN_MS = 60_000;
const LEFT = 56, EDGE = 8;

/**
 * The next of 1, 2, 5, 10... at or above a size.
 * @param {number} size
 * @returns {number}
 */
function roundUp(size) {
  const decade = 10 ** Math.floor(Math.log10(size));
  return decade * ([1, 2, 5].find((step) => step * decade >= size) ?? 10);
}

export class Plot {
  /** @type {{at: number, values: (number | null)[]}[]} */
  #samples = [];

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {{least: number, signed: boolean}} scale the least top of the axis, and whether it is mirrored below zero
   */
  constructor(canvas, scale) {
    this.canvas = canvas;
    this.scale = scale;
  }

  /** @param {(number | null)[]} values one for each line; null leaves a gap */
  add(values) {
    const now = performance.now();
    this.#samples = [...this.#samples.filter((s) => now - s.at < SPAN_MS), { at: now, values }];
    this.#draw(now);
  }

  /** @param {number} now */
  #draw(now) {
    const { canvas } = this, width = canvas.clientWidth, height = canvas.clientHeight;
    const pen = canvas.getContext("2d"), style = getComputedStyle(canvas);
    if (!pen) return;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);

    const top = roundUp(Math.max(this.scale.least, ...this.#samples.flatMap((s) => s.values.map((v) => Math.abs(v ?? 0)))));
    const bottom = this.scale.signed ? -top : 0;
    const y = (/** @type {number} */ value) => EDGE + ((top - value) / (top - bottom)) * (height - 2 * EDGE);
    pen.font = `11px ${style.fontFamily}`;
    pen.textAlign = "right";
    pen.textBaseline = "middle";
    for (const level of [top, (top + bottom) / 2, bottom]) {
      pen.fillStyle = style.getPropertyValue("--rule");
      pen.fillRect(LEFT, y(level), width, 1);
      pen.fillStyle = style.getPropertyValue("--faint");
      pen.fillText(`${level} ms`, LEFT - 6, y(level));
    }

    pen.lineWidth = 1.5;
    pen.lineJoin = "round";
    ["--first", "--second"].forEach((colour, line) => {
      pen.strokeStyle = style.getPropertyValue(colour);
      pen.beginPath();
      let joined = false;
      for (const { at, values } of this.#samples) {
        const value = values[line] ?? null;
        if (value !== null) pen[joined ? "lineTo" : "moveTo"](width - ((now - at) / SPAN_MS) * (width - LEFT), y(value));
        joined = value !== null;
      }
      pen.stroke();
    });
  }
}
