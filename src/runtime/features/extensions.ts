import type { BotHost, ExtensionStatus, RecordingsRequest } from "../../context/index.ts";
import { DefinitionError, LimitError } from "../../errors/index.ts";
import {
  CHOICES_SLOT,
  chosen,
  type LifecycleRequest,
  type Listener,
  readChoices,
  withChoice,
} from "../../extensions/index.ts";
import type { Origin, ScopeName } from "../../protocol/index.ts";
import type { Loop, LoopCommand, LoopStatus, ScheduledJob } from "../../tasks/index.ts";
import { fingerprint } from "../../values/index.ts";
import { reviveError } from "../engine/errors.ts";
import { now } from "../platform/clock.ts";
import { RunHost } from "../scope/run.ts";
import type { JobFilter } from "./jobs/table.ts";

/** Events that emit each other without end are stopped at this depth. */
const MAX_EVENT_DEPTH = 10;

const JOB_KEYS = "~job";
/** How long after its job's time a key is remembered. */
const JOB_KEY_MS = 7 * 86_400_000;

/** This is a stored format. */
interface JobKey {
  job: ScheduledJob<unknown>;
  until: number;
}

/** A run's host, with the steps that concern extensions, tasks and recorders. */
export class BotRunHost extends RunHost implements BotHost {
  listExtensions(): Promise<ExtensionStatus[]> {
    const { inventory, inForce } = this.scope;
    return this.execution.local({ what: "extensions", kind: "read" }, () => {
      const [loaded, enabled] = [inventory.loaded(inForce.choices), inForce.registry.extensions];
      const value = inventory.entries.map((entry) => {
        const { name, description, manifest } = entry.extension;
        return {
          name,
          description,
          manifest,
          parent: entry.parents.at(-1)?.name,
          loaded: loaded.includes(entry),
          enabled: enabled.includes(entry.extension),
        };
      });
      return { value, wrote: false };
    });
  }

  exposed(name: string): { value: unknown } | undefined {
    const { extension } = this.scope.inventory.find(name);
    // Hooks run before a load is in force, and after an unload is.
    if (this.run.kind === "lifecycle") return { value: extension.exposes };
    const isInForce = this.execution.instant(`in force ${name}`, () =>
      this.scope.registry.extensions.includes(extension),
    );
    return isInForce ? { value: extension.exposes } : undefined;
  }

  async manage(request: LifecycleRequest): Promise<void> {
    if (this.run.kind === "lifecycle")
      throw new DefinitionError("A hook cannot load or unload extensions. Use `requires` or `children`.");
    const caller = { scope: this.scope.name, run: this.run.id };
    const what = `manage ${JSON.stringify(request)}`;
    const key = await this.execution.remote({ what, kind: "write", saveAtOnce: true }, async (attempt) => attempt.key);
    const outcome = await this.untilSignalled(`outcome of ${what}`, () =>
      this.call("bot", (peer) => peer.performLifecycle(request, caller, key)),
    );
    if (outcome.error) throw reviveError(outcome.error);
  }

  async setEnabled(name: string, enabled: boolean): Promise<void> {
    await this.#write(`enable ${name} ${enabled}`, "", () => this.scope.inForce.setEnabled(name, enabled));
  }

  async spreadChoices(): Promise<void> {
    for (let after: string | undefined = ""; after !== undefined; ) {
      const from: string = after;
      after = await this.execution.remote({ what: "spread", kind: "effect" }, () =>
        this.call("bot", (peer) => peer.spreadChoices(from)),
      );
    }
  }

  async switchListener(listener: Listener, on: boolean): Promise<boolean> {
    const key = [...this.scope.inventory.singles.values()]
      .flatMap(({ listeners }) => [...listeners.values()])
      .find(({ definition }) => definition === listener)?.key;
    if (key === undefined)
      throw new DefinitionError(
        `This listener for ${listener.event} is in no extension. Add it to one's \`listeners\`.`,
      );
    // Of all the runs that try at once, the one whose write is not refused has made the switch.
    const unchanged = new DefinitionError("unchanged");
    const switched = await this.write(CHOICES_SLOT, `${key} ${on}`, (json) => {
      if (chosen(readChoices(json).listening, key, listener.active ?? true) === on) throw unchanged;
      return withChoice(json, "listening", key, on);
    }).then(
      () => true,
      (error: Error) => (error.message === unchanged.message ? false : Promise.reject(error)),
    );
    if (switched) await this.spreadChoices();
    return switched;
  }

