// Following a job until it ends.

import { get, post } from "../api.js";
import { capitalized } from "../format.js";
import { action } from "../ui/actions.js";
import { fill, h } from "../ui/dom.js";
import { aside, card } from "../ui/layout.js";
import { isActive } from "./words.js";

const RETRY_MS = 3000;

/** Calls `ended` once the job is over or deleted. */
export function progressCard(job, signal, ended) {
  const bar = h("progress", { "aria-label": "Progress", max: 1 });
  const [stage, percent] = [h("strong", { role: "status" }), h("span.aside")];

  function say(text) {
    if (stage.textContent !== text) fill(stage, text);
  }

  function show({ status, progress, stage: doing }) {
    say(status === "queued" ? "Waiting for a worker" : capitalized(doing));
    fill(percent, `${Math.floor(100 * progress)}%`);
    if (progress > 0) bar.value = progress;
  }

  async function follow() {
    while (!signal.aborted) {
      try {
        const latest = await get(`jobs/${job.id}?wait=1`, { signal });
        if (!isActive(latest)) return ended();
        show(latest);
      } catch (problem) {
        if (problem.status === 404) return ended();
        say("The service is not answering. Still trying…");
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
  }

  show(job);
  follow();
  return card(null,
    h("div.card-header", stage, percent),
    bar,
    h("div.card-header",
      aside("You can leave this page: the job goes on, and is listed under Jobs."),
      action("Cancel the job", () => post(`jobs/${job.id}/cancel`)),
    ),
  );
}
