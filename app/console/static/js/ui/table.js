// Tables. A column is `{ title, cell(item), style }`, where `style` is a class for its cells.

import { getPage } from "../api.js";
import { action } from "./actions.js";
import { h } from "./dom.js";

export function table(name, columns, items) {
  const heading = ({ title, style }) => h("th", { scope: "col", class: style }, title);
  return h("div.table", { role: "group", "aria-label": name, tabindex: 0 },
    h("table", h("thead", h("tr", columns.map(heading))), h("tbody", rows(columns, items))),
  );
}

/** One of the API's lists, a page at a time; or `empty`, where it has nothing. */
export async function pagedTable(name, path, columns, empty) {
  let page = await getPage(path);
  if (!page.items.length) return empty;
  const shown = table(name, columns, page.items);
  const more = action("Show more", async () => {
    page = await getPage(path, page.next_cursor);
    shown.querySelector("tbody").append(...rows(columns, page.items));
    more.hidden = !page.next_cursor;
  });
  more.hidden = !page.next_cursor;
  return [shown, more];
}

function rows(columns, items) {
  const row = (item) => columns.map(({ cell, style }) => h("td", { class: style }, cell(item)));
  return items.map((item) => h("tr", row(item)));
}
