import type { ScopeInterest, ScopeName, StandingInterest } from "../src/protocol/index.ts";
import type { Outboxes } from "./delivery/outbox.ts";
import type { Gateway } from "./gateway/gateway.ts";
import type { Dispatch } from "./gateway/shard.ts";
import type { Health } from "./metrics.ts";
import type { VoiceStates } from "./routing/voice-states.ts";
import type { BridgeServices } from "./services.ts";

/** The parts of the bridge that a feature may use. */
export interface BridgeParts {
  services: BridgeServices;
  gateway: Gateway;
  outboxes: Outboxes;
  voiceStates: VoiceStates;
  botId(): string;
}

/** The bridge's side of a feature, such as recording. Scopes control the feature by orders in their interest. */
export interface BridgeFeature {
  /** Called with each parsed gateway event, before the event is routed. */
  hear?(dispatch: Dispatch): void;
  /** Called with the interest of every scope when a new control socket is up. */
  connected?(scopes: Map<ScopeName, ScopeInterest>): void;
  /** Called when a scope's interest changes, even if only its waits have changed. `interest` leaves the waits out. */
  update?(scope: ScopeName, interest: StandingInterest): void;
  /** Called when a scope's acknowledgement says that the order with this id is over. */
  withdraw?(id: string): void;
  /** Called when the bridge is told to stop. The bridge waits for the returned promise. */
  stop?(): Promise<void> | undefined;
  health?(): Partial<Health>;
}

export type MakeFeatures = (parts: BridgeParts) => BridgeFeature[];
