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

/** The interval of the alarm, which restarts the bridge after a reset. Each alarm is billed as a request and a row. */
const ALARM_MS = 30_000;
/**
 * The wait before the bridge starts again after a `Fatal` error. A deploy ends the wait early. So does a change of the
 * shard's assignment.
 */
const FAULT_MS = 3_600_000;

/** What a shard's Durable Object needs from the bot that it is deployed with. */
export interface Surroundings {
  env: Environment;
  now(): number;
  interest: BotInterest;
  /** Changes with each deploy, and with the intents or `account`. A change ends the wait after a `Fatal` error. */
  version: string;
  /** A fingerprint of the token and the API's URL. It can be stored without revealing the token. */
  account: string;
  deliver(batch: Batch): Promise<Acknowledgement>;
  openControl(): Promise<WebSocket>;
  wakeShard(shard: ShardAssignment, outgrown?: number): Promise<ShardStatus[]>;
}

/**
 * Says which shard an object runs. Shard 0 has no `count`, because it asks Discord for the count and tells the other
 * shards. This is a stored format.
 */
export interface ShardAssignment {
  id: number;
  count?: number;
}

/**
 * A `Fatal` error that keeps the bridge stopped until `retryAt`, or until `version` changes. This is a stored format.
 */
interface SavedFault extends Pause {
  version: string;
}

export interface ShardStatus {
  /** Present while the shard's bridge runs. */
  health?: Health | undefined;
  fault?: string | undefined;
}

