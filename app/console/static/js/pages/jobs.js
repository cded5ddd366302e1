// The workspace's jobs, newest first.

import { get } from "../api.js";
import { moment } from "../format.js";
import { duration, isActive, jobTitle, statusBadge } from "../job/words.js";
import { link, region } from "../ui/dom.js";
import { card, emptyState, pageHeader } from "../ui/layout.js";
import { pagedTable } from "../ui/table.js";

const REFRESH_MS = 3000;

export async function jobsPage({ signal }) {
  const columns = [
    { title: "Job", style: "name", cell: (job) => link(jobTitle(job), `jobs/${job.id}`) },
    { title: "Status", cell: (job) => liveStatus(job, signal) },
    { title: "Submitted", style: "time", cell: (job) => moment(job.created_at) },
  ];
  const none = emptyState("No jobs yet", "Open a dataset to train a rule or compare methods.",
    link("Go to the datasets", "datasets", "plain"));
  return [
    pageHeader({ title: "Jobs", about: "Training, comparing, scoring and validating." }),
    card(null, await pagedTable("Jobs", "jobs", columns, none)),
  ];
}

function liveStatus(job, signal) {
  const status = region(() => {
    const detail = isActive(job) ? `${Math.floor(100 * job.progress)}%` : duration(job);
    if (isActive(job)) setTimeout(refresh, REFRESH_MS);
    return [statusBadge(job), ` ${detail}`];
  });

  async function refresh() {
    if (signal.aborted) return;
    job = await get(`jobs/${job.id}`, { signal }).catch(() => job);
    status.redraw();
  }

  return status;
}
