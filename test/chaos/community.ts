const STARS = 2;

/** The example bot's levels, starboard, log and filter, and what must be true of them in the end. */
export class CommunityWorkload {
  count = 0;
  #world;
  #pick;
  #guild;
  #channels;
  /** Each message, whose author writes no other: it is followed by one that falls in their cooldown. */
  #stories = [];

  constructor(world, pick) {
    this.#world = world;
    this.#pick = pick;
    this.#guild = world.addGuild("Community");
    this.#channels = Object.fromEntries(["talk", "board", "log"].map((name) => [name, this.#guild.addChannel(name)]));
  }

  async prepare(idle) {
    const enable = ["starboard", "log", "filter"].map((name) => `!enable ${name}`);
    for (const line of [...enable, `!starboard board ${STARS}`, "!log log", "!filter add turnip", "!enable levels"]) {
      this.#say(this.#world.owner, line);
      await idle();
    }
  }

  next(kind = this.#pick(["starred", "edited", "deleted", "filtered"])) {
    const { messages } = this.#world;
    const { user } = this.#guild.addMember(this.#world.addUser(`talker${this.count++}`));
    const message = this.#say(user, kind === "filtered" ? "!echo turnip" : `old ${user.id}`);
    this.#say(user, "and more");
    this.#stories.push({ kind, user, message });
    if (kind === "edited") messages.edit(message, { content: "new" });
    if (kind === "deleted") messages.delete(this.#channels.talk, [message.id]);
    if (kind !== "starred") return;
    for (const by of [user, this.#world.owner]) this.#world.reactions.set(message, by, { id: null, name: "⭐" });
  }

  async judge(idle) {
    const { messages, owner } = this.#world;
    const { talk, board, log } = this.#channels;
    const having = ({ id }, text) => messages.in(id).filter(({ content }) => content.includes(text));
    const surplus = this.#stories.flatMap(({ kind, user, message }) => [
      having(log, user.id).length - (kind === "starred" ? 1 : 2),
      having(board, message.id).length - (kind === "starred" ? 1 : 0),
    ]);
    const checks = this.#stories.map(({ kind, user, message }) => {
      if (kind === "starred") return having(board, message.id)[0]?.content.startsWith(`⭐ ${STARS} `);
      return kind === "filtered" || having(log, `old ${user.id}`).length === 1;
    });
    checks.push(having(talk, "turnip").length === 1);
    const questions = this.#stories.map(({ user }) => this.#say(owner, `!rank <@${user.id}>`));
    await idle();
    const answerTo = ({ id }) => messages.in(talk.id).find(({ message_reference: to }) => to?.message_id === id);
    checks.push(...questions.map((question) => answerTo(question)?.content.includes("with 10 XP")));
    return {
      lost: surplus.filter((count) => count < 0).length,
      duplicated: surplus.filter((count) => count > 0).length,
      miscounted: checks.filter((isRight) => !isRight).length,
    };
  }

  #say(user, content) {
    return this.#world.messages.create(this.#channels.talk, user, { content });
  }
}
