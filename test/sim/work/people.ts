import { ComponentType, MessageFlags } from "discord-api-types/v10";
import { flatten } from "../../../src/dev/discord/index.ts";

/** A person who sees an interaction fail, or is told that a button is not active, tries again after this long. */
const RETRY_MS = 6000;
const TRIES = 3;

/** The people who answer the bot's questions. Some never answer, and some answer at once and all together. */
export class People {
  /** For each question's key, the attempts that were made to answer it. */
  answers = new Map();
  #simulation;
  #random;
  #world;

  constructor(simulation, random) {
    this.#simulation = simulation;
    this.#random = random;
    this.#world = simulation.discord.world;
    this.#world.on("shown", (message, isEdit) => isEdit || this.#see(message));
    this.#world.on("modal", (exchange) => this.#fillIn(exchange));
  }

  /** Makes an interaction, and returns the attempt. The attempt's getters say what its user has seen so far. */
  interact(make) {
    const { exchanges } = this.#simulation.discord.interactions;
    const known = exchanges.size;
    make().catch(() => {});
    const exchange = [...exchanges.values()][known];
    return {
      at: Date.now(),
      id: exchange.interaction.id,
      get isAcknowledged() {
        return exchange.callback !== undefined;
      },
      get isRefused() {
        return exchange.messages.some(({ flags, content }) => flags & MessageFlags.Ephemeral && /active/.test(content));
      },
    };
  }

  click(user, message, customId) {
    const control = { type: ComponentType.Button, custom_id: customId };
    return this.interact(() => this.#simulation.discord.interactions.use(user, message, control));
  }

  #see(message) {
    const [button] = flatten(message.components).filter(({ custom_id }) => custom_id);
    const opensForm = button?.custom_id.endsWith("open");
    const key = opensForm ? button.label : message.content.split(" ")[0];
    const { step, user } = this.#simulation.witness.questionOf(key) ?? {};
    if (!step || this.#random.chance(0.1) || (this.answers.has(key) && !opensForm)) return;
    if (opensForm)
      return void this.#after(3000, () => this.#persist([], () => this.click(user, message, button.custom_id)));
    const attempts = [];
    const gap = this.#random.pick([50, 400, 4000]);
    const answerers = step.isOpenToAll ? this.#simulation.stage.users.slice(0, step.answers) : [user];
    this.answers.set(key, attempts);
    for (const answerer of answerers)
      this.#after(gap * answerers.length, () => {
        this.#simulation.trace.add("people", `${key} is answered by ${answerer.username}`);
        if (step.by === "component")
          return this.#persist(attempts, () => this.click(answerer, message, button.custom_id));
        const id = this.#answer(step.by, answerer, message, key);
        const isInHistory = step.by === "message" && this.#world.channel(message.channel_id).guild_id !== undefined;
        attempts.push({ at: Date.now(), id, isAcknowledged: true, isInHistory });
      });
  }

  /** Answers with a message or a reaction, and returns the id by which the witness knows that answer. */
  #answer(by, user, question, key) {
    if (by === "reaction") {
      this.#world.app.react(user, question, "👍");
      return user.id;
    }
    const channel = this.#world.channel(question.channel_id);
    return this.#world.messages.create(channel, user, { content: `answer ${key} yes` }).id;
  }

  #fillIn(exchange) {
    const key = exchange.modal.title;
    if (this.answers.has(key)) return;
    const attempts = [];
    this.answers.set(key, attempts);
    this.#after(5000, () => {
      const submit = () => this.#simulation.discord.interactions.submit(exchange, { answer: "yes" });
      attempts.push(this.interact(submit));
    });
  }

  async #persist(attempts, act) {
    for (let tries = 0; tries < TRIES; tries++) {
      const attempt = act();
      attempts.push(attempt);
      await this.#simulation.world.scheduler.sleep(RETRY_MS);
      if (attempt.isAcknowledged && !attempt.isRefused) return;
    }
  }

  #after(mostMs, act) {
    const { scheduler } = this.#simulation.world;
    scheduler.after(this.#random.between(0, mostMs), scheduler.outside, act);
  }
}
