// Who is writing: a guest, or one of the server's profiles.

import { get, post, send } from "./api.js";
import { $, html, recall, remember, toast } from "./dom.js";

/** Sends "change" when another writer is chosen, and "update" whenever the list of profiles has been fetched. */
class Writer extends EventTarget {
  /** The chosen profile's name, or null for a guest. */
  name = recall("writer");
  profiles = [];

  get profile() { return this.profiles.find((profile) => profile.name === this.name); }

  path(name = this.name) {
    return `profiles/${encodeURIComponent(name)}`;
  }

  choose(name) {
    $("#writer").value = name ?? "";
    if (name === this.name) return;
    this.name = name;
    remember("writer", name);
    this.dispatchEvent(new Event("change"));
  }

  async refresh() {
    ({ profiles: this.profiles } = await get("profiles"));
    const options = this.profiles.map(({ name }) => html("option", { value: name }, name));
    $("#writer").replaceChildren(html("option", { value: "" }, "Guest"), ...options);
    if (this.name !== null && !this.profile) toast(`The profile ${this.name} is gone, so you are a guest.`);
    this.choose(this.profile ? this.name : null);
    this.dispatchEvent(new Event("update"));
  }

  /** Add one symbol of an ink to the profile, and return the path of its sample. */
  async learn(strokes, label, numbers) {
    const samples = `${this.path()}/samples`;
    const { ids } = await post(samples, { strokes, symbols: [{ label, strokes: numbers }] });
    await this.refresh();
    return `${samples}/${ids[0]}`;
  }

  async forget(samplePath) {
    await send("DELETE", samplePath).catch((error) => {
      if (error.status !== 404) throw error;
    });
    await this.refresh();
  }
}

export const writer = new Writer();
$("#writer").onchange = (event) => writer.choose(event.target.value || null);
