// Searching all the pages of this browser, and going to a hit.

import { get, isAway, post } from "../api.js";
import { $, counted } from "../dom.js";
import { Sheet } from "../ink/sheet.js";
import { startSearching } from "../search.js";
import { writer } from "../writer.js";
import { sheet, view } from "./desk.js";
import { keepIndex, keptIndex, stampOf } from "./indexes.js";
import { openPage, pages } from "./pages.js";
import { readAside, reading } from "./reading.js";
import { storedItems, storedPages } from "./storage.js";
import { boxOfSpan, scanBlocks, transcript } from "./transcript.js";

const [AT_ONCE, MOST_HITS] = [100, 50]; // pages in a request, well within the server's limit on a body; hits

/** The indexes that have been made or looked for since the box was opened, by the id of their page. */
let indexes = new Map();
let queue = Promise.resolve();
let server = null;

/** Return a page's index, reading the page if it must. */
async function indexOf({ id }, mayRead) {
  const isOpen = id === pages.current.id;
  const items = isOpen ? [...sheet.items.values()] : await storedItems(id);
  const stamp = stampOf(items, [server.version, server.model, writer.name]);
  const kept = await keptIndex(id, stamp);
  if (kept || !mayRead) return kept;
  const own = new Sheet();
  own.load(items);
  if (isOpen) await reading.finished();
  const written = isOpen && !reading.problem ? reading.blocks : await readAside(own);
  const lines = [...own.all("scan").flatMap((scan) => scanBlocks(scan, own)), ...written].flatMap((block) => [...block.lines, ...block.rows.flat()]);
  const { index } = await post("pad/index", { lines: lines.map((line) => line.map(({ mathml, halves, ...span }) => span)) });
  const brief = ({ text, mathml, box, strokes, scan, place, key }) => ({ text, mathml, box, strokes: strokes.slice(0, 1), scan, place, key });
  const entry = { id, stamp, index, lines: lines.map((line) => line.map(brief)) };
  await keepIndex(entry);
  return entry;
}

async function go(id, span) {
  await openPage(id);
  if (id !== pages.current.id || !sheet.items.has(span.scan ?? span.strokes[0])) throw new Error("that has been erased in another tab");
  view.reveal(boxOfSpan(span));
  transcript.choose(span);
}

async function hitsIn(found, query) {
  const hits = [];
  for (let start = 0; start === 0 || start < found.length; start += AT_ONCE) {
    const some = found.slice(start, start + AT_ONCE);
    for (const { page, line, place, score } of (await post("pad/search", { query, indexes: some.map(({ index }) => index) })).hits) {
      const { id, name, lines } = some[page];
      hits.push({ name, spans: lines[line], place, score, go: () => go(id, lines[line][place]) });
    }
  }
  return hits;
}

/** The pages that have an index are searched at once. The others are then read one by one, the newest first. */
async function* find(query) {
  server ??= await get("status");
  const all = (await storedPages()).reverse().sort((a, b) => (b.id === pages.current.id) - (a.id === pages.current.id));
  const [ready, unread, failed, known] = [[], [], [], indexes];
  for (const page of all) {
    if (!known.has(page.id)) known.set(page.id, await indexOf(page, false));
    if (known.get(page.id)) ready.push({ ...known.get(page.id), name: page.name });
    else unread.push(page);
  }
  const hits = await hitsIn(ready, query);
  for (;;) {
    const note = unread.length ? `Reading ${counted(unread.length, "more page")}…` : failed.join(" ");
    yield { hits: hits.sort((a, b) => b.score - a.score).slice(0, MOST_HITS), note };
    const page = unread.shift();
    if (!page) return;
    try {
      known.set(page.id, await (queue = queue.catch(() => {}).then(() => indexOf(page, true))));
      hits.push(...(await hitsIn([{ ...known.get(page.id), name: page.name }], query)));
    } catch (error) {
      if (isAway(error)) throw error;
      failed.push(`“${page.name}” was not searched: ${error.message}.`);
    }
  }
}

export function startFinding() {
  const open = startSearching({ find, read: async (strokes) => (await post("pad/query", { strokes, profile: writer.name })).queries });
  sheet.addEventListener("change", () => indexes.delete(pages.current.id));
  $("#find").onclick = () => ((indexes = new Map()), open());
}
