import { DurableObject } from "#durable-object";
import type { Inventory } from "../../extensions/index.ts";
import type { Envelope } from "../../protocol/index.ts";
import { now, toBotTime } from "../platform/clock.ts";
import { Database } from "../storage/database.ts";
import type { Bindings, Caller, DeliveryReceipt, ScopeCalls, ScopeStatus } from "./calls.ts";
import type { FeatureClass } from "./feature.ts";
import { Invocation } from "./invocation.ts";
import type { Outline } from "./outline.ts";
import type { Methods } from "./relay.ts";
import { Scope } from "./scope.ts";

/**
 * If a handler's timer outlives its run and is at most this long, a test waits to see whether its callback takes a
 * step.
 */
const SHORT_TIMER_MS = 1000;

/** The Durable Object class to export as `Scope`. Its methods are for edgecog alone. */
export type ScopeClass = new (state: DurableObjectState, env: never) => DurableObject;

export function defineScope(inventory: Inventory, features: readonly FeatureClass[]): ScopeClass {
  return class ScopeObject extends DurableObject implements ScopeCalls {
    #made: Scope | undefined;
    readonly #invocation = new Invocation(() => this.#scope.alarm.ringNow());

    static {
      // If two features have a call of the same name, the earlier feature answers it.
      for (const Class of features.toReversed()) {
        for (const name of Class.calls ?? []) {
          (ScopeObject.prototype as unknown as Methods)[name] = async function (this: ScopeObject, ...args) {
            if (!this.#made && Class.whenBlank && name in Class.whenBlank) return Class.whenBlank[name];
            const listing = this.#scope.listing.ensure();
            if (listing) await listing;
            const result = await (this.#scope.feature(Class) as Methods)[name]?.(...args);
            this.#scope.db.commit();
            return result;
          };
        }
      }
    }

    constructor(state: DurableObjectState, env: Bindings) {
      super(state, env);
      if (!Database.isBlank(state.storage)) void this.#scope;
    }

    /**
     * The `Scope`, which is made on first use, so that an object which has no data and is only read from makes no
     * tables.
     */
    get #scope(): Scope {
      if (this.#made) return this.#made;
      // The scope's calls to itself bypass any subclass, which would take them for requests from outside.
      const self = new Proxy(ScopeObject.prototype as unknown as Methods, {
        get: (own, name: string) => own[name]?.bind(this),
      });
      this.#made = new Scope(this.ctx, this.env as Bindings, inventory, features, self, this.#invocation);
      return this.#made;
    }

    async relay({ chain, hasListed }: Caller, method: string, args: unknown[]): Promise<unknown> {
      this.#invocation.began(chain);
      if (hasListed) this.#scope.listing.confirm();
      const call = (this as unknown as Methods)[method];
      if (!call) throw new TypeError(`The RPC receiver does not implement the method "${method}".`);
      return call.apply(this, args);
    }

    deliver(botId: string, events: Envelope[]): Promise<DeliveryReceipt> {
      this.#invocation.began();
      return this.#scope.deliver(botId, events);
    }

    async tick(scheduledTime: number): Promise<void> {
      this.#invocation.began();
      const ticks = this.#scope.features.map((feature) => feature.tick?.());
      // This object's clock may be a little behind the scheduler's.
      await Promise.all([this.#scope.wakeWatched(Math.max(now(), toBotTime(scheduledTime))), ...ticks]);
    }

    override alarm(info?: AlarmInvocationInfo): Promise<void> {
      this.#scope.alarm.fired();
      this.#invocation.began();
      // Cloudflare retries an alarm only a few times, so a retry sets the watchdog instead of counting on a further
      // retry.
      return info?.isRetry ? this.#scope.wake(now()) : this.#scope.wakeWatched(now());
    }

    async wakeTasks(): Promise<number | undefined> {
      await this.#scope.wake(now());
      return this.#scope.alarm.nextCheck;
    }

    async resume(): Promise<void> {
      await this.#made?.runner.catchUp();
    }

    status(rearm: boolean): ScopeStatus {
      if (!this.#made) return { busy: false, nextWake: undefined, hasAlarm: false };
      const { runner, alarm, features, name, replayChecks } = this.#scope;
      if (rearm) runner.pokeAll();
      if (rearm) alarm.update();
      const timers = [...runner.looseTimers];
      const dueTimers = timers.filter(({ dueAt }) => rearm && dueAt <= now());
      for (const timer of dueTimers) timer.ring();
      const { nextWake, nextAlarm, hasWorkInHand } = alarm;
      const isDue = [nextWake, nextAlarm].some((at) => at !== undefined && at <= now());
      // New code can make a job due for which the alarm was not set.
      if (isDue && !rearm) alarm.update();
      return {
        busy:
          isDue ||
          hasWorkInHand ||
          dueTimers.length > 0 ||
          timers.some(({ ms, dueAt }) => ms <= SHORT_TIMER_MS && now() < dueAt + SHORT_TIMER_MS) ||
          runner.activeCount > 0 ||
          replayChecks.isBusy ||
          features.some((feature) => feature.isBusy?.()),
        nextWake,
        hasAlarm: (name !== "bot" && nextAlarm !== undefined) || timers.length > 0,
      };
    }

    nextTick(until: number, merges: boolean): number | undefined {
      return this.#made?.first((feature) => feature.nextTick?.(until, merges));
    }

    outline(): Outline {
      const { inventory, registry } = this.#scope;
      const tasks = [...inventory.singles.values()].flatMap((single) => [...single.tasks]);
      return {
        tasks: tasks.map(([name, { definition }]) => ({
          name,
          isInForce: registry.tasks.has(name),
          ...(definition.kind === "loop" && { per: definition.per, timing: definition.timing }),
        })),
        routes: registry.extensions.flatMap(({ name }) => (inventory.find(name).extension.routes ? name : [])),
      };
    }

    override async fetch(request: Request): Promise<Response> {
      this.#invocation.began();
      return this.#scope.first((feature) => feature.fetch?.(request)) ?? new Response(null, { status: 404 });
    }

    override webSocketMessage(_: WebSocket, message: string | ArrayBuffer): void {
      for (const feature of this.#scope.features) feature.socketMessage?.(message);
    }

    override webSocketClose(): void {
      for (const feature of this.#scope.features) feature.socketClosed?.();
    }

    override webSocketError(): void {
      this.webSocketClose();
    }
  };
}
