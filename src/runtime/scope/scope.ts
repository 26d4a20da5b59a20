import { RequestMethod } from "@discordjs/rest";
import { type ScopeAccess, type Service, unrecorded } from "../../context/index.ts";
import { DiscordClient, GuildCache } from "../../discord/index.ts";
import type { Inventory, Registry } from "../../extensions/index.ts";
import type { Envelope, ScopeName } from "../../protocol/index.ts";
import { secretFrom } from "../engine/chance.ts";
import { Runner } from "../engine/runner.ts";
import { StorageGate } from "../engine/storage-gate.ts";
import { now } from "../platform/clock.ts";
import { logError, messageOf, traceOf } from "../platform/log.ts";
import { playgroundTraceOf } from "../platform/trace.ts";
import { versionOf } from "../platform/version.ts";
import { StoredCache } from "../storage/cache.ts";
import { Database } from "../storage/database.ts";
import { Runs } from "../storage/runs.ts";
import { Values } from "../storage/values.ts";
import { ActiveExtensions } from "./active-extensions.ts";
import { Alarm } from "./alarm.ts";
import type { Bindings, BotScopeCalls, DeliveryReceipt } from "./calls.ts";
import { Deliveries } from "./delivery.ts";
import type { Feature, FeatureClass, Provider, RunInput, RunKind, Trouble } from "./feature.ts";
import { InterestPublisher } from "./interest.ts";
import type { Invocation } from "./invocation.ts";
import { Listing } from "./listing.ts";
import { relayTo } from "./relay.ts";
import { ReplayChecks } from "./replay-checks.ts";
import { handlerFor } from "./run.ts";
import { tell } from "./run-news.ts";
import { accessTo } from "./speaker.ts";
import { Warnings } from "./warnings.ts";

/** The `RunKind` of a stored run whose feature the deployed code lacks. It has no handler, so the run stalls. */
const UNKNOWN: RunKind<RunInput> = {
  describe: ({ kind }) => ({ origin: {}, label: { kind } }),
  handler: () => undefined,
};

/**
 * One scope: the list of its features, and the parts that they share. The features come from outside, except for
 * `Listing` and `Warnings`.
 */
