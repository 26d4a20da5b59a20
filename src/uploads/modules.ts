import { DefinitionError, LimitError, reviveError } from "../errors/index.ts";
import { type Pushed, withPushed } from "../extensions/index.ts";
import type { Answer, PushedVersion } from "../protocol/index.ts";
import { storedChoices } from "../runtime/bot-scope/choices.ts";
import { LifecycleRuns } from "../runtime/bot-scope/lifecycle-runs.ts";
import { secretFrom } from "../runtime/engine/chance.ts";
import { now } from "../runtime/platform/clock.ts";
import { messageOf } from "../runtime/platform/log.ts";
import type { Scope } from "../runtime/scope/scope.ts";
import { checkSize, within } from "../values/index.ts";
import { type Description, readDescription } from "./description.ts";
import { fit } from "./fit.ts";
import { loadGuest } from "./loader.ts";

const FORMAT = "modules format";
const MODULES = [
  `CREATE TABLE edgecog_modules (id TEXT PRIMARY KEY, name TEXT NOT NULL, version INTEGER NOT NULL, at INTEGER NOT NULL,
   held_until INTEGER NOT NULL, description TEXT NOT NULL, code TEXT NOT NULL)`,
];

const MAX_CODE_BYTES = 1024 * 1024;
/**
 * The maximum size of a pushed extension's description (its definitions as data), beyond which the push is refused.
 * Each scope's lease holds the description of the current version of every pushed extension.
 */
const MAX_DESCRIPTION_BYTES = 32 * 1024;
const START_MS = 10_000;
const VERSIONS_KEPT = 5;
/**
 * The minimum time for which a version's code is kept after it was last in force. It is also kept for at least half
 * this time after a run in that version is due to wake. After that, the next push or rollback deletes it unless it is
 * among the newest `VERSIONS_KEPT`. The owner can remove it sooner.
 */
export const HOLD_MS = 86_400_000;

interface ModuleRow {
  id: string;
  name: string;
  version: number;
  at: number;
  description: string;
}

const toPushed = ({ id, version, description }: ModuleRow): Pushed => ({
  id,
  version,
  description: JSON.parse(description),
});

export const OWNERS_CALLS = ["storeModule", "useModule", "listModules", "removeModule"] as const;