/** Whether the shard's id is beyond the bot's shard count, as it can be after the count was lowered. */
const isRetired = ({ id, count = 1 }: ShardAssignment): boolean => id >= count;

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
  /**
   * Set while one of the Free plan's daily allowances is used up, which keeps the bridge stopped until `retryAt`. It is
   * only in memory, because nothing can be stored then.
   */
  #pause: Pause | undefined;

  constructor(state: DurableObjectState, bot: Surroundings) {
    this.#state = state;
    this.#bot = bot;
  }

  /**
   * Starts this shard's bridge if it is not running, and returns its status. Shard 0 also wakes the other shards, and
   * returns their statuses too. Another shard passes `outgrown` to shard 0 when Discord has found that shard count too
   * small.
   */
  async wake(assignment: ShardAssignment, outgrown?: number): Promise<ShardStatus[]> {
    return (await this.#unlessPaused(() => this.#wake(assignment, outgrown))) ?? [{ fault: this.#pause?.message }];
  }

  async alarm(): Promise<void> {
    this.#alarmAt = 0;
    this.#subrequests.renew();
    await this.#unlessPaused(async () => {
      this.#bridge?.save();
      // A bridge that has failed may have left the journal half changed in memory, so that is not written.
      if (!this.#bridge?.stopped.aborted) this.#journal.checkpoint();
      this.#emptyIfDone();
      this.#start();
      await this.#arm(true);
    });
    if (this.#pause) this.#ringIn(this.#pause.retryAt - this.#bot.now());
  }

  async #wake(assignment: ShardAssignment, outgrown?: number): Promise<ShardStatus[]> {
    if (JSON.stringify(assignment) !== JSON.stringify(this.#journal.get("place"))) {
      this.#stop();
      if (this.#journal.get("fault")) this.#journal.set("fault", undefined);
      this.#note("place", assignment);
    }
    // Another shard has found the shard count too small. The bridge is restarted, because it asks Discord for the
    // recommended count when it starts.
    if (outgrown !== undefined && outgrown === this.#bridge?.shardCount) this.#stop();
    this.#emptyIfDone();
    this.#start();
    await this.#arm();
    const own = { health: this.#bridge?.health(), fault: this.#fault?.message };
    return assignment.id > 0 ? [own] : [own, ...(await this.#wakeOthers())];
  }

  /**
   * Runs `work`, and returns its result. Returns `undefined` instead during the pause for a used-up daily allowance, or
   * if `work` fails for that reason. Any other error stops the bridge, and is thrown on.
   */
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

  /** If the error says that a daily allowance is used up, stops the bridge, begins a pause and returns true. */
  #pauseFor(error: unknown): boolean {
    const pause = pauseFor(error, this.#bot.now());
    if (!pause) return false;
    if (!this.#pause) log("error", "allowance-used-up", pause.message);
    this.#pause ??= pause;
    this.#startAfresh();
    return true;
  }

  /** Stops the bridge and drops the state in memory after an error, so that the next call reads the stored state. */
  #startAfresh(): void {
    this.#stop();
    this.#opened = undefined;
    this.#alarmAt = 0;
  }

  get #journal(): HostedJournal {
    this.#opened ??= new HostedJournal(this.#state.storage);
    return this.#opened;
  }

  get #fault(): SavedFault | undefined {
    const fault = this.#journal.get<SavedFault>("fault");
    return fault?.version === this.#bot.version && fault.retryAt > this.#bot.now() ? fault : undefined;
  }

  /**
   * Whether this shard's id is beyond the shard count, and it has no work left: no session, no missed messages to
   * fetch, and no events.
   */
  get #isDone(): boolean {
    const assignment = this.#journal.get<ShardAssignment>("place");
    if (!assignment || !isRetired(assignment)) return false;
    return (
      [SESSION_KEY, SPAN_KEY].every((key) => this.#journal.list(key).length === 0) &&
      this.#journal.oldestAt() === undefined
    );
  }

  /** Whether the bridge should run: this object has a shard that is not `#isDone`, and the BRIDGE binding exists. */
  get #isWanted(): boolean {
    return Boolean(this.#journal.get("place") && !this.#isDone && this.#bot.env.BRIDGE);
  }

  /** Stops the bridge, and leaves its session resumable. */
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
    // While the core runs, the commit must go through it, so that its own unsaved state is written too.
    if (this.#bridge) this.#bridge.save();
    else this.#journal.commit();
  }

  async #arm(isRinging = false): Promise<void> {
    if (!this.#isWanted || this.#fault || this.#alarmAt > Date.now()) return;
    const set = isRinging ? null : await this.#state.storage.getAlarm();
    this.#alarmAt = set && set > Date.now() ? set : Date.now() + ALARM_MS;
    if (this.#alarmAt !== set) await this.#state.storage.setAlarm(this.#alarmAt);
  }

  /**
   * Sets the alarm to fire in `ms` milliseconds. If that cannot be written, a later call of `wake` by the cron trigger
   * sets the alarm.
   */
  #ringIn(ms: number): void {
    this.#alarmAt = Date.now() + ALARM_MS;
    const set = async (): Promise<void> => this.#state.storage.setAlarm(Date.now() + ms);
    set().catch(
      (error: unknown) =>
        this.#pauseFor(error) ||
        log(
          "error",
          "alarm-failed",
          `The hosted bridge could not set its alarm (${reasonOf(error)}). The cron trigger will set it.`,
        ),
    );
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
    // The journal's uncommitted changes are dropped with the failed bridge. Discord replays those events on resuming.
    this.#opened = undefined;
    log("error", "fatal", reasonOf(error));
    if (!(error instanceof Fatal)) return;
    const fault: SavedFault = { message: error.message, version, retryAt: now() + FAULT_MS };
    void this.#unlessPaused(async () => this.#note("fault", fault));
  }

  #hostOf(clock: HostedClock): BridgeHost {
    const { env, account, interest, openControl } = this.#bot;
    const assignment = this.#journal.get<ShardAssignment>("place") as ShardAssignment;
    const { id, count } = assignment;
    const given = readCoreSettings(env);
    if (this.#journal.get("account") !== account) {
      // The token or the API's URL has changed, but the bot may be the same. So the old sessions count as lost, and the
      // messages that they missed are fetched.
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
      shardIds: isRetired(assignment) ? [] : [id],
      shardCount: count ?? given.shardCount,
      // Discord allows one identify in five seconds. The shards' objects share no limiter, so shard n waits n times
      // that long.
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