export class Scope {
  readonly name: ScopeName;
  readonly env: Bindings;
  readonly state: DurableObjectState;
  readonly extensions: ActiveExtensions;
  readonly db: Database;
  readonly gate = new StorageGate();
  readonly values: Values;
  readonly runs: Runs;
  readonly runner: Runner<RunInput>;
  readonly alarm: Alarm;
  readonly interest: InterestPublisher;
  readonly discord: DiscordClient;
  readonly access: ScopeAccess;
  readonly replayChecks = new ReplayChecks(this);
  readonly invocation: Invocation;
  readonly listing = new Listing(this);
  readonly #warnings = new Warnings(this);
  readonly features: Feature[] = [this.listing, this.#warnings];
  readonly #classes: readonly FeatureClass[];
  readonly #providers = new Map<Service<unknown>, Provider>();
  readonly #self: object;
  readonly #deliveries: Deliveries;
  readonly #cache: GuildCache;
  /**
   * Present while a call of `#seeToChange` is scheduled. It collects the kinds of the inputs that are passed to
   * `changed` meanwhile.
   */
  #change: Set<string> | undefined;

  constructor(
    state: DurableObjectState,
    env: Bindings,
    inventory: Inventory,
    features: readonly FeatureClass[],
    self: object,
    invocation: Invocation,
  ) {
    const db = new Database(state);
    // The name is stored, because an object that is woken by its id, as an alarm may do, is not told it.
    if (state.id.name) db.set("name", state.id.name);
    db.set("secret", db.get("secret") ?? crypto.randomUUID());
    this.name = db.get<ScopeName>("name") as ScopeName;
    this.env = env;
    this.state = state;
    this.db = db;
    this.invocation = invocation;
    this.#classes = features;
    this.#self = self;
    this.discord = new DiscordClient({
      token: env.DISCORD_TOKEN ?? "",
      apiUrl: env.DISCORD_API_URL,
      takeTurn: async (notBefore) => this.botScope.takeTurn(notBefore),
      permissionsIn: async (id) => (this.guildId ? this.#cache.botPermissions(this.botId, id, now()) : undefined),
      subrequest: (send) => invocation.subrequest(send),
      nearLimit: (line, ms) => this.runner.lines.nearLimit(line, ms),
      now,
    });
    this.values = new Values(db);
    this.extensions = new ActiveExtensions(
      db,
      inventory,
      async () => this.botScope.subscribe(this.name),
      (event, error) => this.report(event, error),
    );
    this.interest = new InterestPublisher(this);
    this.runs = new Runs(db, this.inventory.entries.flatMap(({ extension }) => extension.listeners).length + 1);
    this.runner = new Runner<RunInput>({
      db,
      runs: this.runs,
      gate: this.gate,
      secretOf: (id) => this.secretOf(id),
      rulesOf: (input) => this.kindOf(input),
      handlerName: (input) => this.handlerName(input),
      handlerFor: (id, input, execution) => handlerFor(this, id, input, execution) ?? this.#noteMissingCode(),
      stepWatcher: (id, input, log) => this.replayChecks.watcher(id, input, log),
      tell: (id, input, news) => this.keepAlive(tell(this, id, input, news)),
      found: (input, finding) => this.#warnings.tell(input, finding),
      waits: (until) => this.alarm.parked(until),
      parked: (id, parking) => {
        for (const feature of this.features) feature.runParked?.(id, parking);
      },
      ended: (id, wasStored) => {
        for (const feature of this.features) feature.runEnded?.(id, wasStored);
      },
      changed: (left) => this.changed(left),
      subrequest: (send) => invocation.subrequest(send),
      keepAlive: (work) => this.keepAlive(work),
    });
    const cache = new StoredCache(db);
    this.#cache = new GuildCache(this.guildId ?? "", cache, (route) => this.get(route));
    this.#deliveries = new Deliveries(this, cache);
    this.access = accessTo(this);
    this.alarm = new Alarm(this);
    for (const Class of features) this.features.push(new Class(this));
    for (const provider of this.features.flatMap(({ services = [] }) => services))
      if (!this.#providers.has(provider.service)) this.#providers.set(provider.service, provider);
    // Runs that a crash left in the state `begun` are resumed here. No alarm watches them, and the bridge that would
    // send their events again may have lost its journal.
    if (this.runs.pending.hasAny("begun") && now() >= this.alarm.pausedUntil)
      this.keepAlive(
        Promise.resolve()
          .then(() => this.extensions.renew())
          .then(() => this.runner.catchUp()),
      );
  }

  get inventory(): Inventory {
    return this.extensions.inventory;
  }

  /** The index of the extensions that are in force in this scope. */
  get registry(): Registry {
    return this.extensions.registry;
  }

  /** The guild's id, if this is a guild's scope. */
  get guildId(): string | undefined {
    return this.name.startsWith("guild:") ? this.name.slice("guild:".length) : undefined;
  }

  get botId(): string {
    return this.db.get<string>("botId") ?? this.env.DISCORD_APPLICATION_ID?.trim() ?? "";
  }

  get botScope(): BotScopeCalls {
    return this.at("bot");
  }

  /** Returns a stub for calling a scope. Calls to this scope itself are made directly. */
  at<Calls>(name: ScopeName): Calls {
    const leavesBlank = (method: string): boolean => this.#classes.some(({ whenBlank = {} }) => method in whenBlank);
    return (name === this.name ? this.#self : relayTo(this, name, leavesBlank)) as Calls;
  }

  /**
   * Returns the instance of another feature. A feature's constructor can get only the features before it in the list.
   */
  feature<Instance extends object>(Class: new (scope: Scope) => Instance): Instance {
    return this.features.find((feature) => feature instanceof Class) as Instance;
  }

  /** Asks the features in order, and returns the first answer that is not `undefined`. */
  first<T>(ask: (feature: Feature) => T | undefined): T | undefined {
    for (const feature of this.features) {
      const answer = ask(feature);
      if (answer !== undefined) return answer;
    }
    return undefined;
  }

  /**
   * Asks the features to free the guild's one voice connection for this channel. Returns false if a feature needs it in
   * another channel.
   */
  claimVoice(channelId: string): boolean {
    return this.features.every((feature) => feature.yieldVoice?.(channelId) ?? true);
  }

  providerOf(service: Service<unknown>): Provider | undefined {
    return this.#providers.get(service);
  }

  kindOf({ kind }: RunInput): RunKind<RunInput> {
    return this.first(({ runs }) => runs?.[kind] as RunKind<RunInput> | undefined) ?? UNKNOWN;
  }

  /** Returns the name of a run's handler, such as `command remind`. */
  handlerName(input: RunInput): string {
    return Object.entries(this.kindOf(input).describe(input).label)[0]?.join(" ") ?? input.kind;
  }

  deliver(botId: string, events: Envelope[]): Promise<DeliveryReceipt> {
    if (botId) this.db.set("botId", botId);
    return this.first((feature) => feature.takeAll?.(events)) ?? this.#deliveries.take(events);
  }

  /** Returns the secret from which all of a run's draws derive. It reveals nothing about another run's secret. */
  secretOf(run: string): string {
    return secretFrom(`${this.db.get("secret")} ${run}`);
  }

  /**
   * Has the features do what is due at `time`, and wakes the runs that are due. Starts nothing while an import has
   * paused the scope.
   */
  async wake(time: number): Promise<void> {
    if (time < this.alarm.pausedUntil) return this.changed();
    await this.extensions.renew();
    const lacking = this.db.get("lackingVersion");
    if (lacking && lacking !== versionOf(this.env)) {
      this.db.set("lackingVersion", null);
      this.runs.wakeStalled();
    }
    for (const feature of this.features) feature.wake?.(time);
    await this.runner.wake();
    this.changed();
  }

  /**
   * Like `wake`, but it also waits a moment for the runs that it starts, and sets no watchdog meanwhile. It is for the
   * alarm and the cron trigger, which call again if the scope crashes during the call.
   */
  async wakeWatched(time: number): Promise<void> {
    await this.extensions.renew();
    await this.alarm.standDown(async () => {
      const before = new Set(this.runner.leavings);
      await this.wake(time);
      await Promise.all(this.runner.leavings.filter((left) => !before.has(left)));
    });
  }

  /** Stores a run, which starts in a moment. */
  enqueue<Input extends RunInput>(id: string, input: Input): void {
    this.runner.enqueue(id, input);
  }

  /**
   * Updates the alarm and publishes the interest, in a microtask. Call it whenever what is due or wanted may have
   * changed. `left` is the input of a run that has just left memory or been cancelled.
   */
  changed(left?: RunInput): void {
    // A microtask is still in the same commit as the change, but is outside any transaction, and serves many changes at
    // once.
    if (!this.#change) queueMicrotask(() => this.#seeToChange());
    this.#change ??= new Set();
    if (left) this.#change.add(left.kind);
  }

  /**
   * Returns a guild's cache. Only this scope's own guild has a stored, updated cache. Any other guild's starts empty.
   */
  cacheOf(guildId: string): GuildCache {
    return guildId === this.guildId ? this.#cache : new GuildCache(guildId, new Map(), (route) => this.get(route));
  }

  /** Makes a GET request to Discord that is not a step, and so is not recorded. */
  get(fullRoute: `/${string}`, query?: URLSearchParams): Promise<unknown> {
    return unrecorded(() => this.discord.request({ method: RequestMethod.Get, fullRoute, query }));
  }

  keepAlive(work: Promise<unknown>): void {
    this.state.waitUntil(work);
  }

  report(event: string, error: unknown, fields?: object): void {
    logError(this.env, event, error, { scope: this.name, ...fields });
  }

  runFailed(id: string, input: RunInput, is: Trouble["is"], error: unknown): void {
    const trouble = { is, message: messageOf(this.env, error), ...traceOf(this.env, error) };
    playgroundTraceOf(this.name, id, input)?.note({ is: "trouble", trouble });
    for (const feature of this.features) feature.runFailed?.(id, input, trouble);
  }

  /**
   * Notes that a run lacks its handler in the deployed version. Such a run is tried less and less often, but the first
   * `wake` after the next deploy tries it at once.
   */
  #noteMissingCode(): undefined {
    this.db.set("lackingVersion", versionOf(this.env));
  }

  #seeToChange(): void {
    const left = this.#change ?? new Set();
    this.#change = undefined;
    for (const feature of this.features) feature.changed?.(left);
    this.alarm.update();
    if (!this.interest.isBehind) return;
    // If publishing fails, the watchdog's alarm tries again.
    const failed = (error: unknown): void => this.report("interest-stalled", error);
    this.keepAlive(this.interest.publish().then(() => this.alarm.update(), failed));
  }
}
