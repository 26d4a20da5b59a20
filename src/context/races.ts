// Finds out which steps have lost a `Promise.race`. JavaScript does not say what a promise depends on, so this follows the
// promises of `ctx.sleep` and `ctx.waitFor`, and judges any other promise by when its steps were begun.

/** One call of `ctx.sleep` or `ctx.waitFor`. */
export interface Call {
  /** The newest race that its promise, or one that `then` has made of it, has entered. */
  race?: Race;
  /** The handler has said with `then` what is to follow the call, and nothing awaits that. So it is part of no other promise. */
  isChained?: boolean;
}

interface Race {
  isOver: boolean;
}

/** All that a handler does between getting one result and getting the next. */
interface Turn {
  /** The nearest step that has led to this turn, among those that were in a race. */
  cause: Branch | undefined;
  /** A race that was begun in this turn with a promise of unknown origin. Any of the turn's steps may be part of that. */
  race?: Race;
}

/** One step, as far as races are concerned. */
export interface Branch {
  readonly call: Call | undefined;
  readonly turn: Turn;
  /** The step has won its race, or the handler's own end has followed from it. */
  isCleared?: boolean;
}

const calls = new WeakMap<object, Call>();

const raceOf = ({ call, turn }: Branch): Race | undefined => call?.race ?? (call?.isChained ? undefined : turn.race);

/** `Promise.all`, `Promise.race` and an async function's `return` call `then` with nameless functions of the runtime's own. */
const isHandlersOwn = (callback: unknown): boolean =>
  typeof callback === "function" && (callback.name !== "" || !String(callback).includes("[native code]"));

/** Marks `promise`, and each that is chained to it, as that of `call`. */
export function markAs<T>(call: Call, promise: Promise<T>): Promise<T> {
  const then: Promise<T>["then"] = (onValue, onError) => {
    const isChained = onValue ? isHandlersOwn(onValue) : call.isChained;
    const next = Promise.prototype.then.call(promise, onValue, onError) as Promise<never>;
    call.isChained = isChained;
    return markAs(call, next);
  };
  // `await` calls no `then`, but it does look at the constructor.
  const awaited = (): PromiseConstructor => {
    call.isChained = false;
    return Promise;
  };
  calls.set(promise, call);
  // biome-ignore lint/suspicious/noThenProperty: It is a promise already.
  return Object.defineProperties(promise, { then: { value: then }, constructor: { get: awaited } });
}

function* lineageOf(branch: Branch | undefined): Generator<Branch> {
  for (let link = branch; link; link = link.turn.cause) yield link;
}

/** The races of one pass. */
export class Races {
  hasRaced = false;
  #turn: Turn = { cause: undefined };

  /** A step begins now. */
  branch(call: Call | undefined): Branch {
    return { call, turn: this.#turn };
  }

  /** The handler is about to get this step's result. Without a step, whatever the handler does next has another cause. */
  resume(branch?: Branch): void {
    let cause = branch;
    while (cause && (cause.isCleared || !raceOf(cause))) cause = cause.turn.cause;
    this.#turn = { cause };
  }

  /** The handler has raced these promises. */
  enter(rivals: unknown[], outcome: Promise<unknown>): void {
    const race = { isOver: false };
    this.hasRaced = true;
    for (const rival of rivals) (calls.get(rival as object) ?? this.#turn).race = race;
    const end = (): void => {
      race.isOver = true;
      for (const link of lineageOf(this.#turn.cause)) link.isCleared ||= raceOf(link) === race;
      this.resume(this.#turn.cause);
    };
    outcome.then(end, end);
  }

  /** The handler has returned, so the steps that led here were awaited, even if they had lost a race before. */
  returned(): void {
    for (const link of lineageOf(this.#turn.cause)) link.isCleared = true;
  }

  /** Whether a step, or one that has led to it, was in a race that another has won. */
  hasLost(branch: Branch): boolean {
    return [...lineageOf(branch)].some((link) => !link.isCleared && raceOf(link)?.isOver);
  }
}
