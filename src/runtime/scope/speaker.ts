import {
  type Audience,
  type Env,
  type Host,
  localiserOf,
  type Speaker,
  type Surroundings,
} from "../../context/index.ts";
import { now } from "../platform/clock.ts";
import type { ScopeServices } from "./feature.ts";

/** `undefined` unless the bot has `i18n`. */
export function speakerIn(scope: ScopeServices, audience: Audience, host?: Host): Speaker | undefined {
  return localiserOf(scope.inventory.options)?.speaker(scope.surroundings, audience, host);
}

export function surroundingsOf(scope: ScopeServices): Surroundings {
  const { name, values } = scope;
  return {
    name,
    env: scope.env as Env,
    now,
    read: async ({ scope: at, store, id }) =>
      at === name ? values.read(store, id) : scope.peer(at).readValue(store, id),
    write: (store, id, json) => void values.write(store, id, () => json),
    cacheOf: (guildId) => scope.cacheOf(guildId),
    get: (route) => scope.get(route),
    report: (event, error, fields) => scope.report(event, error, fields),
  };
}
