// A surface to write on: draws a sheet's strokes, and has the pen, the eraser and the hand.

import { $, html, svg } from "../dom.js";
import { bounds, densified, distanceToPath, length, scratched, within } from "./geometry.js";
import { around, boxOf, rounded } from "./items.js";
import { Pointers } from "./pointers.js";
import { drawnStroke, strokePaths } from "./strokes.js";
import { View } from "./view.js";

const TAP_PX = 5;
const ERASER_PX = 9;
const STROKES_TOGETHER = 50; // in one SVG element; the browser paints all of them again when one changes
const WHEEL = { line: 32, zoom: 0.01, most: 25 };

/** Return a stroke through the middle of a typed line. */
function asLine(item) {
  const { left, right, top, bottom } = boxOf(item);
  return { id: item.id, points: [left, right].map((x) => [x, (top + bottom) / 2]) };
}

export class Surface {
  /** Called with a tap's point. Returns whether it took the tap; if not, the pen leaves a dot. */
  onTap = () => false;
  /** For each tool, a function from the event that begins its use to a gesture. */
  tools = { pen: (event) => this.#writing(event), erase: () => this.#erasing(), pan: () => this.#panning() };
  /** The element of each item that is drawn. */
  drawn = new Map();
  /** While set, dragging pans whatever the tool. */
  isGrabbed = false;
  #marked = new Map();

  /** paper: the element that holds the surface and its undo, redo and clear buttons. endless: it pans and zooms. */
  constructor(paper, sheet, endless = false) {
    Object.assign(this, { paper, sheet, endless, element: $(".surface", paper) });
    [this.below, this.inkLayer, this.above] = [html("div"), html("div"), html("div")];
    [this.underlay, this.trails] = [svg("svg"), svg("svg", { class: "trails" })];
    const world = html("div", { class: "world", "aria-hidden": true }, this.below, this.underlay, this.inkLayer, this.trails, this.above);
    this.element.prepend(world);
    this.view = new View(this.element, world);
    this.tool = "pen";
    new Pointers(this.element, {
      begin: (event, asked) => this.tools[asked ?? (this.isGrabbed ? "pan" : this.tool)](event),
      view: endless ? this.view : null,
      draws: () => this.tool !== "pan",
    });
    if (endless) this.element.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    else new ResizeObserver(() => this.#keepInView()).observe(this.element);
    const actions = { undo: () => sheet.undo(), redo: () => sheet.redo(), clear: () => sheet.erase(sheet.placed.map(({ id }) => id)) };
    for (const button of paper.querySelectorAll("[data-action]")) button.onclick = actions[button.dataset.action];
    sheet.addEventListener("change", ({ detail }) => this.#draw(detail));
    this.#draw({ added: sheet.strokes, removed: [] });
  }

  get tool() { return this.element.dataset.tool; }
  set tool(name) { this.element.dataset.tool = name; }
  /** The size of a pixel, in the sheet's units. */
  get unit() { return 1 / this.view.zoom; }

  /** Give a class to these items, and take it from all others. */
  mark(className, ids) {
    const wanted = new Set(ids);
    for (const id of this.#marked.get(className) ?? []) if (!wanted.has(id)) this.drawn.get(id)?.classList.remove(className);
    for (const id of wanted) this.drawn.get(id)?.classList.toggle(className, true);
    this.#marked.set(className, wanted);
  }

  strokesNear(box, margin = 0) {
    const meets = (own) => own.left <= box.right + margin && own.right >= box.left - margin && own.top <= box.bottom + margin && own.bottom >= box.top - margin;
    return this.sheet.strokes.filter((stroke) => meets(boxOf(stroke)));
  }

  /** Return the stroke nearest to a point, if it is within so many pixels. */
  strokeAt(point, pixels) {
    let [nearest, least] = [null, pixels * this.unit];
    for (const stroke of this.strokesNear(bounds([point]), least)) {
      const distance = distanceToPath(point, stroke.points);
      if (distance <= least) [nearest, least] = [stroke, distance];
    }
    return nearest;
  }

  /** Return a gesture that gathers its path. `extend` also gets the events that added to it, and `finish` whether it was a tap. */
  tracing({ extend, finish, cancel }) {
    const points = [];
    const add = (event) => {
      const point = this.view.toSheet([event.clientX, event.clientY]).map(rounded);
      return String(point) !== String(points.at(-1)) && points.push(point);
    };
    const isTap = () => Math.max(bounds(points).width, bounds(points).height) < TAP_PX * this.unit && length(points) < 2 * TAP_PX * this.unit;
    return {
      extend: (events) => extend(points, events.filter(add)),
      finish: () => {
        cancel();
        finish(points, isTap());
      },
      cancel,
    };
  }

  #writing({ pointerType }) {
    const pressures = pointerType === "pen" ? [] : undefined;
    const trail = this.trails.appendChild(svg("g", { class: "stroke" }));
    this.paper.classList.add("inked");
    return this.tracing({
      extend: (points, events) => {
        for (const { pressure } of events) pressures?.push(rounded(pressure || (pressures.at(-1) ?? 0.5)));
        trail.replaceChildren(...strokePaths({ points, pressures }));
      },
      cancel: () => {
        trail.remove();
        this.#showState();
      },
      finish: (points, isTap) => {
        if (isTap && this.onTap(points[0])) return;
        const ids = scratched([...this.strokesNear(bounds(points), ERASER_PX), ...this.sheet.all("typed").map(asLine)], points).map(({ id }) => id);
        if (ids.length) this.sheet.erase(ids);
        else this.sheet.write(points, pressures);
      },
    });
  }

  #erasing() {
    const [erased, reach] = [new Set(), ERASER_PX * this.unit];
    return this.tracing({
      extend: (points, events) => {
        const swept = densified(points.slice(-events.length - 1), reach / 2);
        const touches = (item) => swept.some((point) => (item.points ? distanceToPath(point, item.points) <= reach : within(point, boxOf(item))));
        for (const item of [...this.strokesNear(bounds(swept), reach), ...this.sheet.all("typed")]) if (touches(item)) erased.add(item.id);
        this.mark("erased", erased);
      },
      cancel: () => this.mark("erased", []),
      finish: () => this.sheet.erase([...erased]),
    });
  }

  #panning() {
    let [last, travelled] = [null, 0];
    return {
      extend: (events) => {
        const point = [events.at(-1).clientX, events.at(-1).clientY];
        const [dx, dy] = point.map((value, axis) => value - (last ?? point)[axis]);
        if (this.endless) this.view.pan(dx, dy);
        [last, travelled] = [point, travelled + Math.hypot(dx, dy)];
      },
      finish: () => travelled < 2 * TAP_PX && this.tool === "pan" && this.onTap(this.view.toSheet(last)),
      cancel: () => {},
    };
  }

  #wheel(event) {
    event.preventDefault();
    const [dx, dy] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? WHEEL.line : 1));
    const turn = Math.min(Math.max(dy, -WHEEL.most), WHEEL.most);
    if (event.ctrlKey || event.metaKey) this.view.scale(Math.exp(-turn * WHEEL.zoom), [event.clientX, event.clientY]);
    else if (event.shiftKey && !dx) this.view.pan(-dy, 0);
    else this.view.pan(-dx, -dy);
  }

  #draw({ added, removed }) {
    for (const { id } of removed) {
      this.drawn.get(id)?.remove();
      this.drawn.delete(id);
    }
    for (const item of added) if (item.kind === "stroke") this.drawn.set(item.id, this.#roomForStroke().appendChild(drawnStroke(item)));
    if (removed.length) for (const part of [...this.inkLayer.children]) if (!part.firstChild) part.remove();
    this.#showState();
    if (!this.endless && !this.sheet.strokes.length) this.view.set();
  }

  #roomForStroke() {
    const last = this.inkLayer.lastChild;
    return last?.childElementCount < STROKES_TOGETHER ? last : this.inkLayer.appendChild(svg("svg"));
  }

  #keepInView() {
    this.view.set();
    this.view.reveal(around(this.sheet.strokes.map(boxOf)));
  }

  #showState() {
    const enabled = { undo: this.sheet.canUndo, redo: this.sheet.canRedo, clear: this.sheet.placed.length > 0 };
    this.paper.classList.toggle("inked", enabled.clear);
    for (const button of this.paper.querySelectorAll("[data-action]")) button.disabled = !enabled[button.dataset.action];
  }
}
