import { type Branch, currentFrame, inFrame, machineTime, Races, type TimeAndChance } from "../../context/index.ts";
import { Chance } from "../../runtime/engine/chance.ts";
import { returned } from "../../tasks/index.ts";
import { delay } from "../../values/index.ts";
import type { CallName } from "../calls.ts";
import { type Answering, Errors, type Invoke, type Ref, type Reply, type ScopeMessages } from "../wire.ts";
import type { GuestFunction } from "./definitions.ts";

/**
 * One call of a guest's function by the scope. The function's code has this as the `run` and the `world` of its frame,
 * and so gets its time and its random values from here.
 */
export class FunctionCall implements TimeAndChance {
  readonly pass: GuestPass;
  readonly id: number;
  readonly #chance: Chance;
  readonly #isLive: boolean;
  #time = { given: 0, at: 0 };

  constructor(pass: GuestPass, { invoke, seed, isLive, now }: Pick<Invoke, "invoke" | "seed" | "isLive" | "now">) {
    this.pass = pass;
    this.id = invoke;
    this.#chance = new Chance(() => seed);
    this.#isLive = isLive;
    this.setTime(now);
  }

  get races(): Races {
    return this.pass.races;
  }

  /**
   * Sets the time that the function reads. The scope sends a time with each result, so that a replay reads the same
   * times.
   */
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

  /**
   * Overwrites random `bytes` with values that are the same in a replay. Does nothing in code that no replay depends
   * on, since that code may be making a cipher's nonce.
   */
  fill(bytes: Uint8Array): void {
    if (!this.#isLive) this.#chance.fill(bytes);
  }

  enter<T>(work: () => T): T {
    return inFrame({ run: this, world: this, locks: [] }, work);
  }
}

export interface Functions {
  /** Calls one of the functions in the extension's description. */
  run(invoke: Invoke): Promise<unknown>;
  answering(context: number): Answering | undefined;
  named: ReadonlySet<string>;
}

/**
 * The guest's side of one pass of a run. It runs the functions that the scope asks for, and collects the calls that
 * they make to the scope.
 */
export class GuestPass {
  readonly errors = new Errors();
  readonly races = new Races();
  hasReadClock = false;
  shown: ScopeMessages["shown"];
  readonly #functions: Functions;
  readonly #nudge: () => void;
  readonly #lent: GuestFunction[] = [];
  readonly #calls: (PromiseWithResolvers<unknown> & { from: FunctionCall; branch: Branch })[] = [];
  /**
   * For each `sleep` or `waitFor` that the guest has asked of the scope and that has not ended, the branch of code that
   * made it. They are used to tell the scope whether all of them have lost a `Promise.race`.
   */
  readonly #pauses = new Set<Branch>();
  readonly #outbox: Reply["messages"] = [];
  #last: FunctionCall | undefined;
  /**
   * Whether the scope is waiting for a reply or has been told to ask for one, so that a new message needs no `nudge`.
   */
  #isExpected = false;

  constructor(functions: Functions, nudge: () => void) {
    this.#functions = functions;
    this.#nudge = nudge;
  }

  /**
   * The scope's call of a guest's function that the running code belongs to. Code that has lost its async context
   * counts as part of the latest such call. Calls of a callback from `lend` are passed over for that.
   */
  get invocation(): FunctionCall {
    const run = currentFrame()?.run;
    return run instanceof FunctionCall && run.pass === this ? run : (this.#last as FunctionCall);
  }

  call<T>(name: CallName, ...args: unknown[]): Promise<T> {
    const call = {
      ...Promise.withResolvers<unknown>(),
      from: this.invocation,
      branch: this.races.branch(currentFrame()?.call),
    };
    try {
      // The arguments are cloned here, so that a value that cannot be sent fails only this call, and not the whole
      // reply.
      this.#post({ call: this.#calls.length, within: call.from.id, name, args: structuredClone(args) });
      this.#calls.push(call);
      if (name === "sleep" || name === "waitFor") this.#pauses.add(call.branch);
    } catch (error) {
      call.reject(error);
    }
    return call.promise as Promise<T>;
  }

  /**
   * Returns a reference by which the scope can call `fn` back during this pass. The result of `fn` must be plain data.
   */
  lend(fn: GuestFunction): Ref {
    return { "~fn": -this.#lent.push(fn) };
  }

  async receive({ messages, shown }: ScopeMessages): Promise<Reply> {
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
    const invocation = new FunctionCall(this, message);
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
