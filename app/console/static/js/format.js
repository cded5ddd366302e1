// How numbers and times are written. The decimal mark is a point everywhere, as in the reports.

const WHOLE = new Intl.NumberFormat("en");
const MOMENT = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });

export const count = (number) => WHOLE.format(number);
export const countOf = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const moment = (text) => MOMENT.format(new Date(text));
export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** To so many significant digits, but never rounding the whole part. */
export function figure(number, digits = 3) {
  const size = Math.abs(number);
  if (size >= 10 ** digits && size < 1e15) return String(Math.round(number));
  return String(Number(number.toPrecision(digits)));
}

/** A writer with enough decimals to show two digits of `scale`, so that a column lines up. */
export function fixedFor(scale) {
  const decimals = scale > 0 ? Math.max(0, 1 - Math.floor(Math.log10(scale))) : 2;
  if (decimals > 8) return figure;
  return (number) => number.toFixed(decimals).replace(/^-(?=[0.]+$)/, "");
}

export const signed = (text) => (Number(text) > 0 ? `+${text}` : text.replace(/^-/, "−"));

export function firstFew(names, most = 12) {
  const rest = names.length > most ? ` and ${count(names.length - most)} more` : "";
  return names.slice(0, most).join(", ") + rest;
}
