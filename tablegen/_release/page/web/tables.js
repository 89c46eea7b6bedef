// The stored tables. packing.py defines their encoding.

const BLOCK = 12;
const ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const SIX_BITS = new Uint8Array(128);
for (let code = 0; code < 64; code++) SIX_BITS[ALPHABET.charCodeAt(code)] = code;
// Parsed, because ** need not give the nearest double.
const POWERS = Float64Array.from({ length: 800 }, (_, i) => Number(`1e${i - 400}`));

const embedded = (id) => JSON.parse(document.getElementById(id).textContent);
const opened = new Map();

export const catalogue = embedded("catalogue");

/** The two ends of a range, where null stands for no end. */
export const openEnded = ([low, high]) => [low ?? -Infinity, high ?? Infinity];

function integers(text, count) {
  const numbers = new Float64Array(count + BLOCK);
  let at = 0;
  for (let start = 0; start < count; start += BLOCK) {
    const width = SIX_BITS[text.charCodeAt(at++)];
    for (let bit = 0, worth = 1; bit < width; bit++, worth *= 2) {
      const bits = SIX_BITS[text.charCodeAt(at++)] | (SIX_BITS[text.charCodeAt(at++)] << 6);
      for (let i = 0; i < BLOCK; i++) numbers[start + i] += worth * ((bits >> i) & 1);
    }
  }
  for (let i = 0; i < count; i++) {
    const half = Math.floor(numbers[i] / 2);
    numbers[i] = 2 * half === numbers[i] ? half : -half - 1;
  }
  return numbers;
}

function unpack(packed) {
  const [layout, support, ...steps] = [packed.layout, packed.support, ...packed.cells].map((text) =>
    integers(text, packed.count),
  );
  const [place, mantissa, error] = [packed.place, packed.mantissa, packed.error].map((text) =>
    integers(text, packed.rows),
  );
  const value = new Float64Array(packed.rows);
  const at = (column, row) => (row < 0 ? 0 : column[row]);
  const cells = new Map();
  let cell = steps.map(() => 0);
  for (let i = 0, start = 0, back = 1; i < packed.count; i++) {
    const rows = packed.layouts[layout[i]];
    for (let row = start; row < start + rows.length; row++) {
      place[row] += at(place, row - back);
      error[row] += at(error, row - back);
      const unit = POWERS[place[row] + 400];
      const step = row === start ? 1 : at(value, row - 1) / at(value, row - back - 1);
      const guess = Math.floor((at(value, row - back) * step) / unit);
      mantissa[row] += Math.abs(guess) < 1e15 ? guess : 0;
      value[row] = mantissa[row] * unit;
    }
    cell = cell.map((size, column) => size + steps[column][i]);
    cells.set(cell.join(), { start, layout: rows, ends: packed.supports[support[i]] });
    back = rows.length;
    start += back;
  }
  return { cells, place, mantissa, error };
}

/** A table, or null if the page has none of this name. */
function open(name) {
  const id = `table-${name}`;
  if (!opened.has(name)) opened.set(name, document.getElementById(id) && unpack(embedded(id)));
  return opened.get(name);
}

/**
 * A cell's support and rows, in descending order of alpha; null if it is not stored.
 * A row's true value is within `doubt` of its `value`. Its `run` is 0 unless it is a knot.
 */
export function storedCell(name, cell) {
  const table = open(name);
  const found = table?.cells.get(cell.join());
  if (!found) return null;
  const rows = found.layout.map(([alpha, draws, run], i) => {
    const row = found.start + i;
    const [mantissa, place, code] = [table.mantissa[row], table.place[row], table.error[row]];
    const unit = POWERS[place + 400];
    const error = code && Number(`${(code % 90) + 10}e${Math.floor(code / 90) - 400}`);
    const value = (mantissa + (mantissa < 0 ? -0.5 : 0.5)) * unit;
    return { alpha, draws, run, mantissa, place, error, value, doubt: 0.51 * unit };
  });
  const rowAt = (alpha) => rows.find((row) => row.alpha === alpha) ?? null;
  return { rows, rowAt, support: openEnded(found.ends) };
}
