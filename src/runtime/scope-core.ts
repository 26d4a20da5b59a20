import type { RequestMethod } from "@discordjs/rest";
import { InteractionType } from "discord-api-types/v10";
import { DiscordClient, GuildCache } from "../discord/index.ts";
import type { Registry } from "../extensions/index.ts";
import type { Envelope, ScopeName } from "../protocol/index.ts";
import { Alarm } from "./alarm.ts";
import { Clicks } from "./clicks.ts";
import { now } from "./clock.ts";
import { Exchanges } from "./exchanges.ts";
import { Intake } from "./intake.ts";
import { logError } from "./log.ts";
import { Loops } from "./loops.ts";
import { giveNotice } from "./notices.ts";
import { type Bindings, type Receipt, type ScopeCalls, type ScopeStatus, scopeStub } from "./peers.ts";
import { findProgram, isEphemeral, labelOf, originOfInput, type RunInput, startOf } from "./programs.ts";
import { InterestPublisher } from "./publisher.ts";
import { Registration } from "./registration.ts";
import { RunHost } from "./run-host.ts";
import { Runner } from "./runner.ts";
import type { ScopeServices } from "./services.ts";
import type { Execution } from "./steps/execution.ts";
import { StoredCache } from "./storage/cache.ts";
import { Database } from "./storage/database.ts";
import { Runs } from "./storage/runs.ts";
import { UserSql } from "./storage/user-sql.ts";
import { Values } from "./storage/values.ts";
import { Waits } from "./storage/waits.ts";

/** The parts of one scope, put together. */
export class ScopeCore implements ScopeServices {
  readonly name: ScopeName;
  readonly env: Bindings;
  readonly registry: Registry;
  readonly db: Database;
  readonly discord: DiscordClient;
  readonly values: Values;
  readonly sql: UserSql;
  readonly waits: Waits;
  readonly interest: InterestPublisher;
  readonly exchanges: Exchanges;
  readonly clicks: Clicks;
  readonly registration: Registration;
  readonly #state: DurableObjectState;
  readonly #self: Omit<ScopeCalls, "fetch">;
  readonly #runs: Runs;
  readonly runner: Runner<RunInput>;
  readonly #intake: Intake;
  readonly #loops: Loops | undefined;
  readonly #alarm: Alarm;
  readonly #cache: GuildCache;
  #changeQueued = false;

  constructor(state: DurableObjectState, env: Bindings, registry: Registry, self: Omit<ScopeCalls, "fetch">) {
    const db = new Database(state.storage);
    // An object that is woken by its id, as an alarm may do, is not told its name.
    if (state.id.name) db.set("name", state.id.name);
    this.name = db.get<ScopeName>("name") as ScopeName;
    this.env = env;
    this.registry = registry;
    this.db = db;
    this.#state = state;
    this.#self = self;
    this.discord = new DiscordClient({
      token: env.DISCORD_TOKEN ?? "",
      apiUrl: env.DISCORD_API_URL,
      takeTurn: async (notBefore) => this.peer("bot").takeTurn(notBefore),
      now,
    });
    this.values = new Values(db);
    this.sql = new UserSql(db, registry.options.extensions);
    this.waits = new Waits(db, () => this.interest.changed());
    this.interest = new InterestPublisher(db, (revision) =>
      this.peer("bot").publishInterest(this.name, revision, {
        prefixes: this.interest.prefixes,
        waits: this.waits.interests(),
      }),
    );
    this.#runs = new Runs(db, registry.listeners.size + 1);
    this.runner = new Runner<RunInput>({
      db,
      runs: this.#runs,
      waits: this.waits,
      handlerFor: (id, input, execution) => this.#handlerFor(id, input, execution),
      failed: (id, input, failure) => state.waitUntil(giveNotice(this, id, input, failure)),
      stalled: (run, error) => this.report("run-stalled", error, { run }),
      changed: () => this.changed(),
      keepAlive: (work) => state.waitUntil(work),
    });
    this.exchanges = new Exchanges({ request: (request, retry) => this.discord.request(request, retry), now });
    this.clicks = new Clicks(this.waits, this.#runs, this.runner);
    this.registration = new Registration(this, db);
    const cache = new StoredCache(db);
    this.#cache = new GuildCache(this.name.slice("guild:".length), cache, (route) => this.#get(route));
    this.#intake = new Intake(this, this.runner, cache);
    this.#loops = this.name === "bot" ? new Loops(db, registry, this.runner) : undefined;
    this.#alarm = new Alarm(state.storage, () => {
      const times = [
        this.runner.isFull ? undefined : this.#runs.earliest("waiting"),
        this.#loops?.nextBetweenTicks(),
      ].filter((at) => at !== undefined);
      return { busy: this.#hasWorkInHand(), next: times.length > 0 ? Math.min(...times) : undefined };
    });
  }

