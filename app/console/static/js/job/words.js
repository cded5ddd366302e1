// A job in words.

import { capitalized } from "../format.js";
import { badge } from "../ui/layout.js";

const KINDS = {
  train: "Training",
  compare: "Comparison",
  score: "Scoring",
  evaluate: "Validation",
};
const TONES = { running: "info", succeeded: "good", failed: "bad" };

export const isActive = ({ status }) => status === "queued" || status === "running";
export const statusBadge = ({ status }) => badge(capitalized(status), TONES[status]);

export function jobTitle({ kind, request }) {
  const outcomes = request.outcomes ?? [request.outcome ?? []].flat();
  const subject = request.name ?? outcomes.map(({ column }) => column).join(", ");
  return subject ? `${KINDS[kind]}: ${subject}` : KINDS[kind];
}

export function duration({ started_at: start, finished_at: end }) {
  if (!start || !end) return "";
  const seconds = Math.max(1, Math.round((new Date(end) - new Date(start)) / 1000));
  return seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
}
