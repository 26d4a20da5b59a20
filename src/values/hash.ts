/**
 * Returns a 64-bit hash in 14 characters, which is not safe for secrets. Stored runs hold these hashes, so the
 * algorithm must never change.
 */
export function fingerprint(text: string): string {
  let low = 0x811c9dc5;
  let high = 0x2545f491;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    low = Math.imul(low ^ unit, 0x01000193);
    high = Math.imul(high ^ unit, 0x9e3779b1);
    high = (high << 13) | (high >>> 19);
  }
  return (low >>> 0).toString(36).padStart(7, "0") + (high >>> 0).toString(36).padStart(7, "0");
}

/**
 * Returns a function's source with each name of up to three characters replaced by `_`, unless the name follows a dot.
 * A minifier picks such names afresh for each deploy, so this lets unchanged code be recognised.
 */
export function shapeOf(code: (...args: never[]) => unknown): string {
  return String(code).replace(/(?<![\w$.])[A-Za-z_$][\w$]{0,2}(?![\w$])/g, "_");
}