/** Stores the versions of pushed extensions in the bot scope. Each of the owner's calls is safe to repeat. */
export class Modules {
  static readonly calls = [...OWNERS_CALLS, "moduleCode", "findModule", "holdModule"] as const;
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  /**
   * Checks a pushed extension's code, and stores it as the next version without putting it in force. If the same code
   * is stored already, it returns that version, with `isNew` false.
   */
  storeModule(code: string): Promise<Answer<PushedVersion & { isNew: boolean }>> {
    return this.#refusing(async () => {
      checkSize(code, MAX_CODE_BYTES, "The extension, built with its part of edgecog,", "Import less.");
      const id = secretFrom(code).slice(0, 32);
      const description = await this.#describe(id, code);
      const { name } = description;
      this.#check(name, { id, version: 0, description });
      const { db } = this.#scope;
      db.migrate(FORMAT, MODULES);
      const next = "SELECT coalesce(max(version), 0) + 1 FROM edgecog_modules WHERE name = ?2";
      const sql = `INSERT OR IGNORE INTO edgecog_modules VALUES (?1, ?2, (${next}), ?3, 0, ?4, ?5)`;
      const isNew = db.run(sql, id, name, now(), JSON.stringify(description), code) > 0;
      return { ...this.#summary(this.#rows("id = ?", id)[0] as ModuleRow), isNew };
    });
  }

  /**
   * Puts a version in force, or with `null` takes the extension out, and then deletes old versions, as `HOLD_MS`
   * describes. Answers false while the change is under way: repeat the call with the same `key` until it answers true.
   */
  useModule(name: string, version: number | null, key: string): Promise<Answer<boolean>> {
    return this.#refusing(async () => {
      const [row] = this.#rows("name = ? AND version = ?", name, version);
      if (!row && version !== null) throw new DefinitionError(`There is no version ${version} of "${name}".`);
      const pushed = row && toPushed(row);
      if (pushed) this.#check(name, pushed);
      await this.holdModule(this.#inForce(name)?.id ?? "", now() + HOLD_MS);
      const outcome = await this.#scope
        .feature(LifecycleRuns)
        .performLifecycle({ op: "replace", name, pushed }, null, key);
      if (!outcome) return false;
      if (outcome.error) {
        const { message = "", cause = outcome.error } = Object(reviveError(outcome.error));
        throw new Error(`${message} ${messageOf(this.#scope.env, cause)}`.trim());
      }
      for (const { id } of this.#rows("name = ?", name).slice(0, -VERSIONS_KEPT))
        if (id !== pushed?.id)
          this.#scope.db.run("DELETE FROM edgecog_modules WHERE id = ? AND held_until < ?", id, now());
      return true;
    });
  }

  async listModules(): Promise<PushedVersion[]> {
    return this.#rows("1").map((row) => this.#summary(row));
  }

  /** Deletes a version, or with `null` all versions of the extension. It refuses to delete the version in force. */
  removeModule(name: string, version: number | null): Promise<Answer<null>> {
    return this.#refusing(async () => {
      for (const { id } of this.#rows("name = ? AND version = coalesce(?, version)", name, version)) {
        if (id === this.#inForce(name)?.id)
          throw new DefinitionError(`That version of "${name}" is in force. Roll back first, or remove them all.`);
        this.#scope.db.run("DELETE FROM edgecog_modules WHERE id = ?", id);
      }
      return null;
    });
  }

  async moduleCode(id: string): Promise<string> {
    const row = this.#scope.db.first<{ code: string }>("SELECT code FROM edgecog_modules WHERE id = ?", id);
    if (row) return row.code;
    throw new Error("The bot no longer has this version of the pushed extension.");
  }

  async findModule(id: string): Promise<Pushed | null> {
    return this.#rows("id = ?", id).map(toPushed)[0] ?? null;
  }

  async holdModule(id: string, until: number): Promise<void> {
    const { db } = this.#scope;
    if (db.opens(FORMAT, MODULES))
      db.run("UPDATE edgecog_modules SET held_until = ?2 WHERE id = ?1 AND held_until < ?2", id, until);
  }

  async #describe(id: string, code: string): Promise<Description> {
    const guest = loadGuest(this.#scope.env, id, async () => code);
    const given = await within(START_MS, guest.describe()).catch((error: Error) => {
      // The stack is removed from the message, because it points into minified code.
      throw new DefinitionError(
        error.message
          .replace(/\n +at extension\.js.*/g, "")
          .replace(/^Failed to start Worker:\s*Uncaught/, "It does not start."),
      );
    });
    if (given === undefined)
      throw new LimitError(
        "The extension has not started within 10 seconds, the limit. Do less work at the top level of its modules.",
        START_MS,
      );
    const json = JSON.stringify(given);
    checkSize(json, MAX_DESCRIPTION_BYTES, "What the extension defines", "Split it into several.");
    return readDescription(JSON.parse(json));
  }

  #check(name: string, pushed: Pushed): void {
    const others = withPushed(storedChoices(this.#scope.values), name, undefined);
    const inventory = fit(this.#scope.inventory.at(others), pushed);
    inventory.registry(inventory.loaded(others), others);
  }

  #inForce(name: string): Pushed | undefined {
    return Object.entries(storedChoices(this.#scope.values).pushed ?? {}).find(([one]) => one === name)?.[1];
  }

  #rows(where: string, ...values: (string | number | null)[]): ModuleRow[] {
    const sql = `SELECT id, name, version, at, description FROM edgecog_modules WHERE ${where} ORDER BY name, version`;
    return this.#scope.db.opens(FORMAT, MODULES) ? this.#scope.db.all(sql, ...values) : [];
  }

  #summary({ id, name, version, at, description }: ModuleRow): PushedVersion {
    const { manifest, enabled = true }: Description = JSON.parse(description);
    const [release, hosts] = [manifest?.version, manifest?.hosts ?? []];
    const state = this.#inForce(name)?.id === id ? this.#stateOf(name) : undefined;
    return { name, version, at, release, hosts, enabled, state };
  }

  #stateOf(name: string): PushedVersion["state"] {
    const choices = storedChoices(this.#scope.values);
    const inventory = this.#scope.inventory.at(choices);
    if (!inventory.isPushed(name)) return "left out";
    return inventory.loaded(choices).some((entry) => entry.name === name) ? "in force" : "unloaded";
  }

  /**
   * Runs `work`, and returns its result as `value` or its error's message as `refusal`. It does not throw, because the
   * `edgecog` command retries a call that throws, which would only fail again.
   */
  #refusing<T>(work: () => Promise<T>): Promise<Answer<T>> {
    return work().then(
      (value) => ({ value }),
      (error: unknown) => ({ refusal: messageOf(this.#scope.env, error) }),
    );
  }
}
