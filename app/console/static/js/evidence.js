// A report's verdict in words, wherever a model's answers are shown.

import { h } from "./ui/dom.js";
import { badge, notice } from "./ui/layout.js";

const VERDICTS = {
  personalize: {
    label: "Personalize",
    tone: "good",
    headline: "The evidence supports personalizing",
  },
  single_arm: {
    label: "One arm for everyone",
    tone: "caution",
    headline: "The evidence supports one arm for everyone, not personalizing",
  },
  inconclusive: {
    label: "Inconclusive",
    tone: "caution",
    headline: "This rule is not shown to beat giving everyone the same arm",
  },
  not_evaluated: {
    label: "Not evaluated",
    tone: "bad",
    headline: "This rule has not been tested on held-out patients",
  },
};

export const verdictLabel = (verdict) => VERDICTS[verdict].label;
export const verdictBadge = (verdict) => badge(verdictLabel(verdict), VERDICTS[verdict].tone);

/** `answer` is a model or a recommendation: both carry `evidence` and `best_arm`. */
export function evidenceNotice({ evidence, best_arm: bestArm }, ...more) {
  const { tone, headline } = VERDICTS[evidence];
  const best = evidence === "single_arm" && h("p", "The best single arm is ", h("b", bestArm), ".");
  return notice(tone, headline, best, more);
}
