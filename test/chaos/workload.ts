const REWARD = 100;

/** The commands of a run, and what the outside must see of them. */
export class Workload {
  /** Each command with the number of replies that it is owed. */
  sent = [];
  #world;
  #pick;
  #guilds;
  #balances = new Map();

  constructor(world, pick) {
    this.#world = world;
    this.#pick = pick;
    this.#guilds = Array.from({ length: 5 }, (_, n) => {
      const guild = world.addGuild(`Guild ${n}`, (made) => ["a", "b"].map((name) => made.addChannel(name)));
      return { guild, channels: [...guild.channels.values()] };
    });
  }

  /** Sends a random command, from a new member. */
  next(kind = this.#pick(["daily", "daily", "daily", "ping", "echo", "remind"])) {
    const { guild, channels } = this.#pick(this.#guilds);
    const channel = this.#pick(channels);
    const { user } = guild.addMember(this.#world.addUser(`user${this.sent.length}`));
    const text =
      { echo: `!echo ${this.sent.length}`, remind: `!remind ${this.#pick(["500ms", "2s"])} stretch` }[kind] ??
      `!${kind}`;
    this.sent.push({
      message: this.#world.messages.create(channel, user, { content: text }),
      owed: kind === "remind" ? 2 : 1,
    });
    if (kind === "daily") this.#balances.set({ user, channel }, REWARD);
    this.#world.messages.create(channel, user, { content: "just chatting" });
  }

  #replies({ channel_id, id }) {
    return this.#world.messages.in(channel_id).filter(({ message_reference }) => message_reference?.message_id === id);
  }

  /** Judges by the messages that Discord holds, and by the balances that the bot reports. */
  async judge(idle) {
    const surplus = this.sent.map(
      ({ message, owed }) =>
        this.#replies(message).filter(({ content }) => !/went wrong|have stopped/.test(content)).length - owed,
    );
    const questions = [...this.#balances].map(([{ user, channel }, coins]) => [
      this.#world.messages.create(channel, user, { content: "!balance" }),
      coins,
    ]);
    await idle();
    return {
      lost: surplus.filter((count) => count < 0).length,
      duplicated: surplus.filter((count) => count > 0).length,
      miscounted: questions.filter(
        ([question, coins]) => this.#replies(question)[0]?.content !== `You have ${coins} coins.`,
      ).length,
    };
  }
}
