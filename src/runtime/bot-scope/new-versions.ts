import type { Start } from "../../protocol/index.ts";
import { now } from "../platform/clock.ts";
import { Succession, uploadOf, versionOf } from "../platform/version.ts";
import type { Scope } from "../scope/scope.ts";
import { AlarmChecks } from "./alarm-checks.ts";
import { ControlSockets } from "./control-sockets.ts";
import { LifecycleRuns } from "./lifecycle-runs.ts";
import { Registration } from "./registration.ts";

export const OUTDATED = "Cloudflare still runs the earlier version in the bot's Durable Objects.";

/** The setting "asked": the keys that `isFirstInVersion` has seen in a version. This is a stored format. */
interface Asked {
  version: string;
  keys: string[];
}

/** Does what happens once in each version. For `edgecog deploy`, it does at once what the first cron tick would do. */
export class NewVersions {
  static readonly calls = ["startVersion", "isFirstInVersion"] as const;
  readonly #scope: Scope;
  readonly #succession: Succession;
  #instance: string | undefined;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#succession = new Succession(scope.state);
  }

  /**
   * Returns true the first time that it is asked with this key in the deployed version. If the Worker's environment
   * names no version, this instance of the bot scope stands for it, since a deploy makes a new instance.
   */
  async isFirstInVersion(key: string): Promise<boolean> {
    const { db, env } = this.#scope;
    this.#instance ??= crypto.randomUUID();
    const version = env.CF_VERSION_METADATA?.id ?? uploadOf(env) ?? this.#instance;
    const asked = db.get<Asked>("asked");
    const keys = asked?.version === version ? asked.keys : [];
    if (keys.includes(key)) return false;
    db.set("asked", { version, keys: [...keys, key] } satisfies Asked);
    return true;
  }

  /**
   * Does a new version's start-up work: updates the bridges, runs the hooks and registers the commands. `version` is
   * the calling Worker's. The caller asks again for as long as the result is `pending`.
   */
  async startVersion(version: string): Promise<Start> {
    const scope = this.#scope;
    if (version !== versionOf(scope.env)) {
      this.#succession.makeWay();
      return { pending: OUTDATED };
    }
    const lifecycle = scope.feature(LifecycleRuns);
    await scope.feature(ControlSockets).tick();
    lifecycle.startUp();
    await Promise.all([scope.wake(now()), scope.feature(AlarmChecks).tick()]);
    if (lifecycle.dueStart()) return { pending: "The bot's onLoad and onStart hooks have not ended." };
    const refusal = await scope.feature(Registration).sync({ retriesRefused: true });
    return { fault: refusal && `Discord has not taken the bot's slash commands: ${refusal}` };
  }
}
