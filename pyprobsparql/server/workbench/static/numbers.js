// Numbers for people.

export const whole = (count) => count.toLocaleString("en");

export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

export const duration = (ms) => (ms < 1000 ? `${Math.ceil(ms)} ms` : `${(ms / 1000).toFixed(1)} s`);

export function significant(x, digits) {
  const rounded = Number(x.toPrecision(digits));
  const tiny = rounded !== 0 && Math.abs(rounded) < 1e-4;
  return tiny || Math.abs(rounded) >= 1e12 ? rounded.toExponential() : String(rounded);
}

/** With the digits that it takes to tell x from x + step. */
export function resolved(x, step) {
  if (Math.abs(x) < step / 2) return "0";
  const digits = Math.floor(Math.log10(Math.abs(x))) - Math.floor(Math.log10(step) + 1e-9) + 1;
  return significant(x, Math.min(Math.max(digits, 1), 17));
}

/** Near but not at 0 or 1, a probability must not read as impossible or certain. */
export function probability(p, complement) {
  if (p > 0 && p < 1e-4) return p.toExponential(2);
  return complement > 0 && complement < 1e-4 ? "> 0.9999" : p.toFixed(4);
}

export const ABSENT = "n/a";

/** A share to the nearest percent. One that is small must not read as none. */
export function percent(share) {
  if (share === null) return ABSENT;
  return share > 0 && share < 0.005 ? "< 1%" : `${Math.round(100 * share)}%`;
}
