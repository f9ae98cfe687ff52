// All that the open page says, from its scans and its ink, with the user's corrections; and the span that is chosen.

import { around, asBox, boxOf, made, onScan, sides } from "../ink/items.js";
import { sheet } from "./desk.js";
import { reading } from "./reading.js";

export const DOUBTFUL_BELOW = { span: 0.6, symbol: 0.7 };
export const DRAWN = { figure: "figure", unread: "unread writing" };
export const LEFT_OUT = ["mark", "crossed-out"];

export const spansOf = (block) => [...block.lines, ...block.rows.flat()].flat();
/** Return the typed line that a span is in, if any. */
export const typedItem = ({ strokes: [id] }) => (sheet.items.get(id)?.kind === "typed" ? sheet.items.get(id) : undefined);
export const boxOfSpan = (span) => (span.scan ? onScan(sheet.items.get(span.scan), span.box) : typedItem(span) ? boxOf(typedItem(span)) : asBox(span.box));
export const isDoubtful = (span) => span.drawn === "unread" || (!span.drawn && span.probability < DOUBTFUL_BELOW.span && !isSettled(span));
/** Tell whether a span follows the one before it with no space. */
export const clings = (span) => span.attached || (!span.formula && /^[.,;:?!)]+$/.test(span.text));

/** Tell whether the user has corrected a symbol of a formula, and none of the others is in doubt. */
function isSettled({ strokes, symbols = [] }) {
  const named = sheet.touching(strokes, "pin").flatMap(({ ids, label }) => (label ? ids : []));
  return named.length > 0 && symbols.every((own) => own.probability >= DOUBTFUL_BELOW.symbol || own.strokes.some((id) => named.includes(id)));
}

/** Return a span for what is kept as drawn, so that it can be chosen and given a text. */
const unspelt = (fields) => ({ text: "", formula: true, strokes: [], probability: 1, alternatives: [], ...fields });

const scanned = new WeakMap();

/** from: the sheet that the scan is on. */
export function scanBlocks(scan, from = sheet) {
  const transcript = from.all("transcript").find((own) => own.scan === scan.id);
  const amendments = from.all("amendment").filter((own) => own.scan === scan.id);
  const sources = [transcript, ...amendments].map((own) => own?.id).join();
  if (scanned.get(scan)?.sources === sources) return scanned.get(scan).blocks;
  const placed = (span, place) => {
    const amendment = amendments.findLast((own) => own.place === place);
    const own = amendment ? { ...amendment.span, box: span.box } : span;
    return { ...own, strokes: [], scan: scan.id, place, key: `${scan.id}-${place}-${amendment?.id}` };
  };
  const blocks = (transcript?.blocks ?? []).map((given, at) => {
    const line = (spans, number) => spans.map((span, place) => placed(span, `${at}.${number}.${place}`)).filter(({ text }) => text);
    const rows = (given.rows ?? []).map((row, number) => row.map((cell, column) => line(cell, `${number}.${column}`)));
    const block = { marker: "", tags: [], ...given, strokes: [], scan: scan.id, on: scan.id, lines: given.lines.map(line), rows };
    const isKept = (_, number) => block.lines[number]?.length;
    if (!DRAWN[block.kind]) return { ...block, lines: block.lines.filter(isKept), tags: block.tags.filter(isKept) };
    const span = placed(unspelt({ drawn: block.kind, box: block.box }), String(at));
    return span.drawn ? { ...block, span } : { ...block, kind: span.formula ? "formula" : "paragraph", lines: [span.text ? [span] : []] };
  });
  scanned.set(scan, { sources, blocks });
  return blocks;
}

/** Return the blocks of the scans and of the ink, from the top down. Ink that lies on a scan gets its id as `on`. */
function merged(scans, written) {
  const middle = ({ top, bottom }) => (top + bottom) / 2;
  const blocks = [];
  for (const scan of scans) {
    const [frame, own] = [boxOf(scan), scanBlocks(scan).filter((block) => block.span || spansOf(block).length)];
    const takeWhere = (test) => {
      const taken = written.filter(({ box }) => test(asBox(box)));
      written = written.filter((block) => !taken.includes(block));
      return taken;
    };
    blocks.push(...takeWhere((box) => middle(box) < frame.top));
    for (const block of takeWhere((box) => middle(box) < frame.bottom && box.left < frame.right && box.right > frame.left)) {
      const next = own.findIndex((other) => other.scan && onScan(scan, other.box).top > middle(asBox(block.box)));
      own.splice(next < 0 ? own.length : next, 0, { ...block, on: scan.id });
    }
    blocks.push(...own);
  }
  return [...blocks, ...written];
}

