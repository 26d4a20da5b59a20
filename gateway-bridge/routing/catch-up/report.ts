import type { BridgeServices } from "../../services.ts";
import { Records } from "./records.ts";

/** The reasons why a channel's messages were not recovered. Each text completes a sentence in the log. */
const REASONS = {
  unreadable: "could not be read, for which the bot needs Read Message History, and Connect in a voice channel",
  old: "had messages that are too old to recover",
  crowded: "may have more than the bridge fetches",
  failed: "could not be fetched",
};
/** The maximum number of channel ids that the log lists for each reason. */
const NAMED = 20;

export type Reason = keyof typeof REASONS;

/**
 * The counts for the log's summary of the messages that were recovered after a lost session. This is a stored format.
 */
interface RecoveryCounts {
  messages: number;
  channels: number;
  /** The number of channels in which live events were routed before the recovered messages. */
  overtaken: number;
  left: { [Key in Reason]?: { count: number; channels: string[] } };
}

/**
 * Counts the messages that were recovered after a lost session, and the channels in which some were not. The counts
 * survive a restart, and are logged as one summary at the end.
 */
export class CatchUpReport {
  readonly #services: BridgeServices;
  readonly #records: Records<RecoveryCounts>;

  constructor(services: BridgeServices) {
    this.#services = services;
    this.#records = new Records<RecoveryCounts>(services.journal, "tally:", () => "");
  }

  get isOpen(): boolean {
    return this.#records.all.size > 0;
  }

  /** Starts a summary if none is open, and returns its counts for the caller to change. */
  open(): RecoveryCounts {
    const [tally = { messages: 0, channels: 0, overtaken: 0, left: {} }] = this.#records.all;
    this.#records.put(tally);
    return tally;
  }

  recovered(messages: number, isOvertaken: boolean): void {
    if (messages === 0) return;
    const tally = this.open();
    tally.messages += messages;
    tally.channels++;
    if (isOvertaken) tally.overtaken++;
    this.#services.counters.recovered += messages;
  }

  left(reason: Reason, channelId: string): void {
    const { left } = this.open();
    const { count = 0, channels = [] } = left[reason] ?? {};
    left[reason] = { count: count + 1, channels: [...channels, channelId].slice(0, NAMED) };
  }

  /**
   * Logs the summary of recovered messages, and clears the counts. `unavailable` is the number of guilds that have not
   * arrived in the new session.
   */
  close(unavailable: number): void {
    const tally = this.open();
    const { messages, channels, overtaken, left } = tally;
    const problems = [
      ...Object.entries(left).map(([reason, { count }]) => `${count} channel(s) ${REASONS[reason as Reason]}.`),
      ...(overtaken ? [`In ${overtaken} channel(s), newer events went first.`] : []),
      ...(unavailable ? [`${unavailable} guild(s) are unavailable, and are read when they are back.`] : []),
    ];
    const sentences = [
      `Recovered ${messages} missed message(s) from ${channels} channel(s).`,
      ...problems,
      "The edits, deletes, reactions, DMs and other events of the gap cannot be recovered.",
    ];
    const level = problems.length > 0 ? "warn" : "info";
    this.#services.log(level, "caught-up", sentences.join(" "), { ...tally, unavailable });
    this.#records.delete(tally);
  }

  save(): void {
    this.#records.save();
  }
}
