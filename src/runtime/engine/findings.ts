import { inFrame } from "../../context/index.ts";
import { DefinitionError } from "../../errors/index.ts";
import type { Replay } from "./replay.ts";
import type { ChangedWrite, Finding, RunStore } from "./types.ts";

/** Tells the run's store what one pass finds amiss in its handler. A rehearsal tells nothing. */
export class Findings {
  readonly #store: RunStore;
  readonly #replay: Replay;
  readonly #told = new Set<Finding["is"]>();
  /** Changed writes that rest on guesses, which may yet turn out wrong. */
  readonly #suspected: ChangedWrite[] = [];

  constructor(store: RunStore, replay: Replay) {
    this.#store = store;
    this.#replay = replay;
  }

  /** Only the first finding of each kind is told, since a loop would repeat it. */
  readonly add = (finding: Finding): void => {
    if (!this.#told.has(finding.is)) this.#tell(finding);
    this.#told.add(finding.is);
  };

  suspect(finding: ChangedWrite | undefined): void {
    if (finding) this.#suspected.push(finding);
  }

  /** The pass has got through the record, so its guesses have held. */
  confirm(): void {
    // The log takes only a handler's first, and a stored value matters more than a reworded message.
    for (const finding of this.#suspected.splice(0).sort((a, b) => Number(b.isStored) - Number(a.isStored)))
      this.#tell(finding);
  }

  /** Returns the error for a step that is asked for when `owner` has ended. */
  tooLate(step: string, owner: string): Error {
    const fix = "Await the work. In place of setTimeout or setInterval, use ctx.sleep.";
    const error = new DefinitionError(`ctx was used (${step}) after ${owner} had ended, so that was not done. ${fix}`);
    this.add({ is: "too-late", error });
    return error;
  }

  #tell(finding: Finding): void {
    if (!this.#replay.isTrial) inFrame(undefined, () => this.#store.found?.(finding));
  }
}
