const REWARD = 100;

/** The commands of a run, and what the outside must see of them. */
export class Workload {
  /** Each command with the number of replies that it is owed. */
  sent = [];
  #world;
  #pick;
  #guilds;
  #accounts = [];
  #payments = [];

  constructor(world, pick) {
    this.#world = world;
    this.#pick = pick;
    this.#guilds = Array.from({ length: 5 }, (_, n) => {
      const guild = world.addGuild(`Guild ${n}`, (made) => ["a", "b"].map((name) => made.addChannel(name)));
      return { guild, channels: [...guild.channels.values()] };
    });
  }

  /** Makes the leaderboard's loop run each second, so that faults strike it too. Reminders are jobs. */
  async prepare(idle) {
    for (const content of ["!tasks every leaderboard 1s", "!tasks start leaderboard"]) {
      this.#world.messages.create(this.#guilds[0].channels[0], this.#world.owner, { content });
      await idle();
    }
  }

  /** Sends a random command, and a line of chatter. */
  next(kind = this.#pick(["daily", "daily", "pay", "pay", "ping", "echo", "remind"])) {
    const { guild, channels } = this.#pick(this.#guilds);
    const channel = this.#pick(channels);
    const send = (user, content, owed = 1) => {
      const message = this.#world.messages.create(channel, user, { content });
      this.sent.push({ message, owed });
      this.#world.messages.create(channel, user, { content: "just chatting" });
      return message;
    };
    const funded = this.#accounts.filter(
      (account) => account.channel === channel && this.#replies(account.daily).length > 0,
    );
    if (kind === "pay" && funded.length > 1) {
      const from = this.#pick(funded);
      const to = this.#pick(funded.filter((account) => account !== from));
      const amount = this.#pick([10, 60, 100]);
      this.#payments.push({ from, to, amount, message: send(from.user, `!pay <@${to.user.id}> ${amount}`) });
      return;
    }
    const { user } = guild.addMember(this.#world.addUser(`user${this.sent.length}`));
    if (kind === "remind") send(user, `!remind ${this.#pick(["500ms", "2s"])} stretch`, 2);
    else if (kind === "ping" || kind === "echo") send(user, `!${kind} hello`);
    else this.#accounts.push({ user, channel, daily: send(user, "!daily") });
  }

  /** The reward, and each payment that the bot said it made. */
  #expected(account) {
    const made = this.#payments.filter(({ message }) => this.#replies(message)[0]?.content.startsWith("You paid"));
    return made.reduce(
      (sum, { from, to, amount }) => sum + (to === account ? amount : 0) - (from === account ? amount : 0),
      REWARD,
    );
  }

  #replies({ channel_id, id }) {
    return this.#world.messages.in(channel_id).filter(({ message_reference }) => message_reference?.message_id === id);
  }

  /** Judges by the messages that Discord holds, and by the balances and rankings that the bot reports. */
  async judge(verdict, idle) {
    for (const { message, owed } of this.sent) {
      const texts = this.#replies(message).map(({ content }) => content);
      verdict.replies(
        message,
        texts.filter((text) => !/went wrong|have stopped/.test(text)),
        owed,
      );
    }
    const questions = this.#accounts.map((account) => [
      this.#world.messages.create(account.channel, account.user, { content: "!balance" }),
      this.#expected(account),
    ]);
    const rankings = this.#guilds.map(({ channels }) => [
      this.#world.messages.create(channels[0], this.#world.owner, { content: "!leaderboard" }),
      this.#accounts
        .filter(({ channel }) => channels.includes(channel))
        .map((account) => this.#expected(account))
        .sort((a, b) => b - a)
        .slice(0, 10),
    ]);
    await idle();
    const answerTo = (question) => this.#replies(question)[0]?.content;
    for (const [question, top] of rankings)
      verdict.equal("a ranking", String(answerTo(question)?.match(/\d+(?= coins)/g) ?? []), String(top));
    for (const [question, coins] of questions) {
      verdict.equal("a balance", answerTo(question), `You have ${coins} coins.`);
      verdict.equal("an overdraft", Math.min(coins, 0), 0);
    }
  }
}
