// Keeping pages in the browser's IndexedDB. Each change is written by itself, at once, by way of the journal.
//
// "pages" holds {id, version, name, named, checking, view}, and "items" holds {page, item} under [page, item.id].

import { recall, remember } from "../dom.js";
import { isSound, made, newId } from "../ink/items.js";
import { journaled } from "./journal.js";

export const VERSION = 1;

const outcome = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result);
    request.onerror = request.onabort = () => reject(request.error ?? new Error("the browser refused"));
  });
const ofPage = (id) => IDBKeyRange.bound([id, -Infinity], [id, Infinity]);

let database;

export async function openStorage() {
  const request = indexedDB.open("hmmrec", VERSION);
  request.onupgradeneeded = () => {
    request.result.createObjectStore("pages", { keyPath: "id" });
    request.result.createObjectStore("items", { keyPath: ["page", "item.id"] });
  };
  database = await outcome(request);
  database.onversionchange = () => database.close();
  await writing(); // what a killed tab left in the journal
  await carryOver();
}

async function writing(...changes) {
  if (!database) throw new Error("its storage is not available");
  await journaled(changes, (all) => {
    const transaction = database.transaction(["pages", "items"], "readwrite");
    for (const change of all) write(change, transaction.objectStore("pages"), transaction.objectStore("items"));
    transaction.commit();
    return outcome(transaction);
  });
}

function write({ page, added, removed, deleted }, pages, items) {
  if (deleted) {
    pages.delete(page.id);
    items.delete(ofPage(page.id));
    return;
  }
  pages.put(page);
  for (const { id } of removed) items.delete([page.id, id]);
  for (const item of added) items.put({ page: page.id, item });
}

const reading = async (store, range) => (database ? outcome(database.transaction(store).objectStore(store).getAll(range)) : []);

export const newPage = (name) => ({ id: newId(), version: VERSION, name, named: false, checking: false, view: null });
export const storedPages = () => reading("pages");
export const storedItems = async (id) => (await reading("items", ofPage(id))).map(({ item }) => item);

/** The page is stored too, so that ink is never left without one. */
export const storeChange = (page, added, removed) => writing({ page, added, removed: removed.map(({ id }) => ({ id })) });
export const storePage = (page) => storeChange(page, [], []);
export const deletePage = (id) => writing({ page: { id }, deleted: true });

/** Make a page of the one sheet that earlier releases kept in localStorage: its strokes, pins and edited LaTeX. */
async function carryOver() {
  const [{ strokes, pins }, typed] = [recall("ink") ?? {}, recall("typed")];
  const listed = (list, kind, id) => (Array.isArray(list) ? list : []).map((own) => ({ ...own, kind, id: id?.() ?? own?.id })).filter(isSound);
  const items = listed(strokes, "stroke");
  const ids = items.map(({ id }) => id);
  items.push(...listed(pins, "pin", newId).filter((pin) => pin.ids.every((id) => ids.includes(id))));
  if (typeof typed === "string" && typed.trim()) {
    items.push(ids.length ? made("correction", { ids, text: typed, formula: true }) : made("typed", { text: typed, formula: true, x: 40, y: 40 }));
  }
  if (!items.length) return;
  const page = newPage("Page 1");
  await storeChange(page, items, []);
  remember("page", page.id);
  for (const key of ["ink", "typed"]) localStorage.removeItem(`hmmrec.${key}`);
}
