import {
  currentFrame,
  type Frame,
  inFrame,
  keepingContext,
  Races,
  type TimeAndChance,
  type Trace,
} from "../../context/index.ts";
import { DefinitionError, NetworkError, OutOfSubrequests, recordError } from "../../errors/index.ts";
import { Findings } from "./findings.ts";
import { History } from "./history.ts";
import { endLine, Limits } from "./limits.ts";
import { type EndLine, type Entry, hasFailed, type Identity, isPause, outcomeOf } from "./log-lines.ts";
import type { Over } from "./open-waits.ts";
import { PassDriver } from "./pass-driver.ts";
import type { Pending } from "./pending.ts";
import { RecordedWorld } from "./recorded-world.ts";
import { Replay, type ReplayPlan } from "./replay.ts";
import type { Queued } from "./request-lines.ts";
import { Rounds } from "./rounds.ts";
import { Saving } from "./saving.ts";
import { Timers } from "./timers.ts";
import {
  type AnswerSource,
  type Attempt,
  type Ending,
  Interruption,
  type RunStore,
  type StepSpec,
  type WaitAnswer,
} from "./types.ts";
import { callChange, differenceOf, endsAsRecorded, MAX_SHOWN } from "./updates.ts";

const UNCERTAIN = "The run was cut off during this call, and Discord cannot say whether it was carried out.";

export interface PassOptions {
  /** Whether an earlier pass was cut off or interrupted, and so may have done more than the log says. */
  recovering: boolean;
  /** Whether the sleeps and waits that are still open when the handler returns are dropped. */
  endsWithHandler?: boolean;
  stalls?: number;
  plan?: ReplayPlan;
  /** Makes the `Replay` that matches steps with the history. Without this option, a plain `Replay` follows `plan`. */
  replay?(history: History): Replay;
  /**
   * Is called when a step ends, unless it is a `hint` or is inside another step. `log` returns the whole log so far.
   */
  onStep?: ((log: () => string) => void) | undefined;
}

/**
 * Returns a promise that never settles. A stopped handler awaits it, so that none of its `catch` or `finally` blocks
 * run.
 */
const never = <T>(): Promise<T> => new Promise(() => {});

const failWith = (error: unknown) => (): never => {
  throw error;
};

/**
 * One pass of a handler over its run's history. Each step that the handler takes comes here. A recorded step gets its
 * recorded result, and a new step is carried out and added to the history.
 */
export class Execution {
  trace: Trace | undefined;
  /** Whether this pass has ended a step, other than a hint, that no earlier pass had ended. */
  hasAdvanced = false;
  /** The number of writes that the handler has begun, not counting writes inside other steps. */
  writes = 0;
  /**
   * Whether the sleeps and waits that a handler leaves open at its end are all dropped, as if they had lost a
   * `Promise.race`. It is set when a handler in a guest has used a race, which cannot be followed from here, and when
   * the guest has failed.
   */
  abandonsWaits = false;
  /** Whether this pass can go on after parking, without a replay. It cannot if its handler runs in a guest. */
  isKeepable = true;
  readonly races = new Races();
  /** Callbacks that are called whenever the pass ends or parks. */
  readonly onStop = new Set<(ending: Ending) => void>();
  /** The clock, draws and facts of the code that is outside any round. */
  readonly recorded: RecordedWorld;
  readonly rounds: Rounds;
  readonly timers: Timers;
  readonly saving: Saving;
  readonly limits: Limits;
  readonly replay: Replay;
  readonly #history: History;
  readonly #store: RunStore;
  readonly #options: PassOptions;
  readonly #driver: PassDriver<Pending>;
  readonly #findings: Findings;
  #hasSlept = false;
  #failedWrites = 0;

