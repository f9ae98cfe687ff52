// The items on one surface, and the history of their changes.

import { within } from "./geometry.js";
import { boxOf, byId, made, around } from "./items.js";

const STEPS_KEPT = 200;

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

  /** Return the items of a kind, oldest first. */
  all(kind) {
    if (!this.#kinds.has(kind)) this.#kinds.set(kind, [...this.items.values()].filter((item) => item.kind === kind).sort(byId));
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
    this.#apply(step.removed, step.added, "undo", step);
  }

  redo() {
    const step = this.#future.pop();
    if (!step) return;
    this.#past.push(step);
    this.#apply(step.added, step.removed, "redo", step);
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
