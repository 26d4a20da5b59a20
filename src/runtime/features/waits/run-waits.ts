import { inFrame, type WaitFilter, type WaitTarget } from "../../../context/index.ts";
import { DefinitionError } from "../../../errors/index.ts";
import { isLater, originOf } from "../../../protocol/index.ts";
import { snowflakeAt, timeOf } from "../../../values/index.ts";
import type { Execution } from "../../engine/execution.ts";
import { now } from "../../platform/clock.ts";
import type { Run } from "../../scope/run.ts";
import type { AnswerEvent } from "./answers.ts";
import { Listening } from "./listening.ts";
import { TakenEvents } from "./taken-events.ts";
import type { Waiting } from "./waits.ts";

/**
 * One run's sleeps and waits. A new wait hears what was said since the run last spoke in the channel, took an answer
 * there, or woke. A wait in a loop instead goes on with the row of the previous wait.
 */
export class RunWaits {
  readonly #run: Run;
  readonly #waiting: Waiting;
  readonly #taken = new TakenEvents();
  /** For each channel, the id of the last message that a wait took. */
  readonly #heard = new Map<string, string>();
  /**
   * A snowflake for the moment when the run last woke from a sleep or a time-out. A new wait hears nothing earlier,
   * unless the run has sent a message in the wait's channel since it woke.
   */
  #awakeSince: string | undefined;

  constructor(run: Run, waiting: Waiting) {
    this.#run = run;
    this.#waiting = waiting;
  }

  get #execution(): Execution {
    if (this.#run.details.canPark) return this.#run.execution;
    throw new DefinitionError("A route cannot sleep or wait, since its caller does. Schedule a job, and wait in that.");
  }

  async sleep(ms: number): Promise<void> {
    // A sleep that a deploy has put before a recorded sleep counts from when the run was at that point.
    const from = this.#execution.replay.nextPauseBegan ?? now();
    const { writes } = this.#execution;
    const { at } = await this.#execution.wait({ what: "sleep", digest: String(ms) }, { deadline: from + ms });
    this.#woke(at, writes);
  }

  async waitFor(where: WaitTarget, ms: number, filter: WaitFilter): Promise<object | undefined> {
    const { type, channelId, userId = "anyone", messageId = where.customId ?? "" } = where;
    const spec = { what: `wait ${type} ${channelId} ${userId} ${messageId}`, digest: String(ms) };
    const after = this.listeningSince(channelId);
    const interest = {
      ...where,
      after: type === "MESSAGE_CREATE" ? after : undefined,
      since: type === "MESSAGE_REACTION_ADD" && isLater(after, messageId) ? timeOf(after) : undefined,
    };
    const source = new Listening(this.#run, this.#waiting, interest, this.#judge(where, filter));
    const { writes } = this.#execution;
    const result = await this.#execution.wait(spec, { deadline: now() + ms, interest }, source);
    const taken = result.value as AnswerEvent | undefined;
    if (!taken) this.#woke(result.at, writes);
    else this.#taken.add(taken);
    if (taken && type === "MESSAGE_CREATE") this.#heard.set(channelId, (taken.data as { id: string }).id);
    return taken?.data;
  }

  listeningSince(channelId: string): string {
    const { sent, sentSinceWaking } = this.#run.link;
    const marks = [
      sent.get(channelId),
      this.#heard.get(channelId),
      // After a crash, a short sleep may be repeated. It then ends later than the question that the earlier pass sent
      // after it, so the time of waking must not count.
      sentSinceWaking.has(channelId) ? undefined : this.#awakeSince,
      this.#run.details.since,
    ];
    const known = marks.filter((mark) => mark !== undefined);
    return known.reduce((latest, mark) => (isLater(mark, latest) ? mark : latest), known[0] ?? snowflakeAt(now()));
  }

  /**
   * Notes that a sleep ended or a wait timed out at `at`, so that later waits ignore earlier messages and reactions.
   * Does nothing if the sleep or wait probably lost a `Promise.race`: the handler has used one, and has made a write
   * since the sleep or wait began.
   */
  #woke(at: number, writesBefore: number): void {
    const { races, abandonsWaits, writes } = this.#execution;
    if ((races.hasRaced || abandonsWaits) && writes !== writesBefore) return;
    this.#awakeSince = snowflakeAt(at);
    this.#run.link.sentSinceWaking.clear();
  }

  #judge({ type, userId }: WaitTarget, filter: WaitFilter): (answer: AnswerEvent) => boolean | undefined {
    // Only answers that were taken before this wait opened are ruled out. Waits that are open together must each hear
    // an answer, or the loser of a race would swallow it.
    const wasTaken = this.#taken.soFar();
    const outside = { run: this.#execution, world: undefined, locks: [] };
    return (answer) => {
      // A click may have been kept for the previous wait, which was for another user.
      if (userId !== undefined && originOf(type, answer.data).userId !== userId) return false;
      return !wasTaken(answer) && inFrame(outside, () => filter(answer.data));
    };
  }
}
