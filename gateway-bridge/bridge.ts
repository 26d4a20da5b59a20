import type { Acknowledgement, BotInterest } from "../src/protocol/index.ts";
import { Listings } from "./before/listings.ts";
import { ControlSocket } from "./delivery/control-socket.ts";
import type { Journal } from "./delivery/journal.ts";
import { Outbox, type Outboxes } from "./delivery/outbox.ts";
import type { BridgeFeature, MakeFeatures } from "./feature.ts";
import { Gateway } from "./gateway/gateway.ts";
import { IdentifyLimiter } from "./gateway/identify.ts";
import { Rest } from "./gateway/rest.ts";
import { SESSION_KEY } from "./gateway/shard.ts";
import type { BridgeHost } from "./host.ts";
import { Counters, type Health } from "./metrics.ts";
import { CatchUp } from "./routing/catch-up/catch-up.ts";
import { Router } from "./routing/router.ts";
import { VoiceStates } from "./routing/voice-states.ts";
import type { BridgeServices } from "./services.ts";

/**
 * How long a change to the journal may stay uncommitted if no event to forward comes with it. Losing such a change in a
 * crash is harmless: Discord replays the unwanted events, and a scope ignores a repeat of an event that it has
 * acknowledged.
 */
const LAZY_COMMIT_MS = 100;

/** How long a stopping bridge waits for Discord to answer the closing of its sockets. */
const CLOSE_MS = 2000;

/** The bridge's core. It holds the gateway connections, and forwards their events to the Worker. */
export class Bridge {
  readonly #services: BridgeServices;
  readonly #stop = new AbortController();
  readonly #ended = Promise.withResolvers<void>();
  readonly #outboxes: Outboxes;
  readonly #router: Router;
  readonly #makeFeatures: MakeFeatures;
  #features: BridgeFeature[] = [];
  #gateway: Gateway | undefined;
  #listings: Listings | undefined;
  #catchUp: CatchUp | undefined;
  #control: ControlSocket | undefined;
  #commitQueued = false;
  #cancelLazyCommit: (() => void) | undefined;

