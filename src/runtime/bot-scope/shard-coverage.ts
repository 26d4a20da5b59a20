import type { ConnectedShards } from "../../protocol/index.ts";
import { addNotes, notesOf, send } from "./socket-notes.ts";

/**
 * Notes which shards the bridge of the named socket has connected. Once the bridges that run that number of shards have
 * all of them connected, they are told so, and may then end the sessions that those shards replace.
 */
export function noteShards(sockets: WebSocket[], name: string, { count, ids }: ConnectedShards): void {
  const sender = sockets.find((socket) => notesOf(socket).name === name);
  if (sender) addNotes(sender, { shards: { count, ids } });
  const alike = sockets.filter((socket) => notesOf(socket).shards?.count === count);
  const connected = new Set(alike.flatMap((socket) => notesOf(socket).shards?.ids ?? []));
  if (connected.size < count) return;
  for (const socket of alike) send(socket, { op: "covered", count });
}
