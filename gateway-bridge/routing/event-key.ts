/**
 * Returns the key by which a scope recognises a repeated event. A new message or an interaction is keyed by its id,
 * because Discord can send a message twice under different sequence numbers. Any other event is keyed by its session
 * and sequence number. The session's id is the part of `epoch` before any dot.
 */
export function keyOf(type: string, data: object, epoch: string, sequence: number): string {
  if (type === "MESSAGE_CREATE" || type === "INTERACTION_CREATE") return (data as { id: string }).id;
  return `${epoch.split(".")[0]}.${sequence}`;
}
