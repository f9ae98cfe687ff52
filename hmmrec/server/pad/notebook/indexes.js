// The index of each page, by which the server searches it. It is kept in the browser until the page changes.
//
// The database "hmmrec-search" holds {id, stamp, index, lines}. It is only a cache, so its failures are passed over.

const outcome = (request) => new Promise((resolve, reject) => Object.assign(request, { onsuccess: () => resolve(request.result), onerror: reject }));
const inMemory = new Map();
let opening;

async function using(mode, act) {
  try {
    opening ??= outcome(Object.assign(indexedDB.open("hmmrec-search", 1), { onupgradeneeded: ({ target }) => target.result.createObjectStore("pages", { keyPath: "id" }) }));
    const database = await opening;
    database.onversionchange = () => database.close();
    return await outcome(act(database.transaction("pages", mode).objectStore("pages")));
  } catch {
    return undefined;
  }
}

/** Return a short text that changes with any of some items, and with what reads them. */
export function stampOf(items, reader) {
  const brief = (item) => (item.points ? [item.id, item.points[0]] : item.kind === "typed" ? item : item.id); // only these change under their ids
  const text = JSON.stringify([reader, items.toSorted((a, b) => a.id - b.id).map(brief)]);
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = (Math.imul(hash, 16777619) ^ text.charCodeAt(at)) >>> 0;
  return `${text.length}-${hash}`;
}

export async function keptIndex(id, stamp) {
  const kept = inMemory.get(id) ?? (await using("readonly", (pages) => pages.get(id)));
  return kept?.stamp === stamp ? kept : null;
}

export async function keepIndex(entry) {
  if ((await using("readwrite", (pages) => pages.put(entry))) === undefined) inMemory.set(entry.id, entry);
}

export async function forgetIndex(id) {
  inMemory.delete(id);
  await using("readwrite", (pages) => pages.delete(id));
}
