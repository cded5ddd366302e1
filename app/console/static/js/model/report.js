// A model's report page, to read, print or save.

import { download, getAll, put, send } from "../api.js";
import { verdictLabel } from "../evidence.js";
import { moment } from "../format.js";
import { redraw } from "../navigation.js";
import { may } from "../session.js";
import { action } from "../ui/actions.js";
import { button, h, link } from "../ui/dom.js";
import { card, emptyState, notice } from "../ui/layout.js";

const ORIGINS = { train: "From training", evaluate: "On new data", import: "Imported" };

/** `?report=` picks one other than that which speaks for the model. */
export async function reportTab(model, query) {
  const reports = await getAll(`models/${model.id}/reports`);
  const wanted = query.get("report") ?? model.report_id;
  const report = reports.find(({ id }) => id === wanted) ?? reports[0];
  if (!report) return noReport(model);
  const path = `reports/${report.id}/report.html`;
  const frame = reportFrame(await (await send("GET", path)).text());
  return [
    report.id !== model.report_id && otherReportNotice(model, report),
    h("div.card-header",
      reportLinks(model, reports, report),
      h("div.actions",
        action("Download", () => download(path, `${model.name}.html`)),
        button("Print", () => frame.contentWindow.print()),
      ),
    ),
    h("div.sheet", frame),
  ];
}

/**
 * The only HTML that the console takes in. The service has escaped it; besides, both the
 * sandbox and the frame's own policy forbid scripts, and the policy forbids every request.
 */
function reportFrame(html) {
  const sandbox = "allow-same-origin allow-modals";
  const frame = h("iframe", { title: "Report", src: "console/report-frame.html", sandbox });
  frame.addEventListener("load", () => {
    const root = frame.contentDocument.documentElement;
    root.innerHTML = html;
    root.querySelector("head").append(blendingStyle(frame.contentDocument));
    const fit = () => (frame.style.height = `${root.offsetHeight + 1}px`);
    new ResizeObserver(fit).observe(root);
  });
  return frame;
}

/** On screen the page above already has the title; on paper the report needs its own. */
function blendingStyle(frameDocument) {
  const { fontFamily } = getComputedStyle(document.body);
  const textContent = `@media screen { h1 { display: none } body { font-family: ${fontFamily} } }`;
  return Object.assign(frameDocument.createElement("style"), { textContent });
}

function reportLinks(model, reports, shown) {
  const describe = ({ origin, created_at: made }) => `${ORIGINS[origin]}, ${moment(made)}`;
  if (reports.length === 1) return h("p.aside", describe(shown));
  const entry = (report) => {
    const href = `#/models/${model.id}?report=${report.id}`;
    const text = `${describe(report)}: ${verdictLabel(report.verdict)}`;
    return h("a", { href, "aria-current": report === shown && "page" }, text);
  };
  return h("nav.pills", { "aria-label": "Reports" }, reports.map(entry));
}

function otherReportNotice(model, report) {
  async function attach() {
    await put(`models/${model.id}/report`, { report_id: report.id });
    redraw();
  }
  return notice("info", "This report is not the model's evidence",
    h("p", "Recommendations cite a model's first valid report until an admin attaches another."),
    may("admin") && report.verdict !== "not_evaluated" && action("Make it the evidence", attach),
  );
}

function noReport({ id }) {
  const validate = may("analyst") && link("Validate it", `models/${id}/validate`, "primary");
  const text = "No held-out patients have tested this rule, so nothing is known of its worth.";
  return card(null, emptyState("No report", text, validate));
}
