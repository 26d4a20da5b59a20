import { currentFrame, type Frame, inFrame, keepingContext, type Trace, type World } from "../../context/index.ts";
import { DefinitionError, OutOfSubrequests } from "../../errors/index.ts";
import { recordError } from "./errors.ts";
import { type EndLine, type Entry, History, hasFailed, type Identity, isPause, outcomeOf } from "./history.ts";
import { endLine, Limits } from "./limits.ts";
import type { Over } from "./open-waits.ts";
import { PassDriver } from "./pass-driver.ts";
import { type Moment, RecordedWorld } from "./recorded-world.ts";
import { type Reading, Replay } from "./replay.ts";
import type { Queued } from "./request-lines.ts";
import { Saving } from "./saving.ts";
import { type AnswerSource, type Attempt, type Ending, Interruption, type RunStore, type StepSpec } from "./types.ts";

const UNCERTAIN =
  "The run was cut off during this call, and Discord cannot say whether it was carried out. Look, and finish it by hand.";

export interface PassOptions {
  /** An earlier pass may have done more than the log says. */
  recovering: boolean;
  /** What is still asleep when the handler returns is dropped. */
  endsWithHandler?: boolean;
  stalls?: number;
  reading?: Reading;
  /** Stands in for the usual way to match steps. */
  replay?(history: History): Replay;
  /** Is shown the whole log after each of the handler's own steps. */
  onStep?: ((log: string) => void) | undefined;
}

interface Pending {
  entry: Entry;
  spec: Omit<StepSpec, "kind">;
  /** Whether this pass has carried it out, or called its `change`. */
  isFresh: boolean;
  seen?: string | null;
  /** Present when the step has just failed: the handler gets the error itself, and not a copy. */
  thrown?: { error: unknown };
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** A stopped handler is left waiting on this, so that none of its `catch` or `finally` blocks run. */
const never = <T>(): Promise<T> => new Promise(() => {});

const failWith = (error: unknown) => (): never => {
  throw error;
};

/** One pass of a handler over its run's history: which of its steps are recorded, and how the others are carried out. */
export class Execution {
  trace: Trace | undefined;
  /** Whether this pass has ended a step that no earlier one had. */
  hasAdvanced = false;
  /** How many writes the handler has taken, leaving out those inside other steps. */
  writes = 0;
  hasRaced = false;
  /** Each is told whenever the pass ends or parks. */
  readonly onStop: ((ending: Ending) => void)[] = [];
  readonly recorded: RecordedWorld;
  readonly saving: Saving;
  readonly limits: Limits;
  readonly replay: Replay;
  readonly #history: History;
  readonly #store: RunStore;
  readonly #options: PassOptions;
  readonly #driver: PassDriver<Pending>;
  #hasSlept = false;
  #failedWrites = 0;

