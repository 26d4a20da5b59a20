import type { RequestMethod } from "@discordjs/rest";
import { InteractionType } from "discord-api-types/v10";
import { type Surroundings, unrecorded } from "../../context/index.ts";
import { DiscordClient, GuildCache } from "../../discord/index.ts";
import type { Inventory, Registry } from "../../extensions/index.ts";
import { type Envelope, RECORDING_EVENT, type RecordingNotice, type ScopeName } from "../../protocol/index.ts";
import { Registration } from "../bot-scope/registration.ts";
import type { Execution } from "../engine/execution.ts";
import { Gate } from "../engine/gate.ts";
import { Runner } from "../engine/runner.ts";
import { findProgram } from "../features/commands.ts";
import { BotRunHost } from "../features/extensions.ts";
import { Clicks } from "../features/interactions/clicks.ts";
import { Exchanges } from "../features/interactions/exchanges.ts";
import { Timekeeper } from "../features/jobs/jobs.ts";
import { Jobs } from "../features/jobs/table.ts";
import { Twins } from "../features/listeners/duplicates.ts";
import { Locks } from "../features/locks/table.ts";
import { Loops } from "../features/loops/schedules.ts";
import type { RecorderDefinition, Recordings } from "../features/no-recordings.ts";
import { UserSql } from "../features/sql.ts";
import { Waits } from "../features/waits/table.ts";
import { answersPrivately, labelOf, localeOf, originOfInput, type RunInput, startOf } from "../inputs.ts";
import { now } from "../platform/clock.ts";
import { logError } from "../platform/log.ts";
import { traceOf } from "../platform/trace.ts";
import { StoredCache } from "../storage/cache.ts";
import { Database } from "../storage/database.ts";
import { Runs } from "../storage/runs.ts";
import { Values } from "../storage/values.ts";
import { InForce } from "./active-extensions.ts";
import { type Bindings, type Receipt, type ScopeCalls, type ScopeStatus, scopeStub } from "./calls.ts";
import { Intake } from "./delivery.ts";
import type { ScopeServices } from "./feature.ts";
import { InterestPublisher } from "./interest.ts";
import { tell } from "./run-news.ts";
import { surroundingsOf } from "./speaker.ts";

/** Cloudflare gives up an alarm that keeps failing. For a sleep this long, the cron trigger looks in as well. */
const WATCHED_FROM_MS = 15 * 60_000;

/** The parts of one scope, put together. */
export class ScopeCore implements ScopeServices {
  readonly name: ScopeName;
  readonly env: Bindings;
  readonly inventory: Inventory;
  readonly inForce: InForce;
  readonly jobs: Jobs;
  readonly loops: Loops;
  readonly db: Database;
  readonly discord: DiscordClient;
  readonly values: Values;
  readonly sql: UserSql;
  readonly waits: Waits;
  readonly locks: Locks;
  readonly gate = new Gate();
  readonly interest: InterestPublisher;
  readonly exchanges: Exchanges;
  readonly clicks: Clicks;
  readonly surroundings: Surroundings;
  readonly registration: Registration;
  /** In a guild's scope, if the bot has a recorder. */
  readonly recordings: Recordings | undefined;
  readonly #state: DurableObjectState;
  readonly #self: Omit<ScopeCalls, "fetch">;
  readonly #runs: Runs;
  readonly runner: Runner<RunInput>;
  readonly #intake: Intake;
  readonly #time: Timekeeper;
  readonly #cache: GuildCache;
  #changeQueued = false;
  #loopsMayBeDue = false;

