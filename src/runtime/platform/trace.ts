import type { Trace } from "../../context/index.ts";
import type { ScopeName } from "../../protocol/index.ts";

/** The global that holds the playground's tracer. Only the local tools' entry module sets it. */
const TRACER = Symbol.for("edgecog.tracer");

type Tracer = (scope: ScopeName, id: string, input: object) => Trace;

export function playgroundTraceOf(scope: ScopeName, id: string, input: object): Trace | undefined {
  return (globalThis as { [TRACER]?: Tracer })[TRACER]?.(scope, id, input);
}

/** Whether a test has asked for `replay: "always"`. */
export function alwaysReplays(): boolean {
  return Reflect.get(globalThis, Symbol.for("edgecog.replays")) === true;
}
