import { inFrame } from "../../context/index.ts";
import { within } from "../../values/index.ts";
import type { Database } from "../storage/database.ts";
import type { StorageGate } from "./storage-gate.ts";

/** A run can hold the storage gate for long, as when its handler is in another isolate. */
const MAX_DELAY_MS = 20;

/**
 * Lets the runs of a batch share one commit. While runs stand in line at the storage gate, they are about to write too,
 * so a commit goes to the end of that line. A run that is alone commits at once.
 */
export class GroupCommit {
  readonly #db: Database;
  readonly #gate: StorageGate;
  /** The work that waits for the commit which is in line, if there is one. */
  #waiting: (() => void)[] | undefined;

  constructor(db: Database, gate: StorageGate) {
    this.#db = db;
    this.#gate = gate;
  }

  /** Calls `work`, which must not throw, once all that is needed has been committed. Such calls keep their order. */
  after(work: () => void): void {
    const isNeeded = this.#db.urgency === "needed";
    if (!this.#waiting && isNeeded && this.#gate.hasLine) {
      this.#waiting = [];
      // If the commit fails, it resets the scope, and the waiting work must never be done.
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
