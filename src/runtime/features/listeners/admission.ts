// Whether a listener takes an event can hang on Discord or on another scope. The listener's run then finds that out in its
// first step, so that no other event has to wait for the answer.
import { orMissing } from "../../../discord/index.ts";
import type { OwnedListener } from "../../../extensions/index.ts";
import { type ListenerRule, originOf, type Sighting } from "../../../protocol/index.ts";
import { Interruption } from "../../engine/types.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";
import { type Claim, ListenerCooldowns } from "./cooldowns.ts";
import { Watches } from "./watches.ts";

/** What a listener's run has to find out before its handler starts. This is a stored format. */
export interface Admission {
  /** Whether the rule with this key matches the event hinges on the parent of its channel, or on the bot's own role. */
  doubt?: { rule: string; sighting: Sighting } | undefined;
  cooldown?: Claim | undefined;
}

/** Gives `false` if the listener does not take the event, and `undefined` if there is nothing left to find out. */
export function admissionOf(
  scope: Scope,
  listener: OwnedListener,
  rule: ListenerRule,
  eventKey: string,
  sighting: Sighting,
  isUnsure: boolean,
): Admission | false | undefined {
  if (!rule.bucket && !isUnsure) return undefined;
  const cooldowns = scope.feature(ListenerCooldowns);
  const cooldown = cooldowns.claimOf(listener, rule, originOf(sighting.type, sighting.data), eventKey, sighting.at);
  if (isUnsure) return { doubt: { rule: rule.key, sighting }, cooldown };
  if (cooldown?.home !== scope.name) return { cooldown };
  return cooldowns.admitsHere(cooldown) && undefined;
}

export function isAdmitted(run: Run, { doubt, cooldown }: Admission): Promise<boolean> {
  return run.execution.remote({ what: "admission", kind: "hint", aside: true }, async () => {
    if (doubt && !(await matchesAfterAll(run.scope, doubt))) return false;
    return !cooldown || run.scope.feature(ListenerCooldowns).admits(run, cooldown);
  });
}

async function matchesAfterAll(scope: Scope, { rule, sighting }: NonNullable<Admission["doubt"]>): Promise<boolean> {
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
