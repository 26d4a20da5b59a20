// Finds out which steps have lost a `Promise.race`. JavaScript does not say what a promise depends on, so this follows
// the promises of `ctx.sleep` and `ctx.waitFor`, and guesses which steps any other promise depends on from when those
// steps began.

/** One call of `ctx.sleep` or `ctx.waitFor`. */
export interface PauseCall {
  /** The newest race that the call's promise has entered, directly or through a chain of `then`. */
  race?: Race;
  /**
   * Whether the handler has chained its own `then` to the call, and has not awaited it. No other promise is assumed to
   * depend on such a call, so the call is in a race only if its own `race` is set.
   */
  isChained?: boolean;
}

interface Race {
  isOver: boolean;
}

/** All that a handler does between getting one result and getting the next. */
interface Stretch {
  /**
   * The latest of the steps whose results led to this code, among those that were in a race and are not `isCleared`.
   */
  cause: Branch | undefined;
  /**
   * A race that this code began with a promise that is not from `ctx.sleep` or `ctx.waitFor`. That promise may depend
   * on any step that this code began. So each such step counts as being in the race, unless its `call` has a `race` of
   * its own or `isChained`.
   */
  race?: Race;
}

/** One step, as far as races are concerned. */
export interface Branch {
  readonly call: PauseCall | undefined;
  readonly stretch: Stretch;
  /** Whether the step has won its race, or has led to the handler's return, and so cannot count as having lost. */
  isCleared?: boolean;
}

const calls = new WeakMap<object, PauseCall>();

const raceOf = ({ call, stretch }: Branch): Race | undefined =>
  call?.race ?? (call?.isChained ? undefined : stretch.race);

/**
 * Whether a callback that was passed to `then` is the handler's own code. `Promise.all`, `Promise.race` and an async
 * function's `return` pass nameless native functions instead.
 */
const isHandlersOwn = (callback: unknown): boolean =>
  typeof callback === "function" && (callback.name !== "" || !String(callback).includes("[native code]"));

/**
 * Returns `promise`, patched so that `Races` can trace it, and every promise that is chained to it, back to `call`. The
 * patch also keeps `call.isChained` up to date.
 */
export function markAs<T>(call: PauseCall, promise: Promise<T>): Promise<T> {
  const then: Promise<T>["then"] = (onValue, onError) => {
    const isChained = onValue ? isHandlersOwn(onValue) : call.isChained;
    const next = Promise.prototype.then.call(promise, onValue, onError) as Promise<never>;
    call.isChained = isChained;
    return markAs(call, next);
  };
  // This getter notices an `await`, which does not call `then`, but does read the promise's constructor.
  const awaited = (): PromiseConstructor => {
    call.isChained = false;
    return Promise;
  };
  calls.set(promise, call);
  // biome-ignore lint/suspicious/noThenProperty: It is a promise already.
  return Object.defineProperties(promise, { then: { value: then }, constructor: { get: awaited } });
}

function* lineageOf(branch: Branch | undefined): Generator<Branch> {
  for (let link = branch; link; link = link.stretch.cause) yield link;
}

/** The races of one pass. */
export class Races {
  hasRaced = false;
  #stretch: Stretch = { cause: undefined };

  /** Returns the `Branch` for a step that begins now, as a part of `call` if it has one. */
  branch(call: PauseCall | undefined): Branch {
    return { call, stretch: this.#stretch };
  }

  /**
   * Starts a new `Stretch`, because the handler is about to get this step's result. Without a step, something else has
   * resumed the handler.
   */
  resume(branch?: Branch): void {
    let cause = branch;
    while (cause && (cause.isCleared || !raceOf(cause))) cause = cause.stretch.cause;
    this.#stretch = { cause };
  }

  /** Notes that the handler has passed `rivals` to a race, which is over when `outcome` settles. */
  enter(rivals: unknown[], outcome: Promise<unknown>): void {
    const race = { isOver: false };
    this.hasRaced = true;
    for (const rival of rivals) (calls.get(rival as object) ?? this.#stretch).race = race;
    const end = (): void => {
      race.isOver = true;
      for (const link of lineageOf(this.#stretch.cause)) link.isCleared ||= raceOf(link) === race;
      this.resume(this.#stretch.cause);
    };
    outcome.then(end, end);
  }

  /**
   * Notes that the handler has returned. The steps that led here were awaited, so they no longer count as having lost a
   * race.
   */
  returned(): void {
    for (const link of lineageOf(this.#stretch.cause)) link.isCleared = true;
  }

  /** Whether a step, or a step that led to it, was in a race that something else has won. */
  hasLost(branch: Branch): boolean {
    return [...lineageOf(branch)].some((link) => !link.isCleared && raceOf(link)?.isOver);
  }
}
