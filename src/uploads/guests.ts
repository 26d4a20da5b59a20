import { type Pushed, withPushed } from "../extensions/index.ts";
import type { Execution } from "../runtime/engine/execution.ts";
import type { Ending } from "../runtime/engine/types.ts";
import { now } from "../runtime/platform/clock.ts";
import { type CallsOf, type Feature, type Handler, provide } from "../runtime/scope/feature.ts";
import type { Run } from "../runtime/scope/run.ts";
import type { Scope } from "../runtime/scope/scope.ts";
import { GuestBounds } from "./bounds.ts";
import { performCall } from "./calls.ts";
import { loadGuest } from "./loader.ts";
import { HOLD_MS, type Modules } from "./modules.ts";
import { GUESTS, type Version } from "./proxy-extension.ts";
import { GuestSession } from "./session.ts";

/**
 * The version of a pushed extension in which a run began. The run's history has it as the fact "pushed", so this is a
 * stored format.
 */
interface Pin {
  name: string;
  id: string;
}

type ModuleCalls = CallsOf<typeof Modules>;

/** Runs the handlers of pushed extensions, each run in the version in which it began. */
export class Guests implements Feature {
  readonly services = [
    provide(GUESTS, (run) => {
      const sessions = new Map<string, GuestSession>();
      return (version, fn, signature, ctx, args) => {
        const session = sessions.get(version.id) ?? this.#open(run, version);
        sessions.set(version.id, session);
        return session.invoke(fn, signature, ctx, args);
      };
    }),
  ];
  readonly #scope: Scope;
  /** The time until which this scope has asked the bot scope to keep a version, keyed by the version's id. */
  readonly #held = new Map<string, number>();

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  chooseHandler(execution: Execution, find: () => Handler | undefined): Handler | undefined {
    const pin = execution.recorded.recall<Pin | null>("pushed");
    if (!pin && !this.#scope.extensions.choices.pushed) return undefined;
    execution.onStop.add((ending) => this.#hold(execution.recorded.recall("pushed"), ending));
    if (pin && pin.id !== this.#inForce(pin.name)?.id)
      return { extension: pin.name, run: (run) => this.#runEarlier(run, pin, find) };
    return this.#pinned(execution, find());
  }

  #open(run: Run, version: Version): GuestSession {
    const { id } = version;
    const guest = loadGuest(this.#scope.env, id, () => this.#scope.at<ModuleCalls>("bot").moduleCode(id));
    const bounds = new GuestBounds(run, version);
    return new GuestSession(run, guest, bounds, performCall);
  }

  #inForce(name: string): Pushed | undefined {
    const { inventory, extensions } = this.#scope;
    return inventory.isPushed(name) ? extensions.choices.pushed?.[name] : undefined;
  }

  #pinned({ recorded }: Execution, handler: Handler | undefined): Handler | undefined {
    const id = handler && this.#inForce(handler.extension)?.id;
    if (id && id !== recorded.recall<Pin | null>("pushed")?.id)
      recorded.note("pushed", { name: handler.extension, id } satisfies Pin, false);
    return handler;
  }

  /**
   * Continues a run in the earlier version in which it began. If the owner has removed that version, the run goes on in
   * the current code, as it would after a deploy.
   */
  async #runEarlier(run: Run, { name, id }: Pin, find: () => Handler | undefined): Promise<unknown> {
    const { execution } = run;
    const { extensions } = this.#scope;
    const finding = run.call("bot", (there: ModuleCalls) => there.findModule(id));
    execution.hold(finding.catch(() => {}));
    const pushed = await finding.catch((error: unknown) => execution.interrupt(error));
    const handler = pushed
      ? extensions.assuming(withPushed(extensions.choices, name, pushed), find)
      : this.#pinned(execution, find());
    if (handler) return handler.run(run);
    return execution.interrupt(
      `The version of "${name}" in which this run began is gone, and no other has its handler.`,
    );
  }

  /**
   * When a run parks or is interrupted, asks the bot scope to keep the run's version of its pushed extension until
   * after the run wakes. Any version is kept for a day after it was last in force, so a short wait in the current
   * version needs no request.
   */
  #hold(pin: Pin | null | undefined, ending: Ending): void {
    if (!pin || (ending.is !== "parked" && ending.is !== "interrupted")) return;
    const due = (ending.until ?? now()) + HOLD_MS / 2;
    const kept = pin.id === this.#inForce(pin.name)?.id ? now() + HOLD_MS : 0;
    if (due <= Math.max(kept, this.#held.get(pin.id) ?? 0)) return;
    const holding = this.#scope.at<ModuleCalls>("bot").holdModule(pin.id, due + HOLD_MS);
    this.#scope.keepAlive(
      holding.then(
        () => this.#held.set(pin.id, due + HOLD_MS),
        (error: unknown) => this.#scope.report("hold-failed", error, { extension: pin.name, level: "warn" }),
      ),
    );
  }
}
