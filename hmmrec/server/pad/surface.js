// A surface to write on: draws a sheet, and turns pen, mouse and finger into changes of it.

import { $, svg } from "./dom.js";
import { bounds, circled, densified, distanceToPath, length, pathData, scratched } from "./geometry.js";

const TAP_PX = 5;
const ERASER_PX = 9;
const PALM_PX = 70; // no fingertip is this wide
const RESTING_MS = 500; // a touch that stays still this long is a hand, not a dot
const PEN_NEAR_MS = 30_000; // while a pen is in use, touches are the hand that holds it
const PEN_ERASER_BUTTON = 5;

let penSeenAt = -Infinity;

export class Surface {
  /** Called with a tap's point. Returns whether it took the tap; if not, the pen leaves a dot. */
  onTap = () => false;
  /** Called with the ids of the strokes that were circled. */
  onCircle = () => {};
  /** Called when the scale may have changed. */
  onResize = () => {};
  /** Units of ink to a pixel: above 1 when the ink would not fit otherwise. */
  unit = 1;

  #origin = [0, 0];
  #paths = new Map();
  #gesture = null;

  /** paper: the element that holds the surface and its undo, redo and clear buttons. */
  constructor(paper, sheet) {
    this.paper = paper;
    this.sheet = sheet;
    this.element = $(".surface > svg", paper);
    this.underlay = svg("g");
    this.inkLayer = svg("g");
    this.element.append(this.underlay, this.inkLayer);
    this.tool = "pen";
    this.element.addEventListener("pointerdown", (event) => this.#down(event));
    this.element.addEventListener("pointermove", (event) => this.#move(event));
    this.element.addEventListener("pointerup", (event) => this.#up(event));
    this.element.addEventListener("pointercancel", (event) => this.#owns(event) && this.#end());
    this.element.addEventListener("contextmenu", (event) => event.preventDefault());
    const actions = { undo: () => sheet.undo(), redo: () => sheet.redo(), clear: () => sheet.replace([]) };
    for (const button of paper.querySelectorAll("[data-action]")) button.onclick = actions[button.dataset.action];
    sheet.addEventListener("change", () => this.#draw());
    new ResizeObserver(() => {
      this.#fit(true);
      this.onResize();
    }).observe(this.element);
    this.#draw();
  }

  get tool() { return this.element.dataset.tool; }
  set tool(name) { this.element.dataset.tool = name; }

  /** Give a class to these strokes, and take it from all others. */
  mark(className, ids) {
    for (const [id, path] of this.#paths) path.classList.toggle(className, ids.includes(id));
  }

  /** Return the stroke nearest to a point, if it is within so many pixels. */
  strokeAt(point, pixels) {
    let [nearest, least] = [null, pixels * this.unit];
    for (const stroke of this.sheet.strokes) {
      const distance = distanceToPath(point, stroke.points);
      if (distance <= least) [nearest, least] = [stroke, distance];
    }
    return nearest;
  }

  /** Return where a point of ink is in the window. */
  toWindow([x, y]) {
    const frame = this.element.getBoundingClientRect();
    return [frame.left + (x - this.#origin[0]) / this.unit, frame.top + (y - this.#origin[1]) / this.unit];
  }

  #draw() {
    const { strokes, canUndo, canRedo } = this.sheet;
    const made = ({ id, points }) => this.#paths.get(id) ?? svg("path", { class: "stroke", d: pathData(points) });
    const isAllNew = !strokes.some((stroke) => this.#paths.has(stroke.id));
    this.#paths = new Map(strokes.map((stroke) => [stroke.id, made(stroke)]));
    this.inkLayer.replaceChildren(...this.#paths.values());
    this.paper.classList.toggle("inked", strokes.length > 0);
    const enabled = { undo: canUndo, redo: canRedo, clear: strokes.length > 0 };
    for (const button of this.paper.querySelectorAll("[data-action]")) button.disabled = !enabled[button.dataset.action];
    this.#fit(isAllNew);
  }

  /** Keep all ink in view. Unless `afresh`, the view stays while it does, so that ink never moves under the pen. */
  #fit(afresh) {
    if (afresh) [this.#origin, this.unit] = [[0, 0], 1];
    const { width, height } = this.element.getBoundingClientRect();
    if (!width || !height) return;
    const box = bounds(this.sheet.strokes.flatMap((stroke) => stroke.points));
    const [left, top] = this.#origin;
    const [right, bottom] = [left + width * this.unit + 1, top + height * this.unit + 1];
    if (box.left < left - 1 || box.top < top - 1 || box.right > right || box.bottom > bottom) {
      this.unit = Math.max(1, box.width / (0.85 * width), box.height / (0.8 * height));
      this.#origin = [box.left - (width * this.unit - box.width) / 2, box.top - (height * this.unit - box.height) / 2];
    }
    this.element.setAttribute("viewBox", [...this.#origin, width * this.unit, height * this.unit].join(" "));
  }

  #point(event) {
    const frame = this.element.getBoundingClientRect();
    const clamped = (value, most) => Math.min(Math.max(value, 0), most);
    const pixels = [clamped(event.clientX - frame.left, frame.width), clamped(event.clientY - frame.top, frame.height)];
    return pixels.map((value, axis) => Math.round((this.#origin[axis] + value * this.unit) * 100) / 100);
  }

  #owns(event) {
    return this.#gesture?.pointer === event.pointerId;
  }

  #isPalm(event) {
    if (event.pointerType === "pen") penSeenAt = event.timeStamp;
    const isWide = Math.max(event.width, event.height) > PALM_PX;
    return event.pointerType === "touch" && (isWide || event.timeStamp - penSeenAt < PEN_NEAR_MS);
  }

  #down(event) {
    const withEraser = event.button === PEN_ERASER_BUTTON;
    if (this.#isPalm(event) || (event.button !== 0 && !withEraser)) return;
    if (this.#gesture) {
      // A hand lands before its pen or finger does, and then lies still.
      const wasHand = this.#gesture.isTouch && (event.pointerType !== "touch" || this.#isStill(4 * TAP_PX));
      if (!wasHand && !this.#owns(event)) return;
      this.#end();
    }
    event.preventDefault();
    document.activeElement?.blur();
    try {
      this.element.setPointerCapture(event.pointerId);
    } catch {
      // A replayed event has no pointer to capture.
    }
    const tool = withEraser ? "erase" : this.tool;
    const trail = svg("path", { class: { pen: "stroke", select: "lasso" }[tool] ?? "", fill: "none" });
    this.element.append(trail);
    const [pointer, isTouch, start] = [event.pointerId, event.pointerType === "touch", event.timeStamp];
    this.#gesture = { pointer, isTouch, start, tool, trail, points: [], erased: [] };
    this.paper.classList.add("inked");
    this.#extend([event]);
  }

  #move(event) {
    const isPalm = this.#isPalm(event);
    if (!this.#owns(event)) return;
    if (isPalm) return this.#end();
    const between = event.getCoalescedEvents?.() ?? [];
    this.#extend(between.length ? between : [event]);
  }

  #extend(events) {
    const { points, tool, trail, erased } = this.#gesture;
    const from = Math.max(points.length - 1, 0);
    for (const point of events.map((event) => this.#point(event))) {
      if (String(point) !== String(points.at(-1))) points.push(point);
    }
    trail.setAttribute("d", pathData(points));
    if (tool !== "erase") return;
    const reach = ERASER_PX * this.unit;
    const swept = densified(points.slice(from), reach / 2);
    for (const { id, points: path } of this.sheet.strokes) {
      if (!erased.includes(id) && swept.some((point) => distanceToPath(point, path) <= reach)) erased.push(id);
    }
    this.mark("erased", erased);
  }

  #isStill(pixels) {
    const { width, height } = bounds(this.#gesture.points);
    return Math.max(width, height) < pixels * this.unit;
  }

  #up(event) {
    const isPalm = this.#isPalm(event);
    if (!this.#owns(event)) return;
    this.#extend([event]);
    const { points, tool, erased, isTouch, start } = this.#gesture;
    const isTap = this.#isStill(TAP_PX) && length(points) < 2 * TAP_PX * this.unit;
    const rested = isTouch && this.#isStill(2 * TAP_PX) && event.timeStamp - start > RESTING_MS;
    this.#end();
    if (isPalm || rested) return;
    if (tool === "erase") return void (erased.length && this.sheet.erase(erased));
    if (isTap && this.onTap(points[0])) return;
    const ids = (tool === "select" ? circled : scratched)(this.sheet.strokes, points).map((stroke) => stroke.id);
    if (tool === "select") this.onCircle(ids);
    else if (ids.length) this.sheet.erase(ids);
    else this.sheet.add(points);
  }

  #end() {
    this.#gesture.trail.remove();
    this.#gesture = null;
    this.mark("erased", []);
    this.paper.classList.toggle("inked", this.sheet.strokes.length > 0);
  }
}
