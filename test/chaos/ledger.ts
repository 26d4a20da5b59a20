import { setTimeout as sleep } from "node:timers/promises";

const START = 1000;
/** The watchdog's ten seconds, and time for workerd to start. */
const WATCHDOG_MS = 15_000;

/** Sleeps, waits, locks, listeners and transfers between scopes, and what must be true of them in the end. */
export class LedgerWorkload {
  #world;
  #pick;
  #guild;
  #channel;
  #users;
  #joins = 0;
  #sent = [];
  #quiet = [];
  #receipts = 0;
  #slow;

  constructor(world, pick) {
    this.#world = world;
    this.#pick = pick;
    this.#users = Array.from({ length: 4 }, (_, n) => world.addUser(`holder${n}`));
    this.#guild = world.addGuild("Ledger", (guild) => this.#users.map((user) => guild.addMember(user)));
    this.#channel = this.#guild.addChannel("ledger");
    world.on("shown", (shown) => {
      const asked = this.#sent.find(
        ({ kind, message }) => kind === "repeat" && shown.content.endsWith(`? #${message.id}`),
      );
      if (asked) queueMicrotask(() => this.#say(asked.channel, asked.message.author, `#${asked.message.id}`));
    });
  }

  get count() {
    return this.#sent.length + this.#quiet.length + this.#joins;
  }

  /** The service outside Discord. Each receipt has a new number. */
  async serve({ url }) {
    if (url.endsWith("/slow")) await this.#slow?.();
    return new Response(String(++this.#receipts));
  }

  next(kind = this.#pick(["give", "give", "raffle", "repeat", "number", "join"])) {
    if (kind === "join") return void this.#guild.addMember(this.#world.addUser(`joiner${this.#joins++}`));
    const from = this.#pick(this.#users);
    const to = this.#pick(this.#users.filter((user) => user !== from));
    const channel = kind === "repeat" ? this.#guild.addChannel("own") : this.#channel;
    const text = kind === "give" ? `!give <@${to.id}> ${this.#pick([10, 300, 5000])}` : `!${kind}`;
    this.#sent.push({ kind, channel, message: this.#say(channel, from, text) });
  }

  /** Starts a run in a guild where nothing else will happen, and calls `meanwhile` while it is at its outside work. */
  inQuietGuild(meanwhile) {
    const channel = this.#world.addGuild("Quiet").addChannel("quiet");
    this.#slow = () => {
      this.#slow = undefined;
      return meanwhile();
    };
    this.#quiet.push(this.#say(channel, this.#world.owner, "!slow"));
  }

  /** More traffic for a fault that has yet to strike, since what it waits for may have been lost. */
  tempt() {
    this.next("give");
    if (this.#slow) this.inQuietGuild(this.#slow);
  }

  /** Those must finish by themselves. Asking whether the bot is at rest would wake them. */
  async judgeQuiet(verdict) {
    const isDone = () => this.#quiet.every((message) => this.#replies(message).length > 0);
    for (const until = Date.now() + WATCHDOG_MS; !isDone() && Date.now() < until; ) await sleep(50);
    for (const message of this.#quiet) verdict.replies(message, this.#replies(message), 1);
  }

  async judge(verdict, idle) {
    const wallets = this.#users.map((user) => this.#say(this.#channel, user, "!wallet"));
    const question = this.#say(this.#channel, this.#world.owner, "!books");
    await idle();
    for (const { kind, message } of this.#sent) {
      const replies = this.#replies(message);
      verdict.replies(message, replies, kind === "number" ? 1 : 2);
      // What a run said before it slept or waited, it says again after.
      verdict.equal(`the last word of !${kind}`, replies.at(-1)?.split("#")[1], replies[0]?.split("#")[1]);
    }
    const sentOf = (wanted) => this.#sent.filter(({ kind }) => kind === wanted);
    const books = JSON.parse(this.#replies(question)[0] ?? "{}");
    const coins = wallets.reduce((sum, message) => sum + Number(this.#replies(message)[0]), 0);
    const numbers = new Set(sentOf("number").flatMap(({ message }) => this.#replies(message)));
    verdict.equal("coins in all wallets", coins, START * wallets.length);
    verdict.equal("transfers", books.transfers, sentOf("give").length);
    verdict.equal("prizes", books.won, sentOf("raffle").length);
    verdict.equal("joins", books.joins, this.#joins);
    verdict.equal("the last number", books.numbers, sentOf("number").length);
    verdict.equal("different numbers", numbers.size, books.numbers);
  }

  #say(channel, user, content) {
    return this.#world.messages.create(channel, user, { content });
  }

  #replies({ channel_id, id }) {
    return this.#world.messages
      .in(channel_id)
      .filter(
        ({ message_reference: to, content }) => to?.message_id === id && !/went wrong|stop|can't safely/.test(content),
      )
      .map(({ content }) => content);
  }
}