  constructor(state: DurableObjectState, env: Bindings, inventory: Inventory, self: Omit<ScopeCalls, "fetch">) {
    const db = new Database(state.storage);
    // An object that is woken by its id, as an alarm may do, is not told its name.
    if (state.id.name) db.set("name", state.id.name);
    db.set("secret", db.get("secret") ?? crypto.randomUUID());
    this.name = db.get<ScopeName>("name") as ScopeName;
    this.env = env;
    this.inventory = inventory;
    this.db = db;
    this.#state = state;
    this.#self = self;
    this.discord = new DiscordClient({
      token: env.DISCORD_TOKEN ?? "",
      apiUrl: env.DISCORD_API_URL,
      takeTurn: async (notBefore) => this.peer("bot").takeTurn(notBefore),
      now,
    });
    this.values = new Values(db, this.gate);
    this.sql = new UserSql(
      db,
      inventory.entries.map(({ extension }) => extension),
    );
    this.inForce = new InForce(
      db,
      inventory,
      async () => this.peer("bot").subscribe(this.name),
      (event, error) => this.report(event, error),
    );
    this.jobs = new Jobs(db);
    this.waits = new Waits(db, () => this.interest.changed());
    this.interest = new InterestPublisher(db, (revision) =>
      this.peer("bot").publishInterest(this.name, revision, {
        prefixes: this.interest.prefixes,
        waits: this.waits.interests(),
        recording: this.recordings?.order,
      }),
    );
    this.#runs = new Runs(db, inventory.entries.flatMap(({ extension }) => extension.listeners).length + 1);
    this.locks = new Locks(db, (run) => {
      this.runner.poke(run);
      this.changed();
    });
    this.runner = new Runner<RunInput>({
      db,
      runs: this.#runs,
      waits: this.waits,
      locks: this.locks,
      gate: this.gate,
      endsWithHandler: ({ kind }) => kind === "loop" || kind === "lifecycle",
      needsMark: ({ kind }) => !["job", "loop", "event"].includes(kind),
      handlerFor: (id, input, execution) => this.#handlerFor(id, input, execution),
      tell: (id, input, news) => state.waitUntil(tell(this, id, input, news)),
      parked: (until) => {
        if (this.name === "bot" || until - now() < WATCHED_FROM_MS || until !== this.#runs.earliest("waiting")) return;
        state.waitUntil(Promise.resolve(this.peer("bot").watchTasks(this.name, until)).catch(() => {}));
      },
      changed: (left) => {
        this.#loopsMayBeDue ||= left?.kind === "loop" || left?.kind === "lifecycle";
        this.changed();
      },
      keepAlive: (work) => state.waitUntil(work),
    });
    this.exchanges = new Exchanges({ request: (request, retry) => this.discord.request(request, retry), now });
    this.clicks = new Clicks(this.waits, this.#runs, this.runner);
    this.registration = new Registration(this, db);
    const cache = new StoredCache(db);
    this.#cache = new GuildCache(this.name.slice("guild:".length), cache, (route) => this.get(route));
    this.#intake = new Intake(this, this.runner, this.#runs, cache, new Twins(db, this.#runs));
    this.surroundings = surroundingsOf(this);
    this.loops = new Loops(this);
    const [recorder] = this.name.startsWith("guild:") ? inventory.recorders.values() : [];
    this.recordings = (recorder as RecorderDefinition | undefined)?.open(this);
    this.#time = new Timekeeper(this, this.#runs);
    if (this.name === "bot") this.locks.dropRoutes();
    // No alarm watches a begun run, and the bridge that would have sent it again may have lost its journal.
    if (this.#runs.earliest("begun") !== undefined)
      state.waitUntil(this.inForce.renew().then(() => this.runner.catchUp()));
  }

  get registry(): Registry {
    return this.inForce.registry;
  }

  get botId(): string {
    return this.db.get<string>("botId") ?? this.env.DISCORD_APPLICATION_ID?.trim() ?? "";
  }

  deliver(botId: string, events: Envelope[]): Promise<Receipt> {
    if (botId) this.db.set("botId", botId);
    return events[0]?.type === RECORDING_EVENT ? this.#takeNotices(events) : this.#intake.take(events);
  }

  get nextWake(): number | undefined {
    return this.#time.nextWake;
  }

  /** Does whatever is due at `time`. */
  async wake(time: number): Promise<void> {
    await this.inForce.renew();
    this.#time.enqueueDue(time);
    this.recordings?.wake(time);
    await this.runner.wake();
    this.changed();
  }

  async alarm(): Promise<void> {
    this.#time.alarm.fired();
    await this.wake(now());
  }

  async status(rearm: boolean): Promise<ScopeStatus> {
    await (rearm ? this.runner.wake() : this.runner.catchUp());
    if (rearm) this.changed();
    const { nextWake, hasWorkInHand } = this.#time;
    const isDue = [nextWake, this.loops.nextAlarm()].some((at) => at !== undefined && at <= now());
    return {
      busy:
        isDue ||
        hasWorkInHand ||
        this.recordings?.isSettling ||
        this.runner.activeCount > 0 ||
        this.exchanges.isBusy ||
        this.registration.isBusy,
      nextWake,
      hasGuildLoop: this.name !== "bot" && this.loops.next() !== undefined,
    };
  }

  listenersFor(event: string, payload: unknown): ReturnType<Registry["listenersOf"]> {
    return this.registry.listenersOf(event).filter(({ id, definition }) => {
      try {
        return definition.filter?.(payload as never) ?? true;
      } catch (error) {
        this.report("handler-failed", error, { listener: id, phase: "filter" });
        return false;
      }
    });
  }

  enqueue(id: string, input: RunInput): void {
    this.runner.enqueue(id, input);
    this.changed();
  }

  async signal(run: string): Promise<void> {
    if (!this.runner.isOpen(run)) return;
    this.waits.signal(run);
    this.runner.poke(run);
    // By alarm, and not within this call: runs that wake each other would reach Cloudflare's limit on nested calls.
    this.changed();
  }

  cacheOf(guildId: string): GuildCache {
    return this.name === `guild:${guildId}`
      ? this.#cache
      : new GuildCache(guildId, new Map(), (route) => this.get(route));
  }

  peer(name: ScopeName): Omit<ScopeCalls, "fetch"> {
    return name === this.name ? this.#self : scopeStub(this.env, name);
  }

  changed(): void {
    if (this.#changeQueued) return;
    this.#changeQueued = true;
    // Still in the same commit as the change, but outside any transaction, and once for many changes.
    queueMicrotask(() => {
      this.#changeQueued = false;
      if (this.#loopsMayBeDue) this.loops.advance(now());
      this.#loopsMayBeDue = false;
      this.#time.alarm.update();
      if (this.runner.hasQueued) this.#state.waitUntil(this.runner.catchUp());
      if (!this.interest.isBehind) return;
      // If it fails, the watchdog's alarm tries again.
      const failed = (error: unknown): void => this.report("interest-stalled", error);
      this.#state.waitUntil(this.interest.publish().then(() => this.#time.alarm.update(), failed));
    });
  }

  keepAlive(work: Promise<unknown>): void {
    this.#state.waitUntil(work);
  }

  report(event: string, error: unknown, fields?: object): void {
    logError(this.env, event, error, { scope: this.name, ...fields });
  }

  get(fullRoute: `/${string}`): Promise<unknown> {
    return unrecorded(() => this.discord.request({ method: "GET" as RequestMethod, fullRoute }));
  }

  /** They pass by the intake, whose commands must not wait for audio to be stored. */
  async #takeNotices(events: Envelope[]): Promise<Receipt> {
    await this.inForce.renew();
    // A deploy has taken the last recorder away, and the bridge is yet to hear of it.
    if (!this.recordings) this.interest.changed();
    const runs = [];
    for (const { data, again } of events)
      runs.push(await this.recordings?.take(data as RecordingNotice, again ?? false));
    this.changed();
    await this.runner.catchUp();
    await this.runner.handOver(runs.filter((run) => run !== undefined));
    const ids = new Set(events.map(({ data }) => (data as RecordingNotice).id));
    return { late: 0, withdrawn: [...ids].filter((id) => id !== this.recordings?.order?.id) };
  }

  #handlerFor(id: string, input: RunInput, execution: Execution): (() => Promise<void>) | undefined {
    const program = findProgram(this, id, input, execution);
    if (!program) return undefined;
    const trace = execution.replay.isRehearsal ? undefined : traceOf(this.name, id, input);
    execution.trace = trace;
    if (input.kind === "interaction" && input.interaction.type !== InteractionType.ApplicationCommandAutocomplete) {
      const acknowledged = this.exchanges.watch(input.interaction, answersPrivately(this.registry, input.interaction));
      this.#state.waitUntil(acknowledged.catch((error: unknown) => this.report("defer-failed", error, labelOf(input))));
    }
    const origin = originOfInput(input);
    const host = new BotRunHost(this, execution, {
      id,
      kind: input.kind,
      extension: program.extension,
      origin,
      locale: localeOf(input),
      since: startOf(input),
      depth: input.kind === "event" ? input.depth : 0,
      label: labelOf(input),
    });
    const handler = async (): Promise<void> => {
      try {
        await program.run(host);
      } catch (error) {
        host.report(error);
      }
    };
    return trace ? () => trace.around(handler) : handler;
  }
}
