// The rules for when a write reaches the disk. "Saving" in docs/engine.md has these states and rules as two tables.
import { type Envelope, GRACE_MS } from "../../protocol/index.ts";
import type { RunStore, StepSpec } from "./types.ts";

/**
 * How long a delivery of patient events may wait for its runs, counted from when it came. The unfinished runs are then
 * stored, so that the delivery can be acknowledged. This time must stay below the 5 s for which the Worker waits for a
 * scope.
 */
const PATIENCE_MS = 3000;

/**
 * What is saved of a run that is in memory, and who would bring the run back after a crash.
 *
 * - `bridged`: nothing is saved. The bridge still has the event, and would send it again.
 * - `begun`: the run's input and steps are saved, and the bridge still has the event.
 * - `promised`: nothing is saved, but a feature has noted that it started the run. The watchdog would wake that
 *   feature.
 * - `watched`: the run's input and steps are saved, mostly without a row. The watchdog would find them.
 * - `stored`: the run has a row, from which the scope would bring it back.
 */
export type Custody = "bridged" | "begun" | "promised" | "watched" | "stored";

/** The custody that a run has once any of its steps is saved. */
export const ONCE_SAVED: Record<Custody, Custody> = {
  bridged: "begun",
  begun: "begun",
  promised: "watched",
  watched: "watched",
  stored: "stored",
};

export const isSaved = (custody: Custody): boolean => ONCE_SAVED[custody] === custody;
export const restsOnBridge = (custody: Custody): boolean => ONCE_SAVED[custody] === "begun";
export const restsOnWatchdog = (custody: Custody): boolean => ONCE_SAVED[custody] === "watched";

/** What a feature knows about an event's run that affects how the run is saved. */
export interface Traits {
  /** The run is of no use after a crash, as with an autocomplete, so it is not saved before it starts. */
  fleeting?: boolean;
  /**
   * A second gateway session may bring the event under another key, and would start a run with other nonces. So the run
   * is saved from its start.
   */
  shared?: boolean;
}

/**
 * Returns the custody in which an event's run starts. An event that `isSuspect` may be what keeps crashing the scope.
 */
export function firstCustody(
  event: { isSuspect: boolean; direct?: boolean },
  { fleeting, shared }: Traits = {},
): Custody {
  // The run of such an event gets a row from its start, since only a row can count a run's tries.
  if (event.isSuspect) return "stored";
  if (event.direct && !fleeting) return "watched";
  return shared ? "begun" : "bridged";
}

/**
 * Returns how many more milliseconds the acknowledgement of a delivery may wait for its runs. Runs that take longer are
 * stored.
 */
export function timeOnBridge(events: Envelope[], elapsedMs: number): number {
  return events.every(({ patient }) => patient) ? Math.max(GRACE_MS, PATIENCE_MS - elapsedMs) : GRACE_MS;
}

/**
 * How soon something that is only in memory must reach the disk. It holds for a run's new log lines, and for the
 * database's deferred writes.
 *
 * - `loose`: nothing depends on it, so it waits for the next commit that is made anyway.
 * - `tied`: like `needed`, except that a request to Discord does not wait for it. Only the end of a run is tied.
 * - `needed`: what happens next may depend on it, so it is committed before any change or answer leaves the scope.
 */
export type Urgency = "loose" | "tied" | "needed";

const isChange = ({ kind }: Pick<StepSpec, "kind">): boolean => kind === "write" || kind === "effect";

/**
 * Decides when the log lines of one pass are saved. The methods other than `stage` and `save` are named for moments in
 * the pass.
 */
export class Saving {
  /**
   * Whether this pass has ended a step that an earlier pass would have had to save before sending anything. Until then,
   * an earlier pass may have sent this pass's next request.
   */
  isOnNewGround = false;
  #urgency: Urgency = "loose";
  readonly #store: RunStore;
  readonly #takeLines: () => string[];

  /** `takeLines` returns the lines that have been added since it was last called. */
  constructor(store: RunStore, takeLines: () => string[]) {
    this.#store = store;
    this.#takeLines = takeLines;
  }

  /**
   * Has the log saved before the run's next change. It is called when the handler has learned something that a replay
   * might find different, such as a step's result or the time.
   */
  learned(): void {
    this.#urgency = "needed";
  }

  /** Notes that a step other than a hint has ended, so that the handler is about to learn its result. */
  stepEnded(): void {
    this.isOnNewGround = true;
    this.learned();
  }

  /**
   * Calls `endSleep`, which ends a sleep while no other step is open, without making a save necessary. A replay would
   * end that sleep in the same way. Since the end is not saved, an earlier pass may have got past the sleep too.
   */
  learnsNothingFrom(endSleep: () => void): void {
    const [urgency, isOnNewGround] = [this.#urgency, this.isOnNewGround];
    endSleep();
    this.#urgency = urgency;
    this.isOnNewGround = isOnNewGround;
  }

  /**
   * Saves the log, if need be, before a step leaves the scope. A write that is not a message always needs the save. A
   * message or an effect is harmless to repeat, so it needs the save only if it may depend on something unsaved.
   */
  beforeRemoteStep(spec: StepSpec): void {
    const isUnsafeToRepeat = spec.kind === "write" && !spec.message;
    if (isUnsafeToRepeat || (isChange(spec) && this.#urgency === "needed")) this.stage();
    // A request to Discord is not committed here, because it waits for a commit that other runs can share.
    if (!spec.travels) this.#store.commit();
  }

  /**
   * Saves the log after a step outside the scope, if that step must not be repeated. If no bridge keeps the run, the
   * end of any other change goes with the next commit: such a run may be replayed much later, when Discord has
   * forgotten the step's nonce.
   */
  afterRemoteStep(spec: StepSpec): void {
    if (spec.saveAtOnce || spec.unrepeatable) this.save();
    else if (isChange(spec) && !restsOnBridge(this.#store.custody)) this.stage();
  }

  /**
   * Saves the log in the same commit as a step's write to the scope's own storage: at once, or with `inMemory` when
   * that deferred write is made.
   */
  afterLocalWrite({ inMemory }: StepSpec): void {
    if (inMemory) this.stage();
    else this.save();
  }

  /**
   * Hands the new lines to the database as `needed`. If the run ends before the next commit, they are never written.
   */
  stage(): void {
    const lines = this.#takeLines();
    this.#urgency = "loose";
    if (lines.length > 0) this.#store.append(lines);
  }

  save(): void {
    this.stage();
    this.#store.commit();
  }
}
