import { DiscordAPIError } from "@discordjs/rest";
import { Context, ERASE } from "../../../context/index.ts";
import { addTally, type ScopeName, type Subject, scopeOf, type Tally } from "../../../protocol/index.ts";
import { isSnowflake, toMilliseconds } from "../../../values/index.ts";
import { ControlSockets } from "../../bot-scope/control-sockets.ts";
import { Directory } from "../../bot-scope/directory.ts";
import { now } from "../../platform/clock.ts";
import type { RunAddress } from "../../scope/calls.ts";
import type { Arrival } from "../../scope/delivery.ts";
import { type CallsOf, type Erasure, type Feature, provide, type RunKind } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";
import { dropTables, quote, SETTINGS, schemaOf } from "./tables.ts";

const SCOPES_AT_A_TIME = 50;

type ErasingStub = CallsOf<typeof Erasing>;

interface HookInput {
  kind: "erase";
  extension: string;
  subject: Subject;
}

interface LeftInput {
  kind: "left";
  guildId: string;
}

/** Removes a user's or a guild's data. The bot scope leads, and each scope that may have some deletes its own. */
export class Erasing implements Feature {
  static readonly calls = ["eraseNext", "eraseHere", "vanish", "guildLeft"] as const;
  static readonly whenBlank = { eraseHere: {}, vanish: null };
  readonly services = [provide(ERASE, (run) => (subject) => erase(run, subject))];
  readonly runs: { erase: RunKind<HookInput>; left: RunKind<LeftInput> } = {
    erase: {
      describe: ({ extension }) => ({ origin: { guildId: this.#scope.guildId }, label: { onErase: extension } }),
      handler: ({ extension, subject }) => {
        const { entries, renames } = this.#scope.inventory;
        const hook = entries.find(({ name }) => name === renames.today(extension))?.extension.onErase;
        return hook && { extension, run: (host) => hook(new Context(host), subject) };
      },
      isUnique: true,
      isUnattended: true,
    },
    left: {
      describe: ({ guildId }) => ({ origin: {}, label: { eraseAfterLeaving: guildId } }),
      handler: ({ guildId }) => ({ extension: "", run: (run) => eraseIfGone(run, guildId) }),
      isUnique: true,
      isUnattended: true,
    },
  };
  readonly #scope: Scope;
  #askedAt = 0;
  #isAsking = false;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  take({ event: { type, data } }: Arrival): void {
    const { db, guildId, inventory } = this.#scope;
    if (type !== "GUILD_DELETE" || (data as { unavailable?: boolean }).unavailable || !guildId) return;
    if (inventory.options.eraseAfterLeaving === undefined) return;
    db.set("leftAt", now());
    this.#scope.changed();
  }

  nextWake(): number | undefined {
    const [leftAt, after] = [
      this.#scope.db.get<number | null>("leftAt"),
      this.#scope.inventory.options.eraseAfterLeaving,
    ];
    // The bot scope is asked in the background. Until it has answered, the erasure is due again each minute.
    return leftAt && after !== undefined
      ? Math.max(leftAt + toMilliseconds(after, ""), this.#askedAt + 60_000)
      : undefined;
  }

  isBusy(): boolean {
    return this.#isAsking;
  }

  wake(time: number): void {
    const scope = this.#scope;
    if (time < (this.nextWake() ?? Number.POSITIVE_INFINITY)) return;
    this.#askedAt = time;
    this.#isAsking = true;
    const asked = scope.at<ErasingStub>("bot").guildLeft(scope.guildId ?? "");
    scope.keepAlive(
      asked
        .then(() => scope.db.set("leftAt", null))
        .catch(() => {})
        .then(() => {
          this.#isAsking = false;
          scope.changed();
        }),
    );
  }

  async guildLeft(guildId: string): Promise<void> {
    this.#scope.enqueue<LeftInput>(`left ${crypto.randomUUID()}`, { kind: "left", guildId });
  }

  /**
   * Erases a user's or a guild's data in the next page of scopes, or with `isDry` only counts it. Returns the counts,
   * and the `after` for the following page unless all scopes are done. The call can be repeated.
   */
  async eraseNext(
    subject: Subject,
    after: string,
    isDry: boolean,
    caller?: RunAddress,
  ): Promise<{ tally: Tally; after?: string }> {
    const id = subject.userId ?? subject.guildId;
    if (!isSnowflake(id))
      throw new Error(`${id} is not a Discord id. Give the numeric id of the user or the guild to erase.`);
    const [own, directory] = [scopeOf(subject), this.#scope.feature(Directory)];
    const listed = subject.userId ? await directory.listScopes(after || "bot", SCOPES_AT_A_TIME) : [];
    const guilds = listed.filter((name) => name.startsWith("guild:"));
    const isLast = guilds.length < SCOPES_AT_A_TIME;
    const scopes: ScopeName[] = isLast ? [...guilds, own, "bot"] : guilds;
    const spared = (name: ScopeName): string | undefined => (caller?.scope === name ? caller.run : undefined);
    const tallies = await Promise.all(
      scopes.map((name) => this.#scope.at<ErasingStub>(name).eraseHere(subject, isDry, spared(name))),
    );
    if (isLast && !isDry) {
      this.#scope.feature(ControlSockets).eraseInBridges(subject);
      // If the erased scope is made again, it counts the revisions of its interest from the start, so its old revision
      // must go.
      this.#scope.db.run("DELETE FROM edgecog_interests WHERE scope = ? AND interest IS NULL", own);
      // `vanish` ends by resetting the object, which fails the call.
      const vanishing = this.#scope.at<ErasingStub>(own).vanish();
      if ((await vanishing.catch(() => null)) === null) await this.#unlistIfBlank(own);
    }
    return { tally: tallies.reduce(addTally, {}), ...(!isLast && { after: guilds.at(-1) }) };
  }

  async eraseHere(subject: Subject, isDry: boolean, spared: string | undefined): Promise<Tally> {
    const scope = this.#scope;
    const erasure = { subject, isDry, id: subject.userId ?? subject.guildId, isWhole: scope.name === scopeOf(subject) };
    const tally = await scope.gate.pass(() => addTally(this.#eraseRuns(erasure, spared), this.#eraseRows(erasure)));
    for (const feature of scope.features) addTally(tally, await feature.erase?.(erasure));
    for (const { name, extension } of erasure.isWhole ? [] : scope.inventory.entries) {
      if (!extension.onErase) continue;
      addTally(tally, { "runs of onErase": 1 });
      if (!isDry) scope.enqueue<HookInput>(`erase ${crypto.randomUUID()}`, { kind: "erase", extension: name, subject });
    }
    if (isDry) return tally;
    if (erasure.isWhole && scope.db.get("interest")) scope.interest.changed();
    await scope.interest.publish();
    scope.changed();
    await scope.runner.catchUp();
    return tally;
  }

  /**
   * Deletes all of this scope's storage and resets the object, which fails the call. Returns false instead if the scope
   * still has any run.
   */
  async vanish(): Promise<false | null> {
    const { runner, state } = this.#scope;
    if (runner.activeCount > 0 || [...runner.all()].length > 0) return false;
    await state.storage.deleteAll();
    await state.storage.sync();
    state.abort("The scope was erased.");
    return null;
  }

  async #unlistIfBlank(name: ScopeName): Promise<void> {
    const isBlank = (await this.#scope.at<CallsOf<typeof Directory>>(name).identify()) === null;
    if (isBlank) await this.#scope.feature(Directory).unlistScope(name);
  }

  #eraseRuns({ id, isWhole, isDry }: Erasure, spared: string | undefined): Tally {
    const scope = this.#scope;
    const runs = [...scope.runner.all()].filter(({ id: run, input }) => {
      const { userId, guildId } = scope.kindOf(input).describe(input).origin;
      return run !== spared && (isWhole || userId === id || guildId === id);
    });
    for (const run of isDry ? [] : runs) scope.runner.cancel(run.id);
    return { runs: runs.length };
  }

  #eraseRows({ id, isWhole, isDry }: Erasure): Tally {
    const { db, runs } = this.#scope;
    db.commit();
    const own = isWhole ? schemaOf(db).filter(({ isOwn }) => isOwn) : [];
    const theirs = (condition: string): string => (isWhole ? "1" : condition);
    const sources: [kind: string, from: string][] = [
      ["values", `edgecog_values WHERE store < '~' AND ${theirs(`id = '${id}'`)}`],
      ["jobs", `edgecog_jobs WHERE ${theirs(`'${id}' IN (body ->> '$.origin.userId', body ->> '$.origin.guildId')`)}`],
      ["loops", `edgecog_loops WHERE ${theirs("0")}`],
      ["settings", `edgecog_meta WHERE ${theirs("0")} AND ${SETTINGS} AND key NOT IN ('expiry', 'locks format')`],
      [
        "records",
        `edgecog_values WHERE store >= '~' AND store != '~erased' AND ${theirs(`instr(id || value, '${id}')`)}`,
      ],
      ["records", `edgecog_answers WHERE instr(data, '${id}')`],
      ["records", `edgecog_places WHERE instr(key || scope, '${id}')`],
      ["records", `edgecog_cache WHERE ${theirs("0")}`],
      ["records", `edgecog_receipts WHERE ${theirs(`instr(id, '${id}')`)}`],
    ];
    const count = (from: string): number =>
      db.first<{ count: number }>(`SELECT count(*) AS count FROM ${from}`)?.count ?? 0;
    const tally: Tally = {};
    for (const [kind, from] of sources) addTally(tally, { [kind]: count(from) });
    for (const { type, name } of own) if (type === "table") addTally(tally, { "rows of SQL": count(quote(name)) });
    if (isDry) return tally;
    db.transaction(() => {
      for (const [, from] of sources) db.run(`DELETE FROM ${from}`);
      // The remaining receipts still prevent duplicate writes, so they are kept. Those that copy a value of the erased
      // user or guild lose that copy and their `owner`. Receipts that an older edgecog wrote have no `owner`, so they
      // are all cleared too.
      db.run("UPDATE edgecog_receipts SET value = NULL, seen = NULL, owner = '' WHERE owner = ? OR owner IS NULL", id);
      const scrub =
        "SET value = replace(value, ?1, '0'), seen = replace(seen, ?1, '0') WHERE instr(value, ?1) OR instr(seen, ?1)";
      db.run(`UPDATE edgecog_receipts ${scrub}`, id);
      dropTables(db, own);
    });
    db.forgetSettings();
    runs.marks.erase("cooldown", isWhole ? "" : id);
    if (isWhole) this.#scope.extensions.adopt(this.#scope.extensions.choices);
    return tally;
  }
}

async function erase(run: Run, subject: Subject): Promise<void> {
  for (let after: string | undefined = ""; after !== undefined; ) {
    const from: string = after;
    const spec = { what: `erase ${scopeOf(subject)}`, kind: "write", saveAtOnce: true, standIn: () => ({}) } as const;
    ({ after } = await run.execution.remote(spec, () =>
      run.call("bot", (there: ErasingStub) => there.eraseNext(subject, from, false, run.address)),
    ));
  }
}

/**
 * Erases a guild's data if the bot is still not in the guild. Discord is asked, since the bridge may not report that
 * the bot has joined again.
 */
async function eraseIfGone(run: Run, guildId: string): Promise<void> {
  const isGone = await run.link.api.guilds.get(guildId).then(
    () => false,
    (error: unknown) =>
      (error instanceof DiscordAPIError && [403, 404].includes(error.status)) || Promise.reject(error),
  );
  if (isGone) await erase(run, { guildId });
}
