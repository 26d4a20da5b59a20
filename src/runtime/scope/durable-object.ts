import type { GatewayPresenceUpdateData } from "discord-api-types/v10";
import { DurableObject } from "#durable-object";
import type { EntriesQuery, PlaceClaim, RecordingsRequest } from "../../context/index.ts";
import { Turns } from "../../discord/index.ts";
import { type Choices, type Inventory, interestOf, type LifecycleRequest } from "../../extensions/index.ts";
import {
  type Envelope,
  FLUSH_HEADER,
  type ScopeInterest,
  type ScopeName,
  type ScopeReport,
} from "../../protocol/index.ts";
import type { LoopCommand, LoopStatus } from "../../tasks/index.ts";
import { ControlHub } from "../bot-scope/control-sockets.ts";
import { BotDuties } from "../bot-scope/lifecycle-runs.ts";
import { Places } from "../features/concurrency.ts";
import { ROUTE_HEADER, serveRoute } from "../features/routes.ts";
import type { Outcome } from "../inputs.ts";
import { now, toBotTime } from "../platform/clock.ts";
import type { RemoteChange, Written } from "../storage/values.ts";
import type { Lease } from "./active-extensions.ts";
import type { Bindings, Receipt, RunAddress, ScopeCalls, ScopeStatus } from "./calls.ts";
import { ScopeCore } from "./scope.ts";

/** The Durable Object class to export as `Scope`. Its methods are for edgecog alone. */
export type ScopeClass = new (state: DurableObjectState, env: never) => DurableObject;

export function defineScope(inventory: Inventory): ScopeClass {
  return class Scope extends DurableObject implements ScopeCalls {
    readonly #core: ScopeCore;
    readonly #duties: BotDuties;
    readonly #hub: ControlHub;
    readonly #places: Places;
    readonly #turns = new Turns(inventory.options.requestsPerSecond ?? 50);

    constructor(state: DurableObjectState, env: Bindings) {
      super(state, env);
      this.#core = new ScopeCore(state, env, inventory, this);
      this.#duties = new BotDuties(this.#core);
      this.#places = new Places(this.#core.db, (name) => this.#core.peer(name));
      this.#hub = new ControlHub(state, this.#core.db);
    }

    deliver(botId: string, events: Envelope[]): Promise<Receipt> {
      return this.#core.deliver(botId, events);
    }

    async tick(scheduledTime: number): Promise<void> {
      this.#duties.noteTick();
      this.#duties.startUp();
      // This object's clock may be a little behind the scheduler's.
      await Promise.all([
        this.#core.wake(Math.max(now(), toBotTime(scheduledTime))),
        this.#core.registration.sync(),
        this.#duties.checkWatched(),
      ]);
    }

    override alarm(): Promise<void> {
      return this.#core.alarm();
    }

    status(rearm: boolean): Promise<ScopeStatus> {
      return this.#core.status(rearm);
    }

    async report(): Promise<ScopeReport> {
      await this.#core.inForce.renew();
      const bridges = this.ctx.getWebSockets().filter(({ readyState }) => readyState === WebSocket.OPEN).length;
      return { commands: this.#core.registry.slashDefinitions, tickAge: this.#duties.tickAge, bridges };
    }

    async readValue(store: string, id: string): Promise<string | null> {
      return this.#core.gate.pass(() => this.#core.values.read(store, id));
    }

    writeValue(receipt: string, store: string, id: string, change: RemoteChange): Promise<Written | undefined> {
      return this.#core.values.writeFor(receipt, store, id, change);
    }

    async listValues(store: string, query: EntriesQuery): Promise<[string, string][]> {
      return this.#core.gate.pass(() => this.#core.values.entries(store, query));
    }

    async publishInterest(scope: ScopeName, revision: number, wanted: ScopeInterest): Promise<void> {
      this.#hub.publish(scope, revision, wanted);
    }

    async setPresence(presence: GatewayPresenceUpdateData): Promise<void> {
      this.#hub.setPresence(presence);
    }

    flushBridges(scope: ScopeName): Promise<void> {
      return this.#hub.flush(scope);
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

    async subscribe(scope: ScopeName): Promise<Lease> {
      return this.#duties.subscribe(scope);
    }

    async adoptChoices(choices: Choices): Promise<void> {
      this.#core.inForce.adopt(choices);
      this.#core.changed();
    }

    async spreadChoices(after: string): Promise<string | undefined> {
      if (!after) {
        await this.adoptChoices(this.#duties.choices);
        this.#hub.setInterest(interestOf(inventory, this.#core.registry));
        await this.#core.registration.sync();
      }
      return this.#duties.spread(after);
    }

    performLifecycle(request: LifecycleRequest, caller: RunAddress, key: string): Promise<Outcome | undefined> {
      return this.#duties.perform(request, caller, key);
    }

    async commandLoop(name: string, command: LoopCommand, receipt: string): Promise<LoopStatus | undefined> {
      const core = this.#core;
      await core.inForce.renew();
      const status = core.loops.command(name, command, receipt);
      const due =
        status?.running && core.name !== "bot" && command.op !== "status" ? (core.loops.next() ?? now()) : undefined;
      core.changed();
      if (due !== undefined) await core.peer("bot").watchTasks(core.name, due);
      return status;
    }

    async watchTasks(scope: ScopeName, due: number): Promise<void> {
      this.#duties.watch(scope, due);
    }

    async wakeTasks(): Promise<number | undefined> {
      const { loops, jobs } = this.#core;
      await this.#core.wake(now());
      // A task that is paused, or behind its own run, has no time of its own, and is looked at hourly.
      const later = now() + 3_600_000;
      const times = [
        ...(loops.started().length > 0 ? [loops.next() ?? later] : []),
        ...[this.#core.nextWake ?? []].flat().map((at) => Math.max(at, now())),
        ...jobs.soonest(undefined, 1).map(({ at }) => (at > now() ? at : later)),
      ];
      return times.length > 0 ? Math.min(...times) : undefined;
    }

    async askRecordings(request: RecordingsRequest, caller: RunAddress & { step: string }): Promise<unknown> {
      await this.#core.inForce.renew();
      return this.#core.recordings?.answer(request, caller);
    }

    async hasPublished(scope: ScopeName): Promise<boolean> {
      return this.#hub.has(scope);
    }

    async takeTurn(notBefore: number): Promise<number> {
      return this.#turns.take(notBefore);
    }

    /** An extension's route, or else the control socket, whose signature the Worker has checked. */
    override async fetch(request: Request): Promise<Response> {
      if (request.headers.has(ROUTE_HEADER)) return serveRoute(this.#core, this.ctx, request);
      // The bridge reconnects after each deploy, which is sooner than the next cron tick.
      const { registry, registration } = this.#core;
      this.#duties.startUp();
      this.#core.changed();
      this.ctx.waitUntil(registration.sync());
      return this.#hub.accept(interestOf(inventory, registry), registry.presence, request.headers.has(FLUSH_HEADER));
    }

    override webSocketMessage(_: WebSocket, message: string | ArrayBuffer): void {
      this.#hub.receive(message);
    }

    override webSocketClose(): void {}
  };
}
