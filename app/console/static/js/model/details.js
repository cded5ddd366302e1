// How a model was made, and ways to repeat, export or delete it.

import { draftOf } from "../analysis/draft.js";
import { analysisSummary } from "../analysis/summary.js";
import { download, getIfPresent, remove } from "../api.js";
import { firstFew } from "../format.js";
import { goInstead } from "../navigation.js";
import { may } from "../session.js";
import { action, dangerousAction } from "../ui/actions.js";
import { h, link } from "../ui/dom.js";
import { card, facts, noticeList } from "../ui/layout.js";

export async function detailsTab(model) {
  const canRepeat = may("analyst") && model.dataset_id;
  const dataset = canRepeat && (await getIfPresent(`datasets/${model.dataset_id}`));
  return [
    noticeList("caution", "Warnings from training", model.warnings.map(({ message }) => message)),
    h("div.halves",
      card("What was asked",
        analysisSummary(draftOf(model.request)),
        dataset && repeatLinks(model, dataset),
      ),
      card("The model", identity(model, dataset), may("analyst") && management(model)),
    ),
  ];
}

function repeatLinks(model, dataset) {
  const address = (kind) => `datasets/${dataset.id}/${kind}?model=${model.id}`;
  return h("div.actions",
    link("Change and train again", address("train"), "plain"),
    link("Compare methods", address("compare"), "plain"),
  );
}

function identity(model, dataset) {
  return facts([
    ["Arms", model.arms.join(", ")],
    ["Uses", firstFew(model.required_covariates, 30) || "No covariate"],
    ["Dataset", dataset && link(dataset.name, `datasets/${dataset.id}`)],
    ["ID", h("code", model.id)],
    ["SHA-256", h("code", model.sha256)],
  ]);
}

function management({ id, name }) {
  const warning = {
    question: `Delete ${name}?`,
    consequence: "Its reports go with it, and apps that call it will fail.",
  };
  return h("div.actions",
    action("Export", () => download(`models/${id}/export`, `${id}.safetensors`)),
    dangerousAction("Delete", warning, async () => {
      await remove(`models/${id}`);
      goInstead("models");
    }),
  );
}
