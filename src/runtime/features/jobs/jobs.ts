import type { ScopeName } from "../../../protocol/index.ts";
import { JOBS, type JobFilter, type JobTime, type ScheduledJob, unlistedTask } from "../../../tasks/index.ts";
import { fingerprint } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import { earliest, PAUSED_CHECK_MS } from "../../scope/alarm.ts";
import type { BotScopeCalls } from "../../scope/calls.ts";
import { type CallsOf, type Feature, provide, type RunKind } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";
import { callJob } from "./calls.ts";
import { answerTo, type JobReceipt, jobHandler, keepAnswer, originIn, receiptOf } from "./job-run.ts";
import { type JobBody, type JobRow, JobTable } from "./table.ts";

/** How long past its due time a job is kept if the deployed code lacks its handler. Then it is dropped. */
const ORPHAN_MS = 30 * 86_400_000;
/**
 * Bounds the number of due jobs that one alarm turns into runs. The rest are left to the next alarm. Runs that get no
 * room wait in the scheduler, where one job's backlog does not hold up another job.
 */
const DUE = { pages: 25, perPage: 200 };
const KEYS = "~job";
/** For how long after a job's due time its key still keeps another job with that key from being scheduled. */
const KEY_MS = 7 * 86_400_000;

/** The value under a job's key in the store `KEYS`. This is a stored format. */
interface JobKey {
  job: ScheduledJob<unknown>;
  until: number;
}

type JobInput = JobBody & { kind: "job"; name: string };
type JobsStub = CallsOf<typeof Jobs>;

interface JobRequest extends JobBody {
  name: string;
  time: JobTime;
  key: string | undefined;
}

interface Added {
  job: ScheduledJob<unknown>;
  isSoonest: boolean;
}

/**
 * Returns the id of a job's run. It includes the job's time, since an import or an erasure can cause job ids to be used
 * again.
 */
const runIdOf = ({ id, at }: { id: number; at: number }): string => `job ${id} ${at}`;

const OWN_KEY =
  "This job has scheduled itself with its own key, so no job was added. Give the next job another key, such as one with its time.";