/** Sends "change" when the blocks are new, and then "choose" whenever the `chosen` span may be another. */
class Transcript extends EventTarget {
  blocks = [];
  spans = [];
  chosen = null;
  #byStroke = new Map();
  #anchor = null;

  start() {
    reading.addEventListener("read", () => this.#gather());
    sheet.addEventListener("change", ({ detail: { added, removed, cause } }) => {
      const written = added.findLast(({ kind }) => kind === "stroke" || kind === "typed");
      if (cause === "load" || (written && cause !== "elsewhere" && !removed.some(({ id }) => id === written.id))) this.#anchor = written && { id: written.id };
      if ([...added, ...removed].some((item) => item.kind === "scan" || item.scan)) this.#gather();
      const read = cause === "aside" && added.find(({ kind }) => kind === "transcript");
      if (read && !this.chosen) this.choose(this.spans.find(({ scan, text }) => scan === read.scan && text)); // so that a photographed problem gets its answer
    });
    const newest = [...sheet.all("typed"), ...sheet.strokes].at(-1);
    this.#anchor = newest && { id: newest.id };
    this.#gather();
  }

  /** Return the span that a stroke or a typed line is in. */
  spanOf(id) {
    return this.#byStroke.get(id);
  }

  /** Choose a span, or none. The choice follows its ink when that is read again. */
  choose(span) {
    this.#anchor = span && (span.scan ? { scan: span.scan, place: span.place } : { id: span.strokes[0], key: span.key, ids: span.key ? null : span.strokes });
    this.#find();
  }

  /** Choose some strokes, however they were read. */
  chooseStrokes(ids) {
    const span = this.spanOf(ids[0]);
    this.choose(String(span?.strokes) === String(ids) ? span : unspelt({ strokes: ids }));
  }

  /** Return the items by which the user has said what a span is. */
  correctionsOf(span) {
    return span.scan ? sheet.all("amendment").filter(({ scan, place }) => scan === span.scan && place === span.place) : sheet.touching(span.strokes, "correction");
  }

  /** Ink is erased instead. */
  canLeaveOut(span) {
    return Boolean(span.scan || typedItem(span));
  }

  /** Take a typed line, or a span of a scan, out of the document. */
  leaveOut(span) {
    if (span.scan) this.correct(span, unspelt({ formula: false }));
    else if (typedItem(span)) sheet.erase(span.strokes);
  }

  /** Say what a span is. `spelt` is the server's span for the new text. */
  correct(span, spelt) {
    const [{ text, formula }, typed] = [spelt, sheet.items.get(span.strokes[0])];
    if (span.scan) sheet.change([made("amendment", { scan: span.scan, place: span.place, span: spelt })], this.correctionsOf(span));
    else if (typed?.kind === "typed") sheet.change([{ ...typed, text, formula }]);
    else if (span.strokes.every((id) => sheet.items.has(id))) sheet.change([made("correction", { ids: span.strokes, text, formula })], this.correctionsOf(span));
    if (this.#anchor?.ids) this.#anchor = { id: this.#anchor.id };
  }

  #gather() {
    const withSpan = (block) => {
      const { kind, strokes, box } = block;
      return DRAWN[kind] ? { ...block, span: unspelt({ drawn: kind, strokes, box, key: `${kind}-${strokes}-${box}` }) } : block;
    };
    const scans = sheet.all("scan").toSorted((a, b) => a.y - b.y);
    this.blocks = merged(scans, reading.blocks.map(withSpan));
    this.spans = this.blocks.flatMap((block) => block.span ?? spansOf(block));
    const chosen = this.chosen;
    this.#byStroke = new Map();
    for (const span of this.spans) for (const id of span.strokes) if (span.formula || !this.#byStroke.has(id)) this.#byStroke.set(id, span);
    const survivor = chosen?.strokes.findLast((id) => sheet.items.has(id));
    const isLost = this.#anchor?.id !== undefined && !sheet.items.has(this.#anchor.id);
    if (isLost && survivor !== undefined) this.#anchor = { id: survivor };
    this.dispatchEvent(new Event("change"));
    this.#find(chosen);
  }

  /** before: stays chosen, with what has become of it, while the newest stroke is in no span. */
  #find(before = null) {
    const { id, key, ids, scan, place } = this.#anchor ?? {};
    const strokes = ids?.map((own) => sheet.items.get(own));
    if (scan) this.chosen = this.spans.find((span) => span.scan === scan && span.place === place) ?? null;
    else if (strokes?.every(Boolean)) this.chosen = unspelt({ strokes: ids, box: sides(around(strokes.map(boxOf))) });
    else this.chosen = (key && this.spans.find((span) => span.key === key)) ?? this.spanOf(id) ?? (this.#anchor && this.spanOf(before?.strokes[0])) ?? null;
    this.dispatchEvent(new Event("choose"));
  }
}

export const transcript = new Transcript();
