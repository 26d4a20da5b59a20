import type { APIInteraction, GatewayPresenceUpdateData } from "discord-api-types/v10";
import type {
  Admission,
  Audience,
  Change,
  EntriesQuery,
  Env,
  Fate,
  Host,
  OnceOptions,
  PlaceClaim,
  Say,
  Slot,
  Speaker,
  SqlValue,
  StepHost,
  Trace,
} from "../../context/index.ts";
import { LimitError, OutOfSubrequests } from "../../errors/index.ts";
import { ComponentContext, type ControlInteraction, type Exchange, type Try } from "../../interactions/index.ts";
import type { Origin, ScopeName, WaitInterest } from "../../protocol/index.ts";
import { inEnglish } from "../../text/index.ts";
import { checkPlain, delay, fingerprint, STAND_IN } from "../../values/index.ts";
import type { Execution } from "../engine/execution.ts";
import { type Attempt, Interruption, type StepSpec } from "../engine/terms.ts";
import { parkForLock, withLock } from "../features/locks/locks.ts";
import { describeStatement, fromStoredRow } from "../features/sql.ts";
import { RunWaits } from "../features/waits/run-waits.ts";
import type { RunInput } from "../inputs.ts";
import { now } from "../platform/clock.ts";
import type { ScopeCalls } from "./calls.ts";
import type { ScopeServices } from "./feature.ts";
import { digestOf, RunLink } from "./run-link.ts";
import { speakerIn } from "./speaker.ts";

/** The store in which a scope notes, by message id, the scope that waits for clicks on it. */
export const REDIRECTS = "~redirect";

/** Work in `ctx.once` that needs more subrequests than one invocation has fails after so many tries. */
const MAX_FRUITLESS_TRIES = 5;
/** The pauses before calling another scope again, which rides out its restart. */
const RETRY_MS = [100, 1000];

export interface RunIdentity {
  id: string;
  kind: RunInput["kind"] | "route";
  extension: string;
  origin: Origin;
  locale: string | undefined;
  /** The message that started it, if one did. */
  since: string | undefined;
  label: object;
  /** How many events of the bot's own have led to it. */
  depth: number;
}

/** Carries out what one run's context is asked to do, each thing as a step. */
export abstract class RunHost implements StepHost {
  readonly env: Env;
  readonly origin: Origin;
  readonly link: RunLink;
  readonly speaker: Speaker | undefined;
  readonly trace: Trace | undefined;
  protected readonly scope: ScopeServices;
  protected readonly execution: Execution;
  protected readonly run: RunIdentity;
  readonly #waits: RunWaits;

  constructor(scope: ScopeServices, execution: Execution, run: RunIdentity) {
    this.env = scope.env as Env;
    this.origin = run.origin;
    this.trace = execution.trace;
    this.speaker = speakerIn(scope, { ...run.origin, locale: run.locale }, this as StepHost as Host);
    this.link = new RunLink(scope, execution, run.id, ["job", "event"].includes(run.kind), this.speaker?.translation);
    this.#waits = new RunWaits(scope, execution, this.link, run);
    this.scope = scope;
    this.execution = execution;
    this.run = run;
  }

  async say(audience: Audience): Promise<Say> {
    return this.speaker?.say(audience) ?? inEnglish;
  }

  read({ scope, store, id }: Slot): Promise<string | null> {
    const spec = { what: `read ${scope} ${store} ${id}`, kind: "read" } as const;
    // One that a deploy has put before a recorded update sees the value as it was then.
    const then = this.execution.replay.seenAhead(`write ${scope} ${store} ${id}`);
    if (scope !== this.scope.name && then === undefined)
      return this.execution.remote(spec, () => this.call(scope, (peer) => peer.readValue(store, id)));
    return this.execution.local(spec, () => ({
      value: then === undefined ? this.scope.values.read(store, id) : then,
      wrote: false,
    }));
  }

  write({ scope, store, id }: Slot, intent: string, change: Change): Promise<string | null> {
    // One that sets a value has no use for the old one, which then need not be recorded.
    const isUpdate = change.length > 0;
    const apply = (attempt: Attempt): Change => (isUpdate ? attempt.change : change);
    const spec: StepSpec = {
      what: `write ${scope} ${store} ${id}`,
      digest: fingerprint(intent),
      kind: store.startsWith("~") ? "effect" : "write",
      change: isUpdate ? change : undefined,
      standIn: async (attempt) => apply(attempt)(await this.call(scope, (peer) => peer.readValue(store, id))),
    };
    if (scope === this.scope.name) {
      return this.execution.local(spec, (attempt) => ({
        value: this.scope.values.write(store, id, apply(attempt)),
        wrote: true,
      }));
    }
    return this.execution.remote(spec, async (attempt) => {
      const receipt = `${this.scope.name} ${this.run.id} ${fingerprint(attempt.key)}`;
      // The change runs here, so that what it throws is the handler's own error and not a copy from afar.
      let thrown: unknown;
      let hasRun = false;
      const changeHere = async (json: string | null): Promise<{ json: string | null } | undefined> => {
        hasRun = true;
        try {
          return { json: apply(attempt)(json) };
        } catch (error) {
          thrown = error;
          return undefined;
        }
      };
      const result = await this.call(scope, (peer) => peer.writeValue(receipt, store, id, changeHere));
      if (!result) throw thrown;
      if (!hasRun && result.seen !== undefined) await changeHere(result.seen);
      return result.json;
    });
  }

