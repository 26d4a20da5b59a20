import { type ScopeReport, TICK_NOTE_MS } from "../../protocol/index.ts";
import { Backlog } from "../features/operating/backlog.ts";
import { Failures } from "../features/operating/failures.ts";
import { now } from "../platform/clock.ts";
import type { Feature } from "../scope/feature.ts";
import type { Scope } from "../scope/scope.ts";
import { ControlSockets } from "./control-sockets.ts";

/** Reports the bot's state to the `edgecog` command. */
export class Reporting implements Feature {
  static readonly calls = ["report", "probe"] as const;
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  tick(): void {
    if ((this.#tickAge ?? TICK_NOTE_MS) >= TICK_NOTE_MS) this.#scope.db.set("tickedAt", now());
  }

  /**
   * Writes a row, so that the call fails if Cloudflare refuses that because an allowance of the Free plan is used up.
   */
  async probe(): Promise<void> {
    this.#scope.db.run("INSERT OR REPLACE INTO edgecog_meta VALUES ('probedAt', ?)", JSON.stringify(now()));
  }

  async report(): Promise<ScopeReport> {
    await this.#scope.extensions.renew();
    const bridges = this.#scope.feature(ControlSockets).open().length;
    const stuck = await this.#scope.feature(Failures).countStuck();
    const behind = await this.#scope.feature(Backlog).scopesBehind();
    return { commands: this.#scope.registry.slashDefinitions, tickAge: this.#tickAge, bridges, stuck, behind };
  }

  /** How many milliseconds ago a cron tick was last noted. Ticks are noted only every `TICK_NOTE_MS`. */
  get #tickAge(): number | undefined {
    const at = this.#scope.db.get<number>("tickedAt");
    return at && now() - at;
  }
}
