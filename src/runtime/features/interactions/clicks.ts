import { InteractionType } from "discord-api-types/v10";
import type { ControlInteraction, OfferResult } from "../../../interactions/index.ts";
import { originOf } from "../../../protocol/index.ts";
import { delay } from "../../../values/index.ts";
import type { Scope } from "../../scope/scope.ts";
import { claimOf } from "../waits/run-waits.ts";
import { Waits } from "../waits/waits.ts";

/** How long a click is kept for a run that is between two waits. It must leave time to answer it. */
const PATIENCE_MS = 1500;
const POLL_MS = 20;

/** Brings clicks and submitted modals to the runs that wait for them. */
export class Clicks {
  readonly #scope: Scope;
  /** The runs that are only offering a click, and so will open no wait. */
  #offering = 0;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  /** With `patient`, it waits a moment for a wait that may be about to open. */
  async offer(interaction: ControlInteraction, patient: boolean): Promise<OfferResult> {
    const { id: key, message, data } = interaction;
    const { userId } = originOf("INTERACTION_CREATE", interaction);
    const { runner } = this.#scope;
    const waits = this.#scope.feature(Waits).table;
    const offered = new Set<string>();
    const deadline = Date.now() + PATIENCE_MS;
    this.#offering++;
    try {
      for (; !this.#isClaimed(key); await delay(POLL_MS)) {
        const concerned = waits
          .forControls()
          .filter(({ wait }) =>
            wait.customId
              ? wait.customId === data.custom_id
              : interaction.type === InteractionType.MessageComponent && wait.messageId === message?.id,
          );
        for (const open of concerned.filter(
          ({ wait }) => !offered.has(wait.id) && (wait.userId ?? userId) === userId,
        )) {
          offered.add(open.wait.id);
          waits.keep(open, key, interaction);
          runner.poke(open.run);
        }
        await runner.catchUp();
        if (waits.isPending(key) || this.#isClaimed(key)) continue;
        if (concerned.length > 0 && offered.size === 0) return "refused";
        const mayOpen = concerned.length === 0 && (patient || offered.size > 0) && runner.activeCount > this.#offering;
        if (!mayOpen || Date.now() > deadline) return concerned.length > 0 ? "refused" : "unwanted";
      }
      return "taken";
    } finally {
      this.#offering--;
    }
  }

  #isClaimed(id: string): boolean {
    return this.#scope.runs.has(claimOf(id));
  }
}
