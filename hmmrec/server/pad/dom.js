// Making elements, and the small services of the page. Text always goes in as text.

const SVG = "http://www.w3.org/2000/svg";
const TOAST_MS = 4000;

export const $ = (selector, within = document) => within.querySelector(selector);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

export const html = (name, attributes = {}, ...children) => fill(document.createElement(name), attributes, children);
export const svg = (name, attributes = {}, ...children) => fill(document.createElementNS(SVG, name), attributes, children);
export const icon = (name) => svg("svg", {}, svg("use", { href: `#i-${name}` }));

/** Return the element of MathML that the server wrote. */
export function math(markup) {
  return document.importNode(new DOMParser().parseFromString(markup, "application/xml").documentElement, true);
}

/** Return a formula to stand within a line. large: with fractions and sums at their full size. */
export function inlineMath(markup, large = false) {
  const formula = math(markup);
  formula.removeAttribute("display");
  if (large) formula.setAttribute("displaystyle", "true");
  return formula;
}

/** Make these the children of an element, and leave alone those that are in place already. */
export function showOnly(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.childNodes]) if (!wanted.has(child)) child.remove();
  let next = parent.firstChild;
  for (const child of children) {
    if (child === next) next = next.nextSibling;
    else parent.insertBefore(child instanceof Node ? child : new Text(child), next);
  }
}

/** The Unicode text of each label that the model reads. */
export const characters = new Map();

export function glyph(label) {
  const text = characters.get(label) ?? label;
  return html("span", { class: text.startsWith("\\") ? "glyph command" : "glyph" }, text);
}

export const percent = (probability) => (probability < 0.005 ? "<1%" : `${Math.round(100 * probability)}%`);
export const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

// What else a text begins with may be a unit, a function or a product of letters, whose case matters.
const FIRST_WORD = /^(?:a[nst]|b[ey]|i[fnst]|[nst]o|o[fnr]|all|an[dy]|are|but|for|its|no[tw]|one|the|too|two|use|you|(?!arc|sinh|cosh|tanh|coth|kcal|mmol)[a-z]{4,})(?= )/;
export const sentence = (text) => text.replace(FIRST_WORD, (word) => word[0].toUpperCase() + word.slice(1));

let toastTimer;
export function toast(text) {
  $("#toast").textContent = sentence(text);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => $("#toast").replaceChildren(), TOAST_MS + 30 * text.length);
}

/** Wrap a handler so that its failure is shown to the user. */
export function reporting(handler) {
  return async (...values) => {
    try {
      await handler(...values);
    } catch (error) {
      toast(error.message);
    }
  };
}

export const copy = (text, what) => copyData({ "text/plain": text }, what);

/** Copy a text of each media type. A text, and `what`, may be a promise, since Safari allows copying only at the time of the click. */
export async function copyData(texts, what) {
  const entries = Object.entries(texts);
  const blobs = entries.map(([type, text]) => [type, Promise.resolve(text).then((own) => new Blob([own], { type }))]);
  try {
    await navigator.clipboard.write([new ClipboardItem(Object.fromEntries(blobs))]);
  } catch {
    // Over plain HTTP from another device there is no clipboard API.
    const ready = await Promise.all(blobs.map(async ([type, blob]) => [type, await (await blob).text()]));
    const focused = document.activeElement;
    const field = html("textarea", { class: "sprites", readonly: "" }, " ");
    field.oncopy = (event) => {
      for (const [type, text] of ready) event.clipboardData.setData(type, text);
      event.preventDefault();
    };
    (focused?.closest("dialog") ?? document.body).append(field);
    field.select();
    const copied = document.execCommand("copy");
    field.remove();
    focused?.focus();
    if (!copied) return toast("The browser does not allow copying.");
  }
  toast(`Copied ${await what}`);
}

export function download(blob, name) {
  const address = URL.createObjectURL(blob);
  html("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

/** Return what `remember` kept in this browser, or null. */
export function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(`hmmrec.${key}`));
  } catch {
    return null;
  }
}

/** Keep a value across reloads, and tell whether the browser allowed it. */
export function remember(key, value) {
  try {
    localStorage.removeItem(`hmmrec.${key}`); // an older value must not come back if this one is too large
    localStorage.setItem(`hmmrec.${key}`, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}
