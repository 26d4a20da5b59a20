import type { Audience, Env, Host, ScopeAccess, Speaker } from "../../context/index.ts";
import { localiserOf } from "../../extensions/index.ts";
import { now } from "../platform/clock.ts";
import type { Scope } from "./scope.ts";

/** Returns the speaker that translates texts for an audience, or `undefined` if the bot has no `i18n`. */
export function speakerIn(scope: Scope, audience: Audience, host?: Host): Speaker | undefined {
  return localiserOf(scope.inventory.options)?.speaker(scope.access, audience, host);
}

export function accessTo(scope: Scope): ScopeAccess {
  const { name, values } = scope;
  return {
    name,
    env: scope.env as Env,
    now,
    read: async ({ scope: at, store, id }) =>
      at === name
        ? values.read(store, id)
        : scope.at<{ readValue: (store: string, id: string) => Promise<string | null> }>(at).readValue(store, id),
    write(store, id, json) {
      values.write(store, id, () => json);
      scope.db.settle();
    },
    cacheOf: (guildId) => scope.cacheOf(guildId),
    get: (route) => scope.get(route),
    report: (event, error, fields) => scope.report(event, error, fields),
  };
}
