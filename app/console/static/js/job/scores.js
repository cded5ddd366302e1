// The result of a score job: its first rows, and the whole of it as a file.

import { download, send } from "../api.js";
import { evidenceNotice } from "../evidence.js";
import { fixedFor } from "../format.js";
import { action } from "../ui/actions.js";
import { h } from "../ui/dom.js";
import { aside, badge, card } from "../ui/layout.js";
import { table } from "../ui/table.js";

const ROWS_SHOWN = 15;

export async function scoreResult(job, model) {
  const path = `jobs/${job.id}/result`;
  const rows = await firstRows(`${path}?format=jsonl`);
  const save = (label, format, style) =>
    action(label, () => download(`${path}?format=${format}`, `scores.${format}`), style);
  const downloads = [save("Download Parquet", "parquet"), save("Download CSV", "csv", "primary")];
  return [
    model && evidenceNotice(model),
    card(null,
      h("div.card-header", h("h2", "Recommendations"), h("div.actions", downloads)),
      table("Scores", columnsFor(rows), rows),
      aside("These are the first rows. The download has every row, with a score for each arm."),
    ),
  ];
}

function columnsFor(rows) {
  const write = fixedFor(Math.max(...rows.map(({ margin }) => margin)) / 10);
  const hasIds = rows.some((row) => row.patient_id !== null);
  return [
    { title: "Row", cell: ({ row }) => row },
    hasIds && { title: "Patient", cell: (row) => row.patient_id },
    { title: "Rule's choice", style: "name", cell: (row) => row.recommended },
    { title: "Margin", style: "number", cell: ({ margin }) => margin !== null && write(margin) },
    { title: "Remarks", style: "remarks", cell: remarks },
  ].filter(Boolean);
}

function remarks({ close_call: isClose, warnings, error }) {
  if (error) return [badge("Not scored", "bad"), " ", error];
  return [isClose && badge("Close call", "caution"), " ", warnings];
}

/** Stops reading early, since there may be millions. */
async function firstRows(path) {
  const reader = (await send("GET", path)).body.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  while (text.split("\n", ROWS_SHOWN + 1).length <= ROWS_SHOWN) {
    const { value, done } = await reader.read();
    if (done) break;
    text += value;
  }
  await reader.cancel();
  return text.split("\n", ROWS_SHOWN).filter(Boolean).map((line) => JSON.parse(line));
}
