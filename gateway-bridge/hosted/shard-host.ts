import type { Acknowledgement, Batch, BotInterest } from "../../src/protocol/index.ts";
import { Bridge } from "../bridge.ts";
import { Fatal, reasonOf } from "../fatal.ts";
import { IDENTIFIES_KEY, IDENTIFY_MS } from "../gateway/identify.ts";
import { type SavedSession, SESSION_KEY } from "../gateway/shard.ts";
import type { BridgeHost, CoreSettings, Log } from "../host.ts";
import type { Health } from "../metrics.ts";
import { Gaps } from "../routing/catch-up/gaps.ts";
import { SPAN_KEY } from "../routing/catch-up/spans.ts";
import { type Environment, readCoreSettings } from "../settings.ts";
import { type Pause, pauseFor } from "./allowance.ts";
import { HostedJournal } from "./journal.ts";
import { KeptPages } from "./kept-pages.ts";
import { attach, get, HostedClock } from "./platform.ts";
import { Subrequests } from "./subrequests.ts";

/** How soon the alarm brings back an object that was reset. Each is a request and a row. */
const ALARM_MS = 30_000;
/** A fault that needs a fix is tried again after this, or after a deploy. */
const FAULT_MS = 3_600_000;

/** What a shard's object is given by the bot around it. */
export interface Surroundings {
  env: Environment;
  now(): number;
  interest: BotInterest;
  /** Each changes with what it names, and gives nothing of that away. */
  version: string;
  account: string;
  deliver(batch: Batch): Promise<Acknowledgement>;
  openControl(): Promise<WebSocket>;
  wakeShard(shard: Place, outgrown?: number): Promise<ShardStatus[]>;
}

/** This is a stored format. Shard 0 has no `count`: it asks Discord, and tells the others. */
export interface Place {
  id: number;
  count?: number;
}

/** This is a stored format. */
interface Fault extends Pause {
  version: string;
}

export interface ShardStatus {
  /** While its bridge runs. */
  health?: Health | undefined;
  fault?: string | undefined;
}

/** Whether the bot no longer has this shard. */
const isRetired = ({ id, count = 1 }: Place): boolean => id >= count;

const log: Log = (level, event, message, fields) =>
  console[level](JSON.stringify({ level, source: "bridge", event, message, ...fields }));

/** Keeps the bridge's core running for one shard, in a Durable Object that can be reset at any moment. */
export class ShardHost {
  readonly #state: DurableObjectState;
  readonly #bot: Surroundings;
  readonly #subrequests = new Subrequests(() => this.#ringIn(1));
  #opened: HostedJournal | undefined;
  #bridge: Bridge | undefined;
  #alarmAt = 0;
  /** It is set while an allowance is used up, when nothing can be stored. */
  #pause: Pause | undefined;

  constructor(state: DurableObjectState, bot: Surroundings) {
    this.#state = state;
    this.#bot = bot;
  }

