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
import type { GuestBounds } from "./bounds.ts";
import { read } from "./description.ts";
import type { Signature } from "./proxy-extension.ts";
import {
  type Argument,
  type ContextData,
  Errors,
  type Guest,
  type Ref,
  type Reply,
  type ScopeMessages,
} from "./wire.ts";

/**
 * How long the scope waits for each reply of the guest, before the guest's unfinished functions fail with a
 * `LimitError`. The replies for which a pass waits while it holds the storage gate share this limit, because other runs
 * are held up too.
 */
const EXCHANGE_MS = 10_000;
/**
 * How long a guest may send nothing, while one of its functions has neither ended nor is waiting for the scope. Its
 * unfinished functions then fail with a `LimitError`. The time starts again at each reply of the guest.
 */
const SILENCE_MS = 30_000;
/**
 * How long a guest's function may take in a run that is not its extension's own, before it fails with a `LimitError`.
 * `question` is for a function such as a check that help calls, and `hook` is for `onLoad` or `onUnload`.
 */
const VISIT_MS = { question: 2000, hook: 30_000 };
/**
 * How long the guest of a parked run may be idle before it is released. It is not released at once, since code whose
 * `fetch` has just returned may still take a step.
 */
const LINGER_MS = 100;
const MAX_MESSAGES = 20_000;
/**
 * The number of times that a run is replayed after losing its guest, as when Cloudflare moves the isolate. At the next
 * loss, the pushed extension is taken to be the cause, and its functions fail.
 */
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

/**
 * The scope's record of a call that it has made to one of the guest's functions. Its promise settles when the function
 * ends.
 */
interface InvokedFunction extends PromiseWithResolvers<unknown> {
  frame: Frame;
  /**
   * The function's `Signature` or, for a callback, the name of the call that it was passed to. Each source has its own
   * clock and random values, so they are the same in a replay that skips the calls of other sources.
   */
  source: string;
  ctx: Context;
  isLent: boolean;
  openCalls: number;
}

/** What `performCall` needs to know about the guest's function that has made a call to the scope. */
export interface GuestCaller {
  bounds: GuestBounds;
  run: Run;
  ctx: Context;
  errors: Errors;
  /** Calls a callback that the guest has passed as an argument, such as the function of `ctx.once`. */
  back(fn: Ref, ...args: unknown[]): Promise<unknown>;
}

type Perform = (caller: GuestCaller, name: string, args: unknown[]) => unknown;

/**
 * The scope's side of one pass of a run in a guest. The scope and the guest alternate: the scope hands over a result,
 * and the guest runs until it can go no further, and answers with the calls that it has made. While the guest
 * runs, the engine hands over no further result, and neither parks nor finishes the pass. So the engine sees the steps
 * in the same order as from a deployed handler.
 */
export class GuestSession {
  readonly #run: Run;
  readonly #execution: Execution;
  readonly #bounds: GuestBounds;
  readonly #perform: Perform;
  readonly #receive: ReturnType<Guest["open"]>;
  readonly #errors = new Errors();
  readonly #contexts = new Map<Context, number>();
  readonly #invocations: InvokedFunction[] = [];
  readonly #open = new Set<InvokedFunction>();
  #outbox: ScopeMessages["messages"] | undefined;
  #isExchanging = false;
  #end: { error: unknown } | undefined;
  #openFetches = 0;
  #messages = 0;
  #gateMs = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(run: Run, guest: Guest, bounds: GuestBounds, perform: Perform) {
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
    about: Pick<InvokedFunction, "source" | "ctx" | "isLent">,
    args: Argument[],
    wantsResult: boolean,
    context?: { id: number },
  ): Promise<unknown> {
    if (this.#end) return Promise.reject(this.#end.error);
    const { frame, world, here } = this.#execution;
    const invoked = { ...Promise.withResolvers(), ...about, frame, openCalls: 0 };
    const seed = [0, 1, 2].map(() => world.random(`guest ${about.source}`)).join();
    const invoke = this.#invocations.push(invoked) - 1;
    this.#open.add(invoked);
    const [now, isLive] = [this.#timeFor(invoked), frame.world !== here];
    this.#send({ invoke, fn: fn["~fn"], context, args, wantsResult, now, seed, isLive });
    return invoked.promise;
  }

  #timeFor({ frame, source }: InvokedFunction): number {
    return inFrame(frame, () => this.#execution.world.now(`${OWN_CLOCK} ${source}`));
  }

  #send(...messages: ScopeMessages["messages"]): void {
    // Deployed code has woken the pass after its guest was released. Only a replay can restore the guest's state.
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
      const sent = { messages: this.#outbox, shown };
      const [began, hasGate] = [machineTime(), this.#execution.hasGate];
      this.#outbox = undefined;
      const answering = this.#receive(sent).catch((error: unknown) => this.#lost(error));
      const answer = await within(Math.max(0, EXCHANGE_MS - (hasGate ? this.#gateMs : 0)), answering);
      if (this.#end) return;
      if (!answer) throw this.#hung("has kept the bot waiting", EXCHANGE_MS);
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
      const invoked = this.#invocations["call" in message ? message.within : message.ended] as InvokedFunction;
      if ("call" in message) {
        this.#call(message, invoked);
        continue;
      }
      // After `ctx.ask`, the interaction that remains to be answered is the form's submission.
      if (message.answering) innerOf(invoked.ctx).responder = this.#bounds.responder(message.answering);
      // An error inside a step can make the run stall. A guest must not do that to another extension's run, so its
      // error is made opaque.
      this.#errors.settle(message.outcome, invoked, invoked.isLent && !this.#bounds.isOwnRun);
      this.#open.delete(invoked);
    }
  }

  #call({ call, name, args }: Extract<Reply["messages"][number], { call: number }>, invoked: InvokedFunction): void {
    const { ctx, frame, source } = invoked;
    if (source === "update")
      throw new DefinitionError("The function of an update cannot use ctx. Await first, then update.");
    const back = (fn: Ref, ...values: unknown[]): Promise<unknown> => {
      const given = values.map((value) => ({ value }));
      return this.#start(fn, { source: name, ctx, isLent: true }, given, true);
    };
    const caller = { bounds: this.#bounds, run: this.#run, errors: this.#errors, ctx, back };
    const isFetch = Number(name === "fetch");
    invoked.openCalls++;
    this.#openFetches += isFetch;
    void this.#errors.outcomeOf(inFrame(frame, async () => this.#perform(caller, name, args))).then((result) => {
      invoked.openCalls--;
      this.#openFetches -= isFetch;
      this.#send({ settle: call, outcome: result, now: this.#timeFor(invoked) });
    });
  }

  /**
   * Restarts the timer for an idle guest. If the run has parked and no `fetch` is open, the guest is released after
   * `LINGER_MS`. Otherwise, if one of the guest's unfinished functions is not waiting for the scope, they all fail
   * after `SILENCE_MS`. In any other case, no timer runs.
   */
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

  /**
   * Handles the loss of the guest by interrupting the run, which is later replayed in a new isolate. Throws `error`
   * instead if the run is not the extension's own, cannot park, or has lost its guest `MAX_LOSSES` times already.
   */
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

  /**
   * Interrupts the run in the frame of each guest function that has not ended. If a step called that function, the
   * engine would otherwise wait for the step to end.
   */
  #interrupt(error: unknown): void {
    for (const { frame } of this.#open) inFrame(frame, () => this.#execution.interrupt(error).catch(() => {}));
  }

  #fail(error: unknown): void {
    if (this.#end) return;
    // The guest is released, so no code is left to continue after the run's open sleeps and waits.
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
