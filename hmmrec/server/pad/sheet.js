// The ink on one surface, with its pins and its history.
//
// A stroke is {id, points}, and a pin {ids, label}. A state is never changed, so that undoing is going back to one.
// A pin with a `place` labels only that one of the symbols which are joined in its one stroke.

import { recall, remember, toast } from "./dom.js";

const STEPS_KEPT = 200;

const isJoined = (pin) => "place" in pin;
const isPoint = (point) => Array.isArray(point) && point.length === 2 && point.every(Number.isFinite);

function restored(key) {
  try {
    const { strokes, pins } = recall(key);
    const ids = new Set(strokes.map((stroke) => stroke.id));
    const sound = strokes.every(({ id, points }) => Number.isInteger(id) && points.length && points.every(isPoint));
    if (sound) return { strokes, pins: pins.filter((pin) => pin.ids.every((id) => ids.has(id))) };
  } catch {
    // Nothing was kept, or not by this version of the page.
  }
  return { strokes: [], pins: [] };
}

/** Sends "change" after every change. Its `detail.undone` is the state that an undo has left. */
export class Sheet extends EventTarget {
  #key;
  #past = [];
  #future = [];
  #nextId;

  /** key: under which the ink is kept across reloads, if any. */
  constructor(key = null) {
    super();
    this.#key = key;
    this.state = restored(key);
    this.#nextId = this.strokes.reduce((most, stroke) => Math.max(most, stroke.id), 0) + 1;
  }

  get strokes() { return this.state.strokes; }
  get pins() { return this.state.pins; }
  get canUndo() { return this.#past.length > 0; }
  get canRedo() { return this.#future.length > 0; }

  /** The strokes and pins as the API takes them. */
  request() {
    const [whole, joined] = [this.pins.filter((pin) => !isJoined(pin)), this.pins.filter(isJoined)];
    return {
      strokes: this.strokes.map((stroke) => stroke.points),
      pins: whole.map(({ ids, label }) => ({ strokes: this.numbers(ids), label })),
      joined_labels: joined.map(({ ids, place, label }) => ({ stroke: this.numbers(ids)[0], place, label })),
    };
  }

  numbers(ids) {
    return this.strokes.flatMap((stroke, number) => (ids.includes(stroke.id) ? [number] : []));
  }

  add(points) {
    this.#commit([...this.strokes, { id: this.#nextId++, points }], this.pins);
  }

  replace(paths) {
    this.#commit(paths.map((points) => ({ id: this.#nextId++, points })), []);
  }

  erase(ids) {
    this.#commit(this.strokes.filter((stroke) => !ids.includes(stroke.id)), this.#pinsApartFrom(ids));
  }

  /** Put new pins, or none, in place of all that touch these strokes. */
  repin(ids, pins) {
    this.#commit(this.strokes, [...this.#pinsApartFrom(ids), ...pins]);
  }

  /** Give a label to one of the symbols that are joined in a stroke, or with null take it away. */
  labelJoined({ id, place }, label) {
    const others = this.pins.filter((pin) => !pin.ids.includes(id) || (isJoined(pin) && pin.place !== place));
    this.#commit(this.strokes, label === null ? others : [...others, { ids: [id], place, label }]);
  }

  undo() {
    if (!this.canUndo) return;
    this.#future.push(this.state);
    this.#become(this.#past.pop(), { undone: this.state });
  }

  redo() {
    if (!this.canRedo) return;
    this.#past.push(this.state);
    this.#become(this.#future.pop());
  }

  /** Empty the sheet, and its history too. */
  reset() {
    [this.#past, this.#future] = [[], []];
    this.#become({ strokes: [], pins: [] });
  }

  #pinsApartFrom(ids) {
    return this.pins.filter((pin) => !pin.ids.some((id) => ids.includes(id)));
  }

  #commit(strokes, pins) {
    this.#past = [...this.#past.slice(-STEPS_KEPT), this.state];
    this.#future = [];
    this.#become({ strokes, pins });
  }

  #become(state, detail = {}) {
    this.state = state;
    this.dispatchEvent(new CustomEvent("change", { detail }));
    if (this.#key && !remember(this.#key, state)) toast("The browser cannot keep this ink across a reload.");
  }
}