  /**
   * Starts what is not running. Shard 0 does so for the others too, and answers for them. Another shard passes it
   * `outgrown`, a number of shards that Discord has found too small.
   */
  async wake(place: Place, outgrown?: number): Promise<ShardStatus[]> {
    return (await this.#unlessPaused(() => this.#wake(place, outgrown))) ?? [{ fault: this.#pause?.message }];
  }

  async alarm(): Promise<void> {
    this.#alarmAt = 0;
    this.#subrequests.renew();
    await this.#unlessPaused(async () => {
      this.#bridge?.save();
      // A core that has failed may have left the journal half changed.
      if (!this.#bridge?.stopped.aborted) this.#journal.checkpoint();
      this.#emptyIfDone();
      this.#start();
      await this.#arm(true);
    });
    if (this.#pause) this.#ringIn(this.#pause.retryAt - this.#bot.now());
  }

  async #wake(place: Place, outgrown?: number): Promise<ShardStatus[]> {
    if (JSON.stringify(place) !== JSON.stringify(this.#journal.get("place"))) {
      this.#stop();
      if (this.#journal.get("fault")) this.#journal.set("fault", undefined);
      this.#note("place", place);
    }
    // A bridge asks for Discord's advice when it starts.
    if (outgrown !== undefined && outgrown === this.#bridge?.shardCount) this.#stop();
    this.#emptyIfDone();
    this.#start();
    await this.#arm();
    const own = { health: this.#bridge?.health(), fault: this.#fault?.message };
    return place.id > 0 ? [own] : [own, ...(await this.#wakeOthers())];
  }

  /** Gives `undefined` while an allowance is used up. */
  async #unlessPaused<Result>(work: () => Promise<Result>): Promise<Result | undefined> {
    if (this.#pause && this.#pause.retryAt > this.#bot.now()) return undefined;
    this.#pause = undefined;
    try {
      return await work();
    } catch (error) {
      if (this.#pauseFor(error)) return undefined;
      this.#startAfresh();
      throw error;
    }
  }

  /** Stops the bridge if the error tells of a used-up allowance, and returns whether it does. */
  #pauseFor(error: unknown): boolean {
    const pause = pauseFor(error, this.#bot.now());
    if (!pause) return false;
    if (!this.#pause) log("error", "allowance-used-up", pause.message);
    this.#pause ??= pause;
    this.#startAfresh();
    return true;
  }

  /** After a failure of the storage, the next call reads the journal and the alarm anew. */
  #startAfresh(): void {
    this.#stop();
    this.#opened = undefined;
    this.#alarmAt = 0;
  }

  get #journal(): HostedJournal {
    this.#opened ??= new HostedJournal(this.#state.storage);
    return this.#opened;
  }

  get #fault(): Fault | undefined {
    const fault = this.#journal.get<Fault>("fault");
    return fault?.version === this.#bot.version && fault.retryAt > this.#bot.now() ? fault : undefined;
  }

  /** A shard that the bot no longer has is done once its old session has been ended, and its events are delivered. */
  get #isDone(): boolean {
    const place = this.#journal.get<Place>("place");
    if (!place || !isRetired(place)) return false;
    return (
      [SESSION_KEY, SPAN_KEY].every((key) => this.#journal.list(key).length === 0) &&
      this.#journal.oldestAt() === undefined
    );
  }

  /** False for a shard that is done, and once the binding is gone. */
  get #isWanted(): boolean {
    return Boolean(this.#journal.get("place") && !this.#isDone && this.#bot.env.BRIDGE);
  }

  /** The session stays resumable. */
  #stop(): void {
    this.#bridge?.stop();
    this.#bridge = undefined;
  }

  #emptyIfDone(): void {
    if (!this.#isDone) return;
    this.#stop();
    this.#journal.empty();
    this.#journal.checkpoint();
  }

  #note(key: string, value: unknown): void {
    this.#journal.set(key, value);
    // While the core runs, only it knows when the journal is whole.
    if (this.#bridge) this.#bridge.save();
    else this.#journal.commit();
  }

  async #arm(isRinging = false): Promise<void> {
    if (!this.#isWanted || this.#fault || this.#alarmAt > Date.now()) return;
    const set = isRinging ? null : await this.#state.storage.getAlarm();
    this.#alarmAt = set && set > Date.now() ? set : Date.now() + ALARM_MS;
    if (this.#alarmAt !== set) await this.#state.storage.setAlarm(this.#alarmAt);
  }

  /** Moves the alarm to within `ALARM_MS`. If that cannot be written, the cron trigger's next call of `wake` sets it. */
  #ringIn(ms: number): void {
    this.#alarmAt = Date.now() + ALARM_MS;
    const set = async (): Promise<void> => this.#state.storage.setAlarm(Date.now() + ms);
    set().catch((error: unknown) => this.#pauseFor(error) || log("error", "alarm-failed", reasonOf(error)));
  }

  async #wakeOthers(): Promise<ShardStatus[]> {
    const known = this.#journal.get<{ count: number; most: number }>("shards") ?? { count: 1, most: 1 };
    const count = this.#bridge?.shardCount ?? known.count;
    if (count !== known.count) this.#note("shards", { count, most: Math.max(count, known.most) });
    const ids = Array.from({ length: Math.max(count, known.most) - 1 }, (_, index) => index + 1);
    const others = await Promise.all(ids.map((id) => this.#bot.wakeShard({ id, count }).catch(() => [{}])));
    return others.flat().slice(0, count - 1);
  }

  #start(): void {
    if (this.#bridge || !this.#isWanted || this.#fault) return;
    const clock = new HostedClock(this.#bot.now);
    try {
      const bridge = new Bridge(this.#hostOf(clock), this.#journal);
      this.#bridge = bridge;
      clock.soon(() => {
        const running = bridge.stopped.aborted ? Promise.resolve() : bridge.run();
        void running.catch((error: unknown) => this.#failed(error)).finally(() => clock.stop());
      });
    } catch (error) {
      this.#failed(error);
    }
  }

  #failed(error: unknown): void {
    if (this.#pauseFor(error)) return;
    const { version, now } = this.#bot;
    this.#bridge = undefined;
    // What the core had not committed goes with it, and Discord replays that.
    this.#opened = undefined;
    log("error", "fatal", reasonOf(error));
    if (!(error instanceof Fatal)) return;
    const fault: Fault = { message: error.message, version, retryAt: now() + FAULT_MS };
    void this.#unlessPaused(async () => this.#note("fault", fault));
  }

  #hostOf(clock: HostedClock): BridgeHost {
    const { env, account, interest, openControl } = this.#bot;
    const place = this.#journal.get<Place>("place") as Place;
    const { id, count } = place;
    const given = readCoreSettings(env);
    if (this.#journal.get("account") !== account) {
      // The new token may be the same bot's, which has then missed what was said since.
      const gaps = new Gaps(this.#journal);
      for (const session of this.#journal.list<SavedSession>(SESSION_KEY)) gaps.open(session);
      gaps.save();
      this.#journal.dropSessions();
      this.#journal.set(IDENTIFIES_KEY + id, undefined);
      this.#note("account", account);
    }
    const hasSession = this.#journal.list<SavedSession>(SESSION_KEY).some(({ shardCount }) => shardCount === count);
    const settings: CoreSettings = {
      ...given,
      recentCount: 2000,
      shardIds: isRetired(place) ? [] : [id],
      shardCount: count ?? given.shardCount,
      // Discord takes one identify in five seconds, and these objects do not take turns.
      identifyAfterMs: hasSession ? 0 : id * IDENTIFY_MS,
    };
    const tellFirstShard = async (outgrown: number): Promise<void> =>
      void (await this.#bot.wakeShard({ id: 0 }, outgrown));
    return {
      settings,
      clock,
      get: (url, headers, signal) => this.#subrequests.make("fetch", () => get(url, headers, signal)),
      log,
      otherShards: {
        counted: () => id === 0 && clock.soon(() => void this.#unlessPaused(() => this.#wakeOthers())),
        outgrown: id > 0 && !given.shardCount ? tellFirstShard : undefined,
      },
      kept: new KeptPages(this.#journal, { clock, settings }),
      connect: (url, listener) => attach(() => this.#subrequests.make("socket", () => new WebSocket(url)), listener),
      worker: {
        interest: async () => interest,
        deliver: (json) => this.#deliver(JSON.parse(json)),
        openControl: (listener) => attach(openControl, listener),
      },
    };
  }

  #deliver(batch: Batch): Promise<Acknowledgement> {
    this.#subrequests.noteCalls(batch.deliveries.length);
    return this.#bot.deliver(batch);
  }
}
