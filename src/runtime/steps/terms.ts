// What an execution, its steps and the place that keeps its run say to each other.

export interface StepSpec {
  what: string;
  digest?: string;
  /**
   * `effect`: changes something, so all that led to it is saved first.
   * `read`: saved only once something depends on it; a run that just reads and ends saves nothing.
   * `hint`: a read that is as good when repeated. It is saved along with others, and never for its own sake.
   */
  kind: "effect" | "read" | "hint";
  /** It runs code that may take steps of its own. */
  encloses?: boolean;
  /** Later steps are not counted as following from it, so a deploy can add or remove it freely. */
  aside?: boolean;
  /** When it succeeds, its result has come from the network, and so in a turn of the event loop of its own. */
  travels?: boolean;
  /** Repeating it would do harm, so its end does not wait to be saved with the next effect. */
  saveAtOnce?: boolean;
}

export interface Attempt {
  /** The same for every try of this step, and different for every other step of the run. */
  key: string;
  /** An earlier try may have got through. */
  repeat: boolean;
  /** The run has already changed something or slept, so failing now would leave it half done. */
  committed: boolean;
}

/** A step that ends when something arrives, or at its deadline. */
export interface Wait {
  step: number;
  data: { deadline: number };
  /** Whether it takes answers. A sleep does not. */
  listens: boolean;
  /** The first acceptable answer that has arrived. `take` is called if the wait ends with it. */
  answer(): { value: unknown; at: number; take?(): unknown } | undefined;
}

/** Thrown inside a step to say that its outcome is unknown, and that the run must be tried again later. */
export class Interruption extends Error {}

export type Ending =
  | { is: "finished" }
  | { is: "parked"; until: number }
  | { is: "restart"; reserve: number }
  | { is: "changed" }
  | { is: "cancelled" }
  | { is: "interrupted"; error: unknown };

/** What an execution needs from the place where its run is kept. */
export interface Keeper {
  now(): number;
  append(lines: string[]): void;
  transaction<T>(work: () => T): T;
  /** Whether the scope has taken the run over from the bridge, so that it may be repeated much later. */
  isStored(): boolean;
  waitOpened(wait: Wait): void;
  waitClosed(wait: Wait): void;
  ended(ending: Ending): void;
  /** A parked handler has moved after all. False if the run has gone on without it. */
  unpark(): boolean;
}
