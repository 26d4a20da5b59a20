// What the bot scope knows of a bridge is kept in the attachment of its socket, which outlives hibernation and costs no
// row.
import type { ConnectedShards, ControlFrame } from "../../protocol/index.ts";

const FORMAT = 1;

/** What the bot scope knows of one bridge. This is a stored format, since a socket can outlive a deploy. */
export interface SocketNotes {
  /** The fingerprint of the bot's interest and presence, as the bridge was last told them. */
  told?: string;
  /** The bridge applies a `change` frame. */
  takesChanges?: boolean;
  /** The bridge answers a `voice` frame. */
  knowsVoice?: boolean;
  /**
   * A random name for the socket, which the bridge repeats when it reports its shards, so that the socket can be found.
   */
  name?: string;
  shards?: ConnectedShards;
}

/**
 * Returns a socket's notes. Notes in a newer format are ignored, and the bridge is then treated as one of an earlier
 * release.
 */
export function notesOf(socket: WebSocket): SocketNotes {
  const attachment: string | (SocketNotes & { format: number }) | null = socket.deserializeAttachment();
  // Earlier releases attached only the fingerprint.
  if (typeof attachment === "string") return { told: attachment };
  return attachment?.format === FORMAT ? attachment : {};
}

export function addNotes(socket: WebSocket, notes: SocketNotes): void {
  socket.serializeAttachment({ ...notesOf(socket), ...notes, format: FORMAT });
}

export function send(socket: WebSocket, frame: ControlFrame): void {
  socket.send(JSON.stringify(frame));
}
