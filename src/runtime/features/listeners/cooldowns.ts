import { readCooldown } from "../../../commands/index.ts";
import type { OwnedListener } from "../../../extensions/index.ts";
import { cooldownKey, type ListenerRule, originOf, type ScopeName } from "../../../protocol/index.ts";
import { now } from "../../platform/clock.ts";
import type { Arrival } from "../../scope/delivery.ts";
import type { CallsOf } from "../../scope/feature.ts";
import type { Scope } from "../../scope/scope.ts";

/** A window is kept as a mark, which costs no row of its own. One that outlasts its mark moves to this store. */
const STORE = "~listened";
const MARK = "cooldown ";
/** So many of the events that were let in are remembered, since the bridge may send one again. */
const REMEMBERED = 20;
/** By then, an event of this scope's own has been acknowledged, or has come again and got a row. */
const SETTLED_MS = 10_000;

/** This is a stored format. */
interface Window {
  used: number;
  until: number;
  events: string[];
  chargedAt?: number;
}

interface Charge {
  event: string;
  at: number;
  rate: number;
  per: number;
}

interface Verdict {
  isLetIn: boolean;
  spentUntil: number;
}

const read = new WeakMap<object, ReturnType<typeof readCooldown>>();

/** Counts the events of listeners that have a cooldown, by when they were heard. */
export class ListenerCooldowns {
  static readonly calls = ["chargeListener"] as const;
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
    scope.runs.marks.onForget = (id, note) => {
      if (id.startsWith(MARK) && (JSON.parse(note) as Window).until > now())
        scope.values.write(STORE, id.slice(MARK.length), () => note);
    };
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
    const { bucket, rate, per } = read.get(cooldown) ?? readCooldown(cooldown, rule.key);
    read.set(cooldown, { bucket, rate, per });
    const home: ScopeName =
      bucket === "global" ? "bot" : bucket === "user" ? `user:${origin.userId}` : this.#scope.name;
    const charge = { event: event.key, at: receivedAt - (event.age ?? 0), rate, per };
    const { isLetIn, spentUntil } =
      home === this.#scope.name
        ? this.#charge(key, charge, SETTLED_MS)
        : await this.#scope.at<CallsOf<typeof ListenerCooldowns>>(home).chargeListener(key, charge);
    if (spentUntil > now() && !receipt.cooling?.some(([known]) => known === key))
      receipt.cooling = [...(receipt.cooling ?? []), [key, spentUntil - receivedAt]];
    return isLetIn;
  }

  async chargeListener(key: string, charge: Charge): Promise<Verdict> {
    return this.#charge(key, charge, Number.POSITIVE_INFINITY);
  }

  #charge(key: string, { event, at, rate, per }: Charge, rememberMs: number): Verdict {
    const { values, runs } = this.#scope;
    const stored = runs.marks.get(MARK + key) ?? values.read(STORE, key);
    const last: Window = stored ? JSON.parse(stored) : { used: 0, until: 0, events: [] };
    const isKnown = last.events.includes(event);
    const window = isKnown || at < last.until ? last : { used: 0, until: at + per, events: last.events };
    const isCharged = !isKnown && window.used < rate;
    if (isCharged) {
      const earlier = now() - (last.chargedAt ?? 0) < rememberMs ? last.events : [];
      Object.assign(window, {
        used: window.used + 1,
        events: [...earlier, event].slice(-REMEMBERED),
        chargedAt: now(),
      });
      runs.marks.add(MARK + key, JSON.stringify(window));
    }
    return { isLetIn: isKnown || isCharged, spentUntil: window.used < rate ? 0 : window.until };
  }
}
