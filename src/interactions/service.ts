import type { APIInteraction } from "discord-api-types/v10";
import { service } from "../context/host.ts";
import type { ScopeName } from "../protocol/index.ts";
import type { ComponentContext, ControlInteraction } from "./context.ts";
import type { Exchange, Try } from "./respond/exchange.ts";
import type { Responder } from "./respond/responder.ts";

/** `refused`: a run waits on that message, but not for this user or this click. */
export type OfferResult = "taken" | "refused" | "unwanted";

export const INTERACTIONS = service<{
  exchange(interaction: APIInteraction): Exchange;
  responder(interaction: APIInteraction, ephemeral: boolean): Responder;
  /** A step that sends or changes a message, in as many calls as it takes. */
  act<T>(what: string, payload: object | undefined, perform: (attempt: Try) => Promise<T>): Promise<T>;
  /** Offers a click to the runs that wait for one. With `patient`, also to those that are about to. */
  offer(interaction: ControlInteraction, patient: boolean): Promise<OfferResult>;
  /** Has the clicks on a message in another scope sent here, for `ms`. */
  redirect(scope: ScopeName, messageId: string, ms: number): Promise<void>;
  contextOf(interaction: ControlInteraction): ComponentContext;
}>("interactions");
