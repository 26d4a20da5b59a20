import type { Start } from "../../protocol/index.ts";
import { now } from "../platform/clock.ts";
import { Succession, versionOf } from "../platform/version.ts";
import type { Scope } from "../scope/scope.ts";
import { ControlSockets } from "./control-sockets.ts";
import { LifecycleRuns } from "./lifecycle-runs.ts";
import { Registration } from "./registration.ts";

export const OUTDATED = "Cloudflare still runs the earlier version in the bot's Durable Objects.";

/** Does at once, for `edgecog deploy`, what a new version would otherwise do at its first cron tick. */
export class NewVersions {
  static readonly calls = ["startVersion"] as const;
  readonly #scope: Scope;
  readonly #succession: Succession;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#succession = new Succession(scope.state);
  }

  /** `version` is the Worker's own. The caller asks again for as long as anything is pending. */
  async startVersion(version: string): Promise<Start> {
    const scope = this.#scope;
    if (version !== versionOf(scope.env)) {
      this.#succession.makeWay();
      return { pending: OUTDATED };
    }
    const lifecycle = scope.feature(LifecycleRuns);
    await scope.feature(ControlSockets).tick();
    lifecycle.startUp();
    await scope.wake(now());
    if (lifecycle.dueStart()) return { pending: "The bot's onLoad and onStart hooks have not ended." };
    const refusal = await scope.feature(Registration).sync({ retriesRefused: true });
    return { fault: refusal && `Discord has not taken the bot's slash commands: ${refusal}` };
  }
}
