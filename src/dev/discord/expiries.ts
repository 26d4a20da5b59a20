import { type APIMessage, type APIPoll, ChannelFlags, EmbedType, MessageType } from "discord-api-types/v10";
import { timeOf } from "../../values/snowflake.ts";
import type { GuildChannel } from "./payloads.ts";
import { referenceTo } from "./references.ts";
import { metadataWith } from "./threads.ts";
import type { World } from "./world.ts";

interface Expiry {
  at: number;
  apply(): void;
}

/** Does what Discord does as time passes: it archives inactive threads, and ends polls. */
export class Expiries {
  readonly #world: World;
  readonly #announced = new WeakSet<APIPoll>();

  constructor(world: World) {
    this.#world = world;
  }

  /**
   * When the next thread is due to be archived or the next poll to end, on the bot's clock, or `Infinity` if none is.
   */
  get next(): number {
    return Math.min(...this.#pending().map(({ at }) => at));
  }

  applyDue(): void {
    for (const { at, apply } of this.#pending()) if (at <= this.#world.now()) apply();
  }

  #pending(): Expiry[] {
    return [...this.#world.channels.values()].flatMap((channel) => {
      const messages = this.#world.messages.in(channel.id);
      const polls = messages.flatMap((message) => this.#ofPoll(message));
      return [...polls, ...this.#ofThread(channel as GuildChannel)];
    });
  }

  #ofThread(thread: GuildChannel): Expiry[] {
    const { thread_metadata: metadata, flags = 0, last_message_id } = thread;
    // Only an open thread expires, and Discord does not archive a forum's pinned post.
    if (!metadata || metadata.archived || flags & ChannelFlags.Pinned) return [];
    const activeAt = Math.max(Date.parse(metadata.archive_timestamp), timeOf(last_message_id ?? "0"));
    const world = this.#world;
    const apply = (): void =>
      void world.guildOf(thread)?.editChannel(thread.id, metadataWith(world, thread, { archived: true }));
    return [{ at: activeAt + metadata.auto_archive_duration * 60_000, apply }];
  }

  #ofPoll(message: APIMessage): Expiry[] {
    const { poll } = message;
    if (!poll?.expiry || this.#announced.has(poll)) return [];
    return [{ at: Date.parse(poll.expiry), apply: () => this.#announce(message, poll) }];
  }

  /**
   * Closes an expired poll: makes its votes final, unless the bot did so by ending it early, and posts Discord's system
   * message with the result.
   */
  #announce(message: APIMessage, poll: APIPoll): void {
    const world = this.#world;
    this.#announced.add(poll);
    if (!poll.results?.is_finalized) world.polls.finalize(message, poll);
    const counts = poll.results?.answer_counts ?? [];
    const most = Math.max(0, ...counts.map(({ count }) => count));
    const [victor, rival] = counts.filter(({ count }) => count === most);
    const answer = rival ? undefined : poll.answers.find(({ answer_id }) => answer_id === victor?.id);
    const fields = Object.entries({
      poll_question_text: poll.question.text,
      victor_answer_votes: most,
      total_votes: counts.reduce((sum, { count }) => sum + count, 0),
      ...(answer && { victor_answer_id: answer.answer_id, victor_answer_text: answer.poll_media.text }),
    }).map(([name, value]) => ({ name, value: String(value), inline: false }));
    world.messages.create(world.channel(message.channel_id), message.author, {
      type: MessageType.PollResult,
      embeds: [{ type: EmbedType.PollResult, fields }],
      ...referenceTo(world, message),
    });
  }
}
