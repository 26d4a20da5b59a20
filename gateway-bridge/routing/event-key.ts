/** An epoch is the gateway session's id, and perhaps a dot and more. Discord can send a message twice, under two sequence numbers. */
export function keyOf(type: string, data: object, epoch: string, sequence: number): string {
  if (type === "MESSAGE_CREATE" || type === "INTERACTION_CREATE") return (data as { id: string }).id;
  return `${epoch.split(".")[0]}.${sequence}`;
}
