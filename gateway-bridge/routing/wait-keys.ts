// An event can answer a wait only if the wait's key is among the event's keys. So the waits for an event, and the
// events for a wait, can both be found in an index.
import type { Origin, WaitInterest } from "../../src/protocol/index.ts";

/**
 * Returns the key under which a wait or an event is indexed. The message's id is part of it only for a reaction, since
 * a wait for a new message cannot name one.
 */
function keyOf(type: string, { channelId, messageId = "", userId = "" }: Origin): string {
  return `${type} ${channelId} ${type === "MESSAGE_REACTION_ADD" ? messageId : ""} ${userId}`;
}

export function keyOfWait(wait: WaitInterest): string {
  return keyOf(wait.type, wait);
}

/**
 * Returns the keys of all the waits that an event could answer. A wait need not name a message or a user, so there is a
 * key with and without each of them.
 */
export function keysOfEvent(type: string, { channelId, messageId, userId }: Origin): string[] {
  const parts: Origin[] = [{}, { userId }, { messageId }, { messageId, userId }];
  return [...new Set(parts.map((part) => keyOf(type, { channelId, ...part })))];
}

/** Keeps any number of items under each key, in the order that they were added. */
export class Index<Item> {
  readonly #items = new Map<string, Set<Item>>();

  has(key: string): boolean {
    return this.#items.has(key);
  }

  get(key: string): Item[] {
    return [...(this.#items.get(key) ?? [])];
  }

  add(key: string, item: Item): void {
    this.#items.set(key, (this.#items.get(key) ?? new Set<Item>()).add(item));
  }

  delete(key: string, item: Item): void {
    const items = this.#items.get(key);
    if (items?.delete(item) && items.size === 0) this.#items.delete(key);
  }
}
