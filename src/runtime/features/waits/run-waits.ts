import { inFrame, type WaitFilter, type WaitTarget } from "../../../context/index.ts";
import { DefinitionError, LimitError } from "../../../errors/index.ts";
import { isLater, type WaitInterest } from "../../../protocol/index.ts";
import { snowflakeAt, timeOf } from "../../../values/index.ts";
import type { ControlSockets } from "../../bot-scope/control-sockets.ts";
import type { Execution } from "../../engine/execution.ts";
import type { AnswerSource } from "../../engine/types.ts";
import { now } from "../../platform/clock.ts";
import type { CallsOf } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Answer, WaitTable } from "./table.ts";

const MAX_OPEN_WAITS = 500;
/** Two bridges bring one reaction under two keys, and at most this far apart. */
const DUPLICATE_MS = 5000;

/** The mark which says that a wait has taken the click with this id. */
export const claimOf = (id: string): string => `claim ${id}`;

/** One run's sleeps and waits. A wait hears what was said since the run last spoke in the channel, took an answer there, or woke. */
export class RunWaits {
  readonly #run: Run;
  readonly #table: WaitTable;
  /** The events that this run's waits have taken. */
  readonly #taken: Answer[] = [];
  /** For each channel, the last message that a wait took. */
  readonly #heard = new Map<string, string>();
  /** A snowflake for the moment from which the run has been paying attention. */
  #awakeSince: string | undefined;

  constructor(run: Run, table: WaitTable) {
    this.#run = run;
    this.#table = table;
  }

  get #execution(): Execution {
    if (this.#run.details.canPark) return this.#run.execution;
    throw new DefinitionError("A route cannot sleep or wait, since its caller does. Schedule a job, and wait in that.");
  }

  async sleep(ms: number): Promise<void> {
    // One that a deploy has put before a recorded sleep counts from when the run was there.
    const from = this.#execution.replay.nextPauseBegan ?? now();
    const { at } = await this.#execution.wait({ what: "sleep", digest: String(ms) }, { deadline: from + ms });
    this.#awakeSince = snowflakeAt(at);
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
    const result = await this.#execution.wait(spec, { deadline: now() + ms, interest }, this.#source(type, filter));
    const taken = result.value as Answer | undefined;
    if (!taken) this.#awakeSince = snowflakeAt(result.at);
    else this.#taken.push(taken);
    if (taken && type === "MESSAGE_CREATE") this.#heard.set(channelId, (taken.data as { id: string }).id);
    return taken?.data;
  }

  listeningSince(channelId: string): string {
    const marks = [
      this.#run.link.sent.get(channelId),
      this.#heard.get(channelId),
      this.#awakeSince,
      this.#run.details.since,
    ];
    const known = marks.filter((mark) => mark !== undefined);
    return known.reduce((latest, mark) => (isLater(mark, latest) ? mark : latest), known[0] ?? snowflakeAt(now()));
  }

  #source(type: WaitInterest["type"], filter: WaitFilter): AnswerSource {
    const {
      scope,
      details: { id },
    } = this.#run;
    const waits = this.#table;
    // Waits that are open together each hear an answer, or the loser of a race would swallow it.
    const takenBefore = [...this.#taken];
    const outside = { run: this.#execution, world: undefined, locks: [] };
    const accept = (answer: Answer): boolean | undefined =>
      !takenBefore.some((taken) => isSameEvent(taken, answer)) && inFrame(outside, () => filter(answer.data));
    const isClick = type === "INTERACTION_CREATE";
    // In the same commit as the wait's end.
    const claim = (key: string): void => scope.runs.mark(claimOf(key));
    const catchUp = async (): Promise<void> => {
      try {
        await scope.at<CallsOf<typeof ControlSockets>>("bot").flushBridges(scope.name);
      } catch {
        // The bot scope is out of reach or of an earlier release, and the time is simply up.
      }
    };
    return {
      answer: (step) => {
        const value = waits.firstAccepted(id, step, accept);
        return value && { value, at: value.at, take: () => isClick && claim(value.key) };
      },
      opened: ({ step, data }) =>
        waits.open(id, step, data.deadline, (data as typeof data & { interest: WaitInterest }).interest),
      closed: ({ step }) => waits.close(id, (open) => open === step),
      admit() {
        if (waits.count() < MAX_OPEN_WAITS) return;
        throw new LimitError(
          `This scope has ${MAX_OPEN_WAITS} open waits, the limit. Give them shorter timeouts.`,
          MAX_OPEN_WAITS,
        );
      },
      catchUp: isClick ? undefined : catchUp,
    };
  }
}

function isSameEvent(one: Answer, other: Answer): boolean {
  if (one.key === other.key) return true;
  const isOtherSession = one.key.split(".")[0] !== other.key.split(".")[0];
  return (
    isOtherSession &&
    Math.abs(one.at - other.at) < DUPLICATE_MS &&
    JSON.stringify(one.data) === JSON.stringify(other.data)
  );
}
