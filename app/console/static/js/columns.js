// A dataset's columns: describing them, and finding them by name.

import { count, figure } from "./format.js";

const LEVELS_SHOWN = 4;
const COLLATOR = new Intl.Collator("en", { numeric: true });

export const columnNamed = (dataset, name) => dataset.columns.find((c) => c.name === name);

/** A request may spell a column in another case. */
export function spelledAsInFile(dataset, name) {
  const isAlike = (column) => column.name.toLowerCase() === name?.trim().toLowerCase();
  return (columnNamed(dataset, name) ?? dataset.columns.find(isAlike))?.name;
}

/** A profile holds only the commonest levels, and none for a column of many numbers. */
export function listsEveryLevel({ profile }) {
  return profile.levels.length > 0 && profile.levels.length === profile.distinct;
}

export function sortedLevels({ profile }) {
  return [...profile.levels].sort((a, b) => COLLATOR.compare(a.level, b.level));
}

export function describeValues(column) {
  const { min, max, quantiles, distinct } = column.profile;
  const levels = sortedLevels(column).map(({ level }) => level);
  if (levels.length && (min === null || distinct <= LEVELS_SHOWN)) {
    const more = distinct > LEVELS_SHOWN ? ` and ${count(distinct - LEVELS_SHOWN)} more` : "";
    return levels.slice(0, LEVELS_SHOWN).join(" · ") + more;
  }
  if (min === null) return "";
  return `${figure(min, 4)} to ${figure(max, 4)}, median ${figure(quantiles[50], 4)}`;
}

/** Commas or semicolons part the names, where there are any; otherwise spaces do. */
const listedNames = (text) => text.trim().split(/[,;]/.test(text) ? /\s*[,;]\s*/ : /\s+/);

/** Those of a pasted list that the file lacks, which must not be passed over in silence. */
export function unknownNames(columns, text) {
  if (columns.some((column) => mentions(column, text))) return [];
  const known = new Set(columns.map(({ name }) => name.toLowerCase()));
  return listedNames(text).filter((name) => name && !known.has(name.toLowerCase()));
}

/** Part of a name or label; or several whole names, as pasted from a protocol. */
export function searchColumns(columns, text) {
  const names = new Set(listedNames(text.toLowerCase()));
  return columns.filter((column) => names.has(column.name.toLowerCase()) || mentions(column, text));
}

function mentions({ name, label }, text) {
  const wanted = text.trim().toLowerCase();
  return [name, label ?? ""].some((spelling) => spelling.toLowerCase().includes(wanted));
}
