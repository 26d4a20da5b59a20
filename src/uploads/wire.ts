// What a scope and a pushed extension, its guest, say to each other. A guest brings its own copy of edgecog and is
// stored, so this is a stored format, as are description.ts and the calls of calls.ts.
import type { APIInteraction } from "discord-api-types/v10";
import type { KeptArguments, Source } from "../commands/index.ts";
import { recordError, reviveError } from "../errors/index.ts";
import type { Origin } from "../protocol/index.ts";

export const FORMAT = 1;
const ENGINES = ["Interruption", "OutOfSubrequests"];

/** A function of the guest's: one of its definitions', or one that it has lent for a call. */
export interface Ref {
  "~fn": number;
}

/** An error that goes back to the side that threw it is the same object again. */
export type SentError = { id: number; recorded: string } | { returned: number };
export type Outcome = { value?: unknown } | { error: SentError };

/** What a session begins with. */
export interface Opening {
  origin: Origin;
  botId: string;
  hasContent: boolean;
  owners: readonly string[] | undefined;
}

/** What the guest makes its own `ctx` of. */
export type ContextData =
  | { is: "plain" }
  | { is: "event"; event: string }
  | { is: "component"; interaction: APIInteraction }
  | { is: "command"; source: Source; command: string; menu: string | undefined; ephemeral: boolean | undefined };

export type Argument = { value: unknown } | { error: SentError } | { failure: SentError } | { kept: KeptArguments };

export interface Invoke {
  invoke: number;
  fn: number;
  /** With its data the first time. */
  context?: { id: number; data?: ContextData };
  args: Argument[];
  /** Without it, what the function returns stays where it is. */
  wantsResult: boolean;
  now: number;
  seed: string;
  /** No replay depends on what it reads of the clock. */
  isLive: boolean;
}

export interface Batch {
  messages: (Invoke | { settle: number; outcome: Outcome; now: number })[];
  shown: { id: string; channelId: string } | undefined;
}

/** An interaction that the guest is answering. */
export interface Answering {
  id: string;
  ephemeral: boolean;
}

/** All that the guest has done in its turn. */
export interface Reply {
  messages: (
    | { call: number; within: number; name: string; args: unknown[] }
    | { ended: number; outcome: Outcome; answering?: Answering | undefined }
  )[];
  /** The users whose `.mention` it has read. */
  named: string[];
  /** Each sleep and wait that it has open has lost a race. An older guest says so once it has begun any race. */
  hasRaced: boolean;
  hasReadClock: boolean;
}

/** The entry point of a loaded Worker. */
export interface Guest {
  describe(): Promise<unknown>;
  /** A session lasts for one pass of one run. The guest calls `nudge` if it has something to say out of its turn. */
  open(opening: Opening, nudge: () => void): (batch: Batch) => Promise<Reply>;
}

/** The errors that have crossed in one session. */
export class Errors {
  readonly #own: unknown[] = [];
  readonly #theirs = new Map<unknown, number>();

  send(error: unknown): SentError {
    const returned = this.#theirs.get(error);
    if (returned !== undefined) return { returned };
    return { id: this.#own.push(error) - 1, recorded: JSON.stringify(recordError(error)) };
  }

  /** With `isOpaque`, nothing on this side can go by what the error says. */
  receive(sent: SentError, isOpaque = false): unknown {
    if ("returned" in sent) return this.#own[sent.returned];
    const recorded = JSON.parse(sent.recorded);
    // A revived error is known by the names of its classes, and must not pass for one of the engine's.
    recorded.classes &&= recorded.classes.filter((name: string) => !ENGINES.includes(name));
    const error = isOpaque ? new Error("A function of a pushed extension has failed.") : reviveError(recorded);
    this.#theirs.set(error, sent.id);
    return error;
  }

  outcomeOf(work: Promise<unknown>): Promise<Outcome> {
    return work.then(
      (value) => ({ value }),
      (error: unknown) => ({ error: this.send(error) }),
    );
  }

  settle(
    outcome: Outcome,
    { resolve, reject }: Omit<PromiseWithResolvers<unknown>, "promise">,
    isOpaque = false,
  ): void {
    if ("error" in outcome) reject(this.receive(outcome.error, isOpaque));
    else resolve(outcome.value);
  }
}
