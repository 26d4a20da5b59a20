import { BotLink } from "../../src/cli/operate/link.ts";
import { pushCode } from "../../src/cli/operate/versions.ts";
import { buildExtension } from "../../src/dev/build/extension.ts";

/** The commands of a pushed extension, and what must be true of them in the end. */
export class PushedWorkload {
  #stack;
  #channel;
  #code;
  #edition = 0;
  #sent = [];

  constructor(stack) {
    this.#stack = stack;
    this.#channel = stack.discord.world.addGuild("Stamps").addChannel("desk");
  }

  get count() {
    return this.#sent.length;
  }

  async prepare(idle) {
    this.#code = await buildExtension("test/chaos/stamps.ts");
    await this.push();
    await idle();
  }

  /** Puts the next edition in force, while runs of this one are under way. */
  async push() {
    const { worker, discord } = this.#stack;
    if (this.#edition > 0) this.next();
    await pushCode(new BotLink(worker.url, discord.token), this.#code.replaceAll("THE-EDITION", ++this.#edition));
  }

  next() {
    this.#sent.push(this.#say("!stamp"));
  }

  async judge(idle) {
    const question = this.#say("!stamps");
    await idle();
    const replies = this.#sent.map((message) => this.#replies(message).map((text) => text.split("#")[1]));
    const checks = [
      this.#replies(question)[0] === `${this.count} ${this.count} ${this.#edition}`,
      new Set(replies.map(([first]) => first)).size === this.count,
      // A run ends with the number and in the edition with which it began.
      ...replies.map((texts) => new Set(texts).size <= 1),
    ];
    return {
      lost: replies.filter(({ length }) => length < 2).length,
      duplicated: replies.filter(({ length }) => length > 2).length,
      miscounted: checks.filter((isRight) => !isRight).length,
    };
  }

  #say(content) {
    const { world } = this.#stack.discord;
    return world.messages.create(this.#channel, world.owner, { content });
  }

  #replies({ id }) {
    return this.#stack.discord.world.messages
      .in(this.#channel.id)
      .filter(({ message_reference: to }) => to?.message_id === id)
      .map(({ content }) => content);
  }
}
