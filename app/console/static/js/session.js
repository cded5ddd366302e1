// Who is signed in, and what their role allows.

import { dropKey, get, heldKey, holdKey } from "./api.js";

const ROLES = ["client", "analyst", "admin"];

/** The answer of `/v1/me`, or null. */
export let me = null;

export const may = (role) => ROLES.indexOf(me?.role) >= ROLES.indexOf(role);

export async function signIn(key) {
  me = await get("me", { key });
  holdKey(key);
}

export async function resume() {
  if (!me && heldKey()) me = await get("me");
}

export function forget() {
  dropKey();
  me = null;
}

/** Reloading also drops the drafts and files that the pages keep in memory. */
export function signOut() {
  forget();
  location.replace(location.pathname);
}
