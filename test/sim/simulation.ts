import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { FOR_WORKERS } from "../../src/dev/build/rebuild.ts";
import { esbuild } from "../../src/dev/build/toolchain.ts";
import { LocalDiscord } from "../../src/dev/discord/index.ts";
import { cut } from "../chaos/cuts.ts";
import { checkCost, isRunningAway } from "./checks/cost.ts";
import { Evidence } from "./checks/evidence.ts";
import { checkLiveness, leftOver } from "./checks/liveness.ts";
import { checkSafety } from "./checks/safety.ts";
import { Witness } from "./checks/witness.ts";
import { Random } from "./random.ts";
import { Trace } from "./trace.ts";
import { Faults } from "./work/faults.ts";
import { People } from "./work/people.ts";
import { editProgram, generateProgram } from "./work/program.ts";
import { OUTSIDE_URL, printSource } from "./work/source.ts";
import { buildStage } from "./work/stage.ts";
import { Traffic } from "./work/traffic.ts";
import { underPlan, workersPlanOf } from "./workers-plans.ts";
import { NodeBridgeProcess } from "./world/node-bridge.ts";
import { compile } from "./world/realm.ts";
import { DISCORD_URL, WORKER_URL, World } from "./world/world.ts";

/** A seed ends once nothing is owed and nothing has happened for this long, in which a repeat would have shown. */
const REST_MS = 50_000;
/** A seed in which something is owed ends once nothing has happened for this long. */
const PATIENCE_MS = 12 * 60_000;
/** A run with this many passes is going round in circles. The seed ends there, and the run is reported as stuck. */
const MAX_PASSES = 200;

const libraries = new Map();

/** Bundles edgecog as wrangler does, with the safeguard `without` cut out. */
function libraryOf(without) {
  if (!libraries.has(without)) {
    const entryPoints = [join(import.meta.dirname, "work/library.ts")];
    const { text } = esbuild.buildSync({ ...FOR_WORKERS, entryPoints }).outputFiles[0];
    libraries.set(without, compile("edgecog.js", cut(text, without)));
  }
  return libraries.get(without);
}

function planOf(random, options) {
  const upTo = (least, ...mosts) => [least, random.pick(mosts)];
  return {
    isHosted: random.chance(0.5),
    hasInteractionsUrl: random.chance(0.5),
    isolates: random.between(1, 2),
    latencies: {
      ...{ disk: upTo(1, 2, 15), rpc: upTo(1, 3, 30), worker: upTo(2, 10, 40), alarm: upTo(0, 5, 50), cron: [0, 500] },
      ...{ discord: upTo(10, 30, 100), outside: upTo(5, 50, 600, 4000) },
    },
    traffic: Traffic.plan(random, options),
    faults: Faults.plan(random),
  };
}

/** One seed: a generated bot, with its traffic and its faults, in a world of its own. */
class Simulation {
  trace = new Trace();
  /** The lines of the Worker's and the bridge's logs, each with its time `at`. */
  logs = [];
  /** How many gateway events, interactions and cron ticks there have been. */
  events = 0;
  /** The order in which people saw the bot's messages, by id. An answer that replaces "thinking…" has an earlier id. */
  shown = new Map();
  /** The source of each version of the bot. */
  sources = [];
  bridge;
  #scratch = mkdtempSync(join(tmpdir(), "edgecog-sim-"));

