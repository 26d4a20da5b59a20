import { ITERATIONS } from "./source.ts";

const ACTIONS = { command: 8, slash: 4, dm: 1, click: 2, message: 3, edit: 1, star: 2, join: 1, rename: 1, chatter: 3 };

/** What people do that starts the bot's handlers. Each action gets a tag, by which its runs and effects are known. */
export class Traffic {
  #simulation;
  #random;
  #world;
  #tags = 0;
  /** For each guild, the messages that people edit and star, and the one with the buttons. */
  #boards = new Map();

  constructor(simulation, random) {
    this.#simulation = simulation;
    this.#random = random;
    this.#world = simulation.discord.world;
  }

  /** Draws the shapes of a seed's traffic. Every seed has quiet traffic, which goes on during the other shapes. */
  static plan(random, { isCalm, isCrowded }) {
    const crowd = isCalm ? "none" : random.weighted({ none: isCrowded ? 0 : 95, raid: 2, flood: 1, backlog: 2 });
    return { ms: random.between(30, 120) * 1000, hasBurst: random.chance(0.4), crowd };
  }

  async play({ ms, hasBurst, crowd }) {
    const random = this.#random;
    const { stage, witness } = this.#simulation;
    const any = () => this[random.weighted(ACTIONS)](random.pick(stage.guilds));
    const [target] = stage.guilds;
    const crowds = {
      raid: () => this.#spread(random.between(220, 500), random.between(1000, 10_000), () => this.join(target)),
      flood: () => this.#spread(random.between(250, 600), random.between(1000, 10_000), () => this.message(target)),
      backlog: () =>
        this.#simulation.faults.withBacklog(() =>
          this.#spread(random.between(250, 700), 10_000, () => this[random.pick(["message", "join"])](target)),
        ),
    };
    const later = (shape) => this.#sleep(random.between(0, ms / 2)).then(shape);
    for (let iteration = 1; iteration <= ITERATIONS; iteration++)
      witness.expect(`${witness.tagOfIteration(undefined, iteration)}-everywhere`, { by: "loop" });
    await Promise.all([
      this.#spread(random.between(8, 30), ms, any),
      later(() => this.#beginLoop(random.pick(stage.guilds))),
      hasBurst && later(() => this.#spread(random.between(15, 50), random.between(0, 2000), any)),
      crowds[crowd] && later(crowds[crowd]),
    ]);
  }

  command({ channels }) {
    const [name, user] = [this.#commandName(), this.#user()];
    const tag = this.#expect([name], { by: "command", user, isInHistory: true });
    this.#world.messages.create(this.#random.pick(channels), user, { content: `!${name} ${tag}` });
  }

  dm() {
    const user = this.#user();
    const tag = this.#expect(["private"], { by: "command", user });
    this.#world.messages.create(this.#world.dm(user), user, { content: `!private ${tag}` });
  }

  slash({ channels }) {
    const { people, discord } = this.#simulation;
    const [name, user, channel] = [this.#commandName(), this.#user(), this.#random.pick(channels)];
    if (discord.interactions.commands.list().length === 0) return;
    const use = (tag) => discord.interactions.slash({ user, channel }, name, { tag });
    this.#interact(name, user, (tag) => people.interact(() => use(tag)));
  }

  click(place) {
    const { people } = this.#simulation;
    const user = this.#user();
    this.#interact("press", user, (tag) => people.click(user, this.#board(place).panel, `press:${tag}`));
  }

  message({ channels }) {
    const tag = this.#expectListeners("MESSAGE_CREATE");
    this.#world.messages.create(this.#random.pick(channels), this.#user(), { content: `${tag} heard` });
  }

  chatter({ channels }) {
    this.#world.messages.create(this.#random.pick(channels), this.#user(), { content: "Just chatting." });
  }

  /** Edits and stars come in twos and threes, so that the listeners of events about one message have to take turns. */
  edit(place) {
    const { post } = this.#board(place);
    for (let left = this.#random.between(1, 3); left > 0; left--)
      this.#world.app.edit(post.author, post, `${this.#expectListeners("MESSAGE_UPDATE", post.id)} changed`);
  }

  star(place) {
    const { post } = this.#board(place);
    for (const user of this.#simulation.stage.users.filter(() => this.#random.chance(0.3))) {
      if (this.#world.app.hasReacted(user, post, "⭐")) continue;
      this.#simulation.witness.stars.set(
        `${post.id} ${user.id}`,
        this.#expectListeners("MESSAGE_REACTION_ADD", post.id),
      );
      this.#world.app.react(user, post, "⭐");
    }
  }

  join({ guild }) {
    guild.addMember(this.#world.addUser(this.#expectListeners("GUILD_MEMBER_ADD")));
  }

  rename({ guild }) {
    const { id } = this.#user();
    for (let left = this.#random.between(1, 3); left > 0; left--)
      guild.editMember(id, { nick: this.#expectListeners("GUILD_MEMBER_UPDATE", `${guild.id} ${id}`) });
  }

  #beginLoop({ guild, channels }) {
    const { witness } = this.#simulation;
    const tag = this.#expect(["begin"], { by: "command", isInHistory: true });
    for (let iteration = 1; iteration <= ITERATIONS; iteration++)
      witness.expect(`${witness.tagOfIteration(guild.id, iteration)}-here`, { by: "loop", after: `${tag}-begin` });
    this.#world.messages.create(channels[0], this.#user(), { content: `!begin ${tag}` });
  }

  #board({ guild, channels: [channel] }) {
    const { messages, bot } = this.#world;
    if (!this.#boards.has(guild)) {
      const post = messages.create(channel, this.#user(), { content: "A post." });
      this.#boards.set(guild, { post, panel: messages.create(channel, bot, { content: "A panel." }) });
    }
    return this.#boards.get(guild);
  }

  #interact(name, user, act) {
    const cause = { by: "interaction", user };
    const tag = this.#expect([name], cause);
    cause.attempt = act(tag);
  }

  #expectListeners(event, subject) {
    const names = this.#simulation.program.handlers.flatMap((handler) => (handler.event === event ? handler.name : []));
    return this.#expect(names, { by: "event", subject, isInHistory: event === "MESSAGE_CREATE" });
  }

  /** Tells the witness that each of these handlers is to run once for a new tag, and returns the tag. */
  #expect(names, cause) {
    const number = ++this.#tags;
    for (const name of names) this.#simulation.witness.expect(`t${number}-${name}`, Object.assign(cause, { number }));
    return `t${number}`;
  }

  #commandName() {
    return this.#random.weighted({ c0: 3, c1: 3, c2: 3, alone: 1 });
  }

  #user() {
    return this.#random.pick(this.#simulation.stage.users);
  }

  #sleep(ms) {
    return this.#simulation.world.scheduler.sleep(ms);
  }

  /** Calls `act` so many times, at random moments within `ms`. */
  #spread(count, ms, act) {
    return Promise.all(Array.from({ length: count }, () => this.#sleep(this.#random.between(0, ms)).then(act)));
  }
}
