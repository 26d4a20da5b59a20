import { EXTENSIONS, type ExtensionStatus } from "../../context/index.ts";
import { DefinitionError, reviveError } from "../../errors/index.ts";
import type { LifecycleRequest } from "../../extensions/index.ts";
import type { Leases } from "../bot-scope/leases.ts";
import type { LifecycleRuns } from "../bot-scope/lifecycle-runs.ts";
import { type CallsOf, type Feature, provide } from "../scope/feature.ts";
import type { Run } from "../scope/run.ts";
import type { Scope } from "../scope/scope.ts";
import { Watches } from "./listeners/watches.ts";
import { untilSignalled } from "./waits/signals.ts";

const isHook = ({ details }: Run): boolean => details.input.kind === "lifecycle";

/** The steps of `ctx.bot` and `ctx.use`. */
export class Extensions implements Feature {
  readonly services = [
    provide(EXTENSIONS, (run) => ({
      list: () => run.readHere("extensions", () => this.#list()),
      exposed: (name) => this.#exposed(run, name),
      manage: (request) => manage(run, request),
      setEnabled: async (name, enabled) => {
        const watches = this.#scope.feature(Watches);
        await run.writeHere(
          run.stepName(name, (key) => `enable ${key} ${enabled}`),
          "",
          () => {
            this.#scope.extensions.setEnabled(name, enabled);
            watches.markChanged();
          },
        );
        await watches.tellBridge(run);
      },
      spreadChoices: () => spreadChoices(run),
      loops: () =>
        [...this.#scope.registry.tasks.values()].flatMap(({ definition }) =>
          definition.kind === "loop" ? definition : [],
        ),
    })),
  ];
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  #list(): ExtensionStatus[] {
    const { inventory, extensions, registry } = this.#scope;
    const loaded = inventory.loaded(extensions.choices);
    return inventory.entries.map((entry) => {
      const { name, description, manifest } = entry.extension;
      return {
        name,
        description,
        manifest,
        parent: entry.parents.at(-1)?.name,
        loaded: loaded.includes(entry),
        enabled: registry.extensions.includes(entry.extension),
      };
    });
  }

  #exposed(run: Run, name: string): { value: unknown } | undefined {
    const { extension } = this.#scope.inventory.find(name);
    const isInForce = (): boolean => this.#scope.registry.extensions.includes(extension);
    // A lifecycle hook may use any extension, since such hooks run before a load takes effect and after an unload has
    // taken effect.
    return isHook(run) || run.execution.instant(`in force ${name}`, isInForce)
      ? { value: extension.exposes }
      : undefined;
  }
}

async function manage(run: Run, request: LifecycleRequest): Promise<void> {
  if (isHook(run)) throw new DefinitionError("A hook cannot load or unload extensions. Use `requires` or `children`.");
  const nameWith = (name: string): string => `manage ${JSON.stringify({ ...request, name })}`;
  const what = "name" in request ? run.stepName(request.name, nameWith) : `manage ${JSON.stringify(request)}`;
  const key = await run.execution.remote({ what, kind: "write", saveAtOnce: true }, async (attempt) => attempt.key);
  const outcome = await untilSignalled(run, `outcome of ${what}`, () =>
    run.call("bot", (there: CallsOf<typeof LifecycleRuns>) => there.performLifecycle(request, run.address, key)),
  );
  if (outcome.error) throw reviveError(outcome.error);
}

async function spreadChoices(run: Run): Promise<void> {
  for (let after: string | undefined = ""; after !== undefined; ) {
    const from: string = after;
    after = await run.execution.remote({ what: "spread", kind: "effect" }, () =>
      run.call("bot", (there: CallsOf<typeof Leases>) => there.spreadChoices(from)),
    );
  }
}
