// Keeping the server's copy of the open page up to date, by sending it only what has changed.

import { isAway, post, whenBack } from "../api.js";
import { $, reporting, sentence } from "../dom.js";
import { guessedBox, newId, sides } from "../ink/items.js";
import { writer } from "../writer.js";
import { sheet, surface } from "./desk.js";

const POINTS_AT_ONCE = 60_000; // well within the server's limit on a body
const KINDS = ["stroke", "pin", "correction", "typed"];
const LOST = 409;
const REST_MS = 2000; // after this long without the pen, the new lines are read again with those around them

/** Return as many strokes as one request takes. */
function firstOf(strokes) {
  let room = POINTS_AT_ONCE;
  return strokes.filter(({ points }, at) => (room -= points.length) > 0 || !at);
}

const sendChange = (own, strokes, fields) =>
  post("pad/change", {
    ...fields,
    strokes: strokes.map(({ id, points }) => ({ id, points })),
    pins: own.all("pin").map(({ ids, label, place }) => ({ ids, label, place })),
    corrections: own.all("correction").map(({ ids, text, formula }) => ({ ids, text, formula })),
    typed: own.all("typed").map((item) => ({ id: item.id, text: item.text, formula: item.formula, box: sides(guessedBox(item)) })),
    profile: writer.name,
  });

function withSpans(blocks, spanOf) {
  const line = (keys) => keys.map(spanOf);
  return blocks.map((block) => ({ ...block, lines: block.lines.map(line), rows: block.rows.map((row) => row.map(line)) }));
}

/** Return the blocks of a sheet that is not the open one. Only one is to be read at a time. */
export async function readAside(other) {
  let [rest, reply] = [other.strokes, { revision: 0 }];
  do {
    const strokes = firstOf(rest);
    rest = rest.slice(strokes.length);
    reply = await sendChange(other, strokes, { notebook: `${reading.notebook}-aside`, revision: reply.revision, more: rest.length > 0 });
  } while (rest.length);
  return withSpans(reply.blocks, (key) => ({ ...reply.spans[key], key: `aside-${key}` }));
}

/** Sends "read" when `blocks` are new. They hold their spans, each of which has a `key` and is never changed. */
class Reading extends EventTarget {
  blocks = [];
  /** Why the page could not be read, if so. */
  problem = "";
  notebook = `${newId()}-${Math.random()}`;
  #sent = new Map();
  #spans = new Map();
  #revision = 0;
  #edition = 0;
  #isStale = false;
  #isRunning = false;
  #needsReview = false;
  #timer;
  #shown = "";

  start() {
    sheet.addEventListener("change", ({ detail: { added, removed, cause } }) => {
      if (cause === "load") this.#show([]);
      if (cause === "load") this.afresh();
      else if ([...added, ...removed].some(({ kind }) => KINDS.includes(kind))) this.#update();
    });
    for (const type of ["pointerdown", "pointermove"]) surface.element.addEventListener(type, ({ buttons }) => buttons && this.#reviewAtRest());
    writer.addEventListener("change", () => this.afresh());
    this.afresh();
  }

  /** Have the whole page read again. */
  afresh() {
    [this.#sent, this.#revision, this.#edition] = [new Map(), 0, this.#edition + 1];
    this.#update();
  }

  /** Wait until all that is on the sheet has been read, or has failed to be. */
  async finished() {
    if (this.#isRunning) await new Promise((resolve) => this.addEventListener("finish", resolve, { once: true }));
  }

  #reviewAtRest() {
    clearTimeout(this.#timer);
    if (this.#needsReview) this.#timer = setTimeout(() => this.#isRunning || this.#update(true), REST_MS);
  }

  /** One request is under way at a time, and the next takes all that has changed meanwhile. */
  async #update(review = false) {
    this.#isStale = true;
    if (!review) $("#document").ariaBusy = "true";
    if (this.#isRunning) return;
    this.#isRunning = true;
    let problem = "";
    while (this.#isStale) {
      this.#isStale = false;
      const edition = this.#edition;
      try {
        await this.#exchange(review);
        problem = "";
      } catch (error) {
        if (edition === this.#edition) [this.#sent, this.#revision, this.#edition] = [new Map(), 0, edition + 1];
        if (isAway(error)) await whenBack();
        if (isAway(error) || error.status === LOST) this.#isStale = true;
        else problem = error.message;
        if (error.status === 404) reporting(() => writer.refresh())();
      }
      review = false;
    }
    this.#reviewAtRest();
    this.#isRunning = false;
    $("#document").ariaBusy = "false";
    $("#reading-problem").textContent = sentence(problem);
    $("#reading-problem").hidden = !problem;
    this.problem = problem;
    this.dispatchEvent(new Event("finish"));
  }

  async #exchange(review) {
    this.#needsReview = false;
    const [edition, sent] = [this.#edition, this.#sent];
    const changed = sheet.strokes.filter((stroke) => sent.get(stroke.id) !== stroke);
    const strokes = firstOf(changed);
    const erased = [...sent.keys()].filter((id) => !sheet.items.has(id));
    const reply = await sendChange(sheet, strokes, { notebook: this.notebook, revision: this.#revision, erased, more: strokes.length < changed.length, review });
    if (edition !== this.#edition) return;
    for (const id of erased) sent.delete(id);
    for (const stroke of strokes) sent.set(stroke.id, stroke);
    this.#revision = reply.revision;
    if (!reply.blocks) return void (this.#isStale = true);
    this.#needsReview = reply.needs_review;
    const [known, before] = [this.#spans, this.#shown];
    this.#shown = JSON.stringify(reply.blocks);
    if (review && this.#shown === before) return;
    this.#spans = new Map();
    const span = (key) => this.#spans.set(key, key in reply.spans ? { ...reply.spans[key], key: `${edition}-${key}` } : known.get(key)).get(key);
    this.#show(withSpans(reply.blocks, span));
  }

  #show(blocks) {
    this.blocks = blocks;
    this.dispatchEvent(new Event("read"));
  }
}

export const reading = new Reading();