  constructor(log: string, store: RunStore, options: PassOptions) {
    const history = new History(log);
    const replay = options.replay?.(history) ?? new Replay(history, options.plan ?? { mode: "lenient", reserved: [] });
    const saving = new Saving(store, () => {
      this.rounds.flush();
      const lines = history.takeUnsaved();
      return replay.isRehearsal ? [] : lines;
    });
    const isRunning = (): boolean => this.#driver.isRunning;
    const timers = new Timers({ replay, isRunning, happen: (identity) => this.#happen(identity) }, store);
    const findings = new Findings(store, replay);
    const parts = { history, replay, store, saving, timers, found: findings.add };
    this.#history = history;
    this.replay = replay;
    this.saving = saving;
    this.timers = timers;
    this.#findings = findings;
    this.rounds = new Rounds(this, history, (round) => new RecordedWorld(parts, round));
    this.recorded = this.rounds.worldOf(undefined);
    this.limits = new Limits(history);
    this.#store = store;
    this.#options = options;
    history.onForget = (entry) => {
      replay.forget(entry);
      this.rounds.forget(entry);
    };
    this.#driver = new PassDriver<Pending>(
      {
        isRehearsal: () => replay.isRehearsal,
        endsWithHandler: options.endsWithHandler === true,
        isAbandoned: ({ entry, branch }, hasReturned) =>
          (hasReturned || this.rounds.isLeftBehind(entry)) && (this.abandonsWaits || this.races.hasLost(branch)),
        drop: (pending, wait) => {
          this.rounds.closed(pending);
          if (pending.entry.round !== undefined) wait.source?.closed?.(wait);
        },
        beginTurn: () => {
          this.races.resume();
          timers.catchUp();
        },
        nextTimer: () => timers.next,
        handOver: (pending) => this.#handOver(pending),
        endWait: (pending, over) => this.#endWait(pending, over),
        verdict: () => replay.rehearsed(true) ?? replay.returned(),
        saving,
        stopped: (ending) => {
          if (ending.is === "finished") timers.letGo();
          else if (ending.is !== "parked") timers.clearIntervals();
          if (ending.is !== "restart" && ending.is !== "changed") findings.confirm();
          this.trace?.note({ is: "ending", ending });
          for (const tell of this.onStop) tell(ending);
        },
      },
      store,
    );
  }

  /** Whether the history has no step yet, from this pass or an earlier one. */
  get isFresh(): boolean {
    return this.#history.entries.size === 0;
  }

  get stepCount(): number {
    return this.#history.entries.size;
  }

  /** The length of the run's log, in characters. */
  get logLength(): number {
    return this.#history.logLength;
  }

  get isParked(): boolean {
    return this.#driver.state === "parked";
  }

  /** Whether this pass holds the storage gate, and so keeps other runs from the scope's storage. */
  get hasGate(): boolean {
    return this.#store.gate.isHeldBy(this.#driver);
  }

  /** Whether any open wait of this pass can end with an answer, as a plain sleep cannot. */
  get awaitsAnswer(): boolean {
    return [...this.#driver.waits.keys()].some(({ source }) => source !== undefined);
  }

  get hasPaused(): boolean {
    return [...this.#history.entries.values()].some(isPause);
  }

  /** The frame of the calling code. Code that has lost its async context is taken to be directly in the handler. */
  get frame(): Frame {
    const frame = currentFrame();
    return frame?.run === this ? frame : { run: this, world: this.recorded, locks: [] };
  }

  /** The clock, draws and facts of the round in which the calling code is. Outside any round, this is `recorded`. */
  get here(): RecordedWorld {
    return this.rounds.worldOf(this.frame.round);
  }

  get world(): TimeAndChance {
    return this.frame.world ?? { now: this.#store.now, random: Math.random, uuid: () => crypto.randomUUID() };
  }

  /** Whether the calling code runs inside a step, and so will be skipped once that step is recorded. */
  get isNested(): boolean {
    return this.frame.step !== undefined;
  }

  /** Starts the pass. `handler` must not reject. */
  run(handler: () => Promise<void>): void {
    const start = (): void => {
      if (!this.#driver.isRunning) return this.#store.gate.leave(this.#driver);
      if (this.hasGate) this.#driver.next();
      void inFrame({ run: this, world: this.recorded, locks: [] }, handler).then(() => {
        this.races.returned();
        this.#driver.handlerReturned();
      });
    };
    // The run may have been cut off between two steps on the scope's storage. So it takes the storage gate first, and
    // no other run can come between those steps.
    if (this.#history.endsLocally) this.#store.gate.enter(this.#driver, start);
    else if (this.#options.recovering) queueMicrotask(start);
    else start();
  }

  /** Takes a step that does its work outside this scope's storage, such as a request to Discord or to another scope. */
  remote<T>(spec: StepSpec, perform: (attempt: Attempt) => Promise<T>): Promise<T> {
    return this.#step(spec, { outside: spec.outside }, (pending, wasOpen, outer) => {
      const { entry } = pending;
      if (spec.unrepeatable && wasOpen && !entry.unsent) {
        this.#end(pending, failWith(Object.assign(new NetworkError(UNCERTAIN), { isUncertain: true })));
        return this.saving.save();
      }
      const queued = this.#joinLine(spec, entry, wasOpen);
      const send = (): void => {
        if (spec.unrepeatable && entry.unsent) this.#history.add({ open: entry.step, sent: true });
        this.saving.beforeRemoteStep(spec);
        if (spec.isLong) this.#store.endTurn?.();
        const inside = spec.encloses ? { step: entry.step, world: this.recorded.inside(entry) } : { world: undefined };
        const attempt = this.#attempt(pending, queued?.ticket.repeat ?? wasOpen);
        const start = async (): Promise<T> =>
          inFrame({ ...outer, ...inside, performing: entry.step }, () => perform(attempt));
        const work = (): Promise<T> =>
          spec.travels ? new Promise((resolve) => this.#store.commitThen(() => resolve(start()))) : start();
        this.#launch(pending, () => (queued && this.#store.useTicket?.(queued, work)) ?? work(), spec);
      };
      if (!queued || queued.isCalled) return send();
      if (spec.unrepeatable && !entry.unsent) this.#history.add({ open: entry.step, sent: false });
      this.#driver.queued.set(queued, keepingContext(send));
      this.#driver.next();
    });
  }

  /**
   * Takes a step on this scope's own storage. If the step writes, its log lines are in the same commit as the write.
   */
  local<T>(spec: StepSpec, perform: (attempt: Attempt) => { value: T; wrote: boolean }): Promise<T> {
    const { gate } = this.#store;
    const commit = (pending: Pending, hasTurn: boolean): void => {
      let wrote = false;
      const outcome = (): string => {
        const result = perform(this.#attempt(pending, false));
        const line = endLine(pending.entry, result.value);
        wrote = result.wrote;
        return line;
      };
      this.#end(pending, spec.inMemory ? outcome : () => this.#store.transaction(outcome), hasTurn);
      if (wrote) this.saving.afterLocalWrite(spec);
      if (hasTurn) this.#driver.take();
    };
    return this.#step(spec, { local: true, data: spec.data }, (pending) => {
      const openedIn = PassDriver.turns;
      this.#driver.inFlight.add(pending.entry);
      gate.enter(this.#driver, () => {
        this.#driver.inFlight.delete(pending.entry);
        if (!this.#driver.isRunning) return gate.leave(this.#driver);
        // If the step has waited at the storage gate since an earlier turn of the event loop, the handler has gone as
        // far as it can. The result can then be handed over without waiting for a further turn.
        this.#driver.guard(() => commit(pending, PassDriver.turns > openedIn && this.#driver.isAlone));
      });
    });
  }

  /**
   * Takes a `hint` step synchronously: returns the recorded value, or else calls `make` and records the value. Nothing
   * is recorded if the pass or the round has ended, or the run is at a limit.
   */
  instant<T>(what: string, make: () => T): T {
    if (this.#history.isForgotten(this.frame.round) || !this.#driver.isAwake()) return make();
    const identity = { what, digest: "", kind: "hint", parent: this.frame.step, round: this.frame.round } as const;
    const claim = this.replay.claim(identity);
    if (claim.is === "recorded" && claim.entry.end) return outcomeOf(claim.entry).value as T;
    const value = make();
    if (this.limits.refusal(this.isNested)) return value;
    const entry = claim.is === "recorded" ? claim.entry : this.replay.start(identity);
    this.#record(entry, endLine(entry, value));
    return value;
  }

  /**
   * Takes a step that ends with an answer from `source`, or with `{ at }` at its deadline. A replay uses the `data`
   * that the first pass recorded, so the deadline does not move.
   */
  wait<Data extends { deadline: number }>(
    spec: Pick<StepSpec, "what" | "digest" | "standIn">,
    data: Data,
    source?: AnswerSource,
  ): Promise<{ at: number; value?: unknown }> {
    if (this.isNested) {
      return Promise.reject(
        new DefinitionError(
          "A run cannot sleep or wait inside ctx.once or a check, or in the source of a stream. Do it in the handler itself.",
        ),
      );
    }
    const standIn = (): object => ({ at: data.deadline });
    const sleeps = source === undefined || undefined;
    return this.#step({ standIn, ...spec, kind: "wait" }, { data, sleeps }, (pending, wasOpen) => {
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

  /**
   * Takes a checkpoint. It ends when `state` returns something other than `false`, and the history then forgets the
   * round whose checkpoint has the number `follows`. Resolves with that state, or with `undefined` if the checkpoint is
   * new in a rehearsal.
   */
  checkpoint<T>(what: string, follows: number, state: () => T | false): Promise<T | undefined> {
    const result = this.#step<{ value: T } | undefined>({ what, kind: "effect" }, { follows }, (pending) => {
      const answer = (): WaitAnswer | undefined => {
        const value = state();
        return value === false ? undefined : { value, at: this.#store.now() };
      };
      const data = { deadline: Number.POSITIVE_INFINITY };
      this.#driver.waits.set({ step: pending.entry.step, data, source: { answer } }, pending);
      this.#driver.next();
    });
    return result.then((outcome) => outcome?.value);
  }

  /**
   * Calls `send`, which makes one of the handler's own requests. If Cloudflare refuses that as one subrequest too many,
   * `send` is called again in a later invocation.
   */
  subrequest<T>(send: () => Promise<T>): Promise<T> {
    return inFrame(undefined, () => this.#store.subrequest?.(send) ?? send());
  }

  /** Whether the step is a wait that is open, or that an earlier pass opened and this one may yet reach. */
  waitsAt(step: number): boolean {
    return [...this.#driver.waits.keys()].some((wait) => wait.step === step) || this.replay.expects(step);
  }

  /** Has the pass check its waits again for answers and deadlines. */
  poke(): void {
    this.#driver.poke();
  }

  /** Resumes a parked pass where it stood. Returns false if the run has meanwhile ended, or gone on in another pass. */
  wake(): boolean {
    return this.#driver.isAwake();
  }

  /**
   * Hands the handler no result, and keeps the pass from parking or finishing, until `work` has ended. That is needed
   * while a guest runs the handler, or the handler's pushed code is being fetched. `work` must not reject.
   */
  hold(work: Promise<unknown>): void {
    this.#driver.hold(work);
  }

  /** Ends the run without running any more of its handler. Does nothing unless this pass is running. */
  cancel(): void {
    if (this.#driver.isRunning) this.#driver.stop({ is: "cancelled" });
  }

  /**
   * Ends the pass because of a temporary failure, so that the run stalls and is replayed later. If `step` is given, the
   * replay carries that step out again, although it has ended. Rejects with `error` if the pass is not running.
   */
  interrupt(error: unknown, step?: Entry): Promise<never> {
    if (!this.#driver.isRunning) return Promise.reject(error);
    if (step) this.#history.add({ open: step.step, sent: false });
    this.#block({ is: "interrupted", error }, this.frame.performing);
    return never();
  }

  /**
   * Rejects with the error of a limit. If the handler keeps catching that error and trying again, stops the run
   * instead.
   */
  refuse(error: Error): Promise<never> {
    if (!this.#driver.isRunning || !this.limits.isSpinning()) return Promise.reject(error);
    return this.stop(`The handler kept catching this error and trying again: ${error.message}`);
  }

  /** Stops the run, which is then given up and kept for its owner to retry. The returned promise never settles. */
  stop(reason: string): Promise<never> {
    if (this.#driver.isAwake()) this.#block({ is: "stopped", reason }, this.frame.performing);
    return never();
  }

  /**
   * The part that all kinds of step share: matches the step with the history, and applies the limits. `begin` is called
   * only if the step must be carried out. Its `wasOpen` says that an earlier pass began the step and did not end it.
   */
  #step<T>(
    spec: Omit<StepSpec, "kind"> & Pick<Identity, "kind">,
    more: Pick<Identity, "data" | "local" | "follows" | "sleeps" | "outside">,
    begin: (pending: Pending, wasOpen: boolean, outer: Frame) => void,
  ): Promise<T> {
    const { what, digest = "", kind, place, message } = spec;
    const outer = this.frame;
    const { step: parent, round } = outer;
    const hasEnded = this.#driver.state === "finished";
    if (hasEnded || this.#history.isForgotten(round)) {
      this.timers.clearIntervals();
      return Promise.reject(this.#findings.tooLate(what, hasEnded ? "its handler" : "its item of ctx.each"));
    }
    const data = spec.change ? this.recorded.moment : more.data;
    const draws = (kind === "write" && parent === undefined && this.here.draws) || undefined;
    const shown = kind === "write" ? spec.shown?.slice(0, MAX_SHOWN) : undefined;
    const identity = { what, digest, kind, place, message, parent, round, ...more, data, draws, shown };
    if (!this.#driver.isAwake()) {
      this.timers.clearIntervals();
      return never();
    }
    let probed: Pick<Pending, "entry" | "spec" | "thrown"> | undefined;
    const fits = (entry: Entry): boolean => {
      probed = { entry, spec };
      return endsAsRecorded(this, probed);
    };
    const claim = this.replay.claim(identity, spec.change && fits);
    if (claim.is === "held") return never();
    const verdict = claim.is === "recorded" || claim.is === "new" ? this.replay.rehearsed(false) : claim;
    if (verdict) {
      this.#block(verdict, outer.performing);
      return never();
    }
    const refusal = claim.is === "new" && this.limits.refusal(outer.step !== undefined);
    if (refusal) return this.refuse(refusal);
    // The engine's own work runs outside the handler's frame, so that it does not use up the handler's draws.
    return inFrame(undefined, () => {
      const entry = claim.is === "recorded" ? claim.entry : this.replay.start(identity);
      const { promise, resolve, reject } = Promise.withResolvers<T>();
      const branch = this.races.branch(outer.call);
      const pending: Pending = { entry, spec, branch, isFresh: !entry.end, resolve, reject };
      this.rounds.opened(pending);
      if (claim.is === "recorded" && claim.isGuess && kind === "write" && entry.end)
        this.#findings.holdBack(differenceOf(this, pending, identity));
      if (probed?.entry === entry) Object.assign(pending, probed, { isFresh: true });
      if (kind === "write" && outer.step === undefined) this.writes++;
      if (claim.is === "new") this.trace?.note({ is: "step", entry });
      // Recorded results are held back until a step that a deploy has put among them ends. There are two exceptions: a
      // wait can take long, and the code inside an enclosing step may itself be awaiting a recorded result.
      if (entry.inserted && kind !== "wait" && !spec.encloses) this.#driver.inserted.add(pending);
      if (entry.end) this.#driver.queue(pending);
      else if (this.#isStoodIn(pending)) this.#rehearse(pending);
      else this.#driver.guard(() => begin(pending, claim.is === "recorded", outer));
      this.timers.catchUp();
      return promise;
    });
  }

  /**
   * Records something that the handler has not asked for, such as the ring of a timer, as a `hint` step. Resolves when
   * the handler may hear of it. A parked pass is not woken for this, and saves it with its next step.
   */
  #happen(identity: Identity): Promise<void> {
    const isLive = this.#driver.isRunning || this.isParked;
    if (!isLive || this.#history.isForgotten(identity.round) || this.limits.refusal(false)) return Promise.resolve();
    const claim = this.replay.claim(identity);
    const entry = claim.is === "recorded" ? claim.entry : this.replay.start(identity);
    const { promise, resolve, reject } = Promise.withResolvers<void>();
    const spec = { what: entry.what, aside: true };
    const pending = {
      entry,
      spec,
      branch: this.races.branch(undefined),
      isFresh: true,
      resolve: () => resolve(),
      reject,
    };
    if (!entry.end) this.#history.end(entry, endLine(entry, undefined));
    if (claim.is !== "recorded") this.#learnOrder();
    if (this.isParked) this.#handOver(pending);
    else this.#driver.queue(pending);
    return promise;
  }

  /**
   * Takes a ticket for a step that has a rate limit. A step inside another step takes none: its run could not park
   * while it waited, and might hold room that the runs ahead of it in line need.
   */
  #joinLine({ line }: StepSpec, { step, parent, round }: Entry, wasOpen: boolean): Queued | undefined {
    if (line === undefined || parent !== undefined) return undefined;
    const { recovering } = this.#options;
    const isInDoubt = wasOpen || (recovering && !this.saving.isOnNewGround);
    return this.#store.joinLine?.({
      step,
      line,
      repeat: wasOpen || recovering,
      isInDoubt,
      isInRound: round !== undefined,
    });
  }

  /** Whether this pass gives the handler a made-up result (`spec.standIn`), instead of carrying the step out. */
  #isStoodIn({ entry: { kind }, spec }: Pending): boolean {
    const isQuestion = kind === "read" || kind === "hint";
    return isQuestion ? this.replay.isOffline && spec.standIn !== undefined : this.replay.isRehearsal;
  }

  #rehearse(pending: Pending): void {
    const { entry, spec } = pending;
    // A sleep or wait past the end of the history stays open, because a loop of sleeps would otherwise never end.
    if (isPause(entry) && !entry.inserted) this.#driver.next();
    else this.#launch(pending, async () => spec.standIn?.(this.#attempt(pending, false)));
  }

  #attempt(pending: Pending, wasOpen: boolean): Attempt {
    let outermost = pending.entry;
    while (outermost.parent !== undefined) outermost = this.#history.get(outermost.parent) as Entry;
    return {
      key: pending.entry.key,
      repeat: wasOpen || this.#options.recovering,
      isCommitted: () => this.#hasSlept || this.writes - this.#failedWrites > (outermost.kind === "write" ? 1 : 0),
      hasSlept: this.#hasSlept || outermost.round !== undefined,
      stalls: this.#options.stalls ?? 0,
      change: (seen) => callChange(this, pending, seen),
    };
  }

  /**
   * Runs `work`, and ends the step with its outcome. `remote` is the step's spec, and is absent if `work` only makes up
   * a result for a rehearsal.
   */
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

  /**
   * Ends a step with the log line that `outcome` returns, or with the error that it throws. An `Interruption` or a lack
   * of subrequests leaves the step open and interrupts the pass, so that the handler never sees such an error.
   */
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
    if (entry.kind === "hint" && entry.parent === undefined && !pending.spec.aside) this.#learnOrder();
    this.#driver.queue(pending, hasTurn);
  }

  #record(entry: Entry, line: string): void {
    this.#history.end(entry, line);
    if (entry.kind !== "hint") {
      this.hasAdvanced = true;
      this.saving.stepEnded();
      if (!entry.inserted) this.#findings.confirm();
      if (entry.parent === undefined) this.#options.onStep?.(() => this.#wholeLog());
    }
    this.trace?.note({ is: "step", entry });
  }

  /**
   * Has the end of a hint saved before the next message, if another step is open. After a crash the other step could
   * otherwise end first, and the two branches' messages would swap their nonces.
   */
  #learnOrder(): void {
    if (this.#hasOpenSteps) this.saving.learned();
  }

  get #hasOpenSteps(): boolean {
    const { waits, inFlight, queued } = this.#driver;
    return waits.size + inFlight.size + queued.size > 0;
  }

  #wholeLog(): string {
    this.rounds.flush();
    return this.#history.wholeLog().join("\n");
  }

  /**
   * Has the pass end with `ending`. The step `parent` and the steps that enclose it can then never end, so the pass
   * does not wait for them.
   */
  #block(ending: Ending, parent: number | undefined): void {
    for (let outer = this.#history.get(parent); outer; outer = this.#history.get(outer.parent))
      this.#driver.inFlight.delete(outer);
    this.#driver.block(ending);
  }

  /**
   * Gives the handler a step's result. If a recorded update of a store gives another result in this pass, the run may
   * restart instead (see `Replay.misfit`).
   */
  #handOver(pending: Pending): void {
    const { entry, spec } = pending;
    const verdict = pending.isFresh || endsAsRecorded(this, pending) ? undefined : this.replay.misfit();
    if (verdict) return this.#block(verdict, entry.parent);
    this.replay.release(entry, spec.aside);
    this.rounds.closed(pending);
    this.races.resume(pending.branch);
    if (hasFailed(entry)) {
      if (entry.kind === "write" && entry.parent === undefined) this.#failedWrites++;
      return pending.reject(this.rounds.worldOf(entry.round).errorOf(entry, pending.thrown));
    }
    this.#hasSlept ||= entry.kind === "wait";
    pending.resolve(outcomeOf(entry).value);
  }

  #endWait(pending: Pending, { wait, outcome }: Over): void {
    const end = (): void => this.#end(pending, () => endLine(pending.entry, outcome()));
    if (!wait.source && !this.#hasOpenSteps) return this.saving.learnsNothingFrom(end);
    end();
    if (pending.entry.follows !== undefined) return this.#shorten();
    if (!wait.source) return;
    this.saving.save();
    wait.source.closed?.(wait);
  }

  /** Rewrites the log without the lines of finished rounds, if those are most of it and longer than a minimum. */
  #shorten(): void {
    if (!this.#history.isWorthRewriting) return;
    this.rounds.flush();
    const lines = this.#history.takeAll();
    this.#store.rewrite?.(lines);
    this.#store.commit();
  }
}
