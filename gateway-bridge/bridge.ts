import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { BotInterest } from "../src/protocol/index.ts";
import { Control } from "./delivery/control-socket.ts";
import { Journal } from "./delivery/journal.ts";
import { type Kind, Outbox } from "./delivery/outbox.ts";
import { Gateway } from "./gateway/gateway.ts";
import { IdentifyGate } from "./gateway/identify.ts";
import { Counters, type Health } from "./metrics.ts";
import type { Log } from "./node/log.ts";
import { type Monitor, startMonitor } from "./node/monitor.ts";
import type { Settings } from "./node/settings.ts";
import { WorkerClient } from "./node/worker-client.ts";
import { Router } from "./routing/router.ts";
import type { Services } from "./services.ts";
import { Takes } from "./voice/recordings.ts";

/**
 * Chatter and acknowledgements may wait so long for a commit. After a crash, Discord replays the one, and scopes know
 * the events of the other.
 */
const LAZY_COMMIT_MS = 100;

/** Holds the gateway and carries its events to the Worker. */
export class Bridge {
  readonly #services: Services;
  readonly #stop = new AbortController();
  readonly #ended = Promise.withResolvers<void>();
  readonly #listening = Promise.withResolvers<string>();
  readonly #worker: WorkerClient;
  readonly #outboxes: Record<Kind, Outbox>;
  readonly #router: Router;
  #gateway: Gateway | undefined;
  #takes: Takes | undefined;
  #control: Control | undefined;
  #monitor: Monitor | undefined;
  #commitQueued = false;
  #lazyCommit: NodeJS.Timeout | undefined;

  constructor(settings: Settings, log: Log) {
    setMaxListeners(0, this.#stop.signal);
    this.#services = {
      settings,
      log,
      journal: new Journal(settings.journalPath),
      counters: new Counters(),
      stopped: this.#stop.signal,
      act: (work) => this.#act(work),
      commit: () => this.#commit(),
      fail: (error) => {
        this.#ended.reject(error);
        this.#stop.abort();
      },
    };
    this.#worker = new WorkerClient(settings, this.#stop.signal);
    this.#outboxes = {
      events: new Outbox(this.#services, this.#worker, "events"),
      interactions: new Outbox(this.#services, this.#worker, "interactions"),
      audio: new Outbox(this.#services, this.#worker, "audio", (id) => this.#takes?.withdraw(id)),
    };
    this.#router = new Router(this.#services, this.#outboxes);
  }

  /** The address of `/health` and `/metrics`, once they are served. */
  get monitorUrl(): Promise<string> {
    return this.#listening.promise;
  }

  /** Resolves after `stop`, and rejects on a fault. Either way the gateway is left resumable. */
  async run(): Promise<void> {
    const expiry = setInterval(() => this.#act(() => this.#router.expire()), 1000);
    this.#start().catch(this.#services.fail);
    try {
      await this.#ended.promise;
    } finally {
      clearInterval(expiry);
      this.#monitor?.close();
      await Promise.race([this.#gateway?.close(), sleep(2000, undefined, { ref: false })]);
      this.#services.journal.close();
    }
  }

  stop(): void {
    const stop = (): void => {
      this.#guard(() => this.#commit());
      this.#ended.resolve();
      this.#stop.abort();
    };
    if (this.#takes?.count) void this.#takes.pause().then(stop);
    else stop();
  }

  health(): Health {
    const { journal, counters } = this.#services;
    const shards = this.#gateway?.health() ?? [];
    const outboxes = Object.values(this.#outboxes);
    const reachable = outboxes.every((outbox) => outbox.reachable) && this.#control?.reachable === true;
    const now = Date.now();
    return {
      ok: reachable && shards.length > 0 && shards.every((shard) => shard.connected),
      shards,
      worker: { reachable, interestCurrent: this.#router.interest.current },
      journal: {
        events: outboxes.reduce((sum, { count }) => sum + count, 0),
        bytes: outboxes.reduce((sum, { bytes }) => sum + bytes, 0),
        lagSeconds: (now - (journal.oldestAt() ?? now)) / 1000,
      },
      recordings: this.#takes?.count ?? 0,
      counters,
    };
  }

  async #start(): Promise<void> {
    const services = this.#services;
    const router = this.#router;
    const gate = new IdentifyGate(services);
    this.#monitor = await startMonitor(services.settings, () => this.health());
    if (services.stopped.aborted) return this.#monitor.close();
    const info = await gate.gatewayInfo();
    services.stopped.throwIfAborted();
    this.#listening.resolve(this.#monitor.url);

    const gateway = new Gateway(services, gate, info, {
      dispatch: (dispatch) => {
        this.#takes?.hear(dispatch);
        router.route(dispatch);
      },
      passOver: (message, frame, session) => router.passOver(message, frame, session),
    });
    const takes = new Takes(services, this.#outboxes.audio, gateway, () => router.botId);
    this.#gateway = gateway;
    this.#takes = takes;
    const learn = (bot: BotInterest): void => {
      router.interest.bot = bot;
      gateway.setIntents(bot.intents);
      for (const outbox of Object.values(this.#outboxes)) outbox.resume();
    };
    this.#control = new Control(services, this.#worker, {
      bot: learn,
      connected: (bot, scopes) => {
        learn(bot);
        router.connected(bot, scopes);
        takes.connected(scopes);
      },
      scope: (scope, interest) => {
        router.update(scope, interest);
        takes.update(scope, interest.recording);
      },
      presence: (presence) => gateway.setPresence(presence),
      flush: (scope, done) => this.#outboxes.events.flush(scope, done),
      disconnected: () => router.disconnected(),
    });
    await this.#control.run();
  }

  #act(work: () => void): void {
    this.#guard(work);
    if (this.#commitQueued) return;
    this.#commitQueued = true;
    setImmediate(() => {
      this.#commitQueued = false;
      this.#guard(() => {
        if (this.#services.journal.hasNewEvents) this.#commit();
        else this.#lazyCommit ??= setTimeout(() => this.#guard(() => this.#commit()), LAZY_COMMIT_MS).unref();
        for (const outbox of Object.values(this.#outboxes)) outbox.pump(this.#router.botId);
      });
    });
  }

  #guard(work: () => void): void {
    if (this.#stop.signal.aborted) return;
    try {
      work();
    } catch (error) {
      this.#services.fail(error);
    }
  }

  #commit(): void {
    clearTimeout(this.#lazyCommit);
    this.#lazyCommit = undefined;
    this.#router.save();
    this.#gateway?.save();
    this.#services.journal.commit();
  }
}
