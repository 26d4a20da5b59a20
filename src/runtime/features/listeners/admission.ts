// Whether a listener takes an event can depend on Discord or on another scope. The listener's run then finds that out
// in its first step, so that no other event has to wait for the answer.
import { orMissing } from "../../../discord/index.ts";
import type { OwnedListener } from "../../../extensions/index.ts";
import { type ListenerRule, originOf, type Sighting } from "../../../protocol/index.ts";
import { Interruption } from "../../engine/types.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";
import { type CooldownClaim, ListenerCooldowns } from "./cooldowns.ts";
import { Watches } from "./watches.ts";

/** What a listener's run has to find out before its handler starts. This is a stored format. */
export interface ListenerAdmission {
  /**
   * Present if the listener's `where` can be decided only with the parent of the event's channel, or the bot's own
   * role. `rule` is the key of the listener's rule, and `sighting` is the event.
   */
  doubt?: { rule: string; sighting: Sighting } | undefined;
  cooldown?: CooldownClaim | undefined;
}

/**
 * Returns what the listener's run has to find out, `undefined` if the listener surely takes the event, or `false` if it
 * surely does not.
 */
export function admissionOf(
  scope: Scope,
  listener: OwnedListener,
  rule: ListenerRule,
  eventKey: string,
  sighting: Sighting,
  isUnsure: boolean,
): ListenerAdmission | false | undefined {
  if (!rule.bucket && !isUnsure) return undefined;
  const cooldowns = scope.feature(ListenerCooldowns);
  const cooldown = cooldowns.claimOf(listener, rule, originOf(sighting.type, sighting.data), eventKey, sighting.at);
  if (isUnsure) return { doubt: { rule: rule.key, sighting }, cooldown };
  if (cooldown?.home !== scope.name) return { cooldown };
  return cooldowns.admitsHere(cooldown) && undefined;
}

export function isAdmitted(run: Run, { doubt, cooldown }: ListenerAdmission): Promise<boolean> {
  return run.execution.remote({ what: "admission", kind: "hint", aside: true }, async () => {
    if (doubt && !(await matchesAfterAll(run.scope, doubt))) return false;
    return !cooldown || run.scope.feature(ListenerCooldowns).admits(run, cooldown);
  });
}

async function matchesAfterAll(
  scope: Scope,
  { rule, sighting }: NonNullable<ListenerAdmission["doubt"]>,
): Promise<boolean> {
  const { guildId = "", channelId = "" } = originOf(sighting.type, sighting.data);
  const cache = scope.cacheOf(guildId);
  const [channel, guild] = await Promise.all([orMissing(cache.channel(channelId)), orMissing(cache.guild())]).catch(
    (cause: unknown) => {
      throw new Interruption("Discord cannot say now what the event's channel and the bot's role are.", { cause });
    },
  );
  const parentId = (channel && "thread_metadata" in channel && channel.parent_id) || "";
  const botRoleId = guild?.roles.find(({ tags }) => tags?.bot_id === scope.botId)?.id ?? "";
  const { matched } = scope.feature(Watches).sieve.sift({ ...sighting, parentId, botRoleId });
  return matched.some(({ key }) => key === rule);
}
