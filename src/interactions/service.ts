import type { APIInteraction } from "discord-api-types/v10";
import { service } from "../context/host.ts";
import type { ScopeName } from "../protocol/index.ts";
import type { ComponentContext, ControlInteraction } from "./context.ts";
import type { Exchange, Try } from "./respond/exchange.ts";
import type { Responder } from "./respond/responder.ts";

/** The step of one answer to an interaction. */
export interface AnswerStep {
  what: string;
  /** A `write` sends, edits or deletes a message, or shows a modal. An `effect` does no harm if it is repeated. */
  kind: "write" | "effect";
  /**
   * The message or modal that the step sends, from which the step's digest is made. It is `{}` for an effect, and
   * `undefined` for a step that deletes a message.
   */
  payload: object | undefined;
}

/**
 * Whether a waiting run took a click. `refused` means that a run waits on that message, but not for this user or this
 * click. `unwanted` means that no run waits for it.
 */
export type OfferResult = "taken" | "refused" | "unwanted";

export const INTERACTIONS = service<{
  exchange(interaction: APIInteraction): Exchange;
  responder(interaction: APIInteraction, ephemeral: boolean): Responder;
  /** Runs `perform` as one step, and returns its result. `perform` can make several calls to Discord. */
  act<T>(step: AnswerStep, perform: (attempt: Try) => Promise<T>): Promise<T>;
  /**
   * Offers a click to the runs that wait for one. A click that `isUnhandled`, because it has no handler of its own, is
   * also offered to runs that are about to wait.
   */
  offer(interaction: ControlInteraction, isUnhandled: boolean): Promise<OfferResult>;
  /**
   * Asks `scope` to forward the clicks on one of its messages to this scope, for `ms` milliseconds from now. It does
   * nothing if `scope` is this scope.
   */
  redirect(scope: ScopeName, messageId: string, ms: number): Promise<void>;
  contextOf(interaction: ControlInteraction): ComponentContext;
}>("interactions");
