import { inFrame } from "../../context/index.ts";
import { within } from "../../values/index.ts";
import type { Database } from "../storage/database.ts";
import type { StorageGate } from "./storage-gate.ts";

/**
 * The longest that a commit waits in line. A run can hold the storage gate for long, as when its handler is in a guest.
 */
const MAX_DELAY_MS = 20;

/**
 * Lets several runs share one commit, which saves billed writes. Runs that stand in line at the storage gate are about
 * to write too, so a commit goes to the end of that line. With nobody in line, the commit is made at once.
 */
export class GroupCommit {
  readonly #db: Database;
  readonly #gate: StorageGate;
  /** The callbacks that wait for the next commit. It is `undefined` unless a commit is in line at the gate. */
  #waiting: (() => void)[] | undefined;

  constructor(db: Database, gate: StorageGate) {
    this.#db = db;
    this.#gate = gate;
  }

  /**
   * Calls `work`, which must not throw, once all `needed` writes are committed. Callbacks are called in the order of
   * these calls.
   */
  after(work: () => void): void {
    const isNeeded = this.#db.urgency === "needed";
    if (!this.#waiting && isNeeded && this.#gate.hasLine) {
      this.#waiting = [];
      // A commit that fails resets the scope. So its error is ignored here, and the waiting work is never done.
      inFrame(undefined, () => this.#commitInTurn().catch(() => {}));
    }
    if (this.#waiting) return void this.#waiting.push(work);
    if (isNeeded) this.#db.commit();
    work();
  }

  async #commitInTurn(): Promise<void> {
    await within(
      MAX_DELAY_MS,
      this.#gate.pass(() => {}),
    );
    this.#db.settle();
    for (const work of this.#waiting ?? []) work();
    this.#waiting = undefined;
  }
}
