import { Context, EXTENSIONS, STORES } from "../../../context/index.ts";
import { DefinitionError, LimitError } from "../../../errors/index.ts";
import {
  CHOICES_SLOT,
  chosen,
  type OwnedListener,
  readChoices,
  ruleOf,
  withChoice,
} from "../../../extensions/index.ts";
import { EventContext, LISTENERS, type Listener, STOP_COMMAND } from "../../../listeners/index.ts";
import {
  type Hearing,
  isFromBot,
  type ListenerRule,
  type Origin,
  originOf,
  type Sieve,
} from "../../../protocol/index.ts";
import { fingerprint } from "../../../values/index.ts";
import type { Arrival } from "../../scope/delivery.ts";
import { type Feature, type Handler, provide, type RunKind } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";
import { admissionOf, isAdmitted, type ListenerAdmission } from "./admission.ts";
import { Duplicates } from "./duplicates.ts";
import { guardOf, stopCommand } from "./guards.ts";
import { eventOfRun, runIdOf, withoutRuns } from "./run-ids.ts";
import { subjectsOf } from "./subjects.ts";
import { Watches } from "./watches.ts";

/** Events that emit each other without end are stopped at this depth. */
const MAX_EVENT_DEPTH = 10;

interface ListenerName {
  name: string;
  shape?: string;
}

type GatewayInput = ListenerName & {
  kind: "listener";
  type: string;
  data: object;
  before?: object | undefined;
  admission?: ListenerAdmission | undefined;
};
/** `depth` is the number of emitted events in the chain that has led to this run. */
type CustomInput = ListenerName & { kind: "event"; payload: unknown; origin: Origin; depth: number };

/**
 * Whether an event does not mean what its name says. A guild's outage is not a removal, and a thread that the bot is
 * added to is not new.
 */
function isMisnamed(type: string, data: { unavailable?: boolean; newly_created?: boolean }): boolean {
  return type === "GUILD_DELETE" ? data.unavailable === true : type === "THREAD_CREATE" && !data.newly_created;
}

/** Runs the listeners of the gateway's events, and of the bot's own. */
export class Listeners implements Feature {
  readonly services = [
    provide(LISTENERS, (run) => ({
      switch: (listener, on) => this.#switch(run, listener, on),
      watch: (listener, where) => this.#watch(run, listener, where),
      emit: (event, payload) => this.#emit(run, event, payload),
    })),
    provide(STOP_COMMAND, (run) => () => this.#stopCommand(run)),
  ];
  readonly runs: { listener: RunKind<GatewayInput>; event: RunKind<CustomInput> } = {
    listener: {
      describe({ name, type, data }) {
        const origin = originOf(type, data);
        return {
          origin,
          label: { listener: name, ...origin },
          since: type === "MESSAGE_CREATE" ? origin.messageId : undefined,
        };
      },
      handler: (input) => {
        const { type, data, before, admission } = input;
        const handler = this.#handlerOf(input, (run) => new EventContext(run, type, data), data, before);
        if (!handler || !admission) return handler;
        return { ...handler, run: async (run) => (await isAdmitted(run, admission)) && handler.run(run) };
      },
      isBulk: true,
    },
    event: {
      describe: ({ name, origin }) => ({ origin, label: { listener: name, ...origin } }),
      handler: (input) => this.#handlerOf(input, (run) => new Context(run), input.payload),
      isUnique: true,
      hasLocalId: true,
      isUnattended: true,
      isBulk: true,
    },
  };
  readonly #scope: Scope;
  readonly #duplicates: Duplicates;
  #hasWarned = false;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#duplicates = new Duplicates(scope.db, scope.runs);
  }

