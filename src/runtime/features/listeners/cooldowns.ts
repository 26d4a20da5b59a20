import { readCooldown } from "../../../commands/index.ts";
import type { OwnedListener } from "../../../extensions/index.ts";
import { cooldownKey, type ListenerRule, type Origin, type ScopeName } from "../../../protocol/index.ts";
import { Sequences } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import type { DeliveryReceipt } from "../../scope/calls.ts";
import type { CallsOf, Feature } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import type { Scope } from "../../scope/scope.ts";

/**
 * The name of the store for a cooldown's current period (`ListenerWindow`). A period is first kept as a mark, which
 * costs no row of its own, and moves here if it outlasts that mark.
 */
const STORE = "~listened";
const MARK = "cooldown ";
/**
 * A cooldown remembers this many of the last events that it has let in, so that an event which the bridge sends again
 * is not counted twice.
 */
const REMEMBERED = 20;
/**
 * A cooldown forgets its own scope's earlier events if it has let in none for this long. By then, such an event has
 * been acknowledged, or has come again and got a row.
 */
const SETTLED_MS = 10_000;

/** One period of a listener's cooldown. This is a stored format. */
interface ListenerWindow {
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

/**
 * One event's request to be let in by a listener's cooldown, which the scope `home` counts. A run's input can hold it,
 * so this is a stored format.
 */
export interface CooldownClaim extends Charge {
  key: string;
  home: ScopeName;
}

interface ChargeResult {
  isLetIn: boolean;
  spentUntil: number;
}

const parsedCooldowns = new WeakMap<object, ReturnType<typeof readCooldown>>();

/** Applies the cooldowns of listeners. An event counts at the time when the bridge heard it. */
export class ListenerCooldowns implements Feature {
  static readonly calls = ["chargeListener"] as const;
  readonly #scope: Scope;
  /** When each spent cooldown ends, keyed by the cooldown's key. It is emptied when the bridge is told. */
  readonly #spent = new Map<string, number>();
  /** Sends the claims on a cooldown in another scope one at a time, so that the earliest events are let in. */
  readonly #calls = new Sequences();

  constructor(scope: Scope) {
    this.#scope = scope;
    scope.runs.marks.onForget = (id, note) => {
      if (!id.startsWith(MARK) || (JSON.parse(note) as ListenerWindow).until <= now()) return;
      scope.values.write(STORE, id.slice(MARK.length), () => note);
    };
  }

  /** Returns the claim of an event that was heard `at` a time, or `undefined` if the listener has no cooldown. */
  claimOf(
    { definition }: OwnedListener,
    rule: ListenerRule,
    origin: Origin,
    event: string,
    at: number,
  ): CooldownClaim | undefined {
    const { cooldown } = definition;
    if (!cooldown) return undefined;
    const { bucket, rate, per } = parsedCooldowns.get(cooldown) ?? readCooldown(cooldown, rule.key);
    parsedCooldowns.set(cooldown, { bucket, rate, per });
    let home = this.#scope.name;
    if (bucket === "global") home = "bot";
    if (bucket === "user") home = `user:${origin.userId}`;
    return { key: cooldownKey(rule, origin), home, event, at, rate, per };
  }

  /** Counts an event against a cooldown that this scope keeps, and returns whether the event is let in. */
  admitsHere(claim: CooldownClaim): boolean {
    return this.#heed(claim.key, this.#charge(claim.key, claim, SETTLED_MS));
  }

  /**
   * Counts an event against a cooldown in whichever scope keeps it, and returns whether the event is let in. It must be
   * called inside a step of the event's run.
   */
  async admits(run: Run, claim: CooldownClaim): Promise<boolean> {
    const { key, home, ...charge } = claim;
    if (home === this.#scope.name) return this.admitsHere(claim);
    const call = (there: CallsOf<typeof ListenerCooldowns>): Promise<ChargeResult> => there.chargeListener(key, charge);
    return this.#heed(key, await this.#calls.add(key, () => run.call(home, call)));
  }

  acknowledge(receipt: DeliveryReceipt, receivedAt: number): void {
    const spent = [...this.#spent].filter(([, until]) => until > now());
    if (spent.length > 0) receipt.cooling = spent.map(([key, until]) => [key, until - receivedAt]);
    this.#spent.clear();
  }

  async chargeListener(key: string, charge: Charge): Promise<ChargeResult> {
    return this.#charge(key, charge, Number.POSITIVE_INFINITY);
  }

  #heed(key: string, { isLetIn, spentUntil }: ChargeResult): boolean {
    if (spentUntil > now()) this.#spent.set(key, spentUntil);
    return isLetIn;
  }

  #charge(key: string, { event, at, rate, per }: Charge, rememberMs: number): ChargeResult {
    const { values, runs, inventory } = this.#scope;
    const keys = [key, ...inventory.renames.formerKeys(key)];
    const stored = keys.map((one) => runs.marks.get(MARK + one) ?? values.read(STORE, one)).find(Boolean);
    const last: ListenerWindow = stored ? JSON.parse(stored) : { used: 0, until: 0, events: [] };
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
