/// <reference path="./async-hooks.d.ts" />
// biome-ignore lint/correctness/noNodejsModules: workerd has it built in.
import { AsyncLocalStorage } from "node:async_hooks";
import type { Trace } from "../../context/index.ts";
import { DefinitionError, LimitError, OutOfSubrequests } from "../../errors/index.ts";
import { checkSize } from "../../values/index.ts";
import { recordError, reviveError } from "./errors.ts";
import { type EndLine, type Entry, History, type Identity } from "./history.ts";
import { type Attempt, type Ending, Interruption, type Keeper, type StepSpec, type Wait } from "./terms.ts";

const MAX_STEPS = 1000;
/** Counting those inside other steps, such as the reads of each command's checks when help is made. */
const MAX_WITH_NESTED = 10_000;
const MAX_RESULT_BYTES = 1024 * 1024;
const MAX_HISTORY_LENGTH = 16 * 1024 * 1024;
/** Further steps for telling the user what went wrong. */
const RECOVERY_STEPS = 50;
/** A shorter wait is cheaper in memory than by alarm. */
const MIN_PARK_MS = 1000;
/** How long steps that the handler left behind, such as the loser of a race, can keep its run open. */
const LINGER_MS = 30_000;

interface Pending {
  entry: Entry;
  kind: StepSpec["kind"];
  closes?: "nested" | "passed";
  aside?: boolean;
  /** Present when the step has just failed: the handler gets the error itself, and not a copy. */
  thrown?: { error: unknown };
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

/** A stopped handler is left waiting on this, so that none of its `catch` or `finally` blocks run. */
const never = <T>(): Promise<T> => new Promise(() => {});

const enclosing = new AsyncLocalStorage<{ execution: Execution; step: number }>();

const keyOf = ({ what, count }: Entry): string => `${what}#${count}`;

const failWith = (error: unknown) => (): never => {
  throw error;
};

/**
 * One pass of a handler over its run's history. Results are handed over one at a time, each in a turn of the event
 * loop of its own and in the order of the log. That makes the branches of a `Promise.all` or `Promise.race`
 * interleave the same way on every pass.
 */
export class Execution {
  trace: Trace | undefined;
  /** Whether this pass has changed something that no earlier one had. */
  hasAdvanced = false;
  readonly #history: History;
  readonly #keeper: Keeper;
  readonly #recovering: boolean;
  readonly #ready: Pending[] = [];
  readonly #waits = new Map<Wait, Pending>();
  #state: "running" | "parked" | "stopped" | "finished" = "running";
  #returned = false;
  #committed = false;
  #inFlight = 0;
  #unsaved: string[] = [];
  #mustSave = false;
  #length: number;
  #spare = 0;
  #turn: ReturnType<typeof setTimeout> | undefined;
  #deadline: ReturnType<typeof setTimeout> | undefined;

  constructor(log: string, keeper: Keeper, options: { recovering: boolean; reserved?: ReadonlySet<number> }) {
    this.#history = new History(log, options.reserved);
    this.#length = log.length;
    this.#keeper = keeper;
    this.#recovering = options.recovering;
  }

  /** Whether the run has taken no step yet. */
  get isFresh(): boolean {
    return this.#history.size === 0;
  }

  get isReplaying(): boolean {
    return this.#history.isReplaying;
  }

  /** Whether the calling code runs inside a step, and so will be skipped once that step is recorded. */
  get isNested(): boolean {
    return enclosing.getStore()?.execution === this;
  }

