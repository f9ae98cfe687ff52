// Pages in a file, with all that is on them: {format, version, pages: [{name, checking, items}]}, in JSON.
//
// The items are those of ink/items.js, with a file or a picture in base64. An InkML file holds the same in an annotation.

import { isSound, isSoundOfFile } from "../ink/items.js";

export const SUFFIX = ".hmmrec";
const [FORMAT, VERSION] = ["hmmrec-pad", 1];
const BLOBS = ["blob", "picture"];
const ANNOTATION = new RegExp(`<annotation type="${FORMAT}">([^<]*)</annotation>`);
const HEAD_BYTES = 1000;

const encoded = (blob) =>
  new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onload: () => resolve(reader.result.split(",").at(-1)), onerror: () => reject(reader.error) });
    reader.readAsDataURL(blob);
  });
export const decoded = (base64) => new Blob([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))]);

/** pages: each with its `items`. The text needs no escaping in XML. */
export async function savedText(pages) {
  const stored = async (item) => {
    const name = BLOBS.find((own) => item[own]);
    return name ? { ...item, [name]: await encoded(item[name]) } : item;
  };
  const saved = await Promise.all(pages.map(async ({ name, checking, items }) => ({ name, checking, items: await Promise.all(items.map(stored)) })));
  return JSON.stringify({ format: FORMAT, version: VERSION, pages: saved }).replace(/[<>&\ufffe\uffff]/g, (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export const withAnnotation = (inkml, text) => inkml.replace(/<\/ink>\s*$/, (end) => `<annotation type="${FORMAT}">${text}</annotation>\n${end}`);

/** Return the pages that a file holds, or null if the pad did not save it. Throw if it is damaged or too new. */
export async function savedPagesOf(file) {
  const head = await file.slice(0, HEAD_BYTES).text();
  const isOwn = head.includes(`"${FORMAT}"`) && head.trimStart().startsWith("{");
  const text = isOwn || file.name?.endsWith(SUFFIX) ? await file.text() : head.includes("<ink") ? ANNOTATION.exec(await file.text())?.[1] : undefined;
  if (text === undefined) return null;
  const damaged = (how) => new Error(`the saved pages are damaged: ${how}`);
  let saved;
  try {
    saved = JSON.parse(text);
  } catch {
    throw damaged("the file is cut short, or is not JSON");
  }
  if (saved?.version > VERSION) throw new Error(`saved in version ${saved.version} of the format, but this pad reads version ${VERSION}; upgrade hmmrec`);
  if (saved?.format !== FORMAT || saved.version !== VERSION || !Array.isArray(saved.pages) || !saved.pages.length) throw damaged("there is no list of pages");
  return saved.pages.map((page, number) => {
    if (typeof page?.name !== "string" || !Array.isArray(page.items)) throw damaged(`page ${number + 1} lacks its name or its items`);
    const items = page.items.map((given, at) => {
      try {
        const name = BLOBS.find((own) => own in given);
        const item = name ? { ...given, [name]: decoded(given[name]) } : given;
        if (isSound(item) || isSoundOfFile(item)) return item;
      } catch {
        // It is not even shaped like an item.
      }
      throw damaged(`item ${at + 1} of page ${number + 1} cannot be read`);
    });
    return { name: page.name.slice(0, 80), checking: page.checking === true, items };
  });
}
