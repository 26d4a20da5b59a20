import { answers, type Origin, type ScopeName, type WaitInterest } from "../../src/protocol/index.ts";
import { Index, keyOfWait, keysOfEvent } from "./wait-keys.ts";

export interface Waiter {
  scope: ScopeName;
  wait: WaitInterest;
  /** Counts up in the order that the waits were opened. */
  serial: number;
}

/** The open waits of all scopes. They are indexed, so that opening, closing and matching never scan the other waits. */
export class Waiters {
  readonly #byScope = new Map<ScopeName, Map<string, Waiter>>();
  readonly #byChannel = new Index<Waiter>();
  readonly #byKey = new Index<Waiter>();
  #serial = 0;

  scopes(): ScopeName[] {
    return [...this.#byScope.keys()];
  }

  idsOf(scope: ScopeName): string[] {
    return [...(this.#byScope.get(scope)?.keys() ?? [])];
  }

  channelsOf(scope: ScopeName): string[] {
    return [...new Set(Array.from(this.#byScope.get(scope)?.values() ?? [], ({ wait }) => wait.channelId))];
  }

  /** Adds a wait, in place of any open wait of the scope with the same id. Returns true if the id is new. */
  open(scope: ScopeName, wait: WaitInterest): boolean {
    const wasOpen = this.close(scope, wait.id);
    const waiter = { scope, wait, serial: ++this.#serial };
    this.#byScope.set(scope, (this.#byScope.get(scope) ?? new Map()).set(wait.id, waiter));
    this.#byChannel.add(wait.channelId, waiter);
    this.#byKey.add(keyOfWait(wait), waiter);
    return !wasOpen;
  }

  /** Removes a wait, and returns whether it was open. */
  close(scope: ScopeName, id: string): boolean {
    const own = this.#byScope.get(scope);
    const waiter = own?.get(id);
    if (!own || !waiter) return false;
    own.delete(id);
    if (own.size === 0) this.#byScope.delete(scope);
    this.#byChannel.delete(waiter.wait.channelId, waiter);
    this.#byKey.delete(keyOfWait(waiter.wait), waiter);
    return true;
  }

  hasAnyIn(channelId: string): boolean {
    return this.#byChannel.has(channelId);
  }

  wantMessagesIn(channelId: string): boolean {
    return this.#byChannel.get(channelId).some(({ wait }) => wait.type === "MESSAGE_CREATE");
  }

  /** Returns the waits that an event answers, oldest first. */
  answeredBy(type: string, origin: Origin): Waiter[] {
    if (!this.hasAnyIn(origin.channelId ?? "")) return [];
    return keysOfEvent(type, origin)
      .flatMap((key) => this.#byKey.get(key))
      .filter(({ wait }) => answers(wait, type, origin))
      .sort((a, b) => a.serial - b.serial);
  }
}
