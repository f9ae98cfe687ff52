// Searching the pages under review, and going to a hit.

import { post } from "../api.js";
import { $ } from "../dom.js";
import { startSearching } from "../search.js";
import { cutting, rectangle, sides, widened } from "./cuttings.js";
import { nearest, open } from "./model.js";
import { show } from "./question.js";
import { inTurn } from "./turns.js";

const PICTURED = 8; // hits; the server opens a page for each

async function go({ page, row, box }) {
  show(null);
  await open(page, (shown) => nearest(box, shown, (part) => part.row === row) ?? nearest(box, shown));
  $("#transcription").focus();
}

function picture({ page, box, line }) {
  const margin = Math.min(...sides(line)) / 6;
  return cutting(page, widened(line, margin), $("#query").clientWidth, 60, rectangle(widened(box, margin / 2), { class: "glyph" }));
}

async function* find(query) {
  const { hits, is_reading } = await post("review/search", { query });
  const shown = (hit, at) => ({ ...hit, picture: at < PICTURED && hit.has_ink && picture(hit), go: () => inTurn(() => go(hit)) });
  yield { hits: hits.map(shown), note: is_reading ? "Some pages have yet to be read." : "" };
}

export const beginSearching = startSearching({ find, read: async (strokes) => (await post("review/query", { strokes })).queries });
