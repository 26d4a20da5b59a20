import { LimitError } from "../../../errors/index.ts";
import type { AnswerSource, Wait, WaitAnswer } from "../../engine/types.ts";
import type { Run } from "../../scope/run.ts";
import type { AnswerEvent } from "./answers.ts";
import type { WaitRequest, WaitRow, WaitTable } from "./table.ts";
import type { Waiting } from "./waits.ts";

/**
 * The maximum number of a scope's waits for messages and reactions, each of which the bridge keeps in memory. Waits for
 * clicks have no limit.
 */
const MAX_OPEN_WAITS = 20_000;

/** Returns the id of the mark which says that the click with this id has been dealt with. */
export const claimOf = (id: string): string => `claim ${id}`;

/** Brings one `waitFor` its answer. */
export class Listening implements AnswerSource {
  readonly catchUp: AnswerSource["catchUp"];
  readonly #run: Run;
  readonly #table: WaitTable;
  readonly #request: WaitRequest;
  readonly #accepts: (answer: AnswerEvent) => boolean | undefined;
  #row: WaitRow | undefined;
  /** The answer that the filter was looking at when it threw. */
  #thrownAt: { position: number; answer: AnswerEvent } | undefined;
  #isAnswered = false;

  /** `accepts` says whether an event answers the wait, or returns `undefined` while it cannot say yet. */
  constructor(run: Run, waiting: Waiting, request: WaitRequest, accepts: (answer: AnswerEvent) => boolean | undefined) {
    this.#run = run;
    this.#table = waiting.table;
    this.#request = request;
    this.#accepts = accepts;
    this.catchUp = this.#isClick ? undefined : (time) => waiting.hearUntil(time);
  }

  get #isClick(): boolean {
    return this.#request.type === "INTERACTION_CREATE";
  }

  admit(): void {
    if (this.#isClick || this.#run.scope.interest.waitCount < MAX_OPEN_WAITS) return;
    throw new LimitError(
      `This scope has ${MAX_OPEN_WAITS} open waits for messages and reactions, the limit. Give them shorter timeouts.`,
      MAX_OPEN_WAITS,
    );
  }

  opened({ step, data }: Wait): void {
    const { deadline, interest } = data as Wait["data"] & { interest: WaitRequest };
    this.#row = this.#table.open(this.#run.details.id, step, deadline, interest);
  }

  /** Returns the first answer that the wait accepts. The answers before it are thrown away. */
  answer({ data: { deadline } }: Wait): WaitAnswer | undefined {
    const row = this.#row as WaitRow;
    for (let next = this.#table.answers.first(row); next; next = this.#table.answers.first(row)) {
      const { position, answer } = next;
      if (answer.at >= deadline) return undefined;
      this.#thrownAt = next;
      const verdict = this.#accepts(answer);
      this.#thrownAt = undefined;
      if (verdict === undefined) return undefined;
      if (verdict) return { value: answer, at: answer.at, take: () => this.#take(row, position, answer) };
      this.#table.refuse(row, position, answer);
    }
    return undefined;
  }

  closed(): void {
    const row = this.#row as WaitRow;
    if (this.#thrownAt) this.#table.refuse(row, this.#thrownAt.position, this.#thrownAt.answer);
    const hasTakenAny = this.#isAnswered || row.waiter !== row.step;
    if (hasTakenAny && goesOnFromLastAnswer(this.#request)) this.#table.keepListening(row);
    else this.#table.close(row);
    this.#run.scope.changed();
  }

  /**
   * Removes the answer that ends the wait, and leaves a click's mark. These writes are in the same commit as the wait's
   * end.
   */
  #take(row: WaitRow, position: number, { key }: AnswerEvent): void {
    this.#isAnswered = true;
    this.#table.answers.remove(row, position);
    if (this.#isClick) this.#run.scope.runs.mark(claimOf(key));
  }
}

/**
 * Whether a row that has had an answer keeps listening for the run's next such wait. It does not for one user's
 * messages, since what that user said before the handler's next question is not an answer to it. Nor does it for a
 * modal, which is submitted only once.
 */
function goesOnFromLastAnswer({ type, userId, customId }: WaitRequest): boolean {
  return type === "MESSAGE_CREATE" ? userId === undefined : customId === undefined;
}
