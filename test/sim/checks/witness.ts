import { AsyncLocalStorage } from "node:async_hooks";
import { fingerprint } from "../../../src/values/hash.ts";
import { stepsIn } from "../work/program.ts";

/**
 * What one pass of a generated handler has done and seen. The handler calls these methods around its steps. A step's
 * key is the run's tag with the step's number, and is written into whatever the step makes.
 */
class Notes {
  /** For each key, what the step makes: `{ is, ... }`. */
  effects = new Map();
  /** For each branch, the keys of its messages in the order that they were sent. */
  branches = new Map();
  /** For each question's key, the ids of the answers that the handler was given. */
  answers = new Map();
  #witness;
  #run;
  #branch = "";
  /** A digest of all the results that this pass has been given. Each message shows it, so a replay that differs shows. */
  #seen = { digest: "" };

  constructor(witness, run) {
    this.#witness = witness;
    this.#run = run;
  }

  /** Returns the notes for one branch of a `Promise.all`, whose messages are in no order with those of the other. */
  branch(number) {
    const notes = Object.assign(new Notes(this.#witness, this.#run), this);
    notes.#seen = this.#seen;
    notes.#branch = `${this.#branch} ${number} ${this.branches.size}`;
    this.branches.set(notes.#branch, []);
    return notes;
  }

  /** Returns the notes for one item of `ctx.each`. A later pass may skip the item, so they are kept with the run. */
  item(step, name) {
    const notes = new Notes(this.#witness, this.#run);
    const items = this.#run.items.get(this.key(step)) ?? new Map();
    notes.#branch = `${this.key(step)} ${name}`;
    this.#run.items.set(this.key(step), items.set(name, notes));
    return notes;
  }

  /** Takes over the notes of the items. */
  walked(step, { done, errors }) {
    for (const item of this.#run.items.get(this.key(step))?.values() ?? [])
      for (const part of ["effects", "branches"]) for (const [key, value] of item[part]) this[part].set(key, value);
    this.saw(done);
    if (errors.length > 0) throw errors[0];
  }

  key(step) {
    return `${this.#run.tag}/${step}`;
  }

  saw(value) {
    this.#seen.digest = fingerprint(`${this.#seen.digest} ${value}`).slice(-6);
  }

  text(step, words) {
    const key = this.key(step);
    if (!this.effects.has(key)) this.branches.set(this.#branch, [...(this.branches.get(this.#branch) ?? []), key]);
    this.#note(step, { is: "message", seen: this.#seen.digest });
    return `${key} [${this.#seen.digest}] ${words}`;
  }

  makes(step, is) {
    return this.#note(step, { is });
  }

  reacts(step, { id, channel }) {
    this.#note(step, { is: "reaction", messageId: id, channelId: channel.id });
    return "✅";
  }

  gives(step, { id, guildId }, role) {
    this.#note(step, { is: "role", userId: id, guildId, role });
    return role;
  }

  counts(step, store, owner) {
    this.#note(step, { is: "count", counter: `${store} ${owner}` });
    return owner;
  }

  counted(step, value) {
    this.effects.get(this.key(step)).value = value;
    this.saw(value);
  }

  turn(value) {
    this.counted(0, value);
    this.turnNumber = value;
  }

  /** Returns the tag of the run that this step starts. */
  starts(step) {
    const tag = this.key(step).replace("/", "+");
    this.#note(step, { is: "start", tag });
    this.#witness.expect(tag, { by: "run", parent: this.#run, key: this.key(step) });
    return tag;
  }

  scheduled(step, job) {
    this.effects.get(this.key(step)).dueAt = job.at;
    return job;
  }

  cancelled(step, isCancelled) {
    this.effects.get(this.key(step)).isCancelled = isCancelled;
  }

  sleeps(step, ms) {
    this.#pause(step).ms ??= ms;
    return ms;
  }

  woke(step) {
    const pause = this.#pause(step);
    if (!pause.wokeAt) this.#witness.progress(`${this.key(step)} woke`);
    pause.wokeAt ??= Date.now();
  }

  /** The handler is about to wait for the next answer to a question. */
  waits(step) {
    this.#pause(`${step}#${this.answers.get(this.key(step))?.length ?? 0}`);
  }

  /** `answer` is a message, a reaction, a click, a form's values, the result of `confirm`, or nothing. */
  heard(step, answer) {
    const ids = this.answers.get(this.key(step)) ?? [];
    const id = answer ? (answer.interaction?.id ?? answer.id ?? answer.userId ?? "any") : undefined;
    const pause = this.#pause(`${step}#${ids.length}`);
    pause.heardAt ??= new Map();
    if (!pause.heardAt.has(id)) this.#witness.progress(`${this.key(step)} heard ${id}`);
    pause.heardAt.set(id, pause.heardAt.get(id) ?? Date.now());
    this.answers.set(this.key(step), [...ids, id]);
    this.saw(id);
    return answer;
  }

  /** The times of a sleep or a wait are kept with the run, because a later pass only replays it. */
  #pause(step) {
    const { pauses } = this.#run;
    if (!pauses.has(this.key(step))) pauses.set(this.key(step), { beganAt: Date.now() });
    return pauses.get(this.key(step));
  }

  #note(step, effect) {
    const key = this.key(step);
    this.effects.set(key, effect);
    if (!this.#run.attempted.has(key)) this.#witness.progress(`${key} ${effect.is}`);
    this.#run.attempted.set(key, effect);
    return key;
  }
}

/**
 * Watches the generated handlers from outside the bot, where no crash can reach. A run's last pass says what the run
 * believes that it did, and the checks hold that against what Discord and the storage show.
 */
export class Witness {
  /** Each run that is expected or has begun, by its tag. */
  runs = new Map();
  /** The tag of each star, by its message and its user. */
  stars = new Map();
  /** When any run last got further. */
  progressAt = Date.now();
  /** How many steps all runs have taken, and the most runs that one scope has had in memory. */
  steps = 0;
  mostInMemory = 0;
  /** The most passes that one run has had. */
  mostPasses = 0;
  /** The tag of each run, by its scope and edgecog's own id for it. */
  tags = new Map();
  #simulation;
  #ids = new AsyncLocalStorage();
  #inMemory = new WeakMap();

  constructor(simulation) {
    this.#simulation = simulation;
  }

  /** The globals through which a bot's isolate reaches the witness. The tracer is the one that the playground uses. */
  get globals() {
    return { witness: this, [Symbol.for("edgecog.tracer")]: this.#tracer };
  }

  /** `cause.by` says what is to start the run: a "command", an "interaction", an "event", a "loop" or another "run". */
  expect(tag, cause) {
    const run = this.#runOf(tag);
    if (!run.cause && cause.by !== "run") this.#simulation.trace.add("people", `${tag} is asked for by ${cause.by}`);
    run.cause ??= cause;
    run.expectedAt ??= Date.now();
  }

  /** A generated handler runs its body through this. */
  async watch(tag, body) {
    const run = this.#runOf(tag);
    const notes = new Notes(this, run);
    const id = this.#ids.getStore();
    if (!this.tags.has(id)) this.tags.set(id, tag);
    run.beganAt ??= Date.now();
    this.mostPasses = Math.max(this.mostPasses, ++run.passes);
    Object.assign(run, { notes, ending: undefined });
    this.#simulation.trace.add(this.#simulation.world.scheduler.actor.name, `${tag} begins a pass`);
    const end = (ending) => {
      if (run.notes === notes) Object.assign(run, { ending, endedAt: Date.now() });
      this.progress(`${tag} ${ending.error ? `throws ${ending.error}` : "ends"}`);
    };
    try {
      await body(notes);
      end({});
    } catch (error) {
      run.hasThrown = true;
      end({ error });
      throw error;
    }
  }

  progress(what) {
    this.progressAt = Date.now();
    this.#simulation.trace.add(this.#simulation.world.scheduler.actor.name, what);
  }

  tagOfStar({ message_id, user_id }) {
    return this.stars.get(`${message_id} ${user_id}`);
  }

  tagOfIteration(guildId, iteration) {
    return `loop${this.#simulation.stage.guilds.findIndex(({ guild }) => guild.id === guildId) + 1}.${iteration}`;
  }

  /** If this key is that of a question, returns its step and the user who is asked. */
  questionOf(key) {
    const [tag, path = ""] = key.split("/");
    const run = this.runs.get(tag);
    const steps = this.#simulation.program.handlers.find(({ name }) => tag.endsWith(`-${name}`))?.body ?? [];
    const step = stepsIn(steps).find(({ id, answers }) => answers && id === Number.parseInt(path, 10));
    // What a quiz says to each answer has the question's key with one more number.
    const isThanks = run?.attempted.has(key.replace(/\.\d+$/, "")) && /\.\d+$/.test(key);
    return step && !isThanks ? { step, user: run.cause.user } : undefined;
  }

  #runOf(tag) {
    if (!this.runs.has(tag))
      this.runs.set(tag, { tag, passes: 0, attempted: new Map(), pauses: new Map(), items: new Map() });
    return this.runs.get(tag);
  }

  #tracer = (scope, id) => {
    const { actor } = this.#simulation.world.scheduler;
    const inMemory = this.#inMemory.get(actor) ?? new Set();
    this.#inMemory.set(actor, inMemory.add(id));
    this.mostInMemory = Math.max(this.mostInMemory, inMemory.size);
    return {
      around: (handler) => this.#ids.run(`${scope} ${id}`, handler),
      note: ({ is, entry }) => {
        if (is === "ending") inMemory.delete(id);
        if (is === "step" && entry.end) this.steps++;
      },
    };
  };
}
