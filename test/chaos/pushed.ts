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

  async judge(verdict, idle) {
    const question = this.#say("!stamps");
    await idle();
    const stampsOn = (message) => this.#replies(message).map((text) => text.split("#")[1]);
    for (const message of this.#sent) {
      verdict.replies(message, this.#replies(message), 2);
      // A run ends with the number and in the edition with which it began.
      verdict.equal("a run's last stamp", stampsOn(message).at(-1), stampsOn(message)[0]);
    }
    verdict.equal("the stamps", this.#replies(question)[0], `${this.count} ${this.count} ${this.#edition}`);
    verdict.equal("different stamps", new Set(this.#sent.map((message) => stampsOn(message)[0])).size, this.count);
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
