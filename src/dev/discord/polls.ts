import { type APIMessage, type APIPoll, type APIUser, PollLayoutType, type RESTAPIPoll } from "discord-api-types/v10";
import { checkLength, checkRange, Refusal } from "./errors.ts";
import type { World } from "./world.ts";

/** The polls in messages, and their votes. */
export class Polls {
  readonly #world: World;
  readonly #votes = new WeakMap<APIPoll, { userId: string; answerId: number }[]>();

  constructor(world: World) {
    this.#world = world;
  }

  read({ question, answers, duration = 24, allow_multiselect = false }: RESTAPIPoll): APIPoll {
    checkLength("poll.question.text", question?.text, 300, 1);
    checkLength("poll.answers", answers, 10, 1);
    for (const [index, answer] of answers.entries())
      checkLength(`poll.answers.${index}.poll_media.text`, answer.poll_media?.text, 55, 1);
    checkRange("poll.duration", duration, 1, 768);
    return {
      question,
      answers: answers.map(({ poll_media: { text, emoji } }, index) => ({
        answer_id: index + 1,
        poll_media: { text, emoji: emoji ?? undefined },
      })),
      expiry: new Date(this.#world.now() + duration * 3_600_000).toISOString(),
      allow_multiselect,
      layout_type: PollLayoutType.Default,
      results: { answer_counts: [], is_finalized: false },
    };
  }

  votersOf({ poll }: APIMessage, id: number): string[] {
    return (poll && this.#votes.get(poll))?.flatMap(({ userId, answerId }) => (answerId === id ? userId : [])) ?? [];
  }

  isOver({ expiry }: APIPoll): boolean {
    return Date.parse(expiry ?? "") <= this.#world.now();
  }

  /** Records a vote. If the poll allows only one answer, the vote replaces the user's previous vote. */
  vote(message: APIMessage, poll: APIPoll, { id: userId }: APIUser, answerId: number): void {
    if (this.votersOf(message, answerId).includes(userId)) return;
    const votes = this.#votes.get(poll) ?? [];
    const old = poll.allow_multiselect ? undefined : votes.find((vote) => vote.userId === userId);
    this.#votes.set(poll, [...votes.filter((vote) => vote !== old), { userId, answerId }]);
    const counts = poll.answers.map(({ answer_id: id }) => ({
      id,
      count: this.votersOf(message, id).length,
      me_voted: false,
    }));
    poll.results = { answer_counts: counts.filter(({ count }) => count > 0), is_finalized: false };
    const location = { ...this.#world.locationOf(message.channel_id), message_id: message.id, user_id: userId };
    if (old) this.#world.emit("dispatch", "MESSAGE_POLL_VOTE_REMOVE", { ...location, answer_id: old.answerId });
    this.#world.emit("dispatch", "MESSAGE_POLL_VOTE_ADD", { ...location, answer_id: answerId });
  }

  end(message: APIMessage): APIMessage {
    const { poll, author } = message;
    if (!poll) throw new Refusal(400, 520006, "Cannot expire a non-poll message");
    if (author.id !== this.#world.bot.id)
      throw new Refusal(403, 50005, "Cannot edit a message authored by another user");
    if (this.isOver(poll)) throw new Refusal(400, 520001, "Poll expired");
    poll.expiry = this.#world.timestamp();
    this.finalize(message, poll);
    return message;
  }

  finalize(message: APIMessage, poll: APIPoll): void {
    poll.results = { answer_counts: poll.results?.answer_counts ?? [], is_finalized: true };
    this.#world.messages.announce("MESSAGE_UPDATE", message);
  }
}