  /** `handler` must not reject. */
  run(handler: () => Promise<void>): void {
    void handler().then(() => {
      this.#returned = true;
      if (this.#isAwake()) this.#guard(() => this.#settle());
    });
  }

  /** A step that does its work elsewhere. */
  remote<T>(spec: StepSpec, perform: (attempt: Attempt) => Promise<T>): Promise<T> {
    return this.#step(spec, undefined, (pending, wasOpen) => {
      const { entry } = pending;
      if (spec.kind === "effect" && this.#mustSave) this.save();
      this.#inFlight++;
      const land = (outcome: () => string, hasTurn = false): void => {
        this.#inFlight--;
        if (this.#state !== "running") return;
        this.#guard(() => {
          // With nothing else under way, there is no order to keep, and no timer is needed.
          const isAlone = hasTurn && this.#inFlight === 0 && this.#waits.size === 0 && this.#turn === undefined;
          this.#end(pending, outcome, isAlone);
          if (spec.saveAtOnce || (spec.kind === "effect" && this.#keeper.isStored())) this.save();
          if (isAlone) this.#takeTurn();
        });
      };
      const attempt = {
        key: keyOf(entry),
        repeat: wasOpen || this.#recovering,
        committed: this.#committed,
      };
      const work = async (): Promise<T> => perform(attempt);
      (spec.encloses ? enclosing.run({ execution: this, step: entry.step }, work) : work()).then(
        (value) => land(() => endLine(entry, value), spec.travels),
        (error: unknown) => land(failWith(error)),
      );
    });
  }

  /** A step on this scope's own storage. If it writes, its record is part of the same transaction. */
  local<T>(spec: StepSpec, perform: (key: string) => { value: T; wrote: boolean }): Promise<T> {
    return this.#step(spec, undefined, (pending) => {
      this.#keeper.transaction(() => {
        let wrote = false;
        const outcome = (): string =>
          this.#keeper.transaction(() => {
            const result = perform(keyOf(pending.entry));
            const line = endLine(pending.entry, result.value);
            wrote = result.wrote;
            return line;
          });
        this.#end(pending, outcome);
        if (wrote) this.save();
      });
    });
  }

  /** A step that gives its value at once, such as the time. */
  instant<T>(what: string, kind: "read" | "hint", make: () => T): T {
    if (!this.#isAwake()) return make();
    const claim = this.#history.claim(this.#identify({ what, kind }), { changes: false, needsCause: false });
    if (claim.is === "recorded" && claim.entry.end) return JSON.parse(claim.entry.end.line).value;
    const entry = claim.is === "recorded" ? claim.entry : this.#start({ what, kind }, undefined);
    const value = make();
    this.#record(entry, endLine(entry, value), kind);
    return value;
  }

  /** A step that ends with an answer, or with `{ at }` at its deadline. On later passes, `data` is the first's. */
  wait<Data extends Wait["data"]>(
    spec: Pick<StepSpec, "what" | "digest">,
    data: Data,
    listener?: { answer(step: number): ReturnType<Wait["answer"]>; admit(): void },
  ): Promise<{ at: number; value?: unknown }> {
    if (this.isNested) {
      return Promise.reject(
        new DefinitionError("A run cannot sleep or wait inside ctx.once or a check. Do it in the handler itself."),
      );
    }
    const listens = listener !== undefined;
    const open = (pending: Pending, wasOpen: boolean): void => {
      try {
        if (!wasOpen) listener?.admit();
      } catch (error) {
        return this.#end(pending, failWith(error));
      }
      const { step, data: kept } = pending.entry;
      const wait: Wait = { step, data: kept as Data, listens, answer: () => listener?.answer(step) };
      this.#waits.set(wait, pending);
      if (listens) this.#keeper.waitOpened(wait);
      this.#nextTurn();
    };
    return this.#step({ ...spec, kind: "effect" }, { data, listens }, open);
  }

  /** Looks again for answers and deadlines. */
  poke(): void {
    if (this.#state === "running") this.#nextTurn();
  }

  save(): void {
    if (this.#unsaved.length > 0) this.#keeper.append(this.#unsaved);
    this.#unsaved = [];
    this.#mustSave = false;
  }

  /** Ends the run where it stands. */
  cancel(): void {
    if (this.#state === "running") this.#stop({ is: "cancelled" });
  }

  /** For work that is no step and has failed for now: the run is tried again later. */
  interrupt(error: unknown): Promise<never> {
    if (this.#state !== "running") return Promise.reject(error);
    this.#stop({ is: "interrupted", error });
    return never();
  }

  allowRecovery(): void {
    this.#spare = RECOVERY_STEPS;
  }

  #identify({ what, digest = "" }: StepSpec): Identity {
    const outer = enclosing.getStore();
    return { what, digest, parent: outer?.execution === this ? outer.step : undefined };
  }

  #step<T>(
    spec: StepSpec,
    wait: { data: unknown; listens: boolean } | undefined,
    begin: (pending: Pending, wasOpen: boolean) => void,
  ): Promise<T> {
    if (this.#state === "finished") {
      return Promise.reject(
        new DefinitionError(
          `ctx was used (${spec.what}) after its handler had ended. Await the work, or use ctx.sleep.`,
        ),
      );
    }
    if (!this.#isAwake()) return never();
    const rules = { changes: spec.kind === "effect", needsCause: wait?.listens === true };
    const claim = this.#history.claim(this.#identify(spec), rules);
    if (claim.is === "misjudged" || claim.is === "unsafe") {
      this.#guard(() => {
        this.save();
        this.#stop(claim.is === "unsafe" ? { is: "changed" } : { is: "restart", reserve: claim.entry.step });
      });
      return never();
    }
    return new Promise((resolve, reject) => {
      const entry = claim.is === "recorded" ? claim.entry : this.#start(spec, wait?.data);
      const closes = wait ? "passed" : spec.encloses ? "nested" : undefined;
      const pending: Pending = {
        entry,
        kind: spec.kind,
        closes,
        aside: spec.aside,
        resolve: resolve as Pending["resolve"],
        reject,
      };
      if (entry.end) this.#queue(pending);
      else this.#guard(() => begin(pending, claim.is === "recorded"));
    });
  }

  #start(spec: StepSpec, data: unknown): Entry {
    const { size } = this.#history;
    const limit = this.isNested ? MAX_WITH_NESTED : MAX_STEPS;
    if (size >= limit + this.#spare && (this.isNested || this.#history.outerSize >= limit + this.#spare)) {
      throw new LimitError(
        `This run has taken ${limit} steps, the limit. Do the work in fewer, larger steps, or spread it over runs of a loop.`,
        limit,
      );
    }
    if (this.#length > MAX_HISTORY_LENGTH && this.#spare === 0) {
      throw new LimitError(
        "The results of this run's steps have reached 16 MiB, the limit. Read less in one run.",
        MAX_HISTORY_LENGTH,
      );
    }
    const { entry, line } = this.#history.start(this.#identify(spec), data);
    this.#unsaved.push(line);
    this.trace?.note({ is: "step", entry });
    return entry;
  }

  /** Ends a step with the line that `outcome` gives, or with what it throws. */
  #end(pending: Pending, outcome: () => string, hasTurn = false): void {
    let line: string;
    try {
      line = outcome();
    } catch (error) {
      if (error instanceof Interruption || error instanceof OutOfSubrequests) throw error;
      pending.thrown = { error };
      line = JSON.stringify({ end: pending.entry.step, error: recordError(error) } satisfies EndLine);
    }
    this.#record(pending.entry, line, pending.kind);
    this.#queue(pending, hasTurn);
  }

  #record(entry: Entry, line: string, kind: StepSpec["kind"]): void {
    this.#history.end(entry, line);
    this.#unsaved.push(line);
    this.#length += line.length;
    if (kind !== "hint") this.#mustSave = true;
    if (kind === "effect") this.hasAdvanced = true;
    this.trace?.note({ is: "step", entry });
  }

  #queue(pending: Pending, hasTurn = false): void {
    const place = pending.entry.end?.at ?? 0;
    this.#ready.splice(this.#ready.findLastIndex(({ entry }) => (entry.end?.at ?? 0) < place) + 1, 0, pending);
    if (!hasTurn) this.#nextTurn();
  }

  #nextTurn(): void {
    this.#turn ??= setTimeout(() => {
      this.#turn = undefined;
      this.#guard(() => this.#takeTurn());
    }, 0);
  }

  #takeTurn(): void {
    if (this.#ready.length === 0 && !this.#returned) this.#endFirstWait();
    const pending = this.#ready.shift();
    if (!pending) return this.#settle();
    this.#history.release(pending.entry, pending.closes, pending.aside);
    const { value, error }: EndLine = JSON.parse(pending.entry.end?.line ?? "");
    this.#committed ||= pending.kind === "effect" && !error;
    if (error) pending.reject(pending.thrown ? pending.thrown.error : reviveError(error));
    else pending.resolve(value);
    if (this.#ready.length > 0 || this.#waits.size > 0 || this.#returned) this.#nextTurn();
  }

  /** Of the waits that are over, ends the one that was over first. */
  #endFirstWait(): void {
    const now = this.#keeper.now();
    let first: { wait: Wait; at: number; outcome(): object } | undefined;
    for (const wait of this.#waits.keys()) {
      const { deadline } = wait.data;
      let over: typeof first;
      try {
        const answer = wait.answer();
        const outcome = (): object => {
          answer?.take?.();
          return { value: answer?.value, at: answer?.at ?? deadline };
        };
        if (answer || deadline <= now) over = { wait, at: answer?.at ?? deadline, outcome };
      } catch (error) {
        over = { wait, at: now, outcome: failWith(error) };
      }
      if (over && (!first || over.at < first.at)) first = over;
    }
    const pending = first && this.#waits.get(first.wait);
    if (!first || !pending) return;
    const { wait, outcome } = first;
    this.#waits.delete(wait);
    this.#end(pending, () => endLine(pending.entry, outcome()));
    if (!wait.listens) return;
    this.save();
    this.#keeper.waitClosed(wait);
  }

  /** With no result to hand over: finishes, parks, or goes on waiting for work in flight. */
  #settle(): void {
    if (this.#ready.length > 0) return;
    if (this.#returned) {
      const finish = (): void => this.#stop({ is: this.#history.inDoubt ? "changed" : "finished" });
      if (this.#inFlight === 0) return finish();
      clearTimeout(this.#deadline ?? null);
      this.#deadline = setTimeout(() => this.#guard(finish), LINGER_MS);
      return;
    }
    if (this.#waits.size === 0) return;
    const until = Math.min(...[...this.#waits.keys()].map(({ data }) => data.deadline));
    const left = until - this.#keeper.now();
    if (this.#inFlight === 0 && left > MIN_PARK_MS) {
      this.save();
      return this.#stop({ is: "parked", until });
    }
    clearTimeout(this.#deadline ?? null);
    this.#deadline = setTimeout(() => this.poke(), Math.min(left, 60_000));
  }

  #stop(ending: Ending): void {
    clearTimeout(this.#turn ?? null);
    clearTimeout(this.#deadline ?? null);
    this.#turn = undefined;
    this.#state = ending.is === "parked" || ending.is === "finished" ? ending.is : "stopped";
    this.trace?.note({ is: "ending", ending });
    this.#keeper.ended(ending);
  }

  /** A handler can look asleep while one of its branches is busy with work that is no step. */
  #isAwake(): boolean {
    if (this.#state === "parked") this.#state = this.#keeper.unpark() ? "running" : "stopped";
    if (this.#state === "running" && this.#waits.size > 0) this.#nextTurn();
    return this.#state === "running";
  }

  /** What fails here is the machinery and not the handler, which therefore must not see it. */
  #guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#stop({ is: "interrupted", error });
    }
  }
}

function endLine({ step, what }: Entry, value: unknown): string {
  const line = JSON.stringify({ end: step, value } satisfies EndLine);
  checkSize(line, MAX_RESULT_BYTES, `The result of the step "${what}"`, "Return less, or read it in pages.");
  return line;
}
