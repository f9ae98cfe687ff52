// What the review knows: the server's state, the page that is shown, and the part of it that is chosen.

import { get, post } from "../api.js";

/** chosen: {row, span, glyph}, of which the later ones may be missing, or {area}. offer: for the twins of a correction. */
export const model = { state: null, page: null, chosen: null, offer: null, isAdding: false };

const listeners = [];
export const onChange = (listener) => listeners.push(listener);

export function change(fields) {
  Object.assign(model, fields);
  for (const listener of listeners) listener();
}

export const choose = (chosen) => change({ chosen, isAdding: false });
export const chosenRow = () => model.page?.rows[model.chosen?.row];
export const chosenSpan = () => chosenRow()?.spans[model.chosen.span];
export const chosenGlyph = () => chosenSpan()?.glyphs[model.chosen.glyph];
export const chosenBox = () => model.chosen?.area ?? (chosenSpan() ?? chosenRow())?.box;

/** Return each part of a page that can be chosen, in reading order. A typed line and a figure are one part each. */
export function parts(page = model.page) {
  return page.rows.flatMap((line, row) => {
    const spans = line.spans.map(({ box, has_ink, is_doubtful }, span) => has_ink && { row, span, box, is_doubtful }).filter(Boolean);
    return spans.length || line.cell ? spans : [{ row, box: line.box, is_doubtful: line.kind === "unread" }];
  });
}

const placeOf = (part) => (part ? { row: part.row, span: part.span } : null);
const isAfter = (one, other) => one.row > other.row || (one.row === other.row && (one.span ?? -1) > (other.span ?? -1));
const middle = (box) => [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];

/** Return the part of a page that is nearest to a box. */
export function nearest(box, page = model.page, isWanted = () => true) {
  const [x, y] = middle(box);
  const distance = (part) => Math.hypot(middle(part.box)[0] - x, middle(part.box)[1] - y);
  return placeOf(parts(page).filter(isWanted).sort((one, other) => distance(one) - distance(other))[0]);
}

/** Show a page. pick: gives the part of it to choose. */
export async function open(number, pick = () => null) {
  const page = await get(`review/pages/${number}`);
  change({ page, chosen: pick(page), isAdding: false });
}

/** Take the server's state, and the shown page again if that has changed. */
export async function update(state) {
  state ??= await get("review/state");
  const { page } = model;
  const isStale = state.pages.length && state.pages[page?.number ?? 0].version !== page?.version;
  model.state = state;
  const box = chosenBox();
  if (isStale) await open(page?.number ?? 0, (fresh) => (box ? nearest(box, fresh) : null));
  else change({});
}

/** Choose the next part in a direction, on this page or a later one. Tell whether there was one. */
export async function advance(direction, onlyDoubts) {
  const wanted = (page) => parts(page).filter((part) => part.is_doubtful || !onlyDoubts);
  const end = (found) => placeOf(direction > 0 ? found[0] : found.at(-1));
  const from = model.chosen?.area ? nearest(model.chosen.area) : model.chosen;
  const here = end(wanted(model.page).filter((part) => !from || (direction > 0 ? isAfter(part, from) : isAfter(from, part))));
  if (here) return choose(here), true;
  const { pages } = model.state;
  for (let step = 1; step <= pages.length; step++) {
    const next = model.page.number + direction * step;
    const number = onlyDoubts ? (next + pages.length) % pages.length : next;
    if (pages[number] && (pages[number].doubts || !onlyDoubts)) return await open(number, (page) => end(wanted(page))), true;
  }
  return false;
}

/** Have the server correct the chosen part, or the one in `fields`. Return its notes. */
export async function edit(act, fields = {}) {
  const { page, chosen } = model;
  const [box, wanted] = [chosenBox(), { page: page.number, version: page.version, act, ...chosen, ...fields }];
  const reply = await post("review/edit", wanted);
  const row = wanted.row + ({ up: -1, down: 1, add: 1 }[act] ?? 0);
  const isInPlace = ["up", "down", "add"].includes(act) && reply.page.rows[row];
  let next = box ? nearest(box, reply.page, (part) => !isInPlace || part.row === row) : null;
  if (wanted.glyph !== undefined && ["type", "confirm"].includes(act) && wanted.text !== "") next = chosen;
  change({ state: reply.state, page: reply.page, offer: reply.offer, chosen: next, isAdding: false });
  return reply.notes;
}