  entries(scope: ScopeName, store: string, query: EntriesQuery): Promise<[string, string][]> {
    const spec = { what: `entries ${scope} ${store} ${JSON.stringify(query)}`, kind: "read" } as const;
    if (scope === this.scope.name)
      return this.execution.local(spec, () => ({ value: this.scope.values.entries(store, query), wrote: false }));
    return this.execution.remote(spec, () => this.call(scope, (peer) => peer.listValues(store, query)));
  }

  async sql(text: string, values: SqlValue[]): Promise<Record<string, SqlValue>[]> {
    const { verb, table } = describeStatement(text);
    const spec: StepSpec = {
      what: `sql ${fingerprint(text.replace(/\s+/g, " "))}`,
      digest: fingerprint(JSON.stringify(values)),
      kind: verb === "select" ? "read" : "write",
      place: table && `sql ${verb} ${table}`,
      standIn: () => null,
    };
    this.scope.sql.migrate();
    const rows = await this.execution.local(spec, () => this.scope.sql.execute(this.run.extension, text, values));
    return rows ? rows.map(fromStoredRow) : [STAND_IN];
  }

  async once<T>(
    name: string,
    work: () => T | Promise<T>,
    { digest, isHarmless, standIn = STAND_IN }: OnceOptions = {},
  ): Promise<T> {
    // Text that was made inside is not made again on replay, and must still be kept from the translator then.
    const kept = this.speaker?.translation?.kept;
    const result = await this.execution.remote(
      {
        what: `once ${name}`,
        digest,
        kind: isHarmless ? "effect" : "write",
        encloses: true,
        saveAtOnce: true,
        standIn: isHarmless ? async () => ({ value: await work() }) : () => null,
      },
      async ({ stalls }) => {
        const before = kept?.size;
        let value: T;
        try {
          value = await work();
        } catch (error) {
          const refusal = OutOfSubrequests.from(error);
          if (!refusal) throw error;
          throw stalls < MAX_FRUITLESS_TRIES
            ? refusal
            : new Error(
                `ctx.once("${name}") makes more requests than Cloudflare allows one invocation. Split it into several.`,
                { cause: error },
              );
        }
        if (value !== undefined) checkPlain(value, `The result of ctx.once("${name}")`);
        return { value, kept: kept && [...kept].slice(before) };
      },
    );
    if (!result) return standIn as T;
    for (const text of result.kept ?? []) kept?.add(text);
    return result.value;
  }

