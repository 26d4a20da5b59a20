import { Context, EXTENSIONS, STORES } from "../../../context/index.ts";
import { DefinitionError, LimitError } from "../../../errors/index.ts";
import {
  CHOICES_SLOT,
  chosen,
  LISTENERS,
  type Listener,
  type OwnedListener,
  readChoices,
  withChoice,
} from "../../../extensions/index.ts";
import { isFromBot, type Origin, originOf } from "../../../protocol/index.ts";
import { fingerprint } from "../../../values/index.ts";
import type { Arrival } from "../../scope/delivery.ts";
import { type Feature, type Handler, provide, type RunKind } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";
import { Duplicates } from "./duplicates.ts";
import { runIdOf, withoutRuns } from "./run-ids.ts";
import { subjectsOf } from "./subjects.ts";

/** Events that emit each other without end are stopped at this depth. */
const MAX_EVENT_DEPTH = 10;

interface Named {
  name: string;
  shape?: string;
}

type GatewayInput = Named & { kind: "listener"; type: string; data: object };
/** `depth` is how many events of the bot's own have led to it. */
type CustomInput = Named & { kind: "event"; payload: unknown; origin: Origin; depth: number };

/** An outage is no removal, and a thread that the bot is added to is not new. */
function isMisnamed(type: string, data: { unavailable?: boolean; newly_created?: boolean }): boolean {
  return type === "GUILD_DELETE" ? data.unavailable === true : type === "THREAD_CREATE" && !data.newly_created;
}

/** Runs the listeners of the gateway's events, and of the bot's own. */
export class Listeners implements Feature {
  readonly services = [
    provide(LISTENERS, (run) => ({
      switch: (listener, on) => this.#switch(run, listener, on),
      emit: (event, payload) => this.#emit(run, event, payload),
    })),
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
      handler: (input) => this.#handlerOf(input, input.data),
    },
    event: {
      describe: ({ name, origin }) => ({ origin, label: { listener: name, ...origin } }),
      handler: (input) => this.#handlerOf(input, input.payload),
      isUnique: true,
      hasLocalId: true,
      isUnattended: true,
    },
  };
  readonly #scope: Scope;
  readonly #duplicates: Duplicates;
  #hasWarned = false;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#duplicates = new Duplicates(scope.db, scope.runs);
  }

  take({ event, start }: Arrival): void {
    const { key, type, data, wait } = event;
    if (wait !== undefined || isMisnamed(type, data)) return;
    const listeners = this.#listenersFor(type, data).filter(
      ({ definition }) => definition.bots || !("author" in data && isFromBot(data)),
    );
    const [first] = listeners;
    if (!first) return;
    if (this.#duplicates.isDuplicate(event, runIdOf(key, first))) return this.#warnOfTwoBridges();
    for (const listener of withoutRuns(listeners, key, this.#scope.runs.idsUnder(key), this.#scope.registry)) {
      const input: GatewayInput = { kind: "listener", name: listener.id, shape: listener.definition.shape, type, data };
      start(runIdOf(key, listener), input, { about: subjectsOf(type, data) });
    }
  }

  /** Those that are in force and whose filters pass. */
  #listenersFor(event: string, payload: unknown): OwnedListener[] {
    return this.#scope.registry.listenersOf(event).filter(({ id, definition }) => {
      try {
        return definition.filter?.(payload as never) ?? true;
      } catch (error) {
        this.#scope.report("handler-failed", error, { listener: id, phase: "filter" });
        return false;
      }
    });
  }

  #handlerOf({ name, shape }: Named, payload: unknown): Handler | undefined {
    const listener = this.#scope.extensions.find((registry) => registry.findListener(name, shape));
    const run = (host: Run): unknown => listener?.definition.run(new Context(host) as never, payload as never);
    return listener && { extension: listener.extension, run };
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
    const key = this.#scope.extensions.find(({ listeners }) =>
      [...listeners.values()].find(({ definition }) => definition === listener),
    )?.key;
    if (key === undefined)
      throw new DefinitionError(
        `This listener for ${listener.event} is in no extension. Add it to one's \`listeners\`.`,
      );
    // Of all the runs that try at once, the one whose write is not refused has made the switch.
    const unchanged = new DefinitionError("unchanged");
    const change = (json: string | null): string => {
      if (chosen(readChoices(json).listening, key, listener.active ?? true) === on) throw unchanged;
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
