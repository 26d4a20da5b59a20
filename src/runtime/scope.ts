import type { GatewayPresenceUpdateData } from "discord-api-types/v10";
import { DurableObject } from "#durable-object";
import type { EntriesQuery, PlaceClaim } from "../context/index.ts";
import { Turns } from "../discord/index.ts";
import type { Registry } from "../extensions/index.ts";
import type { BotInterest, Envelope, ScopeInterest, ScopeName } from "../protocol/index.ts";
import { now, toBotTime } from "./clock.ts";
import { ControlHub } from "./control-hub.ts";
import type { Bindings, Receipt, RunAddress, ScopeCalls, ScopeStatus } from "./peers.ts";
import { Places } from "./places.ts";
import { ScopeCore } from "./scope-core.ts";
import type { RemoteChange } from "./storage/values.ts";

/** The Durable Object class to export as `Scope`. Its methods are for edgecog alone. */
export type ScopeClass = new (state: DurableObjectState, env: never) => DurableObject;

export function defineScope(registry: Registry, interest: BotInterest): ScopeClass {
  return class Scope extends DurableObject implements ScopeCalls {
    readonly #core: ScopeCore;
    readonly #hub: ControlHub;
    readonly #places: Places;
    readonly #turns = new Turns(registry.options.requestsPerSecond ?? 50);

    constructor(state: DurableObjectState, env: Bindings) {
      super(state, env);
      this.#core = new ScopeCore(state, env, registry, this);
      this.#places = new Places(this.#core.db, (name) => this.#core.peer(name));
      this.#hub = new ControlHub(state, this.#core.db);
    }

    deliver(botId: string, events: Envelope[]): Promise<Receipt> {
      return this.#core.deliver(botId, events);
    }

    async tick(scheduledTime: number): Promise<void> {
      // This object's clock may be a little behind the scheduler's.
      await Promise.all([this.#core.wake(Math.max(now(), toBotTime(scheduledTime))), this.#core.registration.sync()]);
    }

    override alarm(): Promise<void> {
      return this.#core.alarm();
    }

    status(rearm: boolean): Promise<ScopeStatus> {
      return this.#core.status(rearm);
    }

    async readValue(store: string, id: string): Promise<string | null> {
      return this.#core.values.read(store, id);
    }

    writeValue(
      receipt: string,
      store: string,
      id: string,
      change: RemoteChange,
    ): Promise<{ json: string | null } | undefined> {
      return this.#core.values.writeFor(receipt, store, id, change);
    }

    async listValues(store: string, query: EntriesQuery): Promise<[string, string][]> {
      return this.#core.values.entries(store, query);
    }

    async publishInterest(scope: ScopeName, revision: number, wanted: ScopeInterest): Promise<void> {
      this.#hub.publish(scope, revision, wanted);
    }

    async setPresence(presence: GatewayPresenceUpdateData): Promise<void> {
      this.#hub.setPresence(presence);
    }

    joinPlace(claim: PlaceClaim, holder: RunAddress): Promise<"held" | "queued" | "full"> {
      return this.#places.join(claim, holder);
    }

    leavePlace(claim: PlaceClaim, holder: RunAddress): Promise<void> {
      return this.#places.leave(claim, [holder]);
    }

    async isRunOpen(run: string): Promise<boolean> {
      return this.#core.runner.isOpen(run);
    }

    signal(run: string): Promise<void> {
      return this.#core.signal(run);
    }

    async takeTurn(notBefore: number): Promise<number> {
      return this.#turns.take(notBefore);
    }

    /** The control socket. The Worker has checked its signature. */
    override async fetch(): Promise<Response> {
      // The bridge reconnects after each deploy, which is sooner than the next cron tick.
      this.ctx.waitUntil(this.#core.registration.sync());
      return this.#hub.accept(interest, registry.presence);
    }

    override webSocketMessage(): void {}

    override webSocketClose(): void {}
  };
}
