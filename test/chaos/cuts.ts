/** Safeguards are cut out of a copy of the bundle, so the product has no switch for them. */
const CUTS = {
  // A finished run's mark gets a name that no event has.
  dedupe: [["this.marks.add(", "this.marks.add(Math.random() + "]],
  nonce: [["enforce_nonce: true", "enforce_nonce: false"]],
  records: [["new History(log", 'new History("" && log']],
  receipts: [
    ["FROM edgecog_receipts WHERE id = ?", "FROM edgecog_receipts WHERE id = ? AND 0"],
    ["INSERT INTO edgecog_receipts", "INSERT OR REPLACE INTO edgecog_receipts"],
  ],
  watchdog: [["busy ? WATCHDOG_MS :", "false ? WATCHDOG_MS :"]],
  // Only the simulator's crowds and loops of waits show the absence of those below.
  priorities: [
    ["line: lineOf(", "noLine: lineOf("],
    ["#hasRoom(handler, priority) {", "#hasRoom(handler, priority) { return this.#working.size < 150;"],
  ],
  room: [
    ["line: lineOf(", "noLine: lineOf("],
    ["{ urgent: 300, due: 225, bulk: 150 }", "{ urgent: 3e6, due: 2e6, bulk: 1e6 }"],
  ],
  index: [["AND wake_at IS NOT NULL LIMIT 1", "AND wake_at IS NOT NULL"]],
  loops: [["hasTakenAny && goesOnFromLastAnswer(", "false && goesOnFromLastAnswer("]],
};

/** For each safeguard, the faults that show its absence. A run without it has only those. */
export const SAFEGUARDS = {
  journal: ["bridge killed"],
  dedupe: ["acknowledgement lost", "batch repeated"],
  nonce: ["500 after Discord acted"],
  records: ["workerd killed after Discord acted"],
  receipts: ["workerd killed after a write to another scope"],
  watchdog: ["workerd killed under a run in a quiet guild"],
};

/** The journal is no part of the bundle: a fault deletes it. */
export function cut(code, safeguard) {
  return (CUTS[safeguard] ?? []).reduce((rest, [from, to]) => {
    if (!rest.includes(from))
      throw new Error(`The bundle no longer has ${JSON.stringify(from)}, so the ${safeguard} cannot be cut out.`);
    return rest.replaceAll(from, to);
  }, code);
}
