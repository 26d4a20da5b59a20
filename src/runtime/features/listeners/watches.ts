import { type Registry, ruleOf } from "../../../extensions/index.ts";
import { type GuildChoices, type Hearing, type ListenerRule, Sieve } from "../../../protocol/index.ts";
import { checkSize } from "../../../values/index.ts";
import type { ControlSockets } from "../../bot-scope/control-sockets.ts";
import type { CallsOf, Feature } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";

const MAX_WATCHES_BYTES = 256 * 1024;

type WatchesByListener = NonNullable<GuildChoices["watches"]>;

const rules = new WeakMap<Registry, ListenerRule[]>();

/** What a guild has chosen to hear: its own `where` for each listener, and the extensions that it has on. */
export class Watches implements Feature {
  readonly #scope: Scope;
  #made: { registry: Registry; watches: WatchesByListener | undefined; sieve: Sieve } | undefined;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  get sieve(): Sieve {
    const { registry, inventory, extensions, db } = this.#scope;
    const watches = db.get<WatchesByListener>("watches");
    if (this.#made?.registry !== registry || this.#made.watches !== watches) {
      if (!rules.has(registry))
        rules.set(
          registry,
          registry.listening.map((listener) => ruleOf(inventory, listener)),
        );
      this.#made = {
        registry,
        watches,
        sieve: new Sieve(rules.get(registry) ?? [], { switches: extensions.switches, watches: this.#all }),
      };
    }
    return this.#made.sieve;
  }

  get #all(): WatchesByListener | undefined {
    const { db, inventory } = this.#scope;
    const watches = db.get<WatchesByListener>("watches");
    return watches && inventory.renames.todays(watches);
  }

  interest(): GuildChoices {
    const { switches } = this.#scope.extensions;
    return {
      watches: this.#all,
      switches: Object.keys(switches).length > 0 ? switches : undefined,
    };
  }

  /**
   * Has the interest published if the guild disabled an extension in the first release, which did not tell the bridge
   * of that. Otherwise it does nothing.
   */
  take(): void {
    const { db } = this.#scope;
    if (db.get("disabled") && !db.get("sifted")) this.markChanged();
  }

  /**
   * Has the interest published again. Call it in the same step as a change to what the guild watches or has switched
   * on.
   */
  markChanged(): void {
    this.#scope.db.set("sifted", true);
    this.#scope.interest.changed();
    this.#scope.changed();
  }

  async watch(run: Run, name: string, where: Hearing | null): Promise<void> {
    const { db } = this.#scope;
    await run.writeHere(
      run.stepName(name, (key) => `watch ${key}`),
      JSON.stringify(where),
      () => {
        const json = JSON.stringify({ ...this.#all, [name]: where ?? undefined });
        checkSize(json, MAX_WATCHES_BYTES, "All that this guild watches", "Give its listeners fewer items.");
        db.set("watches", JSON.parse(json));
        this.markChanged();
      },
    );
    await this.tellBridge(run);
  }

  /**
   * Takes a step that publishes the scope's interest, and then waits for the bridges to confirm that they have read it
   * (see `confirmInterest`).
   */
  async tellBridge(run: Run): Promise<void> {
    await run.execution.remote({ what: "tell bridge", kind: "hint" }, () =>
      run.call("bot", async (there: CallsOf<typeof ControlSockets>) => {
        await this.#scope.interest.publish();
        await there.confirmInterest();
      }),
    );
  }
}