  constructor(host: BridgeHost, journal: Journal, makeFeatures: MakeFeatures = () => []) {
    this.#makeFeatures = makeFeatures;
    this.#services = {
      ...host,
      journal,
      counters: new Counters(),
      stopped: this.#stop.signal,
      act: (work) => this.#act(work),
      later: (ms, work) => host.clock.after(ms, () => this.#act(work)),
      commit: () => this.#commit(),
      fail: (error) => {
        this.#ended.reject(error);
        this.#stop.abort();
      },
    };
    const withdraw = ({ withdrawn = [] }: Acknowledgement): void => {
      for (const id of withdrawn) for (const feature of this.#features) feature.withdraw?.(id);
    };
    const cool = ({ cooling = [] }: Acknowledgement, sentAt: number): void => {
      for (const [key, ms] of cooling) this.#router.interest.cooling.add(key, sentAt + ms);
    };
    this.#outboxes = {
      events: new Outbox(this.#services, "events", cool),
      interactions: new Outbox(this.#services, "interactions"),
      audio: new Outbox(this.#services, "audio", withdraw),
      playing: new Outbox(this.#services, "playing", withdraw),
    };
    this.#router = new Router(this.#services, this.#outboxes);
  }

  get stopped(): AbortSignal {
    return this.#stop.signal;
  }

  /** The number of shards that the bot is meant to have. It is `undefined` until that and the intents are known. */
  get shardCount(): number | undefined {
    return this.#gateway?.shardCount;
  }

  /**
   * Runs the bridge. Resolves after `stop`, and rejects on a fault. Either way the gateway sessions stay resumable.
   * `started` is called once Discord has accepted the token, or at once if there is a session to resume.
   */
  async run(started?: () => void): Promise<void> {
    const { later, clock, fail } = this.#services;
    const expire = (): void => {
      this.#router.expire();
      this.#listings?.tick();
      this.#catchUp?.tick();
      later(1000, expire);
    };
    this.#act(expire);
    this.#start(started).catch(fail);
    try {
      await this.#ended.promise;
    } finally {
      await Promise.race([this.#gateway?.close(), new Promise<void>((resolve) => clock.after(CLOSE_MS, resolve))]);
    }
  }

  stop(): void {
    const stop = (): void => {
      this.save();
      this.#ended.resolve();
      this.#stop.abort();
    };
    const stopping = this.#features.flatMap((feature) => feature.stop?.() ?? []);
    if (stopping.length > 0) void Promise.all(stopping).then(stop);
    else stop();
  }

  /** Commits all unsaved state to the journal. Does nothing once the bridge has stopped. */
  save(): void {
    this.#guard(() => this.#commit());
  }

  health(): Health {
    const { journal, counters, clock } = this.#services;
    const shards = this.#gateway?.health() ?? [];
    const outboxes = Object.values(this.#outboxes);
    const reachable = outboxes.every((outbox) => outbox.reachable) && this.#control?.reachable === true;
    const now = clock.now();
    return {
      ok: reachable && shards.length > 0 && shards.every((shard) => shard.connected),
      shards,
      refusedIntents: this.#gateway?.refusedIntents,
      worker: { reachable, interestCurrent: this.#router.interest.current },
      journal: {
        events: outboxes.reduce((sum, { count }) => sum + count, 0),
        bytes: outboxes.reduce((sum, { bytes }) => sum + bytes, 0),
        lagSeconds: (now - (journal.oldestAt() ?? now)) / 1000,
      },
      catchingUp: this.#catchUp?.pending ?? 0,
      recordings: 0,
      counters: { ...counters },
      ...Object.assign({}, ...this.#features.map((feature) => feature.health?.())),
    };
  }

  async #start(started?: () => void): Promise<void> {
    const services = this.#services;
    const router = this.#router;
    const limiter = new IdentifyLimiter(services);
    const asking = limiter.gatewayInfo();
    // A rate limit can delay Discord's answer to `GET /gateway/bot` for hours, and a saved session would expire
    // meanwhile. A resume does not need the answer, so only a bridge without sessions waits for it.
    if (services.journal.list(SESSION_KEY).length === 0) await asking;
    services.stopped.throwIfAborted();
    started?.();

    const gateway: Gateway = new Gateway(services, limiter, {
      dispatch: (dispatch) => {
        for (const feature of this.#features) feature.hear?.(dispatch);
        if (!this.#listings?.take(dispatch) && !catchUp.take(dispatch)) router.route(dispatch);
      },
      overhear: (dispatch) => voiceStates.hear(dispatch),
      passOver: (message, frame, session) =>
        !catchUp.holds(message.channelId) && router.passOver(message, frame, session),
      lost: (session) => catchUp.gaps.open(session),
      up: (shards) => {
        catchUp.gaps.close(services.clock.now());
        this.#control?.reportShards(shards);
      },
      dropped: (shard) => router.rosters.forget(shard),
    });
    const voiceStates = new VoiceStates(services.journal, gateway);
    const parts = { services, gateway, voiceStates, outboxes: this.#outboxes, botId: () => router.botId };
    this.#gateway = gateway;
    asking.then(({ shards }) => services.act(() => gateway.advise(shards)), services.fail);
    const rest = new Rest(services, () => gateway.share);
    const catchUp = new CatchUp(services, gateway, router, rest);
    this.#catchUp = catchUp;
    this.#listings = new Listings(services, gateway, rest, router.before, () => router.rosters.all());
    this.#features = this.#makeFeatures(parts);
    const learn = (bot: BotInterest): void => {
      router.learn(bot);
      gateway.setIntents(bot.intents);
      this.#outboxes.events.isPatient = this.#outboxes.interactions.isPatient = bot.takesPatience === true;
      for (const outbox of Object.values(this.#outboxes)) outbox.resume();
    };
    this.#control = new ControlSocket(services, {
      bot: learn,
      connected: (bot, scopes) => {
        learn(bot);
        router.connected(bot, scopes);
        catchUp.tick();
        for (const feature of this.#features) feature.connected?.(scopes);
      },
      scope: (scope, interest) => {
        router.update(scope, interest);
        for (const feature of this.#features) feature.update?.(scope, interest);
      },
      change: (scope, difference) => {
        router.change(scope, difference);
        for (const feature of this.#features) feature.update?.(scope, difference.rest);
      },
      presence: (presence) => gateway.setPresence(presence),
      flush: (scope, done) => catchUp.flush(scope, () => this.#outboxes.events.flush(scope, done)),
      erase: (subject, at) => router.erase(subject, at) && voiceStates.erase(subject),
      voice: (question) => voiceStates.answer(question),
      covered: (count) => gateway.covered(count),
      disconnected: () => router.disconnected(),
    });
    await this.#control.run();
  }

  /**
   * Runs `work` unless the bridge has stopped. Once all the socket frames that arrived together have been handled, the
   * journal is committed (after `LAZY_COMMIT_MS` if it has no new event), and the waiting events are sent.
   */
  #act(work: () => void): void {
    this.#guard(work);
    if (this.#commitQueued) return;
    this.#commitQueued = true;
    const { clock } = this.#services;
    clock.soon(() => {
      this.#commitQueued = false;
      this.#guard(() => {
        if (this.#services.journal.hasNewEvents) this.#commit();
        else this.#cancelLazyCommit ??= clock.after(LAZY_COMMIT_MS, () => this.save());
        for (const outbox of Object.values(this.#outboxes)) outbox.pump(this.#router.botId);
      });
    });
  }

  /** Runs `work` unless the bridge has stopped. An error ends the bridge, since its state may be half changed. */
  #guard(work: () => void): void {
    if (this.#stop.signal.aborted) return;
    try {
      work();
    } catch (error) {
      this.#services.fail(error);
    }
  }

  #commit(): void {
    this.#cancelLazyCommit?.();
    this.#cancelLazyCommit = undefined;
    this.#router.save();
    this.#catchUp?.save();
    this.#gateway?.save();
    this.#services.journal.commit();
  }
}
