// The answer for one patient: the evidence first, then the rule's choice and its reasons.

import { evidenceNotice } from "../evidence.js";
import { fixedFor, signed } from "../format.js";
import { h, link } from "../ui/dom.js";
import { aside, badge, card, noticeList, signedBar } from "../ui/layout.js";
import { table } from "../ui/table.js";

const MOST_REASONS = 8;

/** `values` are the patient's, by covariate. */
export function recommendationView(answer, model, report, values) {
  const { explanation } = answer;
  const hasRival = explanation.versus !== answer.recommended;
  const sizes = [answer.margin, ...Object.values(explanation.contributions)].map(Math.abs);
  const write = fixedFor(Math.max(...sizes) / 10);
  const toReport = link("Read the report", `models/${model.id}`);
  return [
    evidenceNotice(answer, report && h("p", report.summary, " ", toReport)),
    card(null, choice(answer, hasRival, write), hasRival && marginNote(answer, model, write)),
    noticeList("caution", "Check these", answer.warnings.map(({ message }) => message)),
    hasRival && values.size > 0 && reasonsCard(answer, values, write),
  ];
}

function choice(answer, hasRival, write) {
  const { evidence, recommended, margin, explanation: { versus }, close_call: isClose } = answer;
  const isSupported = evidence === "personalize";
  return h("div.result",
    h("div",
      h("h2", isSupported ? "Recommended arm" : "The rule's choice, unproven"),
      h(isSupported ? "p.figure.supported" : "p.figure", recommended),
    ),
    hasRival && h("div", h("h2", `Margin over ${versus}`), h("p.figure", write(margin))),
    isClose && badge("Close call", "caution"),
  );
}

function marginNote({ scores, close_call: isClose }, { arms }, write) {
  const listed = arms.map((arm) => `${arm}: ${signed(write(scores[arm]))}`).join("; ");
  return [
    isClose && h("p", "The margin is too small to trust: the rule hardly tells these arms apart."),
    aside(`A margin is a difference of scores (${listed}), not a probability or an effect size.`),
  ];
}

function reasonsCard({ recommended, explanation }, values, write) {
  const reasons = listReasons(explanation, values);
  const largest = Math.max(...reasons.map(({ push }) => Math.abs(push)));
  const ends = [`← ${explanation.versus}`, `${recommended} →`].map((end) => h("span", end));
  const columns = [
    { title: "Covariate", cell: ({ label }) => label },
    { title: h("span.sides", ends), style: "plot", cell: ({ push }) => signedBar(push / largest) },
    { title: "Adds", style: "number", cell: ({ push }) => signed(write(push)) },
  ];
  return card("Reasons",
    table("Reasons", columns, reasons),
    aside("These add up to the margin. They describe the rule, not what causes the outcome."),
  );
}

function listReasons({ contributions, baseline }, values) {
  const all = Object.entries(contributions).sort(([, a], [, b]) => Math.abs(b) - Math.abs(a));
  const reasons = all.slice(0, MOST_REASONS).map(([name, push]) => {
    return { label: [h("b", name), " ", values.get(name) ?? "not known"], push };
  });
  const rest = all.slice(MOST_REASONS);
  const restPush = rest.reduce((sum, [, push]) => sum + push, 0);
  if (rest.length) reasons.push({ label: `${rest.length} more`, push: restPush });
  return [...reasons, { label: h("span.aside", "A typical patient"), push: baseline }];
}