  take(arrival: Arrival): void {
    const { event, start } = arrival;
    const { key, type, data } = event;
    const { sieve } = this.#scope.feature(Watches);
    if (event.wait !== undefined || !sieve.hears(type) || isMisnamed(type, data)) return;
    const takers = this.#takersOf(arrival, sieve);
    const listeners = [...takers.keys()];
    const [one] = listeners;
    if (!one) return;
    if (listeners.some(({ definition }) => definition.first)) arrival.guard = key;
    if (this.#duplicates.isDuplicate(event, runIdOf(key, one)))
      return this.#duplicates.isHandover(event) ? undefined : this.#warnOfTwoBridges();
    const about = subjectsOf(type, data);
    const shared = this.#duplicates.mayBeRepeated(event);
    for (const listener of withoutRuns(listeners, key, this.#scope.runs.idsUnder(key), this.#scope.registry)) {
      const { shape, first, bots, before: wantsBefore } = listener.definition;
      let before = wantsBefore ? event.before : undefined;
      if (Array.isArray(before)) before = before.filter((message) => bots || !isFromBot(message));
      const admission = takers.get(listener);
      const input: GatewayInput = { kind: "listener", name: listener.id, shape, type, data, before, admission };
      const id = runIdOf(key, listener);
      if (first) start(id, input, { about: [...about, guardOf(key)], turn: `${key} first`, shared });
      else arrival.afterwards.push(() => start(id, input, { about, shared }));
    }
  }

  /**
   * Returns the listeners whose `where`, filter and cooldown may let the event through, each with what its run has yet
   * to find out.
   */
  #takersOf({ event, receivedAt }: Arrival, sieve: Sieve): Map<OwnedListener, ListenerAdmission | undefined> {
    const { type, data, before, parentId, age = 0 } = event;
    const sighting = { type, data, before, parentId, botId: this.#scope.botId, at: receivedAt - age };
    const { matched, unsure } = sieve.sift(sighting);
    const rules = new Map([...matched, ...unsure].map((rule) => [rule.key, rule]));
    const takers = new Map<OwnedListener, ListenerAdmission | undefined>();
    for (const listener of this.#listenersFor(type, data, ({ key }) => rules.has(key))) {
      const rule = rules.get(listener.key) as ListenerRule;
      const admission = admissionOf(this.#scope, listener, rule, event.key, sighting, unsure.includes(rule));
      if (admission !== false) takers.set(listener, admission);
    }
    return takers;
  }

  /** Returns the listeners of an event that are in force and whose filters pass. */
  #listenersFor(
    event: string,
    payload: unknown,
    fits: (listener: OwnedListener) => boolean = () => true,
  ): OwnedListener[] {
    return this.#scope.registry
      .listenersOf(event)
      .filter(fits)
      .filter(({ id, definition }) => {
        try {
          return definition.filter?.(payload as never) ?? true;
        } catch (error) {
          this.#scope.report("handler-failed", error, { listener: id, phase: "filter" });
          return false;
        }
      });
  }

  #handlerOf(
    { name, shape }: ListenerName,
    contextOf: (run: Run) => Context,
    ...given: unknown[]
  ): Handler | undefined {
    const listener = this.#scope.extensions.find((registry) => registry.findListener(name, shape));
    const run = (host: Run): unknown =>
      listener?.definition.run(contextOf(host) as never, ...(given as [never, never]));
    return listener && { extension: listener.extension, run };
  }

  #ownerOf(listener: Listener): OwnedListener {
    const owned = this.#scope.extensions.findOwn(({ listeners }) =>
      [...listeners.values()].find(({ definition }) => definition === listener),
    );
    if (owned) return owned;
    throw new DefinitionError(
      `This listener for ${listener.event} is in no extension. Add it to an extension's \`listeners\`.`,
    );
  }

  async #watch(run: Run, listener: Listener, where: Hearing | null): Promise<void> {
    const { inventory } = this.#scope;
    const owned = this.#ownerOf(listener);
    const { name } = ruleOf(inventory, owned);
    const namesakes = inventory
      .find(owned.extension)
      .extension.listeners.filter((other) => other.name === listener.name);
    if (!name || namesakes.length > 1)
      throw new DefinitionError(
        `What a guild watches is kept under the listener's name. Give the one for ${listener.event} a \`name\` of its own.`,
      );
    await this.#scope.feature(Watches).watch(run, name, where);
  }

  async #stopCommand(run: Run): Promise<void> {
    const { name, shape } = run.details.input as GatewayInput;
    if (!this.#scope.extensions.find((registry) => registry.findListener(name, shape))?.definition.first)
      throw new DefinitionError(
        "The command has begun by the time that this listener runs. To stop it, give the listener `first: true`.",
      );
    await stopCommand(run, eventOfRun(run.details.id));
  }

  #warnOfTwoBridges(): void {
    const warning =
      "Two gateway sessions bring the same events, each of which is taken once. If two bridges run with this token, stop one.";
    if (!this.#hasWarned) this.#scope.report("two-bridges", warning, { level: "warn" });
    this.#hasWarned = true;
  }

  async #emit(run: Run, event: string, payload: unknown): Promise<void> {
    const depth = ((run.details.input as Partial<CustomInput>).depth ?? 0) + 1;
    if (depth > MAX_EVENT_DEPTH) {
      const problem = `Events have emitted each other ${MAX_EVENT_DEPTH} deep, the limit, up to ${event}. Break the circle.`;
      return run.steps.refuse(new LimitError(problem, MAX_EVENT_DEPTH));
    }
    await run.writeHere(`emit ${event}`, JSON.stringify([payload]), (key) => {
      const source = fingerprint(run.address.run) + fingerprint(key);
      for (const { id, definition } of this.#listenersFor(event, payload)) {
        const input: CustomInput = {
          kind: "event",
          name: id,
          shape: definition.shape,
          payload,
          origin: run.origin,
          depth,
        };
        this.#scope.enqueue(`event ${source} ${id}`, input);
      }
    });
  }

  async #switch(run: Run, listener: Listener, on: boolean): Promise<boolean> {
    const { key } = this.#ownerOf(listener);
    // The write throws if the switch is already as wanted. So if several runs try at once, only one of them returns
    // true.
    const unchanged = new DefinitionError("unchanged");
    const change = (json: string | null): string => {
      if (
        chosen(this.#scope.inventory.renames.todays(readChoices(json).listening), key, listener.active ?? true) === on
      )
        throw unchanged;
      return withChoice(json, "listening", key, on);
    };
    const switched = await run
      .use(STORES)
      .write(CHOICES_SLOT, `${key} ${on}`, change)
      .then(
        () => true,
        (error: Error) => (error.message === unchanged.message ? false : Promise.reject(error)),
      );
    if (switched) await run.use(EXTENSIONS).spreadChoices();
    return switched;
  }
}
