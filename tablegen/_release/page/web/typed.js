// Numbers as people type and paste them.

const GROUPED = /^\+?(\d+|[1-9]\d{0,2}([,\s'’]\d{3})+)$/;
const WITH_POINT = /^[+-]?(\d*|[1-9]\d{0,2}([,\s'’]\d{3})+)(\.\d*)?(e[+-]?\d+)?$/i;
const WITH_COMMA = /^[+-]?(\d*|[1-9]\d{0,2}([.\s'’]\d{3})+),\d+(e[+-]?\d+)?$/i;

/** A whole number, with or without thousands separators; else NaN. */
export const wholeNumber = (text) =>
  GROUPED.test(text) ? Number(text.replace(/\D/g, "")) : Number.NaN;

/** The finite numbers that a text can mean: none, one, or two as for "1,250". */
export function readings(text) {
  const signed = text.replace(/[\p{Pd}−]\s*/gu, "-"); // any dash is a minus sign
  const found = [];
  if (WITH_COMMA.test(signed)) found.push(signed.replace(/[.\s'’]/g, "").replace(",", "."));
  if (WITH_POINT.test(signed)) found.push(signed.replace(/[,\s'’]/g, ""));
  return found.map(Number.parseFloat).filter(Number.isFinite);
}

/**
 * Each factor's number of levels, as text. A comma parts two factors, as in "3,300", unless the
 * factors are parted in another way, as in "3 x 1,200", or it comes before a zero, as in "3,5,000".
 */
export function levelTexts(text) {
  const parts = text.trim().split(/\s*[xX×*;]\s*|\s*,\s+|\s+,?(?!0\d\d\b)/);
  return parts.flatMap((part) =>
    parts.length > 1 && GROUPED.test(part) ? [part] : part.split(/,(?!0\d\d\b)/),
  );
}
