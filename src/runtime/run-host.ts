import type { APIInteraction, GatewayPresenceUpdateData } from "discord-api-types/v10";
import type {
  Audience,
  Change,
  EntriesQuery,
  Env,
  Fate,
  Host,
  PlaceClaim,
  Say,
  Slot,
  Speaker,
  SqlValue,
  StepHost,
  Trace,
} from "../context/index.ts";
import { LimitError } from "../errors/index.ts";
import { ComponentContext, type ControlInteraction, type Exchange, type Try } from "../interactions/index.ts";
import { isLater, type Origin, type ScopeName, type WaitInterest } from "../protocol/index.ts";
import { inEnglish } from "../text/index.ts";
import { checkPlain, delay, fingerprint, snowflakeAt } from "../values/index.ts";
import { now } from "./clock.ts";
import type { RunInput } from "./inputs.ts";
import type { ScopeCalls } from "./peers.ts";
import { seededRandom } from "./random.ts";
import { digestOf, RunLink } from "./run-link.ts";
import type { ScopeServices } from "./services.ts";
import { speakerIn } from "./speaker.ts";
import type { Execution } from "./steps/execution.ts";
import { Interruption, type Wait } from "./steps/terms.ts";
import { fromStoredRow } from "./storage/user-sql.ts";
import type { Answer } from "./storage/waits.ts";

/** The store in which a scope notes, by message id, the scope that waits for clicks on it. */
export const REDIRECTS = "~redirect";

