// Most of an assembly's time goes into walking over text. These do it four bytes at a time.

export const WORD_BYTES = 4;

/** Words are read as little-endian 32-bit integers, at any offset. */
export function wordsOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/**
 * Sets the top bit of the first byte that is a quote, a backslash or a control
 * character, and perhaps of later ones. Subtracting makes just those bytes wrap
 * round, and `~word` leaves out the bytes that had the top bit already.
 */
export function markSpecialBytes(word: number): number {
  const quotes = ((word ^ 0x22222222) - 0x01010101) | 0;
  const backslashes = ((word ^ 0x5c5c5c5c) - 0x01010101) | 0;
  const controls = (word - 0x20202020) | 0;
  return (quotes | backslashes | controls) & ~word & 0x80808080;
}

/** The same for a comma, a semicolon or a vertical bar. */
export function markSeparators(word: number): number {
  const commas = ((word ^ 0x2c2c2c2c) - 0x01010101) | 0;
  const semicolons = ((word ^ 0x3b3b3b3b) - 0x01010101) | 0;
  const bars = ((word ^ 0x7c7c7c7c) - 0x01010101) | 0;
  return (commas | semicolons | bars) & ~word & 0x80808080;
}

/** Which of a word's bytes is the first with a mark. */
export function firstMarked(marks: number): number {
  return (31 - Math.clz32(marks & -marks)) >> 3;
}

/** Returns the offset after the copy. It may read and write up to three bytes more. */
export function copyWords(
  from: DataView,
  start: number,
  end: number,
  to: DataView,
  size: number,
): number {
  const shift = size - start;
  for (let at = start; at < end; at += WORD_BYTES) {
    to.setInt32(at + shift, from.getInt32(at, true), true);
  }
  return end + shift;
}

// Eight bytes move or compare at once as a double. That is exact for JSON: no UTF-8 reads
// as NaN, whose top two bytes would be F0 or more and then 7F or FF, and no JSON has a NUL.
export const DOUBLE_BYTES = 8;

/** Whether two runs of JSON are the same. It says no to fewer than four bytes. */
export function sameBytes(a: DataView, at: number, b: DataView, bt: number, size: number): boolean {
  if (size < DOUBLE_BYTES) {
    const last = size - WORD_BYTES;
    return (
      last >= 0 &&
      a.getInt32(at, true) === b.getInt32(bt, true) &&
      a.getInt32(at + last, true) === b.getInt32(bt + last, true)
    );
  }
  const last = size - DOUBLE_BYTES;
  for (let i = 0; i < last; i += DOUBLE_BYTES) {
    if (a.getFloat64(at + i, true) !== b.getFloat64(bt + i, true)) return false;
  }
  return a.getFloat64(at + last, true) === b.getFloat64(bt + last, true);
}

/** A hash whose top bits are the best. */
export function hashBytes(words: DataView, start: number, end: number): number {
  let hash = 0;
  if (end - start < WORD_BYTES) {
    for (let at = start; at < end; at++) hash = mix(hash, words.getUint8(at));
    return hash;
  }
  const last = end - WORD_BYTES;
  for (let at = start; at < last; at += WORD_BYTES) hash = mix(hash, words.getInt32(at, true));
  return mix(hash, words.getInt32(last, true));
}

function mix(hash: number, word: number): number {
  return Math.imul((hash >>> 15) ^ hash ^ word, 0x9e3779b1);
}
