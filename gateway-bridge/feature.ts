import type { ScopeInterest, ScopeName, StandingInterest } from "../src/protocol/index.ts";
import type { Outboxes } from "./delivery/outbox.ts";
import type { Gateway } from "./gateway/gateway.ts";
import type { Dispatch } from "./gateway/shard.ts";
import type { Health } from "./metrics.ts";
import type { VoiceStates } from "./routing/voice-states.ts";
import type { Services } from "./services.ts";

export interface BridgeParts {
  services: Services;
  gateway: Gateway;
  outboxes: Outboxes;
  voiceStates: VoiceStates;
  botId(): string;
}

/** The bridge's side of a feature that scopes give orders to, through their interest. */
export interface BridgeFeature {
  /** It hears every event, before that is routed. */
  hear?(dispatch: Dispatch): void;
  /** All that the scopes want, from a new control socket. */
  connected?(scopes: Map<ScopeName, ScopeInterest>): void;
  /** A scope has sent its interest again, which may have changed only in its waits. */
  update?(scope: ScopeName, interest: StandingInterest): void;
  /** A scope has answered a delivery with the word that this order is over. */
  withdraw?(id: string): void;
  /** The bridge stops when what this gives has resolved. */
  stop?(): Promise<void> | undefined;
  health?(): Partial<Health>;
}

export type MakeFeatures = (parts: BridgeParts) => BridgeFeature[];
