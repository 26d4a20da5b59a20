import { LimitError } from "../../../errors/index.ts";
import type { WaitInterest } from "../../../protocol/index.ts";
import type { AnswerSource, Answer as Outcome, Wait } from "../../engine/types.ts";
import type { Run } from "../../scope/run.ts";
import type { Answer } from "./answers.ts";
import type { WaitRow, WaitTable } from "./table.ts";

/** The bridge keeps each wait for a message or a reaction in memory. Waits for clicks have no limit. */
const MAX_OPEN_WAITS = 20_000;

/** The mark which says that the click with this id has been dealt with. */
export const claimOf = (id: string): string => `claim ${id}`;

/** What listening needs from the scope's waits. */
export interface WaitParts {
  readonly table: WaitTable;
  /** Resolves when the bridges have delivered what they had heard by then. */
  hearUntil(time: number): Promise<void>;
}

type Wish = Omit<WaitInterest, "id">;

/** Brings one `waitFor` its answer. */
export class Listening implements AnswerSource {
  readonly catchUp: AnswerSource["catchUp"];
  readonly #run: Run;
  readonly #table: WaitTable;
  readonly #wish: Wish;
  readonly #accepts: (answer: Answer) => boolean | undefined;
  #row: WaitRow | undefined;
  /** The answer that the filter was looking at when it threw. */
  #thrownAt: { position: number; answer: Answer } | undefined;
  #isAnswered = false;

  /** `accepts` gives `undefined` while it cannot say yet. */
  constructor(run: Run, parts: WaitParts, wish: Wish, accepts: (answer: Answer) => boolean | undefined) {
    this.#run = run;
    this.#table = parts.table;
    this.#wish = wish;
    this.#accepts = accepts;
    this.catchUp = this.#isClick ? undefined : (time) => parts.hearUntil(time);
  }

  get #isClick(): boolean {
    return this.#wish.type === "INTERACTION_CREATE";
  }

  admit(): void {
    if (this.#isClick || this.#run.scope.interest.waitCount < MAX_OPEN_WAITS) return;
    throw new LimitError(
      `This scope has ${MAX_OPEN_WAITS} open waits for messages and reactions, the limit. Give them shorter timeouts.`,
      MAX_OPEN_WAITS,
    );
  }

  opened({ step, data }: Wait): void {
    const { deadline, interest } = data as Wait["data"] & { interest: Wish };
    this.#row = this.#table.open(this.#run.details.id, step, deadline, interest);
  }

  /** Gives the first answer that the wait accepts. Those before it are thrown away. */
  answer({ data: { deadline } }: Wait): Outcome | undefined {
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
    if (hasTakenAny && goesOnFromLastAnswer(this.#wish)) this.#table.keepListening(row);
    else this.#table.close(row);
    this.#run.scope.changed();
  }

  /** These writes are in the same commit as the wait's end. */
  #take(row: WaitRow, position: number, { key }: Answer): void {
    this.#isAnswered = true;
    this.#table.answers.remove(row, position);
    if (this.#isClick) this.#run.scope.runs.mark(claimOf(key));
  }
}

/** What one user said before the handler's last question is no answer to it, and a form is submitted only once. */
function goesOnFromLastAnswer({ type, userId, customId }: Wish): boolean {
  return type === "MESSAGE_CREATE" ? userId === undefined : customId === undefined;
}
