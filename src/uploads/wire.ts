// The messages between a scope and the guest of a pushed extension. The extension is stored with its own copy of
// edgecog, so this is a stored format, as are description.ts and the calls in calls.ts.
import type { APIInteraction } from "discord-api-types/v10";
import type { KeptArguments, Source } from "../commands/index.ts";
import { recordError, reviveError } from "../errors/index.ts";
import type { Origin } from "../protocol/index.ts";

export const FORMAT = 1;
/**
 * The text that the scope sends in place of `STAND_IN`, which is the dummy result of a `ctx.once` or a job's call in a
 * rehearsal. The guest turns the text back into its own `STAND_IN`.
 */
export const STANDS_IN = "~stands in";
/** The names of the error classes that the engine acts on. `Errors.receive` strips them, so a guest cannot fake one. */
const ENGINE_ERRORS = ["Interruption", "OutOfSubrequests"];

/**
 * Refers to a guest's function by a number. A negative number is a callback that the guest has passed to the scope
 * during this pass. Any other number is one of the functions in the extension's description.
 */
export interface Ref {
  "~fn": number;
}

/**
 * An error on its way between a scope and its guest. If it goes back to the side that threw it, `returned` holds its
 * `id`, so that that side can use the original object.
 */
export type SentError = { id: number; recorded: string } | { returned: number };
export type CallResult = { value?: unknown } | { error: SentError };

/** What the scope tells the guest at the start of each pass of a run. */
export interface Opening {
  origin: Origin;
  botId: string;
  hasContent: boolean;
  owners: readonly string[] | undefined;
}

/** The data from which the guest builds its own `ctx`. */
export type ContextData =
  | { is: "plain" }
  | { is: "event"; event: string }
  | { is: "component"; interaction: APIInteraction }
  | { is: "command"; source: Source; command: string; menu: string | undefined; ephemeral: boolean | undefined };

export type Argument = { value: unknown } | { error: SentError } | { failure: SentError } | { kept: KeptArguments };

/** Tells the guest to call one of its functions. */
export interface Invoke {
  invoke: number;
  fn: number;
  /** The function's `ctx`. `data` is sent only the first time that a context is used. */
  context?: { id: number; data?: ContextData };
  args: Argument[];
  /** Whether the function's result must be sent back to the scope. */
  wantsResult: boolean;
  now: number;
  seed: string;
  /**
   * Whether no replay depends on the times that the function reads, so that its clock can run on from `now`. Otherwise
   * its clock moves only with each result from the scope.
   */
  isLive: boolean;
}

/**
 * What the scope sends the guest at one time: the guest's functions to run, and the results of the calls that the guest
 * has made to the scope.
 */
export interface ScopeMessages {
  messages: (Invoke | { settle: number; outcome: CallResult; now: number })[];
  shown: { id: string; channelId: string } | undefined;
}

/** An interaction that the guest is answering. */
export interface Answering {
  id: string;
  ephemeral: boolean;
}

/**
 * The guest's answer to `ScopeMessages`: the calls that it has made to the scope, and the outcomes of its functions
 * that have ended.
 */
export interface Reply {
  messages: (
    | { call: number; within: number; name: string; args: unknown[] }
    | { ended: number; outcome: CallResult; answering?: Answering | undefined }
  )[];
  /** The users whose `.mention` the guest has read. By default, a message pings only such users. */
  named: string[];
  /**
   * Whether the guest has begun a race, such as `Promise.race`, and all of its open sleeps and waits have lost one. The
   * run can then end without them. An older guest sets it once any race has begun.
   */
  hasRaced: boolean;
  hasReadClock: boolean;
}

/** The entry point of a loaded Worker. */
export interface Guest {
  describe(): Promise<unknown>;
  /**
   * Begins one pass of one run, and returns the function that sends the guest messages and resolves with its reply. The
   * guest calls `nudge` if it has something to send while the scope is not waiting for a reply.
   */
  open(opening: Opening, nudge: () => void): (sent: ScopeMessages) => Promise<Reply>;
}

/** Encodes and decodes the errors that the scope and the guest send each other in one pass of a run. */
export class Errors {
  readonly #own: unknown[] = [];
  readonly #theirs = new Map<unknown, number>();

  send(error: unknown): SentError {
    const returned = this.#theirs.get(error);
    if (returned !== undefined) return { returned };
    return { id: this.#own.push(error) - 1, recorded: JSON.stringify(recordError(error)) };
  }

  /**
   * Decodes an error. With `isOpaque`, an error that the other side has thrown becomes a generic error, so that no code
   * here can act on its class or text.
   */
  receive(sent: SentError, isOpaque = false): unknown {
    if ("returned" in sent) return this.#own[sent.returned];
    const recorded = JSON.parse(sent.recorded);
    // A revived error is recognised by the names of its classes, and must not pass for an error of the engine.
    recorded.classes &&= recorded.classes.filter((name: string) => !ENGINE_ERRORS.includes(name));
    const error = isOpaque ? new Error("A function of a pushed extension has failed.") : reviveError(recorded);
    this.#theirs.set(error, sent.id);
    return error;
  }

  outcomeOf(work: Promise<unknown>): Promise<CallResult> {
    return work.then(
      (value) => ({ value }),
      (error: unknown) => ({ error: this.send(error) }),
    );
  }

  settle(
    outcome: CallResult,
    { resolve, reject }: Omit<PromiseWithResolvers<unknown>, "promise">,
    isOpaque = false,
  ): void {
    if ("error" in outcome) reject(this.receive(outcome.error, isOpaque));
    else resolve(outcome.value);
  }
}
