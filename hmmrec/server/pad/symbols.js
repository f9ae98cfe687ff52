// The symbols of a reading, on the ink and in a list, and correcting them with pins.

import { post } from "./api.js";
import { openChooser } from "./chooser.js";
import { $, characters, counted, glyph, html, reporting, svg, toast } from "./dom.js";
import { placed, tapped } from "./placing.js";
import { writer } from "./writer.js";

const DOUBTFUL_BELOW = 0.7;
const PADDING_PX = 5;
const DOT_FOLLOWS_MS = 600; // a tap this soon after a stroke is the dot of an i, or a decimal point

export class Symbols {
  /** Each has the API's fields, and those that `placed` adds. */
  #symbols = [];
  #selected = [];
  #wroteAt = -Infinity;
  /** For each state that a correction made, a promise of its sample's path, and the pin that it replaced. */
  #lessons = new WeakMap();

  /** reread: asks for the ink to be read again. */
  constructor(surface, reread) {
    Object.assign(this, { surface, sheet: surface.sheet, reread });
    surface.onTap = (point) => this.#tap(point);
    surface.onCircle = (ids) => this.select(ids);
    surface.onResize = () => this.#draw();
    let newest = this.sheet.strokes.at(-1)?.id ?? 0;
    this.sheet.addEventListener("change", ({ detail }) => {
      const present = new Set(this.sheet.strokes.map((stroke) => stroke.id));
      if (present.has(newest + 1) && !present.has(newest + 2)) this.#wroteAt = performance.now();
      newest = Math.max(newest, this.sheet.strokes.at(-1)?.id ?? 0);
      this.#symbols = this.#symbols.filter((symbol) => symbol.ids.every((id) => present.has(id)));
      this.select([]);
      this.#draw();
      if (this.#lessons.has(detail.undone)) reporting(() => this.#unlearn(detail.undone))();
    });
    $("#group").onclick = reporting(async () => {
      const ids = this.#selected;
      if (await this.#try(ids, null)) this.sheet.repin(ids, [{ ids, label: null }]);
    });
    $("#erase-selected").onclick = () => this.sheet.erase(this.#selected);
    $("#deselect").onclick = () => this.select([]);
  }

  /** Show the symbols of a reading of the sheet as it now is, and grey the strokes that it leaves out. Null is no reading. */
  show(symbols) {
    this.#symbols = placed(symbols ?? [], this.sheet);
    const used = new Set(this.#symbols.flatMap((symbol) => symbol.ids));
    this.surface.mark("left-out", symbols ? this.sheet.strokes.map(({ id }) => id).filter((id) => !used.has(id)) : []);
    this.#symbols.sort((a, b) => a.strokes[0] - b.strokes[0]);
    this.#draw();
  }

  select(ids) {
    this.#selected = ids;
    this.surface.mark("selected", ids);
    $("#selection").hidden = !ids.length;
    $("#selected-count").textContent = counted(ids.length, "stroke");
  }

  #draw() {
    const { unit } = this.surface;
    const padding = PADDING_PX * unit;
    const standing = (symbol) => (symbol.pinned ? "pinned" : symbol.probability < DOUBTFUL_BELOW ? "doubtful" : "");
    const outline = (symbol) => {
      const { left, top, width, height } = symbol.box;
      const [x, y] = [left - padding, top - padding];
      return svg(
        "g",
        { class: `outline ${standing(symbol)}`, "data-label": symbol.label },
        svg("rect", { x, y, width: width + 2 * padding, height: height + 2 * padding, rx: padding }),
        svg("text", { x: x + unit, y: y - 4 * unit, "font-size": 12 * unit }, glyph(symbol.label).textContent),
      );
    };
    const button = (symbol) => {
      const name = `Change ${symbol.label}${standing(symbol) && `, ${standing(symbol)}`}`;
      const click = (event) => this.#correct(symbol, event.currentTarget.getBoundingClientRect());
      return html("button", { class: standing(symbol), "aria-label": name, title: name, click }, glyph(symbol.label));
    };
    this.surface.underlay.replaceChildren(...this.#symbols.map(outline));
    $("#symbols").replaceChildren(...this.#symbols.map(button));
    $("#symbols-part").hidden = !this.#symbols.length;
  }

  #tap(point) {
    if (this.surface.tool === "select") {
      const id = this.surface.strokeAt(point, 14)?.id;
      const others = this.#selected.filter((selected) => selected !== id);
      this.select(id === undefined ? [] : others.length < this.#selected.length ? others : [...others, id]);
      return true;
    }
    const symbol = performance.now() - this.#wroteAt > DOT_FOLLOWS_MS && tapped(this.#symbols, point, this.surface.unit);
    if (symbol) {
      const [left, top] = this.surface.toWindow([symbol.box.left, symbol.box.top]);
      const [right, bottom] = this.surface.toWindow([symbol.box.right, symbol.box.bottom]);
      this.#correct(symbol, { left, top, right, bottom }, point);
    }
    return Boolean(symbol);
  }

  /** tap: the point that was tapped, if the symbol was chosen on the ink. */
  #correct(symbol, anchor, tap = null) {
    const { ids, joined } = symbol;
    openChooser(symbol, anchor, {
      choose: reporting((label) => (joined ? this.#relabelJoined(joined, label) : this.#relabel(ids, label))),
      unpin: () => (joined ? this.sheet.labelJoined(joined, null) : this.sheet.repin(ids, [])),
      dot: tap && (() => this.sheet.add([tap])),
      split: () => this.sheet.repin(ids, ids.map((id) => ({ ids: [id], label: null }))),
      erase: () => this.sheet.erase(ids),
    });
  }

  /** Throw if the server refuses a pin, which would spoil every later reading. Tell if the strokes are still there. */
  async #try(ids, label) {
    const strokes = this.sheet.numbers(ids).map((number) => this.sheet.strokes[number].points);
    await post("recognize", { strokes, pins: [{ strokes: [...strokes.keys()], label }] });
    return this.sheet.numbers(ids).length === ids.length;
  }

  async #relabel(ids, label) {
    if (!characters.has(label) && !(await this.#try(ids, label))) return;
    const earlier = this.sheet.pins.find((pin) => pin.label && !("place" in pin) && String(pin.ids) === String(ids));
    this.sheet.repin(ids, [{ ids, label }]);
    if (writer.name === null) return;
    const lesson = writer.learn(this.sheet.request().strokes, label, this.sheet.numbers(ids));
    this.#lessons.set(this.sheet.state, { lesson, earlier });
    await lesson;
    toast(`Learned ${label} for ${writer.name}. Undo takes it back.`);
  }

  /** A profile does not learn from this, since its sample would hold the ink of both symbols. */
  async #relabelJoined(joined, label) {
    if (characters.has(label) || (await this.#try([joined.id], label))) this.sheet.labelJoined(joined, label);
  }

  async #unlearn(state) {
    const { lesson, earlier } = this.#lessons.get(state);
    const [{ strokes }, numbers] = [this.sheet.request(), this.sheet.numbers(earlier?.ids ?? [])];
    this.#lessons.delete(state);
    const sample = await lesson;
    if (earlier && sample.startsWith(`${writer.path()}/`)) await writer.learn(strokes, earlier.label, numbers);
    else await writer.forget(sample);
    this.reread();
  }
}