/** Keeps a scope's jobs, and starts each when it is due and its extension is in force. */
export class Jobs implements Feature {
  static readonly calls = ["scheduleJob", "listJobs", "cancelJob"] as const;
  static readonly whenBlank = { listJobs: [], cancelJob: false };
  readonly services = [
    provide(JOBS, (run) => {
      const here = this.#scope.name;
      return {
        schedule: (name, time, data, from, { key, anonymous, scope = here }) => {
          const origin = { ...originIn(scope, run, from), ...(anonymous && { userId: undefined }) };
          return this.#schedule(run, scope, { name, time, data, origin, key });
        },
        call: (name, data, origin, scope = here) => callJob(run, name, data, origin, scope),
        list: (name, filter, scope = here) => {
          const what = `jobs ${name} ${JSON.stringify(filter)}`;
          if (scope === here) return run.readHere(what, () => this.#table.list(name, filter));
          return run.execution.remote({ what: `${what} in ${scope}`, kind: "read", standIn: () => [] }, () =>
            run.call(scope, (there: JobsStub) => there.listJobs(name, filter)),
          );
        },
        cancel: (name, id, userId, scope = here) => {
          const what = `cancel ${name} ${id}`;
          if (scope === here) return run.writeHere(what, "", () => this.#cancel(name, id, userId));
          return run.execution.remote({ what: `${what} in ${scope}`, kind: "write" }, (attempt) =>
            run.call(scope, (there: JobsStub) => there.cancelJob(receiptOf(run, attempt), name, id, userId)),
          );
        },
      };
    }),
  ];
  readonly runs: { job: RunKind<JobInput> } = {
    job: {
      describe: ({ name, origin }) => ({ origin, label: { job: name, ...origin } }),
      handler: ({ name, data }) => jobHandler(this.#scope, name, data),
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

  scheduleJob(receipt: JobReceipt, request: JobRequest): Promise<Added> {
    return this.#once(receipt, () => this.#add(request));
  }

  async listJobs(name: string, filter: JobFilter): Promise<ScheduledJob<unknown>[]> {
    return this.#table.list(name, filter);
  }

  cancelJob(receipt: JobReceipt, name: string, id: number, userId: string | undefined): Promise<boolean> {
    return this.#once(receipt, () => this.#cancel(name, id, userId));
  }

  nextWake(): number | undefined {
    return this.#table.soonest([...this.#scope.registry.tasks.keys()], 1)[0]?.at;
  }

  /**
   * Returns when to look again for the code of a due job that the deployed code lacks, or to renew the lease for a job
   * whose extension is off. A deploy wakes no scope, so the scope looks by itself, less and less often.
   */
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
    const at = this.#table.next()?.at;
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

  /** Turns one page of the due jobs into runs, soonest first, and returns their number. */
  #startPage(time: number): number {
    const due = this.#table.soonest([...this.#scope.registry.tasks.keys()], DUE.perPage, time);
    for (const { id, name, at, body } of due) {
      this.#table.remove(name, id);
      this.#scope.enqueue<JobInput>(runIdOf({ id, at }), { kind: "job", name, ...JSON.parse(body) });
    }
    return due.length;
  }

  /**
   * The next job, if the deployed code lacks its handler, as after a rollback. The jobs of extensions that are not in
   * force are passed over, because they can stay overdue for ever.
   */
  get #orphan(): JobRow | undefined {
    const { inventory, registry } = this.#scope;
    const next = this.#table.next(inventory.taskNames.filter((name) => !registry.tasks.has(name)));
    return next && !registry.tasks.has(next.name) ? next : undefined;
  }

  #cancel(name: string, id: number, userId: string | undefined): boolean {
    const { values } = this.#scope;
    const body = this.#table.remove(name, id, userId);
    if (!body) return false;
    // The key may have expired and been given to a later job, in which case it must stay.
    const forget = (json: string | null): string | null => (json && JSON.parse(json).job.id === id ? null : json);
    if (body.key === undefined) values.deleteWhere(KEYS, "$.job.id", id);
    else if (body.key !== null) values.write(KEYS, `${name} ${body.key}`, forget);
    return true;
  }

  /** Makes a write for another scope. If an earlier try has made it, returns that try's answer instead. */
  #once<T>(receipt: JobReceipt, write: () => T): Promise<T> {
    const scope = this.#scope;
    return scope.gate.pass(() => {
      scope.changed();
      return answerTo<T>(scope, receipt) ?? keepAnswer(scope, receipt, write());
    });
  }

  #add({ name, time, key, ...body }: JobRequest): Added {
    const { values } = this.#scope;
    const known: JobKey | null = key === undefined ? null : JSON.parse(values.read(KEYS, `${name} ${key}`) ?? "null");
    if (known && known.until > now()) return { job: known.job, isSoonest: false };
    const job = this.#table.add(name, "at" in time ? time.at : now() + time.after, { ...body, key: key ?? null });
    const until = Math.max(now(), job.at) + KEY_MS;
    if (key !== undefined) values.write(KEYS, `${name} ${key}`, () => JSON.stringify({ job, until } satisfies JobKey));
    return { job, isSoonest: this.#table.next()?.id === job.id };
  }

  async #schedule(run: Run, scope: ScopeName, request: JobRequest): Promise<ScheduledJob<unknown>> {
    const { name, time, data, key } = request;
    const listed = (): JobRequest => {
      if (this.#scope.extensions.findOwn(({ tasks }) => tasks.get(name))) return request;
      throw unlistedTask(name);
    };
    const shown = JSON.stringify([time, data, key]);
    const standIn: Added = { job: { id: 1, at: 0, data, userId: undefined }, isSoonest: false };
    const spec = { what: `schedule ${name} in ${scope}`, digest: fingerprint(shown), shown, standIn: () => standIn };
    const { job, isSoonest } = await (scope === this.#scope.name
      ? run.writeHere(`schedule ${name}`, shown, () => this.#add(listed()), standIn)
      : run.execution.remote({ ...spec, kind: "write" }, (attempt) => {
          const args = [receiptOf(run, attempt), listed()] as const;
          return run.call(scope, (there: JobsStub) => there.scheduleJob(...args));
        }));
    if (scope === this.#scope.name && runIdOf(job) === run.details.id) run.warn("job-not-added", OWN_KEY);
    if (isSoonest && scope !== "bot") {
      await run.execution.remote({ what: "watch", kind: "effect" }, () =>
        run.call("bot", (there: BotScopeCalls) => there.watchTasks(scope, job.at)),
      );
    }
    return job;
  }
}