  async emit(event: string, payload: unknown): Promise<void> {
    const depth = this.run.depth + 1;
    if (depth > MAX_EVENT_DEPTH)
      return this.refuse(
        new LimitError(
          `Events have emitted each other ${MAX_EVENT_DEPTH} deep, the limit, up to ${event}. Break the circle.`,
          MAX_EVENT_DEPTH,
        ),
      );
    await this.#write(`emit ${event}`, JSON.stringify([payload]), (key) => {
      const source = fingerprint(this.run.id) + fingerprint(key);
      for (const {
        id,
        definition: { shape },
      } of this.scope.listenersFor(event, payload)) {
        this.scope.enqueue(`event ${source} ${id}`, {
          kind: "event",
          name: id,
          shape,
          payload,
          origin: this.origin,
          depth,
        });
      }
    });
  }

  loops(): Loop[] {
    return [...this.scope.registry.tasks.values()].flatMap(({ definition }) =>
      definition.kind === "loop" ? definition : [],
    );
  }

  async commandLoop(scope: ScopeName, name: string, command: LoopCommand): Promise<LoopStatus> {
    const spec = {
      what: `loop ${scope} ${name} ${command.op}`,
      digest: fingerprint(JSON.stringify(command)),
      kind: command.op === "status" ? "read" : "write",
      standIn: () => ({}),
    } as const;
    const status = await this.execution.remote(spec, ({ key }) =>
      this.call(scope, (peer) =>
        peer.commandLoop(name, command, fingerprint(`${this.scope.name} ${this.run.id} ${key}`)),
      ),
    );
    return status ?? Promise.reject(unlisted(name));
  }

  async scheduleJob(
    name: string,
    time: { at: number } | { after: number },
    data: unknown,
    origin: Origin,
    key: string | undefined,
  ): Promise<ScheduledJob<unknown>> {
    const { job, isSoonest } = await this.#write(`schedule ${name}`, JSON.stringify([time, data, key]), () => {
      if (!this.scope.inventory.task(name)) throw unlisted(name);
      const { jobs, values } = this.scope;
      const earlier = key === undefined ? null : values.read(JOB_KEYS, `${name} ${key}`);
      const known: JobKey | undefined = earlier ? JSON.parse(earlier) : undefined;
      if (known && known.until > now()) return { job: known.job, isSoonest: false };
      const job = jobs.add(name, "at" in time ? time.at : now() + time.after, { data, origin });
      if (key !== undefined) {
        const until = Math.max(now(), job.at) + JOB_KEY_MS;
        values.write(JOB_KEYS, `${name} ${key}`, () => JSON.stringify({ job, until } satisfies JobKey));
      }
      return { job, isSoonest: jobs.soonest(undefined, 1)[0]?.id === job.id };
    });
    if (isSoonest && this.scope.name !== "bot") {
      await this.execution.remote({ what: "watch", kind: "effect" }, () =>
        this.call("bot", (peer) => peer.watchTasks(this.scope.name, job.at)),
      );
    }
    return job;
  }

  listJobs(name: string, filter: JobFilter): Promise<ScheduledJob<unknown>[]> {
    return this.execution.local({ what: `jobs ${name} ${JSON.stringify(filter)}`, kind: "read" }, () => ({
      value: this.scope.jobs.list(name, filter),
      wrote: false,
    }));
  }

  cancelJob(name: string, id: number, userId: string | undefined): Promise<boolean> {
    return this.#write(`cancel ${name} ${id}`, "", () => {
      const isCancelled = this.scope.jobs.remove(name, id, userId);
      if (isCancelled) this.scope.values.deleteWhere(JOB_KEYS, "$.job.id", id);
      return isCancelled;
    });
  }

  hasRecorder(name: string): boolean {
    return this.scope.inventory.recorders.has(name);
  }

  askRecordings(
    guildId: string,
    request: RecordingsRequest,
    as: "read" | "effect" | "wait" | "peek",
  ): Promise<unknown> {
    const scope = `guild:${guildId}` as const;
    const caller = { scope: this.scope.name, run: this.run.id, step: "" };
    const ask = async (step = ""): Promise<unknown> => {
      // An id can come from anyone, and asking for a guild that it makes up would create that guild's scope.
      const isForeign = request.method === "get" && as === "read" && scope !== this.scope.name;
      if (isForeign && !(await this.call("bot", (peer) => peer.hasPublished(scope)))) return undefined;
      return this.call(scope, (peer) => peer.askRecordings(request, { ...caller, step }));
    };
    if (as === "peek")
      return this.run.kind === "route" ? ask() : ask().catch((error) => this.execution.interrupt(error));
    const what = `recordings ${guildId} ${request.method}`;
    if (as === "wait") return this.untilSignalled(what, ask);
    const spec = {
      what,
      digest: fingerprint(JSON.stringify(request.args)),
      kind: as === "read" ? as : "write",
    } as const;
    return this.execution.remote(spec, ({ key }) => ask(fingerprint(key)));
  }

  /** A write to this scope that can change what is due in it. */
  #write<T>(what: string, detail: string, write: (key: string) => T): Promise<T> {
    return this.execution.local(
      { what, digest: fingerprint(detail), kind: "write", standIn: () => ({ job: { id: 1, at: 0 } }) },
      ({ key }) => {
        const value = write(key);
        this.scope.changed();
        return { value, wrote: true };
      },
    );
  }
}

function unlisted(name: string): DefinitionError {
  return new DefinitionError(`The task "${name}" is in no extension. Add it to one's \`tasks\`.`);
}