  constructor(log: string, store: RunStore, options: PassOptions) {
    this.#history = new History(log);
    this.replay =
      options.replay?.(this.#history) ??
      new Replay(this.#history, options.reading ?? { mode: "lenient", reserved: [] });
    this.saving = new Saving(store, () => {
      const lines = this.recorded.takeUnsaved();
      return this.replay.isRehearsal ? [] : lines;
    });
    this.recorded = new RecordedWorld(this.#history, this.replay, store, this.saving);
    this.limits = new Limits(this.#history);
    this.#store = store;
    this.#options = options;
    this.#driver = new PassDriver<Pending>(
      {
        isRehearsal: () => this.replay.isRehearsal,
        hasRaced: () => this.hasRaced,
        endsWithHandler: options.endsWithHandler === true,
        handOver: (pending) => this.#handOver(pending),
        endWait: (pending, over) => this.#endWait(pending, over),
        verdict: () => this.#rehearsed(true) ?? this.replay.returned(),
        saving: this.saving,
        stopped: (ending) => {
          this.trace?.note({ is: "ending", ending });
          for (const tell of this.onStop) tell(ending);
        },
      },
      store,
    );
  }

  /** Whether the run has taken no step yet. */
  get isFresh(): boolean {
    return this.#history.entries.length === 0;
  }

  get stepCount(): number {
    return this.#history.entries.length;
  }

  get isParked(): boolean {
    return this.#driver.state === "parked";
  }

  /** Whether it keeps other runs from the scope's storage. */
  get hasGate(): boolean {
    return this.#store.gate.isHeldBy(this.#driver);
  }

  /** Whether any of its open waits is more than a sleep. */
  get awaitsAnswer(): boolean {
    return [...this.#driver.waits.keys()].some(({ source }) => source !== undefined);
  }

  get hasPaused(): boolean {
    return this.#history.entries.some(isPause);
  }

  /** Where the calling code is. Code that has lost its async context is taken to be in the handler itself. */
  get frame(): Frame {
    const frame = currentFrame();
    return frame?.run === this ? frame : { run: this, world: this.recorded, locks: [] };
  }

  get world(): World {
    return this.frame.world ?? { now: this.#store.now, random: Math.random, uuid: () => crypto.randomUUID() };
  }

  /** Whether the calling code runs inside a step, and so will be skipped once that step is recorded. */
  get isNested(): boolean {
    return this.frame.step !== undefined;
  }

  /** `handler` must not reject. */
  run(handler: () => Promise<void>): void {
    const start = (): void => {
      if (!this.#driver.isRunning) return this.#store.gate.leave(this.#driver);
      if (this.hasGate) this.#driver.next();
      void inFrame({ run: this, world: this.recorded, locks: [] }, handler).then(() => this.#driver.handlerReturned());
    };
    // One that was cut off between two steps on its own scope goes on before any other run can come between them.
    if (this.#history.endsLocally) this.#store.gate.enter(this.#driver, start);
    else if (this.#options.recovering) queueMicrotask(start);
    else start();
  }

  /** A step that does its work elsewhere. */
  remote<T>(spec: StepSpec, perform: (attempt: Attempt) => Promise<T>): Promise<T> {
    return this.#step(spec, {}, (pending, wasOpen, outer) => {
      const { entry } = pending;
      if (spec.unrepeatable && wasOpen && !entry.unsent)
        return this.#block({ is: "stopped", reason: UNCERTAIN, step: entry.what }, entry.parent);
      const queued = this.#joinLine(spec, entry, wasOpen);
      const send = (): void => {
        if (spec.unrepeatable && entry.unsent) this.#history.add({ open: entry.step, sent: true });
        this.saving.beforeRemoteStep(spec);
        const inside = spec.encloses ? { step: entry.step, world: this.recorded.inside(entry) } : { world: undefined };
        const attempt = this.#attempt(pending, queued?.ticket.repeat ?? wasOpen);
        const work = async (): Promise<T> =>
          inFrame({ ...outer, ...inside, performing: entry.step }, () => perform(attempt));
        this.#launch(pending, () => (queued && this.#store.useTicket?.(queued, work)) ?? work(), spec);
      };
      if (!queued || queued.isCalled) return send();
      if (spec.unrepeatable && !entry.unsent) this.#history.add({ open: entry.step, sent: false });
      this.#driver.queued.set(queued, keepingContext(send));
      this.#driver.next();
    });
  }

  /** A step on this scope's own storage. If it writes, its record is part of the same commit. */
  local<T>(spec: StepSpec, perform: (attempt: Attempt) => { value: T; wrote: boolean }): Promise<T> {
    const { gate } = this.#store;
    const commit = (pending: Pending): void => {
      let wrote = false;
      const outcome = (): string => {
        const result = perform(this.#attempt(pending, false));
        const line = endLine(pending.entry, result.value);
        wrote = result.wrote;
        return line;
      };
      this.#end(pending, spec.inMemory ? outcome : () => this.#store.transaction(outcome));
      if (wrote) this.saving.afterLocalWrite(spec);
    };
    return this.#step(spec, { local: true }, (pending) => {
      this.#driver.inFlight.add(pending.entry);
      gate.enter(this.#driver, () => {
        this.#driver.inFlight.delete(pending.entry);
        if (!this.#driver.isRunning) return gate.leave(this.#driver);
        this.#driver.guard(() => commit(pending));
      });
    });
  }

  /** A hint that gives its value at once. */
  instant<T>(what: string, make: () => T): T {
    if (!this.#driver.isAwake()) return make();
    const identity = { what, digest: "", kind: "hint", parent: this.frame.step } as const;
    const claim = this.replay.claim(identity);
    if (claim.is === "recorded" && claim.entry.end) return outcomeOf(claim.entry).value as T;
    const value = make();
    if (this.limits.refusal(this.isNested)) return value;
    const entry = claim.is === "recorded" ? claim.entry : this.replay.start(identity);
    this.#record(entry, endLine(entry, value));
    return value;
  }

  /** A step that ends with an answer, or with `{ at }` at its deadline. On later passes, `data` is the first's. */
  wait<Data extends { deadline: number }>(
    spec: Pick<StepSpec, "what" | "digest" | "standIn">,
    data: Data,
    source?: AnswerSource,
  ): Promise<{ at: number; value?: unknown }> {
    if (this.isNested) {
      return Promise.reject(
        new DefinitionError("A run cannot sleep or wait inside ctx.once or a check. Do it in the handler itself."),
      );
    }
    const standIn = (): object => ({ at: data.deadline });
    return this.#step({ standIn, ...spec, kind: "wait" }, { data }, (pending, wasOpen) => {
      try {
        if (!wasOpen) source?.admit?.();
      } catch (error) {
        return this.#end(pending, failWith(error));
      }
      const wait = { step: pending.entry.step, data: pending.entry.data as Data, source };
      this.#driver.waits.set(wait, pending);
      source?.opened?.(wait);
      this.#store.waitOpened?.(wait);
      this.#driver.next();
    });
  }

  /** For a request that the handler makes itself. */
  subrequest<T>(send: () => Promise<T>): Promise<T> {
    return inFrame(undefined, () => this.#store.subrequest?.(send) ?? send());
  }

  /** Whether the step is a wait that is open, or that an earlier pass opened and this one may yet reach. */
  waitsAt(step: number): boolean {
    return [...this.#driver.waits.keys()].some((wait) => wait.step === step) || this.replay.expects(step);
  }

  /** Looks again for answers and deadlines. */
  poke(): void {
    this.#driver.poke();
  }

  /** For a handler that takes its turn in another isolate: the pass stands still until `work`, which must not reject, has ended. */
  hold(work: Promise<unknown>): void {
    this.#driver.hold(work);
  }

  /** Ends the run where it stands. */
  cancel(): void {
    if (this.#driver.isRunning) this.#driver.stop({ is: "cancelled" });
  }

  /** For work that has failed for now: the run is replayed later, and `step` is then done again though it has ended. */
  interrupt(error: unknown, step?: Entry): Promise<never> {
    if (!this.#driver.isRunning) return Promise.reject(error);
    if (step) this.#history.add({ open: step.step, sent: false });
    this.#block({ is: "interrupted", error }, this.frame.performing);
    return never();
  }

  /** Rejects with the error of a limit, unless the handler keeps catching it, which ends the run. */
  refuse(error: Error): Promise<never> {
    if (!this.#driver.isRunning || !this.limits.isSpinning()) return Promise.reject(error);
    const reason = `The handler kept catching this error and trying again: ${error.message}`;
    this.#block({ is: "stopped", reason }, this.frame.performing);
    return never();
  }

  #step<T>(
    spec: Omit<StepSpec, "kind"> & Pick<Identity, "kind">,
    more: Pick<Identity, "data" | "local">,
    begin: (pending: Pending, wasOpen: boolean, outer: Frame) => void,
  ): Promise<T> {
    const { what, digest = "", kind, place, message } = spec;
    if (this.#driver.state === "finished") {
      return Promise.reject(
        new DefinitionError(`ctx was used (${what}) after its handler had ended. Await the work, or use ctx.sleep.`),
      );
    }
    const outer = this.frame;
    const data = spec.change ? this.recorded.moment : more.data;
    const draws = (kind === "write" && outer.step === undefined && this.recorded.draws) || undefined;
    const identity = { what, digest, kind, place, message, parent: outer.step, ...more, data, draws };
    if (!this.#driver.isAwake()) return never();
    let probed: Pick<Pending, "entry" | "spec" | "thrown"> | undefined;
    const fits = (entry: Entry): boolean => {
      probed = { entry, spec };
      return this.#changeAgain(probed);
    };
    const claim = this.replay.claim(identity, spec.change && fits);
    if (claim.is === "held") return never();
    const verdict = claim.is === "recorded" || claim.is === "new" ? this.#rehearsed(false) : claim;
    if (verdict) {
      this.#block(verdict, outer.performing);
      return never();
    }
    const refusal = claim.is === "new" && this.limits.refusal(outer.step !== undefined);
    if (refusal) return this.refuse(refusal);
    // What the engine does for a step must not use up the handler's draws.
    return inFrame(undefined, () => {
      const entry = claim.is === "recorded" ? claim.entry : this.replay.start(identity);
      const { promise, resolve, reject } = Promise.withResolvers<T>();
      const pending: Pending = { entry, spec, isFresh: !entry.end, resolve, reject };
      if (probed?.entry === entry) Object.assign(pending, probed, { isFresh: true });
      if (kind === "write" && outer.step === undefined) this.writes++;
      if (claim.is === "new") this.trace?.note({ is: "step", entry });
      if (entry.end) this.#driver.queue(pending);
      else if (this.replay.isRehearsal && kind !== "read" && kind !== "hint") this.#rehearse(pending);
      else this.#driver.guard(() => begin(pending, claim.is === "recorded", outer));
      return promise;
    });
  }

  /** A step inside another step joins no line. Its run could not leave memory, and might hold room that the line needs. */
  #joinLine({ line }: StepSpec, { step, parent }: Entry, wasOpen: boolean): Queued | undefined {
    if (line === undefined || parent !== undefined) return undefined;
    const { recovering } = this.#options;
    const isInDoubt = wasOpen || (recovering && !this.hasAdvanced);
    return this.#store.joinLine?.({ step, line, repeat: wasOpen || recovering, isInDoubt });
  }

  #rehearsed(isOver: boolean): Ending | undefined {
    return this.replay.isRehearsal ? this.replay.rehearsed(isOver) : undefined;
  }

  #rehearse(pending: Pending): void {
    const { entry, spec } = pending;
    // Past the record, a loop of sleeps would have no end.
    if (isPause(entry) && !entry.inserted) this.#driver.next();
    else this.#launch(pending, async () => spec.standIn?.(this.#attempt(pending, false)));
  }

  #attempt(pending: Pending, wasOpen: boolean): Attempt {
    const { entries } = this.#history;
    let outermost = pending.entry;
    while (outermost.parent !== undefined) outermost = entries[outermost.parent] as Entry;
    return {
      key: pending.entry.key,
      repeat: wasOpen || this.#options.recovering,
      isCommitted: () => this.#hasSlept || this.writes - this.#failedWrites > (outermost.kind === "write" ? 1 : 0),
      hasSlept: this.#hasSlept,
      stalls: this.#options.stalls ?? 0,
      change: (seen) => this.#change(pending, seen),
    };
  }

  /** Each call for one step has the same time and the same draws. */
  #change(pending: Pick<Pending, "entry" | "spec" | "seen">, seen: string | null): string | null {
    const { entry, spec } = pending;
    const world = this.recorded.inside(entry, entry.data as Moment | undefined);
    pending.seen = seen;
    return inFrame({ run: this, step: entry.step, world, locks: [] }, () => spec.change?.(seen) ?? null);
  }

  /** Calls a recorded update's `change` with the value that it saw, and tells whether that ends as it did. */
  #changeAgain(pending: Pick<Pending, "entry" | "spec" | "thrown">): boolean {
    const { value, error, "~seen": seen } = outcomeOf(pending.entry);
    if (seen === undefined || !pending.spec.change) return true;
    try {
      return this.#change(pending, seen) === value;
    } catch (thrown) {
      pending.thrown = { error: thrown };
      return error !== undefined;
    }
  }

  /** `remote` is the step's spec, unless `work` only gives a rehearsal its stand-in. */
  #launch(pending: Pending, work: () => Promise<unknown>, remote?: StepSpec): void {
    const { entry } = pending;
    const land = (outcome: () => string, hasTurn = false): void => {
      this.#driver.inFlight.delete(entry);
      if (!this.#driver.isRunning) return;
      this.#driver.guard(() => {
        const isAlone = hasTurn && this.#driver.isAlone;
        this.#end(pending, outcome, isAlone);
        if (remote) this.saving.afterRemoteStep(remote);
        if (isAlone) this.#driver.take();
      });
    };
    this.#driver.inFlight.add(entry);
    work().then(
      (value) => land(() => endLine(entry, value), remote?.travels && !this.replay.isRehearsal),
      (error: unknown) => land(failWith(error)),
    );
  }

  /** Ends a step with the line that `outcome` gives, or with what it throws. */
  #end(pending: Pending, outcome: () => string, hasTurn = false): void {
    const { entry } = pending;
    let line: string;
    try {
      line = outcome();
    } catch (error) {
      if (error instanceof Interruption || error instanceof OutOfSubrequests) {
        if (pending.spec.unrepeatable) this.#history.add({ open: entry.step, sent: false });
        return this.#block({ is: "interrupted", error }, entry.parent);
      }
      pending.thrown = { error };
      line = JSON.stringify({ end: entry.step, error: recordError(error) } satisfies EndLine);
    }
    this.#record(
      entry,
      pending.seen === undefined ? line : `${line.slice(0, -1)},"~seen":${JSON.stringify(pending.seen)}}`,
    );
    this.#driver.queue(pending, hasTurn);
  }

