import { inFrame } from "../../context/index.ts";
import { DefinitionError } from "../../errors/index.ts";
import type { Replay } from "./replay.ts";
import type { ChangedWrite, Finding, RunStore } from "./types.ts";

/**
 * Reports the faults that one pass finds in its handler, so that the scope can log them. A pass that only finds out how
 * the next pass is to match its steps (`Replay.isTrial`) reports nothing.
 */
export class Findings {
  readonly #store: RunStore;
  readonly #replay: Replay;
  readonly #told = new Set<Finding["is"]>();
  /**
   * The writes that were matched by a guess and differ from the recorded write. They are not reported yet, since the
   * guess may turn out wrong.
   */
  readonly #heldBack: ChangedWrite[] = [];

  constructor(store: RunStore, replay: Replay) {
    this.#store = store;
    this.#replay = replay;
  }

  /** Reports a fault, unless this pass has reported one of the same kind. A loop would otherwise repeat it. */
  readonly add = (finding: Finding): void => {
    if (!this.#told.has(finding.is)) this.#tell(finding);
    this.#told.add(finding.is);
  };

  holdBack(finding: ChangedWrite | undefined): void {
    if (finding) this.#heldBack.push(finding);
  }

  /**
   * Reports the guessed writes that were held back. It is called once the pass has got through the history, which shows
   * that its guesses were right. It is also called when the pass ends or parks, unless the ending is `restart` or
   * `changed`.
   */
  confirm(): void {
    // Only a handler's first changed write is logged, so stored values go first: they matter more than a reworded
    // message.
    for (const finding of this.#heldBack.splice(0).sort((a, b) => Number(b.isStored) - Number(a.isStored)))
      this.#tell(finding);
  }

  /** Reports, and returns, the error for a step that is taken after its handler or its item (the `owner`) has ended. */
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