  constructor(seed, { without, generation, isCalm = false, isCrowded = false, workersPlan = workersPlanOf(seed) }) {
    const stream = (name) => new Random(`${seed} ${name}`);
    this.without = without;
    this.plan = { workersPlan, ...planOf(stream("plan"), { isCalm, isCrowded }) };
    this.world = new World(seed, this.plan);
    this.underPlan = underPlan(workersPlan, (refusal) => this.#log("worker", "error", refusal));
    this.discord = new LocalDiscord({ record: false, onUnsupported: (what) => this.#log("discord", "error", what) });
    this.journal = join(this.#scratch, "journal.sqlite");
    this.stage = buildStage(this.discord.world, stream("stage"));
    this.program = generateProgram(stream("program"), this.stage, { isCalm, generation });
    this.edits = stream("edits");
    this.witness = new Witness(this);
    this.people = new People(this, stream("people"));
    this.faults = new Faults(this, stream("faults"));
    this.traffic = new Traffic(this, stream("traffic"));
  }

  async run() {
    const { world, plan } = this;
    const evidence = new Evidence(this);
    this.#connect();
    this.#deploy(0);
    if (!plan.isHosted) this.startBridge();
    this.#tickEachMinute();
    while (evidence.logs("ready").length === 0) await world.scheduler.sleep(500);
    await world.scheduler.sleep(2000);
    await Promise.all([this.traffic.play(plan.traffic), this.faults.play(plan.faults, plan.traffic.ms)]);
    await this.#comeToRest(evidence);
    // A seed that was ended for its cost has runs that are still under way, which the other checks would call lost.
    const checks = isRunningAway(this) ? [checkCost] : [checkSafety, checkLiveness, checkCost];
    return checks.flatMap((check) => [...check(this, evidence)]);
  }

  startBridge() {
    const env = { ...this.#settings, WORKER_URL, BRIDGE_JOURNAL: this.journal };
    this.bridge = new NodeBridgeProcess(this.world, env, (line) =>
      this.#log("bridge", line.level, JSON.stringify(line)),
    );
  }

  deployEdit(deferMs) {
    const { program, ...edit } = editProgram(this.program, this.edits);
    this.program = program;
    this.#deploy(deferMs);
    return edit;
  }

  stop() {
    this.bridge?.die("The seed is over.");
    this.world.stop();
    rmSync(this.#scratch, { recursive: true });
  }

  async #comeToRest(evidence) {
    const { world, witness } = this;
    const isOwing = () =>
      [...witness.runs.values()].some((run) => evidence.isOwed(run)) || leftOver(evidence).length > 0;
    witness.progressAt = Date.now();
    while (witness.mostPasses < MAX_PASSES && !isRunningAway(this)) {
      const stillMs = Date.now() - witness.progressAt;
      if (stillMs >= PATIENCE_MS || (stillMs >= REST_MS && !isOwing())) return;
      await world.scheduler.sleep(REST_MS / 2);
    }
  }

  get #settings() {
    return { DISCORD_TOKEN: this.discord.token, BRIDGE_SECRET: "secret", DISCORD_API_URL: `${DISCORD_URL}/api` };
  }

  #connect() {
    const { world, discord, plan } = this;
    let served = 0;
    world.serveDiscord(discord);
    world.serve(OUTSIDE_URL, "outside", () => new Response(String(++served)));
    world.log = (...line) => this.#log(...line);
    world.network.fateOf = (call) => {
      this.trace.add(call.from.name, `calls ${call.to}: ${call.what}`);
      if (call.kind === "cron" || call.what === "POST /interactions") this.events++;
      return this.faults.fateOf(call);
    };
    discord.world.on("dispatch", () => this.events++);
    discord.world.on("shown", ({ id }, isEdit) => isEdit || this.shown.set(id, this.shown.size));
    if (plan.hasInteractionsUrl) discord.setInteractionsUrl(`${WORKER_URL}/interactions`);
  }

  #deploy(deferMs) {
    const { application } = this.discord.world;
    const { isHosted } = this.plan;
    const source = printSource(this.program, this.stage, isHosted);
    const version = {
      main: "bot.js",
      modules: { "bot.js": compile("bot.js", source), edgecog: libraryOf(this.without) },
      classes: { SCOPE: "Scope", ...(isHosted && { BRIDGE: "Bridge" }) },
      globals: this.witness.globals,
      bindings: {
        ...this.#settings,
        DISCORD_APPLICATION_ID: application.id,
        DISCORD_PUBLIC_KEY: application.verify_key,
        CF_VERSION_METADATA: { id: String(this.sources.push(source)) },
      },
    };
    this.world.cloudflare.deploy(this.underPlan(version), deferMs);
  }

  #tickEachMinute() {
    const { scheduler, cloudflare } = this.world;
    // Cloudflare does not fire a cron trigger again when it has failed.
    cloudflare.tick().catch(() => {});
    scheduler.after(60_000 - (Date.now() % 60_000), scheduler.outside, () => this.#tickEachMinute());
  }

  #log(source, level, text) {
    const line = text.startsWith("{") ? JSON.parse(text) : { level, event: "output", message: text };
    this.logs.push({ ...line, at: Date.now() });
    const message = String(line.error?.message ?? line.message).split("\n")[0];
    const tag = this.witness.tags.get(`${line.scope} ${line.run}`);
    this.trace.add(source, `${tag ? `${tag} ` : ""}logs ${line.event}: ${message}`);
  }
}

/** The plan, each version of the bot, all that happened, the history of each run that is still stored, and every violation. */
function storyOf(simulation, violations) {
  const { plan, sources, trace } = simulation;
  const evidence = new Evidence(simulation);
  const parts = evidence.rows("SELECT run, log FROM edgecog_history");
  const histories = evidence.rows("SELECT id, state, log FROM edgecog_runs").map(({ scope, id, state, log }) => {
    const later = parts.filter((part) => part.scope === scope && part.run === id).map((part) => part.log);
    return `The run "${id}" of ${scope} is ${state}:\n${log}${later.join("")}`;
  });
  return [
    JSON.stringify(plan),
    ...sources,
    ...trace.print(),
    ...histories,
    ...violations.map((one) => one.join(" ")),
  ].join("\n");
}

/** Runs one seed, and returns the first violation of each kind. The options are those of main.ts. */
export async function simulate(seed, options = {}) {
  const simulation = new Simulation(seed, options);
  try {
    const found = (await simulation.run()).filter(([kind]) => !options.ignored?.includes(kind));
    const { events, faults, trace } = simulation;
    const kinds = Map.groupBy(found, ([kind]) => kind);
    const violations = [...kinds].map(([kind, [[, key, sentence], ...more]]) => {
      return { kind, count: more.length + 1, message: `${key}: ${sentence}`, trace: trace.about(key) };
    });
    const story = options.isTraced ? storyOf(simulation, found) : undefined;
    return { seed, events, faults: faults.count, violations, digest: trace.digest, story };
  } finally {
    simulation.stop();
  }
}
