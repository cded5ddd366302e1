// Moving between pages. A page's address is the part of the URL after `#/`.

export function go(address) {
  location.hash = `#/${address}`;
}

/** Leaves the current page out of the history, so that Back does not return to it. */
export function goInstead(address) {
  location.replace(`#/${address}`);
}

export function redraw() {
  dispatchEvent(new HashChangeEvent("hashchange"));
}

export function currentAddress() {
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  return { path, query: new URLSearchParams(query) };
}
