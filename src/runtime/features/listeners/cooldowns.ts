import { readCooldown } from "../../../commands/index.ts";
import type { OwnedListener } from "../../../extensions/index.ts";
import { cooldownKey, type ListenerRule, originOf, type ScopeName } from "../../../protocol/index.ts";
import { now } from "../../platform/clock.ts";
import type { Arrival } from "../../scope/delivery.ts";
import type { CallsOf } from "../../scope/feature.ts";
import type { Scope } from "../../scope/scope.ts";

const STORE = "~listened";
/** So many of the events that were let in are remembered, since the bridge may send one again. */
const REMEMBERED = 20;

/** This is a stored format. */
interface Window {
  used: number;
  until: number;
  events: string[];
}

interface Charge {
  event: string;
  at: number;
  rate: number;
  per: number;
}

/** Counts the events of listeners that have a cooldown, by when they were heard. */
export class ListenerCooldowns {
  static readonly calls = ["chargeListener"] as const;
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  /** Whether the event is let in. If the cooldown is then spent, the bridge is told for how long. */
  async admits(
    { event, receipt, receivedAt }: Arrival,
    rule: ListenerRule,
    { definition: { cooldown } }: OwnedListener,
  ): Promise<boolean> {
    if (!cooldown) return true;
    const origin = originOf(event.type, event.data);
    const key = cooldownKey(rule, origin);
    const { bucket, rate, per } = readCooldown(cooldown, rule.key);
    const home: ScopeName =
      bucket === "global" ? "bot" : bucket === "user" ? `user:${origin.userId}` : this.#scope.name;
    const charge = { event: event.key, at: receivedAt - (event.age ?? 0), rate, per };
    const { isLetIn, spentUntil } = await this.#scope
      .at<CallsOf<typeof ListenerCooldowns>>(home)
      .chargeListener(key, charge);
    if (spentUntil > now() && !receipt.cooling?.some(([known]) => known === key))
      receipt.cooling = [...(receipt.cooling ?? []), [key, spentUntil - receivedAt]];
    return isLetIn;
  }

  async chargeListener(
    key: string,
    { event, at, rate, per }: Charge,
  ): Promise<{ isLetIn: boolean; spentUntil: number }> {
    const { values } = this.#scope;
    const last: Window = JSON.parse(values.read(STORE, key) ?? '{"used":0,"until":0,"events":[]}');
    const isKnown = last.events.includes(event);
    const window = isKnown || at < last.until ? last : { used: 0, until: at + per, events: last.events };
    const isCharged = !isKnown && window.used < rate;
    if (isCharged) {
      Object.assign(window, { used: window.used + 1, events: [...window.events, event].slice(-REMEMBERED) });
      values.write(STORE, key, () => JSON.stringify(window));
    }
    return { isLetIn: isKnown || isCharged, spentUntil: window.used < rate ? 0 : window.until };
  }
}
