// What the user does is done in order, each thing once the server has answered the one before.

import { toast } from "../dom.js";
import { update } from "./model.js";

let [last, waiting] = [Promise.resolve(), 0];

export const isBusy = () => waiting > 0;

/** onFault: shows why it failed. */
export function inTurn(action, onFault = toast) {
  document.body.ariaBusy = String(++waiting > 0);
  last = last.then(() => action()).catch(async (error) => {
    onFault(error.status === 0 ? "That was not saved: the server does not answer. Is hmmrec review still running?" : error.message);
    if (error.status === 409) await update().catch(() => {});
  });
  return (last = last.then(() => (document.body.ariaBusy = String(--waiting > 0))));
}