  #record(entry: Entry, line: string): void {
    this.#history.end(entry, line);
    if (entry.kind !== "hint") {
      this.hasAdvanced = true;
      this.saving.learned();
      if (entry.parent === undefined) this.#options.onStep?.(this.recorded.wholeLog());
    }
    this.trace?.note({ is: "step", entry });
  }

  /** The steps around the one that cannot go on will not end either. */
  #block(ending: Ending, parent: number | undefined): void {
    const { entries } = this.#history;
    for (let outer = entries[parent ?? -1]; outer; outer = entries[outer.parent ?? -1])
      this.#driver.inFlight.delete(outer);
    this.#driver.block(ending);
  }

  #handOver(pending: Pending): void {
    const { entry, spec } = pending;
    const verdict = pending.isFresh || this.#changeAgain(pending) ? undefined : this.replay.misfit();
    if (verdict) return this.#block(verdict, entry.parent);
    this.replay.release(entry, spec.aside);
    if (hasFailed(entry)) {
      if (entry.kind === "write" && entry.parent === undefined) this.#failedWrites++;
      return pending.reject(this.recorded.errorOf(entry, pending.thrown));
    }
    this.#hasSlept ||= entry.kind === "wait";
    pending.resolve(outcomeOf(entry).value);
  }

  #endWait(pending: Pending, { wait, outcome }: Over): void {
    const { waits, inFlight, queued } = this.#driver;
    const end = (): void => this.#end(pending, () => endLine(pending.entry, outcome()));
    if (!wait.source && waits.size + inFlight.size + queued.size === 0) return this.saving.learnsNothingFrom(end);
    end();
    if (!wait.source) return;
    this.saving.save();
    wait.source.closed?.(wait);
  }
}
