import { readCooldown } from "../../../commands/index.ts";
import type { OwnedListener } from "../../../extensions/index.ts";
import { cooldownKey, type ListenerRule, type Origin, type ScopeName } from "../../../protocol/index.ts";
import { Sequences } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import type { Receipt } from "../../scope/calls.ts";
import type { CallsOf, Feature } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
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

/** One event's claim on a listener's cooldown, which the scope `home` counts. A run's input can hold it, as a stored format. */
export interface Claim extends Charge {
  key: string;
  home: ScopeName;
}

interface Verdict {
  isLetIn: boolean;
  spentUntil: number;
}

const read = new WeakMap<object, ReturnType<typeof readCooldown>>();

/** Counts the events of listeners that have a cooldown, by when they were heard. */
export class ListenerCooldowns implements Feature {
  static readonly calls = ["chargeListener"] as const;
  readonly #scope: Scope;
  /** The cooldowns that are spent, with their ends, until the bridge is told of them. */
  readonly #spent = new Map<string, number>();
  /** The claims on one cooldown go to its scope one after another, so that the earliest events are let in. */
  readonly #calls = new Sequences();
  /** Whether any window may have moved to the store. In most scopes none has, which saves a read for each new key. */
  #usesStore: boolean | undefined;

  constructor(scope: Scope) {
    this.#scope = scope;
    scope.runs.marks.onForget = (id, note) => {
      if (!id.startsWith(MARK) || (JSON.parse(note) as Window).until <= now()) return;
      scope.values.write(STORE, id.slice(MARK.length), () => note);
      this.#usesStore = true;
    };
  }

  /** The claim of an event that was heard `at` that time, if the listener has a cooldown. */
  claimOf(
    { definition }: OwnedListener,
    rule: ListenerRule,
    origin: Origin,
    event: string,
    at: number,
  ): Claim | undefined {
    const { cooldown } = definition;
    if (!cooldown) return undefined;
    const { bucket, rate, per } = read.get(cooldown) ?? readCooldown(cooldown, rule.key);
    read.set(cooldown, { bucket, rate, per });
    const home: ScopeName =
      bucket === "global" ? "bot" : bucket === "user" ? `user:${origin.userId}` : this.#scope.name;
    return { key: cooldownKey(rule, origin), home, event, at, rate, per };
  }

  /** Whether the event is let in, for a claim that this scope counts. */
  admitsHere(claim: Claim): boolean {
    return this.#heed(claim.key, this.#charge(claim.key, claim, SETTLED_MS));
  }

  /** Whether the event is let in, for any claim. It is for use inside a step of the event's run. */
  async admits(run: Run, claim: Claim): Promise<boolean> {
    const { key, home, ...charge } = claim;
    if (home === this.#scope.name) return this.admitsHere(claim);
    const call = (there: CallsOf<typeof ListenerCooldowns>): Promise<Verdict> => there.chargeListener(key, charge);
    return this.#heed(key, await this.#calls.add(key, () => run.call(home, call)));
  }

  acknowledge(receipt: Receipt, receivedAt: number): void {
    const spent = [...this.#spent].filter(([, until]) => until > now());
    if (spent.length > 0) receipt.cooling = spent.map(([key, until]) => [key, until - receivedAt]);
    this.#spent.clear();
  }

  async chargeListener(key: string, charge: Charge): Promise<Verdict> {
    return this.#charge(key, charge, Number.POSITIVE_INFINITY);
  }

  #heed(key: string, { isLetIn, spentUntil }: Verdict): boolean {
    if (spentUntil > now()) this.#spent.set(key, spentUntil);
    return isLetIn;
  }

  #charge(key: string, { event, at, rate, per }: Charge, rememberMs: number): Verdict {
    const { values, runs, inventory } = this.#scope;
    const keys = [key, ...inventory.renames.formerKeys(key)];
    this.#usesStore ??= values.hasAnyIn(STORE);
    const inStore = (one: string): string | null => (this.#usesStore ? values.read(STORE, one) : null);
    const stored = keys.map((one) => runs.marks.get(MARK + one) ?? inStore(one)).find(Boolean);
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