  get botId(): string {
    return this.db.get<string>("botId") ?? this.env.DISCORD_APPLICATION_ID?.trim() ?? "";
  }

  deliver(botId: string, events: Envelope[]): Promise<Receipt> {
    if (botId) this.db.set("botId", botId);
    return this.#intake.take(events);
  }

  /** Does whatever is due at `time`. */
  async wake(time: number): Promise<void> {
    this.#loops?.enqueueDue(time);
    await this.runner.wake();
    this.changed();
  }

  async alarm(): Promise<void> {
    this.#alarm.fired();
    await this.wake(now());
  }

  async status(rearm: boolean): Promise<ScopeStatus> {
    await (rearm ? this.runner.wake() : this.runner.catchUp());
    if (rearm) this.changed();
    const nextWake = this.#runs.earliest("waiting");
    return {
      busy:
        this.runner.activeCount > 0 ||
        this.exchanges.isBusy ||
        this.registration.isBusy ||
        this.#hasWorkInHand() ||
        (nextWake !== undefined && nextWake <= now()),
      nextWake,
    };
  }

  async signal(run: string): Promise<void> {
    if (!this.runner.isOpen(run)) return;
    this.waits.signal(run);
    this.runner.poke(run);
    await this.runner.catchUp();
  }

  cacheOf(guildId: string): GuildCache {
    return this.name === `guild:${guildId}`
      ? this.#cache
      : new GuildCache(guildId, new Map(), (route) => this.#get(route));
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
      this.#alarm.update();
      if (!this.interest.isBehind) return;
      // If it fails, the watchdog's alarm tries again.
      const failed = (error: unknown): void => this.report("interest-stalled", error);
      this.#state.waitUntil(this.interest.publish().then(() => this.#alarm.update(), failed));
    });
  }

  report(event: string, error: unknown, fields?: object): void {
    logError(this.env, event, error, { scope: this.name, ...fields });
  }

  #hasWorkInHand(): boolean {
    return this.#runs.earliest("running") !== undefined || this.runner.isFull || this.interest.isBehind;
  }

  #get(fullRoute: `/${string}`): Promise<unknown> {
    return this.discord.request({ method: "GET" as RequestMethod, fullRoute });
  }

  #handlerFor(id: string, input: RunInput, execution: Execution): (() => Promise<void>) | undefined {
    const program = findProgram(this.registry, input, execution.isFresh);
    if (!program) return undefined;
    if (input.kind === "interaction" && input.interaction.type !== InteractionType.ApplicationCommandAutocomplete) {
      const acknowledged = this.exchanges.watch(input.interaction, isEphemeral(this.registry, input.interaction));
      this.#state.waitUntil(acknowledged.catch((error: unknown) => this.report("defer-failed", error, labelOf(input))));
    }
    const origin = originOfInput(input);
    const host = new RunHost(this, execution, {
      id,
      extension: program.extension,
      origin,
      since: startOf(input),
      label: labelOf(input),
    });
    return async () => {
      try {
        await program.run(host);
      } catch (error) {
        host.report(error);
      }
    };
  }
}
