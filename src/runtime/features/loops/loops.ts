import { Context } from "../../../context/index.ts";
import type { ScopeName } from "../../../protocol/index.ts";
import { LOOPS, type LoopCommand, type LoopStatus, runIteration, unlistedTask } from "../../../tasks/index.ts";
import { fingerprint } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import type { Lease } from "../../scope/active-extensions.ts";
import { earliest, PAUSED_CHECK_MS } from "../../scope/alarm.ts";
import type { Arrival } from "../../scope/delivery.ts";
import { type CallsOf, type Feature, provide, type RunKind } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";
import { type LoopInput, Schedules } from "./schedules.ts";

/** Runs a scope's loops, and takes the commands that start and stop them. */
export class Loops implements Feature {
  static readonly calls = ["commandLoop"] as const;
  readonly services = [provide(LOOPS, (run) => (scope, name, order) => command(run, scope, name, order))];
  readonly runs: { loop: RunKind<LoopInput> } = {
    loop: {
      describe: ({ name, guildId }) => ({ origin: { guildId }, label: { loop: name, guildId } }),
      handler: ({ name, work }) => {
        const { extension = "", definition } = this.#scope.extensions.find(({ tasks }) => tasks.get(name)) ?? {};
        if (definition?.kind !== "loop") return undefined;
        const run = async (host: Run): Promise<unknown> => {
          const ctx = new Context(host);
          if ("cancelled" in work) return definition.after?.(ctx, work);
          return this.#schedules.record(
            host.details.id,
            await runIteration(definition, ctx, work.iteration, work.prepared),
          );
        };
        return { extension, run };
      },
      isUnique: true,
      hasLocalId: true,
      endsWithHandler: true,
    },
  };
  readonly #scope: Scope;
  readonly #schedules: Schedules;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#schedules = new Schedules(scope);
    if (this.#schedules.hasCutOff) scope.keepAlive(Promise.resolve().then(() => scope.wake(now())));
  }

  runEnded(id: string): void {
    this.#schedules.runEnded(id);
  }

  nextAlarm(): number | undefined {
    const schedules = this.#schedules;
    return earliest(
      schedules.nextAlarm(),
      this.#scope.extensions.renewalFor((name) => schedules.started().includes(name)),
    );
  }

  nextTick(until: number, merges: boolean): number | undefined {
    return this.#schedules.nextTick(until, merges);
  }

  nextCheck(): number | undefined {
    return this.#schedules.started().length > 0 ? (this.#schedules.next() ?? now() + PAUSED_CHECK_MS) : undefined;
  }

  wake(time: number): void {
    this.#schedules.advance(time);
  }

  /**
   * Starts the loops that are due once a loop's run or an extension's hooks have left memory, since a loop may have
   * been waiting for that.
   */
  changed(left: ReadonlySet<string>): void {
    if (left.has("loop") || left.has("lifecycle")) this.#schedules.advance(now());
  }

  take({ event: { type, data } }: Arrival): void {
    if (type !== "GUILD_DELETE" || (data as { unavailable?: boolean }).unavailable || !this.#scope.guildId) return;
    for (const name of this.#schedules.started()) this.#schedules.command(name, { op: "cancel" }, `left ${now()}`);
    this.#scope.changed();
  }

  /**
   * Applies a command to one of this scope's loops, and returns the loop's status. If the caller is the bot scope, it
   * sends a `lease` along and sets up the cron trigger's check itself, so that it need not be called back.
   */
  async commandLoop(name: string, order: LoopCommand, receipt: string, lease?: Lease): Promise<LoopStatus | undefined> {
    const scope = this.#scope;
    if (lease) scope.extensions.adopt(lease.choices, lease.until);
    await scope.extensions.renew();
    const status = this.#schedules.command(name, order, receipt);
    scope.changed();
    if (!lease && scope.name !== "bot") await watch(scope, scope.name, order, status);
    return status;
  }
}

/** Has the cron trigger check on a guild's loop that a command has left running. */
async function watch(
  here: Scope,
  guild: ScopeName,
  { op }: LoopCommand,
  status: LoopStatus | undefined,
): Promise<void> {
  if (status?.running && op !== "status") await here.botScope.watchTasks(guild, status.nextRunAt ?? now());
}

async function command(run: Run, scope: ScopeName, name: string, order: LoopCommand): Promise<LoopStatus> {
  const spec = {
    what: `loop ${scope} ${name} ${order.op}`,
    digest: fingerprint(JSON.stringify(order)),
    kind: order.op === "status" ? "read" : "write",
    standIn: () => ({}),
  } as const;
  const status = await run.execution.remote(spec, ({ key }) => {
    const receipt = fingerprint(`${run.address.scope} ${run.address.run} ${key}`);
    return run.call(scope, async (there: CallsOf<typeof Loops>) => {
      const lease = run.scope.name === "bot" && scope !== "bot" ? await run.scope.botScope.subscribe(scope) : undefined;
      const answer = await there.commandLoop(name, order, receipt, lease);
      if (lease) await watch(run.scope, scope, order, answer);
      return answer;
    });
  });
  return status ?? Promise.reject(unlistedTask(name));
}
