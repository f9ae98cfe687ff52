// Talking to the server.

import { $, recall, remember } from "./dom.js";

const given = new URLSearchParams(location.hash.slice(1)).get("token");
let token = given ?? recall("token");
if (given) {
  remember("token", given);
  history.replaceState(null, "", location.pathname);
}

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
    throw new Error("The server does not answer. Is hmmrec serve still running?");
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

/** A series of requests of which only the newest counts, so that a late reply never replaces a newer one. */
export class Newest {
  #controller = null;

  cancel() {
    this.#controller?.abort();
  }

  async post(path, content, onReply, onError) {
    this.cancel();
    const { signal } = (this.#controller = new AbortController());
    let reply;
    try {
      reply = await post(path, content, signal);
    } catch (error) {
      if (!signal.aborted) onError(error);
      return;
    }
    if (!signal.aborted) onReply(reply);
  }
}
