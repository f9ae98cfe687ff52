// The items on one surface, and the history of their changes.

import { within } from "./geometry.js";
import { areRivals, around, boxOf, byId, made, moved } from "./items.js";

const STEPS_KEPT = 200;
const SAYINGS = ["pin", "correction"];

/** Tell whether two boxes lie too far apart to be parts of one line. */
function areParted(a, b) {
  const height = Math.max(a.height, b.height);
  return Math.max(a.top - b.bottom, b.top - a.bottom) > height / 2 || Math.max(a.left - b.right, b.left - a.right) > 3 * height;
}

/**
 * Sends "change" after every change. Its detail has the `added` and the `removed` items (a moved one is in both), and
 * a `cause`: "edit", "undo", "redo", "aside" (outside the history), "load" or "elsewhere" (in another tab).
 */
export class Sheet extends EventTarget {
  items = new Map();
  #kinds = new Map();
  #past = [];
  #future = [];

  get strokes() { return this.all("stroke"); }
  get canUndo() { return this.#past.length > 0; }
  get canRedo() { return this.#future.length > 0; }

  /** Return the items of a kind, oldest first. Of rivals, which two tabs can make, only the newest counts. */
  all(kind) {
    if (!this.#kinds.has(kind)) {
      const items = [...this.items.values()].filter((item) => item.kind === kind).sort(byId);
      this.#kinds.set(kind, SAYINGS.includes(kind) ? items.filter((item) => !items.some((own) => own.id > item.id && areRivals(own, item))) : items);
    }
    return this.#kinds.get(kind);
  }

  /** The items that can be seen, and so selected. */
  get placed() { return [...this.all("scan"), ...this.all("typed"), ...this.strokes]; }

  /** Return some strokes, with the pins among them, as the API takes them. */
  request(ids = this.strokes.map(({ id }) => id)) {
    const pins = this.all("pin").filter((pin) => pin.ids.every((id) => ids.includes(id)));
    const numbers = (pin) => pin.ids.map((id) => ids.indexOf(id));
    return {
      strokes: ids.map((id) => this.items.get(id).points),
      pins: pins.filter((pin) => !("place" in pin)).map((pin) => ({ strokes: numbers(pin), label: pin.label })),
      joined_labels: pins.filter((pin) => "place" in pin).map((pin) => ({ stroke: numbers(pin)[0], place: pin.place, label: pin.label })),
    };
  }

  /** Return the items of some kinds that speak of any of these strokes. */
  touching(ids, ...kinds) {
    const wanted = new Set(ids);
    return kinds.flatMap((kind) => this.all(kind)).filter((item) => item.ids.some((id) => wanted.has(id)));
  }

  /** Add a stroke. Writing within corrected ink changes what that says, so it ends the correction. */
  write(points, pressures) {
    const stroke = made("stroke", pressures ? { points, pressures } : { points });
    const { left, top, right, bottom } = boxOf(stroke);
    const middle = [(left + right) / 2, (top + bottom) / 2];
    const covers = ({ ids }) => within(middle, around(ids.flatMap((id) => this.items.get(id) ?? []).map(boxOf)));
    this.change([stroke], this.all("correction").filter(covers));
  }

  /** Move some items. A pin or a correction ends if that tears its strokes apart. */
  move(ids, offset) {
    const items = new Map(ids.map((id) => [id, moved(this.items.get(id), offset)]));
    const isTorn = (saying) => {
      const [gone, rest] = [true, false].map((goes) => saying.ids.filter((id) => items.has(id) === goes && this.items.has(id)));
      const box = (own, from) => around(own.map((id) => boxOf(from.get(id))));
      return rest.length > 0 && areParted(box(gone, items), box(rest, this.items));
    };
    this.change([...items.values()], this.touching(ids, ...SAYINGS).filter(isTorn));
  }

  erase(ids) {
    this.change([], [...ids.flatMap((id) => this.items.get(id) ?? []), ...this.touching(ids, "pin", "correction")]);
  }

  /** Put new pins, or none, in place of all pins and corrections that touch these strokes. Return the step. */
  repin(ids, pins) {
    return this.change(pins.map((pin) => made("pin", pin)), this.touching(ids, "pin", "correction"));
  }

  /** Give a label to one of the symbols that are joined in a stroke, or with null take it away. */
  labelJoined({ id, place }, label) {
    const earlier = this.touching([id], "pin").filter((pin) => (pin.place ?? place) === place);
    this.change(label === null ? [] : [made("pin", { ids: [id], place, label })], earlier);
  }

  /** Add and remove items, as one step that can be undone, and return the step. An added item replaces any of its id. */
  change(added, removed = [], cause = "edit") {
    const step = { added, removed: [...new Set([...removed, ...added].flatMap(({ id }) => this.items.get(id) ?? []))] };
    if (!step.added.length && !step.removed.length) return step;
    if (cause === "edit") [this.#past, this.#future] = [[...this.#past.slice(-STEPS_KEPT), step], []];
    this.#apply(step.added, step.removed, cause, step);
    return step;
  }

  undo() {
    const step = this.#past.pop();
    if (!step) return;
    this.#future.push(step);
    step.added = this.#displaced(step.removed, step.added);
    this.#apply(step.removed, step.added, "undo", step);
  }

  redo() {
    const step = this.#future.pop();
    if (!step) return;
    this.#past.push(step);
    step.removed = this.#displaced(step.added, step.removed);
    this.#apply(step.added, step.removed, "redo", step);
  }

  /** Return what must go when some items come back: those that `go` anyway, and any rivals made since in another tab. */
  #displaced(back, go) {
    const rivals = back.filter(({ kind }) => SAYINGS.includes(kind)).flatMap((item) => this.all(item.kind).filter((own) => areRivals(own, item)));
    return [...new Set([...go, ...back, ...rivals].flatMap(({ id }) => this.items.get(id) ?? []))];
  }

  /** Hold these items alone, with no history. */
  load(items = []) {
    [this.#past, this.#future] = [[], []];
    this.#apply(items, [...this.items.values()], "load");
  }

  #apply(added, removed, cause, step) {
    for (const { id } of removed) this.items.delete(id);
    for (const item of added) this.items.set(item.id, item);
    for (const { kind } of [...added, ...removed]) this.#kinds.delete(kind);
    this.dispatchEvent(new CustomEvent("change", { detail: { added, removed, cause, step } }));
  }
}
