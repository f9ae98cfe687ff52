// Talking to the server.

import { $, recall, remember } from "./dom.js";

const given = new URLSearchParams(location.hash.slice(1)).get("token");
let token = given ?? recall("token");
if (given) {
  remember("token", given);
  history.replaceState(null, "", location.pathname);
}

const RETRY_MS = 1000;
const PATIENCE_MS = 1500; // with a request that is no longer wanted
const AWAY = [0, 502, 503, 504]; // no answer, or that of a proxy or of a server that is busy

let asking = null;
function askForToken() {
  asking ??= new Promise((resolve) => {
    $("#token-dialog").showModal();
    $("#token-dialog").onclose = () => asking && $("#token-dialog").showModal();
    $("#token-form").onsubmit = (event) => {
      event.preventDefault();
      token = $("#token").value.trim();
      remember("token", token);
      asking = null;
      $("#token-form").reset();
      $("#token-dialog").close();
      resolve();
    };
  });
  return asking;
}

/** Return the response to a request, or throw with the server's reason. A Blob is sent as it is, all else as JSON. */
export async function send(method, path, content, signal) {
  const isFile = content instanceof Blob;
  const headers = { "content-type": isFile ? "application/octet-stream" : "application/json" };
  if (token && /^[!-~]+$/.test(token)) headers.authorization = `Bearer ${token}`;
  let response;
  try {
    response = await fetch(`v1/${path}`, { method, headers, signal, body: isFile ? content : JSON.stringify(content) });
  } catch {
    throw Object.assign(new Error("The server does not answer. Is hmmrec serve still running?"), { status: 0 });
  }
  if (response.status === 401) {
    await askForToken();
    return send(method, path, content, signal);
  }
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({ error: `the server answered ${response.status}` }));
  throw Object.assign(new Error(refusal.error), { status: response.status });
}

export const get = async (path) => (await send("GET", path)).json();
export const post = async (path, content, signal) => (await send("POST", path, content, signal)).json();

export const isAway = (error) => AWAY.includes(error.status);

let waiting = null;

/** Wait until the server answers again, and say meanwhile that it is away. */
export function whenBack() {
  const wait = async () => {
    do await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    while (await get("status").then(() => false, (error) => isAway(error) && !($("#away").hidden = false)));
    $("#away").hidden = true;
    waiting = null;
  };
  return (waiting ??= wait());
}

/**
 * A series of requests of which only the newest counts, so that a late reply never replaces a newer one. It waits for a
 * server that is away. The server finishes even what is no longer wanted, and starts a process for each calculation
 * that overlaps another, so a request first gives the one before it some time to end.
 */
export class Newest {
  #turn = 0;
  #last = null;

  cancel() {
    this.#turn += 1;
  }

  async post(path, content, onReply, onError) {
    const turn = ++this.#turn;
    await Promise.race([this.#last?.ended, new Promise((resolve) => setTimeout(resolve, PATIENCE_MS))]);
    if (turn !== this.#turn) return;
    this.#last?.controller.abort();
    const controller = new AbortController();
    const request = post(path, content, controller.signal);
    this.#last = { controller, ended: request.catch(() => {}) };
    let reply;
    try {
      reply = await request;
    } catch (error) {
      if (turn !== this.#turn) return;
      if (!isAway(error)) return onError(error);
      await whenBack();
      if (turn === this.#turn) await this.post(path, content, onReply, onError);
      return;
    }
    if (turn === this.#turn) onReply(reply);
  }
}
