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
  /** The rule with this key matches the event only if the event's channel is a thread of the right channel. */
  thread?: { rule: string; sighting: Sighting } | undefined;
  cooldown?: Claim | undefined;
}

/** Gives `false` if the listener does not take the event, and `undefined` if there is nothing left to find out. */
export function admissionOf(
  scope: Scope,
  listener: OwnedListener,
  rule: ListenerRule,
  eventKey: string,
  sighting: Sighting,
  hingesOnParent: boolean,
): Admission | false | undefined {
  if (!rule.bucket && !hingesOnParent) return undefined;
  const cooldowns = scope.feature(ListenerCooldowns);
  const cooldown = cooldowns.claimOf(listener, rule, originOf(sighting.type, sighting.data), eventKey, sighting.at);
  if (hingesOnParent) return { thread: { rule: rule.key, sighting }, cooldown };
  if (cooldown?.home !== scope.name) return { cooldown };
  return cooldowns.admitsHere(cooldown) && undefined;
}

export function isAdmitted(run: Run, { thread, cooldown }: Admission): Promise<boolean> {
  return run.execution.remote({ what: "admission", kind: "hint", aside: true }, async () => {
    if (thread && !(await isInRightThread(run.scope, thread))) return false;
    return !cooldown || run.scope.feature(ListenerCooldowns).admits(run, cooldown);
  });
}

async function isInRightThread(scope: Scope, { rule, sighting }: NonNullable<Admission["thread"]>): Promise<boolean> {
  const { guildId = "", channelId = "" } = originOf(sighting.type, sighting.data);
  const channel = await orMissing(scope.cacheOf(guildId).channel(channelId)).catch((cause: unknown) => {
    throw new Interruption("Discord cannot say now whether the event's channel is a thread.", { cause });
  });
  if (!channel || !("thread_metadata" in channel)) return false;
  const { matched } = scope.feature(Watches).sieve.sift({ ...sighting, parentId: channel.parent_id ?? "" }, true);
  return matched.some(({ key }) => key === rule);
}
