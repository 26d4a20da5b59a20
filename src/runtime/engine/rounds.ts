import { inFrame, type Outcome } from "../../context/index.ts";
import { DefinitionError } from "../../errors/index.ts";
import type { Execution } from "./execution.ts";
import type { History } from "./history.ts";
import { type Entry, isPause } from "./log-lines.ts";
import type { Pending } from "./pending.ts";
import type { RecordedWorld } from "./recorded-world.ts";

const compare = (): { recorded: string; found: string } => ({
  recorded: "items that were taken by the earlier code",
  found: "other items, or other code for them",
});

/**
 * The rounds of `ctx.each`. Each begins with a **checkpoint**, a step whose result is the state so far. A checkpoint
 * ends when the round before it has no step open, and the history then forgets that round. So a replay finds only the
 * newest checkpoint, and goes on from there. Each round has its own time, draws and facts, which are forgotten with it.
 */
export class Rounds {
  readonly #execution: Execution;
  readonly #history: History;
  readonly #makeWorld: (round: number | undefined) => RecordedWorld;
  /**
   * The clock, draws and facts of each round, keyed by the step number of the round's checkpoint. Those of the code
   * outside any round are under `undefined`.
   */
  readonly #worlds = new Map<number | undefined, RecordedWorld>();
  /** The steps in rounds whose results the handler has yet to be given. */
  readonly #open = new Set<Pending>();
  /** The rounds whose code has returned. */
  readonly #closing = new Set<number>();

  constructor(execution: Execution, history: History, makeWorld: (round: number | undefined) => RecordedWorld) {
    this.#execution = execution;
    this.#history = history;
    this.#makeWorld = makeWorld;
  }

  worldOf(round: number | undefined): RecordedWorld {
    const world = this.#worlds.get(round) ?? this.#makeWorld(round);
    if (!this.#history.isForgotten(round)) this.#worlds.set(round, world);
    return world;
  }

  /** Returns the step that failed with this error, or with its cause, unless that step's round is over. */
  originOf(error: unknown): Entry | undefined {
    return [...this.#worlds.values()].flatMap((world) => world.originOf(error) ?? [])[0];
  }

  /** Puts the new readings of all clocks in the history. */
  flush(): void {
    for (const world of this.#worlds.values()) world.clock.flush();
  }

  opened(pending: Pending): void {
    if (pending.entry.round !== undefined) this.#open.add(pending);
  }

  /**
   * Notes that the handler has been given the step's result, or never will be, so that its round need not wait for it.
   */
  closed(pending: Pending): void {
    const { entry } = pending;
    this.#open.delete(pending);
    if (entry.end && isPause(entry) && !entry.inserted) this.worldOf(entry.round).clock.stretch = entry.step;
  }

  forget({ step }: Entry): void {
    this.#worlds.delete(step);
    this.#closing.delete(step);
  }

  /** Whether the step is in a round whose code has returned. */
  isLeftBehind(entry: Entry): boolean {
    return [...this.#closing].some((round) => this.#history.isIn(round, entry));
  }

  /** Calls `play` once for each round, with the state that the previous round returned, until a round says `isOver`. */
  async take<State>(
    { what, digest }: Pick<Entry, "what" | "digest">,
    first: State,
    play: (state: State) => Promise<Outcome<State>>,
  ): Promise<Outcome<State>> {
    const execution = this.#execution;
    const { frame, here } = execution;
    if (execution.isNested)
      throw new DefinitionError(
        "ctx.each cannot be used inside ctx.once or a check, or in the source of a stream. Use it in the handler itself.",
      );
    // This step is a write because it stands for the rounds' writes, which the history drops. A deploy must not have
    // those made again.
    const name = await execution.local({ what, digest, kind: "write", inMemory: true, compare }, ({ key }) => ({
      value: key,
      wrote: true,
    }));
    const start = execution.replay.last as Entry;
    const keptSoFar = (): Record<number, unknown[]> => here.recall(`kept by ${name}`) ?? {};
    let outcome: Outcome<State> = { state: first, isOver: false };
    // A rehearsal gets `undefined` for a new step, and then plays no further round.
    for (let round = -1; name !== undefined; ) {
      const { kept, ...state } = outcome;
      // The kept values go through JSON, so that this pass gets exactly what a replay would.
      if (kept?.length)
        here.note(`kept by ${name}`, { ...keptSoFar(), [round]: JSON.parse(JSON.stringify(kept)) }, false);
      const recorded = await execution.checkpoint(`round of ${name}`, round, () => this.#closes(round) && state);
      if (!recorded) break;
      outcome = recorded;
      round = (execution.replay.last as Entry).step;
      execution.replay.returnTo(start);
      if (outcome.isOver) break;
      outcome = await inFrame({ ...frame, round, world: this.worldOf(round) }, () => play(recorded.state));
      this.#closing.add(round);
    }
    return { state: outcome.state, isOver: true, kept: Object.values(keptSoFar()).flat() };
  }

  #closes(round: number): boolean {
    return ![...this.#open].some(({ entry }) => this.#history.isIn(round, entry));
  }
}
