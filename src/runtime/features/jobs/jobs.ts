import { Context } from "../../../context/index.ts";
import { JOBS, type JobTime, type ScheduledJob, unlistedTask } from "../../../tasks/index.ts";
import { now } from "../../platform/clock.ts";
import { earliest, PAUSED_CHECK_MS } from "../../scope/alarm.ts";
import type { BotScopeCalls } from "../../scope/calls.ts";
import { type Feature, provide, type RunKind } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";
import { type JobBody, type JobRow, JobTable } from "./table.ts";

/** How long a job waits for its code to be deployed again. */
const ORPHAN_MS = 30 * 86_400_000;
/** How many due jobs one alarm makes runs of. Those that get no room wait in the scheduler, where no pile holds up another. */
const DUE = { pages: 25, perPage: 200 };
const KEYS = "~job";
/** How long after its job's time a key is remembered. */
const KEY_MS = 7 * 86_400_000;

/** This is a stored format. */
interface JobKey {
  job: ScheduledJob<unknown>;
  until: number;
}

type JobInput = JobBody & { kind: "job"; name: string };

/** Keeps a scope's jobs, and starts each when it is due and its extension is in force. */
export class Jobs implements Feature {
  readonly services = [
    provide(JOBS, (run) => ({
      schedule: (name, time, data, origin, { key, anonymous }) =>
        this.#schedule(run, name, time, { data, origin: anonymous ? { ...origin, userId: undefined } : origin }, key),
      list: (name, filter) =>
        run.readHere(`jobs ${name} ${JSON.stringify(filter)}`, () => this.#table.list(name, filter)),
      cancel: (name, id, userId) => run.writeHere(`cancel ${name} ${id}`, "", () => this.#cancel(name, id, userId)),
    })),
  ];
  readonly runs: { job: RunKind<JobInput> } = {
    job: {
      describe: ({ name, origin }) => ({ origin, label: { job: name, ...origin } }),
      handler: ({ name, data }) => {
        const { extension = "", definition } = this.#scope.extensions.find(({ tasks }) => tasks.get(name)) ?? {};
        if (definition?.kind !== "job") return undefined;
        return { extension, run: (host) => definition.run(new Context(host), data as never) };
      },
      isUnique: true,
      hasLocalId: true,
      isUnattended: true,
    },
  };
  readonly #scope: Scope;
  readonly #table: JobTable;
  #hasWarned = false;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#table = new JobTable(scope.db);
  }

  nextWake(): number | undefined {
    return this.#table.soonest([...this.#scope.registry.tasks.keys()], 1)[0]?.at;
  }

  /** A deploy wakes no scope, so one with a job that the code lacks looks again by itself, less and less often. */
  nextAlarm(): number | undefined {
    const at = this.#orphan?.at;
    const look = at === undefined || at > now() ? at : now() + Math.min(Math.max((now() - at) / 4, 60_000), 3_600_000);
    const any = { userId: undefined, limit: 1, offset: 0 };
    return earliest(
      look,
      this.#scope.extensions.renewalFor((name) => this.#table.list(name, any).length > 0),
    );
  }

  nextCheck(): number | undefined {
    const at = this.#table.soonest(undefined, 1)[0]?.at;
    return at === undefined || at > now() ? at : now() + PAUSED_CHECK_MS;
  }

  wake(time: number): void {
    const { inventory } = this.#scope;
    for (let pages = 0; pages < DUE.pages && this.#startPage(time) === DUE.perPage; pages++);
    const orphan = this.#orphan;
    if (!orphan || orphan.at > time) return;
    const dropped = this.#table.dropOthers(inventory.taskNames, time - ORPHAN_MS);
    const news =
      dropped > 0 ? `${dropped} such job(s) were 30 days overdue, and are dropped.` : "It waits 30 days for that.";
    const warning = `A job is due that the deployed code lacks. It runs when the code is back. ${news}`;
    if (dropped > 0 || !this.#hasWarned)
      this.#scope.report("job-waiting", warning, { job: orphan.name, level: "warn" });
    this.#hasWarned = true;
  }

  /** Makes a run of each of the soonest jobs that are due, and gives their number. */
  #startPage(time: number): number {
    const due = this.#table.soonest([...this.#scope.registry.tasks.keys()], DUE.perPage, time);
    for (const { id, name, at, body } of due) {
      this.#table.remove(name, id);
      // With its time, since an import or an erasure can have ids given out again.
      this.#scope.enqueue<JobInput>(`job ${id} ${at}`, { kind: "job", name, ...JSON.parse(body) });
    }
    return due.length;
  }

  /** The soonest job, if the deployed code lacks it, as after a rollback. */
  get #orphan(): JobRow | undefined {
    return this.#table.soonest(undefined, 1).find(({ name }) => !this.#scope.inventory.taskNames.includes(name));
  }

  #cancel(name: string, id: number, userId: string | undefined): boolean {
    const { values } = this.#scope;
    const body = this.#table.remove(name, id, userId);
    if (!body) return false;
    // The key may have expired, and have gone to a later job.
    const forget = (json: string | null): string | null => (json && JSON.parse(json).job.id === id ? null : json);
    if (body.key === undefined) values.deleteWhere(KEYS, "$.job.id", id);
    else if (body.key !== null) values.write(KEYS, `${name} ${body.key}`, forget);
    return true;
  }

  async #schedule(
    run: Run,
    name: string,
    time: JobTime,
    body: JobBody,
    key: string | undefined,
  ): Promise<ScheduledJob<unknown>> {
    const { extensions, values, name: scope } = this.#scope;
    const add = (): { job: ScheduledJob<unknown>; isSoonest: boolean } => {
      if (!extensions.findOwn(({ tasks }) => tasks.get(name))) throw unlistedTask(name);
      const known: JobKey | null = key === undefined ? null : JSON.parse(values.read(KEYS, `${name} ${key}`) ?? "null");
      if (known && known.until > now()) return { job: known.job, isSoonest: false };
      const job = this.#table.add(name, "at" in time ? time.at : now() + time.after, { ...body, key: key ?? null });
      const until = Math.max(now(), job.at) + KEY_MS;
      if (key !== undefined)
        values.write(KEYS, `${name} ${key}`, () => JSON.stringify({ job, until } satisfies JobKey));
      return { job, isSoonest: this.#table.soonest(undefined, 1)[0]?.id === job.id };
    };
    const standIn = { job: { id: 1, at: 0, data: body.data, userId: undefined }, isSoonest: false };
    const { job, isSoonest } = await run.writeHere(
      `schedule ${name}`,
      JSON.stringify([time, body.data, key]),
      add,
      standIn,
    );
    if (isSoonest && scope !== "bot") {
      await run.execution.remote({ what: "watch", kind: "effect" }, () =>
        run.call("bot", (there: BotScopeCalls) => there.watchTasks(scope, job.at)),
      );
    }
    return job;
  }
}
