import * as v from "valibot";
import { CommandContext, commandInnerOf, keepArguments } from "../commands/index.ts";
import type { CommandNode } from "../commands/tree.ts";
import { type Context, type Frame, inFrame, innerOf, machineTime, unrecorded } from "../context/index.ts";
import { DefinitionError, LimitError } from "../errors/index.ts";
import { ComponentContext } from "../interactions/index.ts";
import { EventContext } from "../listeners/index.ts";
import type { Execution } from "../runtime/engine/execution.ts";
import { OWN_CLOCK } from "../runtime/engine/recorded-world.ts";
import type { Ending } from "../runtime/engine/types.ts";
import type { Run } from "../runtime/scope/run.ts";
import { within } from "../values/index.ts";
import type { Bounds } from "./bounds.ts";
import { read } from "./description.ts";
import type { Signature } from "./proxy-extension.ts";
import { type Argument, type Batch, type ContextData, Errors, type Guest, type Ref, type Reply } from "./wire.ts";

/** For one turn, and for all of a pass's turns in which other runs wait for the scope's storage. */
const TURN_MS = 10_000;
/** In a run of its own, how long one of a guest's functions may neither end nor ask for anything. */
const SILENCE_MS = 30_000;
/** In another's run, how long one may take in all: a check that help asks, and `onLoad` or `onUnload`. */
const VISIT_MS = { question: 2000, hook: 30_000 };
/** A branch that has just had its answer from the network may yet take a step. */
const LINGER_MS = 100;
const MAX_MESSAGES = 20_000;
/** An isolate can be lost, as when Cloudflare moves it. One that is lost more often than this is taken to be at fault. */
const MAX_LOSSES = 3;
const ASLEEP = "The run had gone to sleep, and its pushed extension was let go.";

const outcome = v.union([v.object({ error: v.looseObject({}) }), v.object({ value: v.optional(v.unknown()) })]);
export const answering = v.object({ id: v.string(), ephemeral: v.boolean() });
const reply = v.object({
  messages: v.array(
    v.union([
      v.object({ call: v.number(), within: v.number(), name: v.string(), args: v.array(v.unknown()) }),
      v.object({ ended: v.number(), outcome, answering: v.optional(answering) }),
    ]),
  ),
  named: v.array(v.string()),
  hasRaced: v.boolean(),
  hasReadClock: v.boolean(),
});

/** A call of one of the guest's functions, which has yet to end. */
interface Invocation extends PromiseWithResolvers<unknown> {
  frame: Frame;
  /** It names the invocation's own clock and draws, which are thus the same on a replay that skips others. */
  source: string;
  ctx: Context;
  isLent: boolean;
  openCalls: number;
}

/** Where a guest's call is made. */
export interface Caller {
  bounds: Bounds;
  run: Run;
  ctx: Context;
  errors: Errors;
  /** Calls a function that the guest has lent. */
  back(fn: Ref, ...args: unknown[]): Promise<unknown>;
}

type Perform = (caller: Caller, name: string, args: unknown[]) => unknown;

/**
 * One pass of a run, as far as it is in a guest. The two take turns: the guest is given a result, runs until it stands
 * still, and answers with the calls that it has made. Meanwhile the engine is held, so it sees what a deployed handler does.
 */
export class Session {
  readonly #run: Run;
  readonly #execution: Execution;
  readonly #bounds: Bounds;
  readonly #perform: Perform;
  readonly #receive: ReturnType<Guest["open"]>;
  readonly #errors = new Errors();
  readonly #contexts = new Map<Context, number>();
  readonly #invocations: Invocation[] = [];
  readonly #open = new Set<Invocation>();
  #outbox: Batch["messages"] | undefined;
  #isExchanging = false;
  #end: { error: unknown } | undefined;
  #openFetches = 0;
  #messages = 0;
  #gateMs = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(run: Run, guest: Guest, bounds: Bounds, perform: Perform) {
    const { origin, link, scope, execution } = run;
    this.#run = run;
    this.#execution = execution;
    this.#bounds = bounds;
    this.#perform = perform;
    const opening = { origin, botId: link.botId, hasContent: link.hasContent, owners: scope.registry.owners };
    this.#receive = guest.open(opening, () => this.#send());
    scope.extensions.running.set(this, bounds.version.registry());
    execution.isKeepable = false;
    execution.onStop.add((ending) => this.#stopped(ending));
  }

