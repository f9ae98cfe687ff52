// Keeping pages in the browser's IndexedDB. Each change is written by itself, at once.
//
// "pages" holds {id, version, name, named, checking, view}, and "items" holds {page, item} under [page, item.id].

import { recall, remember } from "../dom.js";
import { isSound, made, newId } from "../ink/items.js";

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
  await carryOver();
}

async function writing(change) {
  if (!database) throw new Error("its storage is not available");
  const transaction = database.transaction(["pages", "items"], "readwrite");
  change(transaction.objectStore("pages"), transaction.objectStore("items"));
  transaction.commit(); // without waiting for this tab, which may be killed
  await outcome(transaction);
}

const reading = async (store, range) => (database ? outcome(database.transaction(store).objectStore(store).getAll(range)) : []);

export const newPage = (name) => ({ id: newId(), version: VERSION, name, named: false, checking: false, view: null });
export const storedPages = () => reading("pages");
export const storedItems = async (id) => (await reading("items", ofPage(id))).map(({ item }) => item);
export const storePage = (page) => writing((pages) => pages.put(page));

/** The page is stored too, so that ink is never left without one. */
export const storeChange = (page, added, removed) =>
  writing((pages, items) => {
    pages.put(page);
    for (const { id } of removed) items.delete([page.id, id]);
    for (const item of added) items.put({ page: page.id, item });
  });

export const deletePage = (id) =>
  writing((pages, items) => {
    pages.delete(id);
    items.delete(ofPage(id));
  });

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
