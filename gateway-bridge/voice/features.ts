import type { MakeFeatures } from "../feature.ts";
import type { NodeSettings } from "../settings.ts";
import { Calls } from "./calls.ts";
import { download, overNetwork, type Transport } from "./playing/download.ts";
import { Players } from "./playing/players.ts";
import type { Fetch } from "./playing/sound.ts";
import { BridgeRecordings } from "./recordings.ts";

/**
 * Returns the function that makes the bridge's voice features: recording, playing, and their shared voice connections.
 */
export function voiceFeatures(
  { playsPrivate, maxPlayers }: NodeSettings,
  transport: Transport = overNetwork,
): MakeFeatures {
  const fetchTrack: Fetch = (url, signal) => download(url, { transport, allowsPrivate: playsPrivate }, signal);
  return (parts) => {
    const calls = new Calls(parts);
    return [calls, new BridgeRecordings(parts, calls), new Players(parts, calls, fetchTrack, maxPlayers)];
  };
}