  invoke(fn: Ref, signature: Signature, ctx: Context, given: unknown[]): Promise<unknown> {
    const known = this.#contexts.get(ctx);
    const context = known === undefined ? { id: this.#contexts.size, data: this.#dataOf(ctx) } : { id: known };
    this.#contexts.set(ctx, context.id);
    const args = given.map((value): Argument => this.#encode(value, signature));
    const isQuestion = signature === "question";
    const wantsResult = isQuestion || this.#run.details.input.kind === "call";
    const result = this.#start(fn, { source: signature, ctx, isLent: false }, args, wantsResult, context);
    if (this.#bounds.isOwnRun) return result;
    const ms = VISIT_MS[isQuestion ? "question" : "hook"];
    const timer = unrecorded(() => setTimeout(() => this.#fail(this.#hung("has kept another's run waiting", ms)), ms));
    return result.finally(() => clearTimeout(timer));
  }

  #encode(value: unknown, signature: Signature): Argument {
    const { failed, error } = Object(value);
    if (signature === "command") return { kept: keepArguments(value as Record<string, unknown>) };
    if (signature === "onError") return { error: this.#errors.send(value) };
    return signature === "after" && failed ? { failure: this.#errors.send(error) } : { value };
  }

  #dataOf(ctx: Context): ContextData {
    const { responder } = innerOf(ctx);
    if (responder) this.#bounds.grant(responder.interaction, responder);
    if (ctx instanceof ComponentContext) return { is: "component", interaction: ctx.interaction };
    if (ctx instanceof EventContext) return { is: "event", event: ctx.event };
    if (!(ctx instanceof CommandContext)) return { is: "plain" };
    const { fullName: command, definition } = ctx.command as CommandNode;
    const { source } = commandInnerOf(ctx);
    return { is: "command", source, command, menu: definition.menu, ephemeral: responder?.ephemeral };
  }

  #start(
    fn: Ref,
    about: Pick<Invocation, "source" | "ctx" | "isLent">,
    args: Argument[],
    wantsResult: boolean,
    context?: { id: number },
  ): Promise<unknown> {
    if (this.#end) return Promise.reject(this.#end.error);
    const { frame, world, here } = this.#execution;
    const invocation = { ...Promise.withResolvers(), ...about, frame, openCalls: 0 };
    const seed = [0, 1, 2].map(() => world.random(`guest ${about.source}`)).join();
    const invoke = this.#invocations.push(invocation) - 1;
    this.#open.add(invocation);
    const [now, isLive] = [this.#timeFor(invocation), frame.world !== here];
    this.#send({ invoke, fn: fn["~fn"], context, args, wantsResult, now, seed, isLive });
    return invocation.promise;
  }

  #timeFor({ frame, source }: Invocation): number {
    return inFrame(frame, () => this.#execution.world.now(`${OWN_CLOCK} ${source}`));
  }

  #send(...messages: Batch["messages"]): void {
    // Code of the bot's own has woken the pass after all, and only a replay can bring the guest back.
    if (this.#end?.error === ASLEEP) this.#interrupt(ASLEEP);
    if (this.#end) return;
    this.#outbox = [...(this.#outbox ?? []), ...messages];
    if (this.#isExchanging) return;
    this.#isExchanging = true;
    this.#execution.hold(inFrame(undefined, () => this.#exchange().catch((error: unknown) => this.#fail(error))));
  }

  async #exchange(): Promise<void> {
    clearTimeout(this.#timer ?? null);
    while (this.#outbox && !this.#end) {
      const shown = inFrame([...this.#open].at(-1)?.frame, () => this.#run.link.shown);
      const batch = { messages: this.#outbox, shown };
      const [began, hasGate] = [machineTime(), this.#execution.hasGate];
      this.#outbox = undefined;
      const answering = this.#receive(batch).catch((error: unknown) => this.#lost(error));
      const answer = await within(Math.max(0, TURN_MS - (hasGate ? this.#gateMs : 0)), answering);
      if (this.#end) return;
      if (!answer) throw this.#hung("has kept the bot waiting", TURN_MS);
      if (hasGate) this.#gateMs += machineTime() - began;
      this.#take(read(reply, answer, "The answer of a pushed extension") as Reply);
    }
    this.#isExchanging = false;
    this.#watch();
  }

  #take({ messages, named, hasRaced, hasReadClock }: Reply): void {
    this.#messages += messages.length + 1;
    if (this.#messages > MAX_MESSAGES)
      throw new LimitError(`A pushed extension has made ${MAX_MESSAGES} calls in one run, the limit.`, MAX_MESSAGES);
    for (const id of named) this.#run.link.named.add(id);
    this.#execution.abandonsWaits = hasRaced;
    if (hasReadClock) this.#execution.saving.learned();
    for (const message of messages) {
      const invocation = this.#invocations["call" in message ? message.within : message.ended] as Invocation;
      if ("call" in message) {
        this.#call(message, invocation);
        continue;
      }
      // After `ctx.ask`, what is left to answer is the submission.
      if (message.answering) innerOf(invocation.ctx).responder = this.#bounds.responder(message.answering);
      // Inside a step, an error can have the run come back later, which another's must not.
      this.#errors.settle(message.outcome, invocation, invocation.isLent && !this.#bounds.isOwnRun);
      this.#open.delete(invocation);
    }
  }

  #call({ call, name, args }: Extract<Reply["messages"][number], { call: number }>, invocation: Invocation): void {
    const { ctx, frame, source } = invocation;
    if (source === "update")
      throw new DefinitionError("The function of an update cannot use ctx. Await first, then update.");
    const back = (fn: Ref, ...values: unknown[]): Promise<unknown> => {
      const given = values.map((value) => ({ value }));
      return this.#start(fn, { source: name, ctx, isLent: true }, given, true);
    };
    const caller = { bounds: this.#bounds, run: this.#run, errors: this.#errors, ctx, back };
    const isFetch = Number(name === "fetch");
    invocation.openCalls++;
    this.#openFetches += isFetch;
    void this.#errors.outcomeOf(inFrame(frame, async () => this.#perform(caller, name, args))).then((result) => {
      invocation.openCalls--;
      this.#openFetches -= isFetch;
      this.#send({ settle: call, outcome: result, now: this.#timeFor(invocation) });
    });
  }

  /** Sees that a session with nothing under way ends. */
  #watch(): void {
    clearTimeout(this.#timer ?? null);
    if (this.#end || this.#isExchanging) return;
    if (this.#execution.isParked && this.#openFetches === 0)
      this.#timer = setTimeout(() => this.#execution.isParked && this.#close(ASLEEP), LINGER_MS);
    else if ([...this.#open].some(({ openCalls }) => openCalls === 0))
      this.#timer = setTimeout(() => this.#fail(this.#hung("has done nothing", SILENCE_MS)), SILENCE_MS);
  }

  #hung(problem: string, ms: number): LimitError {
    return new LimitError(`The pushed "${this.#bounds.name}" ${problem} for ${ms / 1000} seconds, the limit.`, ms);
  }

  #stopped({ is }: Ending): void {
    if (is === "parked") inFrame(undefined, () => this.#watch());
    else this.#close();
  }

  /** The run comes back later, and is replayed in a new isolate. */
  #lost(error: unknown): undefined {
    const { recorded } = this.#execution;
    const losses = recorded.recall<number>("guest lost") ?? 0;
    if (this.#end) return undefined;
    if (!this.#bounds.isOwnRun || !this.#run.details.canPark || losses >= MAX_LOSSES) throw error;
    recorded.note("guest lost", losses + 1);
    this.#interrupt(error);
    this.#close(error);
    return undefined;
  }

  /** From within each invocation, so that no step around one is waited for. */
  #interrupt(error: unknown): void {
    for (const { frame } of this.#open) inFrame(frame, () => this.#execution.interrupt(error).catch(() => {}));
  }

  #fail(error: unknown): void {
    if (this.#end) return;
    // Nothing is left that could go on from its sleeps.
    if (this.#bounds.isOwnRun) this.#execution.abandonsWaits = true;
    this.#close(error);
    for (const { reject } of this.#open) reject(error);
  }

  #close(error: unknown = new Error("The run has ended.")): void {
    clearTimeout(this.#timer ?? null);
    if (!this.#end) Reflect.get(this.#receive, Reflect.get(Symbol, "dispose")).call(this.#receive);
    this.#run.scope.extensions.running.delete(this);
    this.#end ??= { error };
  }
}