const MAX_OPEN_WAITS = 500;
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
  /** The events that this run's waits have taken. */
  readonly #taken = new Set<string>();
  /** For each channel, the last message that a wait took. */
  readonly #heard = new Map<string, string>();
  /** A snowflake for the moment from which the run has been paying attention. */
  #awakeSince: string | undefined;
  #random: (() => number) | undefined;

  constructor(scope: ScopeServices, execution: Execution, run: RunIdentity) {
    this.env = scope.env as Env;
    this.origin = run.origin;
    this.trace = execution.trace;
    this.speaker = speakerIn(scope, { ...run.origin, locale: run.locale }, this as StepHost as Host);
    this.link = new RunLink(scope, execution, run.id, run.kind === "job", this.speaker?.translation);
    this.scope = scope;
    this.execution = execution;
    this.run = run;
  }

  async say(audience: Audience): Promise<Say> {
    return this.speaker?.say(audience) ?? inEnglish;
  }

  read({ scope, store, id }: Slot): Promise<string | null> {
    const spec = { what: `read ${scope} ${store} ${id}`, kind: "read" } as const;
    if (scope === this.scope.name)
      return this.execution.local(spec, () => ({ value: this.scope.values.read(store, id), wrote: false }));
    return this.execution.remote(spec, () => this.call(scope, (peer) => peer.readValue(store, id)));
  }

  write({ scope, store, id }: Slot, intent: string, change: Change): Promise<string | null> {
    const spec = { what: `write ${scope} ${store} ${id}`, digest: fingerprint(intent), kind: "effect" } as const;
    if (scope === this.scope.name)
      return this.execution.local(spec, () => ({ value: this.scope.values.write(store, id, change), wrote: true }));
    return this.execution.remote(spec, async ({ key }) => {
      const receipt = `${this.scope.name} ${this.run.id} ${fingerprint(key)}`;
      // The change runs here, so that what it throws is the handler's own error and not a copy from afar.
      let thrown: unknown;
      const changeHere = async (json: string | null): Promise<{ json: string | null } | undefined> => {
        try {
          return { json: change(json) };
        } catch (error) {
          thrown = error;
          return undefined;
        }
      };
      const result = await this.call(scope, (peer) => peer.writeValue(receipt, store, id, changeHere));
      if (!result) throw thrown;
      return result.json;
    });
  }

  entries(scope: ScopeName, store: string, query: EntriesQuery): Promise<[string, string][]> {
    const spec = { what: `entries ${scope} ${store} ${JSON.stringify(query)}`, kind: "read" } as const;
    return this.execution.remote(spec, () => this.call(scope, (peer) => peer.listValues(store, query)));
  }

  async sql(text: string, values: SqlValue[]): Promise<Record<string, SqlValue>[]> {
    const kind = /^\s*select\b/i.test(text) ? "read" : "effect";
    const spec = {
      what: `sql ${fingerprint(text.replace(/\s+/g, " "))}`,
      digest: fingerprint(JSON.stringify(values)),
      kind,
    } as const;
    this.scope.sql.migrate();
    return (await this.execution.local(spec, () => this.scope.sql.execute(this.run.extension, text, values))).map(
      fromStoredRow,
    );
  }

  async once<T>(name: string, work: () => T | Promise<T>, digest?: string): Promise<T> {
    // Text that was made inside is not made again on replay, and must still be kept from the translator then.
    const kept = this.speaker?.translation?.kept;
    const result = await this.execution.remote(
      { what: `once ${name}`, digest, kind: "effect", encloses: true, saveAtOnce: true },
      async () => {
        const before = kept?.size;
        const value = await work();
        if (value !== undefined) checkPlain(value, `The result of ctx.once("${name}")`);
        return { value, kept: kept && [...kept].slice(before) };
      },
    );
    for (const text of result.kept ?? []) kept?.add(text);
    return result.value;
  }

  decide<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.execution.remote({ what: `decide ${name}`, kind: "hint", encloses: true }, work);
  }

  prepare<T>(name: string, work: () => Promise<T>, binding: boolean): Promise<T | undefined> {
    const spec = { what: `prepare ${name}`, kind: binding ? "read" : "hint", encloses: true, aside: true } as const;
    return this.execution.remote(spec, async () => (this.execution.isReplaying ? undefined : work()));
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
      const result = await this.execution.remote({ what, kind: "effect", saveAtOnce: true }, () => {
        waits.clearSignal(id);
        return ask();
      });
      if (result !== undefined) return result;
      const deadline = now() + Math.min(30_000 * 2 ** round, 86_400_000);
      const answer = (): { value: true; at: number } | undefined => waits.signalled(id) && { value: true, at: now() };
      await this.execution.wait({ what: `signal for ${what}` }, { deadline }, { answer, admit() {} });
    }
  }

  release(claim: PlaceClaim): Promise<void> {
    return this.execution.remote({ what: `release ${claim.key}`, kind: "effect" }, () =>
      this.call(claim.scope, (peer) => peer.leavePlace(claim, { scope: this.scope.name, run: this.run.id })),
    );
  }

  async sleep(ms: number): Promise<void> {
    const { at } = await this.execution.wait({ what: "sleep", digest: String(ms) }, { deadline: now() + ms });
    this.#awakeSince = snowflakeAt(at);
  }

  async waitFor(
    where: Omit<WaitInterest, "id" | "after">,
    ms: number,
    filter: (data: object) => boolean,
  ): Promise<object | undefined> {
    const { type, channelId, userId = "anyone", messageId = where.customId ?? "" } = where;
    const { waits } = this.scope;
    const spec = { what: `wait ${type} ${channelId} ${userId} ${messageId}`, digest: String(ms) };
    const interest = { ...where, after: type === "MESSAGE_CREATE" ? this.#listeningSince(channelId) : undefined };
    // Waits that are open together each hear an answer, or the loser of a race would swallow it.
    const takenBefore = new Set(this.#taken);
    const answer = (step: number): ReturnType<Wait["answer"]> => {
      const value = waits.firstAccepted(this.run.id, step, ({ key, data }) => !takenBefore.has(key) && filter(data));
      return (
        value && {
          value,
          at: value.at,
          take: () => type === "INTERACTION_CREATE" && this.scope.clicks.claim(value.key),
        }
      );
    };
    const admit = (): void => {
      if (waits.count() < MAX_OPEN_WAITS) return;
      throw new LimitError(
        `This scope has ${MAX_OPEN_WAITS} open waits, the limit. Give them shorter timeouts.`,
        MAX_OPEN_WAITS,
      );
    };
    const result = await this.execution.wait(spec, { deadline: now() + ms, interest }, { answer, admit });
    const taken = result.value as Answer | undefined;
    if (!taken) this.#awakeSince = snowflakeAt(result.at);
    else this.#taken.add(taken.key);
    if (taken && type === "MESSAGE_CREATE") this.#heard.set(channelId, (taken.data as { id: string }).id);
    return taken?.data;
  }

  exchange(interaction: APIInteraction): Exchange {
    return this.scope.exchanges.get(interaction);
  }

  act<T>(what: string, payload: object | undefined, perform: (attempt: Try) => Promise<T>): Promise<T> {
    return this.link.call({ what, digest: digestOf(payload), kind: "effect" }, what.startsWith("reply"), perform);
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
    return this.execution.instant("now", "read", now);
  }

  random(): number {
    // A draw inside a step is not made again on replay, so it must not use up a number of the sequence.
    if (this.execution.isNested) return Math.random();
    this.#random ??= seededRandom(
      this.execution.instant("seed", "read", () => [...crypto.getRandomValues(new Uint32Array(4))]),
    );
    return this.#random();
  }

  guildPrefixes(): Promise<string[] | null> {
    return this.execution.local({ what: "prefixes", kind: "hint" }, () => ({
      value: this.scope.interest.prefixes?.list ?? null,
      wrote: false,
    }));
  }

  async setGuildPrefixes(list: string[] | null): Promise<void> {
    await this.execution.local(
      { what: "set prefixes", digest: fingerprint(JSON.stringify(list)), kind: "effect" },
      () => {
        this.scope.interest.setPrefixes({ list, after: this.#listeningSince(this.origin.channelId ?? "") });
        this.scope.changed();
        return { value: undefined, wrote: true };
      },
    );
  }

  setPresence(presence: GatewayPresenceUpdateData): Promise<void> {
    const spec = { what: "presence", digest: fingerprint(JSON.stringify(presence)), kind: "effect" } as const;
    return this.execution.remote(spec, () => this.call("bot", (peer) => peer.setPresence(presence)));
  }

  report(error: unknown, fields?: object): void {
    this.trace?.note({ is: "error", error });
    this.scope.report("handler-failed", error, { extension: this.run.extension, ...this.run.label, ...fields });
  }

  recover(): void {
    this.execution.allowRecovery();
  }

  /** A wait hears what was said since the run last spoke in the channel, took an answer there, or woke. */
  #listeningSince(channelId: string): string {
    const marks = [this.link.sent.get(channelId), this.#heard.get(channelId), this.#awakeSince, this.run.since];
    const known = marks.filter((mark) => mark !== undefined);
    return known.reduce((latest, mark) => (isLater(mark, latest) ? mark : latest), known[0] ?? snowflakeAt(now()));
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
