/** Safeguards are cut out of a copy of the bundle, so the product has no switch for them. */
const CUTS = {
  // A finished run's mark gets a name that no event has.
  dedupe: [["this.marks.add(id, ", "this.marks.add(id + Math.random(), "]],
  nonce: [["enforce_nonce: true", "enforce_nonce: false"]],
  records: [["new History(log", 'new History("" && log']],
  receipts: [
    ["FROM edgecog_receipts WHERE id = ?", "FROM edgecog_receipts WHERE id = ? AND 0"],
    ["INSERT INTO edgecog_receipts", "INSERT OR REPLACE INTO edgecog_receipts"],
  ],
  watchdog: [["busy ? WATCHDOG_MS :", "false ? WATCHDOG_MS :"]],
};

export const SAFEGUARDS = ["journal", ...Object.keys(CUTS)];

/** The journal is no part of the bundle: a fault deletes it. */
export function cut(code, safeguard) {
  return (CUTS[safeguard] ?? []).reduce((rest, [from, to]) => {
    if (!rest.includes(from))
      throw new Error(`The bundle no longer has ${JSON.stringify(from)}, so the ${safeguard} cannot be cut out.`);
    return rest.replaceAll(from, to);
  }, code);
}
