import { redact } from "../../protocol/index.ts";
import type { Finding } from "../engine/types.ts";
import { allSecretsOf } from "../platform/log.ts";
import type { Feature, RunInput } from "./feature.ts";
import type { Scope } from "./scope.ts";

const CHANGED =
  "This handler now makes another write than its run had recorded. The recorded write stands, and the run goes on in the new code. If later steps count on the new value, read it from a step's result, or cancel the run. `edgecog runs check` finds such runs before a deploy. Without a deploy, the cause is something that is not a step, such as a variable that an item of ctx.each sets.";
const REPEATED = "may give another result than at first. Put it in ctx.once, and use what that returns.";

/**
 * Logs the faults that passes find in handlers. Such a fault can show in every run of the handler, so most are logged
 * only once.
 */
export class Warnings implements Feature {
  readonly #scope: Scope;
  /**
   * The kind and the handler of each fault that this instance of the scope has dealt with, so that it logs the fault
   * only once.
   */
  readonly #known = new Set<string>();
  #asking = 0;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  isBusy(): boolean {
    return this.#asking > 0;
  }

  tell(input: RunInput, finding: Finding): void {
    const scope = this.#scope;
    const { label } = scope.kindOf(input).describe(input);
    if (finding.is === "too-late") return scope.report("step-too-late", finding.error, label);
    const key = `${finding.is} ${scope.handlerName(input)}`;
    if (this.#known.has(key)) return;
    this.#known.add(key);
    if (finding.is === "repeated") {
      const message = `This handler was run again from the top, and has repeated ${finding.what}, which ${REPEATED}`;
      return scope.report("work-repeated", message, { level: "warn", ...label });
    }
    const [recorded, found] = [finding.recorded, finding.found].map((step) => redact(step, allSecretsOf(scope.env)));
    const message = `${CHANGED} Recorded: ${recorded}. Found: ${found}.`;
    const log = (): void => scope.report("write-changed", message, { level: "warn", ...label, recorded, found });
    scope.keepAlive(this.#ifFirst(key, log));
  }

  /**
   * Calls `log` unless a scope has logged this key in the deployed version. If the bot scope cannot say, `log` is
   * called anyway.
   */
  async #ifFirst(key: string, log: () => void): Promise<void> {
    this.#asking++;
    if (await this.#scope.botScope.isFirstInVersion(key).catch(() => true)) log();
    this.#asking--;
  }
}