  decide<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.execution.remote({ what: `decide ${name}`, kind: "hint", encloses: true }, work);
  }

  prepare<T>(name: string, work: () => Promise<T>, binding: boolean): Promise<T | undefined> {
    const spec = { what: `prepare ${name}`, kind: binding ? "read" : "hint", encloses: true, aside: true } as const;
    return this.execution.remote(spec, async () => (this.execution.replay.isBehind ? undefined : work()));
  }

  admission(): Admission | undefined {
    return this.execution.memory.recall("admitted");
  }

  admit(admission?: Admission): void {
    const { memory, isFresh } = this.execution;
    // What was settled without a step would be settled the same way again.
    if (admission) memory.note("admitted", admission, !isFresh);
    else memory.skipTo("admitted");
  }

  lock<T>(key: string, work: () => T | Promise<T>): Promise<T> {
    const { execution, scope, run } = this;
    return withLock({ locks: scope.locks, execution, run: run.id, wait: this.untilLockHeld.bind(this) }, key, work);
  }

  protected untilLockHeld(key: string, isHeld: () => boolean): Promise<void> {
    return parkForLock(this.execution, key, isHeld);
  }

  async acquire(claim: PlaceClaim): Promise<boolean> {
    const holder = { scope: this.scope.name, run: this.run.id };
    const standing = await this.untilSignalled(`acquire ${claim.key}`, async () => {
      const answer = await this.call(claim.scope, (peer) => peer.joinPlace(claim, holder));
      return answer === "queued" ? undefined : answer;
    });
    return standing === "held";
  }

  /** Asks until there is an answer, parked in between. A run that was set aside sends no signal, so it also asks unprompted. */
  protected async untilSignalled<T>(what: string, ask: () => Promise<T | undefined>): Promise<T> {
    const { waits } = this.scope;
    const { id } = this.run;
    for (let round = 0; ; round++) {
      const result = await this.execution.remote(
        { what, kind: "effect", saveAtOnce: true, standIn: () => "held" },
        () => {
          waits.clearSignal(id);
          return ask();
        },
      );
      if (result !== undefined) return result;
      const deadline = now() + Math.min(30_000 * 2 ** round, 86_400_000);
      const answer = (): { value: true; at: number } | undefined => waits.signalled(id) && { value: true, at: now() };
      await this.execution.wait({ what: `signal for ${what}` }, { deadline }, { answer });
    }
  }

  release(claim: PlaceClaim): Promise<void> {
    return this.execution.remote({ what: `release ${claim.key}`, kind: "effect" }, () =>
      this.call(claim.scope, (peer) => peer.leavePlace(claim, { scope: this.scope.name, run: this.run.id })),
    );
  }

  sleep(ms: number): Promise<void> {
    return this.#waits.sleep(ms);
  }

  waitFor(
    where: Omit<WaitInterest, "id" | "after">,
    ms: number,
    filter: (data: object) => boolean,
  ): Promise<object | undefined> {
    return this.#waits.waitFor(where, ms, filter);
  }

  exchange(interaction: APIInteraction): Exchange {
    return this.scope.exchanges.get(interaction);
  }

  act<T>(what: string, payload: object | undefined, perform: (attempt: Try) => Promise<T>): Promise<T> {
    const kind = /^(?:defer|choices) /.test(what) ? "effect" : "write";
    const message = (kind === "write" && payload !== undefined) || undefined;
    return this.link.call(
      { what, digest: digestOf(payload), kind, message, standIn: () => this.link.someMessage },
      perform,
    );
  }

  offer(interaction: ControlInteraction, patient: boolean): Promise<Fate> {
    return this.execution.remote({ what: "offer", kind: "hint" }, () => this.scope.clicks.offer(interaction, patient));
  }

  async redirect(scope: ScopeName, id: string, ms: number): Promise<void> {
    const to = this.scope.name;
    if (scope !== to)
      await this.write({ scope, store: REDIRECTS, id }, "redirect", () => JSON.stringify({ to, until: now() + ms }));
  }

  contextOf(interaction: ControlInteraction): ComponentContext {
    return new ComponentContext(this as StepHost as Host, interaction);
  }

  lastMessage(): { id: string; channelId: string } | undefined {
    const { channelId, messageId: id } = this.origin;
    return this.link.shown ?? (channelId && id ? { id, channelId } : undefined);
  }

  now(): number {
    return this.execution.world.now("now");
  }

  random(): number {
    return this.execution.world.random("ctx");
  }

  guildPrefixes(): Promise<string[] | null> {
    return this.execution.local({ what: "prefixes", kind: "hint" }, () => ({
      value: this.scope.interest.prefixes?.list ?? null,
      wrote: false,
    }));
  }

  async setGuildPrefixes(list: string[] | null): Promise<void> {
    await this.execution.local(
      { what: "set prefixes", digest: fingerprint(JSON.stringify(list)), kind: "write" },
      () => {
        this.scope.interest.setPrefixes({ list, after: this.#waits.listeningSince(this.origin.channelId ?? "") });
        this.scope.changed();
        return { value: undefined, wrote: true };
      },
    );
  }

  setPresence(presence: GatewayPresenceUpdateData): Promise<void> {
    const spec = { what: "presence", digest: fingerprint(JSON.stringify(presence)), kind: "write" } as const;
    return this.execution.remote(spec, () => this.call("bot", (peer) => peer.setPresence(presence)));
  }

  report(error: unknown, fields?: object): void {
    const { memory, replay } = this.execution;
    // An earlier pass has logged it.
    if (replay.isRehearsal || (!this.execution.isNested && !memory.isFirst("reported"))) return;
    this.trace?.note({ is: "error", error });
    this.scope.report("handler-failed", error, { extension: this.run.extension, ...this.run.label, ...fields });
  }

  recover(): void {
    this.execution.limits.allowRecovery();
  }

  refuse(error: unknown): Promise<never> {
    return error instanceof LimitError ? this.execution.refuse(error) : Promise.reject(error);
  }

  async resume(error: unknown, pauses: readonly number[], blamesLast: boolean): Promise<boolean> {
    const { memory, replay, writes } = this.execution;
    if (writes === 0) return false;
    const tries = memory.recall<number>("resumed") ?? 0;
    const pause = pauses[tries];
    if (pause === undefined) return true;
    memory.note("resumed", tries + 1);
    const { last } = replay;
    const isFetch = last?.kind === "read" || last?.what.startsWith("once ");
    const again = new Interruption("A step has failed, and will be tried again.", {
      cause: error,
      retryAt: now() + pause,
    });
    return this.execution.interrupt(again, memory.originOf(error) ?? (blamesLast && isFetch ? last : undefined));
  }

  /** If the scope stays out of reach, nobody knows whether the call was applied, and the run must come back later. */
  protected async call<T>(scope: ScopeName, call: (peer: Omit<ScopeCalls, "fetch">) => Promise<T>): Promise<T> {
    for (let tries = 0; ; tries++) {
      try {
        return await call(this.scope.peer(scope));
      } catch (cause) {
        const pause = (cause as { overloaded?: boolean }).overloaded ? undefined : RETRY_MS[tries];
        if (pause === undefined) throw new Interruption(`The scope ${scope} could not be reached.`, { cause });
        await delay(pause);
      }
    }
  }
}
