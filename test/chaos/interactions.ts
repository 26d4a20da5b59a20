import { flatten } from "../../src/dev/discord/index.ts";

const LOADING = 1 << 7;

/**
 * Slash commands and clicks, over HTTP and over the gateway. One that was acknowledged must take effect once. Any
 * other was shown to its user as failed, and may take effect wholly or not at all.
 */
export class InteractionWorkload {
  #discord;
  #pick;
  #url;
  #guild;
  #poll;
  #dailies = [];
  #clicks = [];

  constructor({ discord, worker }, pick) {
    this.#discord = discord;
    this.#pick = pick;
    this.#url = () => `${worker.url}/interactions`;
    this.#guild = discord.world.addGuild("Interactions");
  }

  get count() {
    return this.#dailies.length + this.#clicks.length;
  }

  async prepare(idle) {
    const { world } = this.#discord;
    const channel = this.#guild.addChannel("poll");
    world.messages.create(channel, world.owner, { content: "!poll Dinner? rice beans" });
    await idle();
    this.#poll = world.messages.in(channel.id)[1];
  }

  next() {
    const { user } = this.#guild.addMember(this.#discord.world.addUser(`slasher${this.count}`));
    const accepted = (sending) => sending.catch(() => undefined);
    this.#discord.setInteractionsUrl(this.#pick([this.#url(), undefined]));
    if (this.#pick([true, false])) return void this.#clicks.push(accepted(this.#vote(user, "rice")));
    // In a channel of its own, since a reply that comes too late for its interaction refers to nothing.
    const actor = { user, channel: this.#guild.addChannel("own") };
    this.#dailies.push({ actor, accepted: accepted(this.#discord.interactions.slash(actor, "daily")) });
  }

  #vote(user, label) {
    return this.#discord.interactions.use(
      user,
      this.#poll,
      flatten(this.#poll.components).find((item) => item.label === label),
    );
  }

  async judge(verdict, idle) {
    const { world } = this.#discord;
    const said = ({ channel }) =>
      world.messages
        .in(channel.id)
        .filter(({ author, flags }) => author.bot && !(flags & LOADING))
        .map(({ content }) => content);
    const dailies = await Promise.all(
      this.#dailies.map(async ({ actor, accepted }) => ({
        actor,
        accepted: (await accepted)?.callback,
        replies: said(actor).filter((text) => text.startsWith("You collected")).length,
      })),
    );
    const sure = (await Promise.all(this.#clicks)).filter((exchange) => exchange?.callback).length;
    for (const { actor } of dailies) world.messages.create(actor.channel, actor.user, { content: "!balance" });
    await this.#vote(world.owner, "beans");
    await idle();
    const votes = Number(/rice: (\d+)/.exec(this.#poll.content)[1]);
    verdict.count("votes", votes, sure, this.#clicks.length);
    for (const { actor, accepted, replies } of dailies) {
      verdict.count(`replies to /daily, which got ${JSON.stringify(said(actor))}`, replies, accepted ? 1 : 0, 1);
      verdict.equal("a balance after /daily", said(actor).at(-1), `You have ${replies > 0 ? 100 : 0} coins.`);
    }
  }
}
