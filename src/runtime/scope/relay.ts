import type { ScopeName } from "../../protocol/index.ts";
import { type Caller, type ScopeCalls, scopeStub } from "./calls.ts";
import type { Scope } from "./scope.ts";

/** The methods of a scope, keyed by name. */
export type Methods = Record<string, (...args: unknown[]) => unknown>;

/**
 * Returns a stub of the scope `to`, whose calls carry their chain of callers. `leavesBlank` returns true for the
 * methods that store nothing in a scope without data.
 */
export function relayTo(from: Scope, to: ScopeName, leavesBlank: (method: string) => boolean): Methods {
  const send = async (method: string, args: unknown[]): Promise<unknown> => {
    // Before a call that may store something, the bot scope enters the called scope in its directory, so that the
    // called scope need not call back.
    const hasListed = from.name === "bot" && !leavesBlank(method);
    if (hasListed) from.listing.add(to);
    const caller: Caller = { chain: [...from.invocation.chain, from.name], hasListed };
    try {
      return await scopeStub<ScopeCalls>(from.env, to).relay(caller, method, args);
    } catch (error) {
      // During a deploy, the other scope can still be of a release that takes only direct calls.
      if (!String(error).includes('does not implement the method "relay"')) throw error;
      return scopeStub<Methods>(from.env, to)[method]?.(...args);
    }
  };
  const methodOf =
    (method: string) =>
    (...args: unknown[]): Promise<unknown> =>
      from.invocation.callScope(to, () => send(method, args));
  return new Proxy({}, { get: (_, method: string) => methodOf(method) });
}
