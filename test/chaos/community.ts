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

  async judge(verdict, idle) {
    const { messages, owner } = this.#world;
    const { talk, board, log } = this.#channels;
    const having = ({ id }, text) => messages.in(id).filter(({ content }) => content.includes(text));
    for (const { kind, user, message } of this.#stories) {
      const isStarred = kind === "starred";
      const posts = having(board, message.id);
      verdict.count(
        `log lines for ${user.id}, whose message was ${kind}`,
        having(log, user.id).length,
        isStarred ? 1 : 2,
      );
      verdict.count(`posts on the starboard for ${message.id}`, posts.length, isStarred ? 1 : 0);
      if (isStarred) verdict.equal("a post's stars", posts[0]?.content.split(" ", 2).join(" "), `⭐ ${STARS}`);
      else if (kind !== "filtered")
        verdict.equal("log lines with the old text", having(log, `old ${user.id}`).length, 1);
    }
    verdict.equal("messages with the filtered word", having(talk, "turnip").length, 1);
    const questions = this.#stories.map(({ user }) => this.#say(owner, `!rank <@${user.id}>`));
    await idle();
    const answerTo = ({ id }) => messages.in(talk.id).find(({ message_reference: to }) => to?.message_id === id);
    for (const question of questions)
      verdict.equal("XP", answerTo(question)?.content.match(/with (\d+) XP/)?.[1], "10");
  }

  #say(user, content) {
    return this.#world.messages.create(this.#channels.talk, user, { content });
  }
}
