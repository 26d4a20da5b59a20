import { type Branch, currentFrame, inFrame, machineTime, Races, type World } from "../../context/index.ts";
import { Chance } from "../../runtime/engine/chance.ts";
import { returned } from "../../tasks/index.ts";
import { delay } from "../../values/index.ts";
import type { CallName } from "../calls.ts";
import { type Answering, type Batch, Errors, type Invoke, type Ref, type Reply } from "../wire.ts";
import type { GuestFunction } from "./definitions.ts";

/** A function that the scope has called. It is the `run` of its frames, and their world. */
export class Invocation implements World {
  readonly pass: Pass;
  readonly id: number;
  readonly #chance: Chance;
  readonly #isLive: boolean;
  #time = { given: 0, at: 0 };

  constructor(pass: Pass, { invoke, seed, isLive, now }: Pick<Invoke, "invoke" | "seed" | "isLive" | "now">) {
    this.pass = pass;
    this.id = invoke;
    this.#chance = new Chance(() => seed);
    this.#isLive = isLive;
    this.setTime(now);
  }

  get races(): Races {
    return this.pass.races;
  }

  /** Its clock moves with each result that it is given, so that a replay reads the same. */
  setTime(given: number): void {
    this.#time = { given, at: machineTime() };
  }

  now(source: string): number {
    this.pass.hasReadClock ||= source !== "clock" && !this.#isLive;
    return this.#time.given + (this.#isLive ? machineTime() - this.#time.at : 0);
  }

  random(source: string): number {
    return this.#chance.random(source);
  }

  uuid(): string {
    return this.#chance.uuid();
  }

  /** Code that no replay repeats may be making a cipher's nonce, so its bytes stay the machine's. */
  fill(bytes: Uint8Array): void {
    if (!this.#isLive) this.#chance.fill(bytes);
  }

  enter<T>(work: () => T): T {
    return inFrame({ run: this, world: this, locks: [] }, work);
  }
}

export interface Functions {
  /** Calls one of the extension's own. */
  run(invoke: Invoke): Promise<unknown>;
  answering(context: number): Answering | undefined;
  named: ReadonlySet<string>;
}

/** The guest's side of a session. */
export class Pass {
  readonly errors = new Errors();
  readonly races = new Races();
  hasReadClock = false;
  shown: Batch["shown"];
  readonly #functions: Functions;
  readonly #nudge: () => void;
  readonly #lent: GuestFunction[] = [];
  readonly #calls: (PromiseWithResolvers<unknown> & { from: Invocation; branch: Branch })[] = [];
  /** The open calls that sleep or wait. */
  readonly #pauses = new Set<Branch>();
  readonly #outbox: Reply["messages"] = [];
  #last: Invocation | undefined;
  /** Whether the scope will get what is in the outbox without being nudged. */
  #isExpected = false;

  constructor(functions: Functions, nudge: () => void) {
    this.#functions = functions;
    this.#nudge = nudge;
  }

  /** Code that has lost its async context is taken to be in the last handler. */
  get invocation(): Invocation {
    const run = currentFrame()?.run;
    return run instanceof Invocation && run.pass === this ? run : (this.#last as Invocation);
  }

  call<T>(name: CallName, ...args: unknown[]): Promise<T> {
    const call = {
      ...Promise.withResolvers<unknown>(),
      from: this.invocation,
      branch: this.races.branch(currentFrame()?.call),
    };
    try {
      // One value that cannot cross must not fail the others of its turn.
      this.#post({ call: this.#calls.length, within: call.from.id, name, args: structuredClone(args) });
      this.#calls.push(call);
      if (name === "sleep" || name === "waitFor") this.#pauses.add(call.branch);
    } catch (error) {
      call.reject(error);
    }
    return call.promise as Promise<T>;
  }

  /** Lets the scope call a function during this pass. Its result must be plain data. */
  lend(fn: GuestFunction): Ref {
    return { "~fn": -this.#lent.push(fn) };
  }

  async receive({ messages, shown }: Batch): Promise<Reply> {
    this.#isExpected = true;
    this.shown = shown;
    for (const message of messages) {
      const call = "settle" in message ? this.#calls[message.settle] : undefined;
      if ("invoke" in message) this.#invoke(message);
      else if (call) {
        call.from.setTime(message.now);
        this.#pauses.delete(call.branch);
        this.races.resume(call.branch);
        this.errors.settle(message.outcome, call);
      }
    }
    await delay(0);
    const { hasReadClock, races } = this;
    const hasRaced = races.hasRaced && [...this.#pauses].every((pause) => races.hasLost(pause));
    this.#isExpected = this.hasReadClock = false;
    return { messages: this.#outbox.splice(0), named: [...this.#functions.named], hasRaced, hasReadClock };
  }

  #invoke(message: Invoke): void {
    const { invoke: ended, fn, args, context, wantsResult } = message;
    const invocation = new Invocation(this, message);
    const lent = this.#lent[-fn - 1];
    if (!lent) this.#last = invocation;
    const work = async (): Promise<unknown> => {
      const result = await (lent
        ? lent(...(args.map((arg) => (arg as { value: unknown }).value) as never[]))
        : this.#functions.run(message));
      if (!lent) this.races.returned();
      return wantsResult ? structuredClone(returned(result)) : undefined;
    };
    void this.errors
      .outcomeOf(invocation.enter(work))
      .then((outcome) => this.#post({ ended, outcome, answering: context && this.#functions.answering(context.id) }));
  }

  #post(message: Reply["messages"][number]): void {
    this.#outbox.push(message);
    if (!this.#isExpected) Promise.resolve(this.#nudge()).catch(() => {});
    this.#isExpected = true;
  }
}
