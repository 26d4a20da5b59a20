import { InteractionType } from "discord-api-types/v10";
import type { ControlInteraction, OfferResult } from "../../../interactions/index.ts";
import { originOf } from "../../../protocol/index.ts";
import { delay } from "../../../values/index.ts";
import { now } from "../../platform/clock.ts";
import type { Scope } from "../../scope/scope.ts";
import { claimOf } from "../waits/listening.ts";
import { interestOf, type WaitRow, type WaitTable } from "../waits/table.ts";
import { Waiting } from "../waits/waits.ts";

/**
 * How long a click is held for a run that may be about to open its wait, before it counts as unwanted. It must leave
 * time to answer the click.
 */
const PATIENCE_MS = 1500;
const POLL_MS = 20;

/** Brings clicks and submitted modals to the runs that wait for them. */
export class Clicks {
  readonly #scope: Scope;
  readonly #waits: WaitTable;
  /** The number of runs that are inside `offer`. They will open no wait, so no click is held for them. */
  #offering = 0;

  /** `passOn` is called with each click that was kept for waits, and that none of them has taken. */
  constructor(scope: Scope, passOn: (interaction: ControlInteraction, result: OfferResult) => void) {
    this.#scope = scope;
    this.#waits = scope.feature(Waiting).table;
    this.#waits.onUnanswered = ({ key, data }, isRefused) => {
      if (this.#isClaimed(key)) return;
      scope.runs.mark(claimOf(key));
      passOn(data as ControlInteraction, isRefused ? "refused" : "unwanted");
    };
  }

  /**
   * Leaves a click with the waits that could take it. A click that `isUnhandled`, because it has no handler of its own,
   * is also left for a run that is between two waits, or held a moment for a wait that may be about to open.
   */
  async offer(interaction: ControlInteraction, isUnhandled: boolean): Promise<OfferResult> {
    const { id: key } = interaction;
    const { userId } = originOf("INTERACTION_CREATE", interaction);
    const { runner } = this.#scope;
    const deadline = Date.now() + PATIENCE_MS;
    this.#offering++;
    try {
      for (; !this.#isClaimed(key); await delay(POLL_MS)) {
        const rows = this.#rowsFor(interaction).filter(({ waiter }) => isUnhandled || waiter !== null);
        const takers = rows.filter((row) => (interestOf(row).userId ?? userId) === userId);
        if (takers.length > 0) return await this.#leaveWith(takers, interaction, isUnhandled, deadline);
        if (rows.some(({ waiter }) => waiter !== null)) return "refused";
        if (!isUnhandled || runner.activeCount <= this.#offering || Date.now() > deadline) return "unwanted";
      }
      return "taken";
    } finally {
      this.#offering--;
    }
  }

  /**
   * Stores a click as a possible answer to these waits, and wakes their runs. A click that has a handler of its own is
   * taken back if the waits end before `deadline` and have not taken it.
   */
  async #leaveWith(
    rows: WaitRow[],
    data: ControlInteraction,
    isUnhandled: boolean,
    deadline: number,
  ): Promise<"taken"> {
    const answer = { key: data.id, at: now(), data };
    const kept = rows.map((row) => ({ row, position: this.#waits.answers.keep(row, answer) }));
    for (const { run, waiter } of rows) if (waiter !== null) this.#scope.runner.poke(run);
    const isOpen = (): boolean => this.#rowsFor(data).some(({ waiter }) => waiter !== null);
    while (!isUnhandled && !this.#isClaimed(data.id) && Date.now() < deadline) {
      await delay(POLL_MS);
      if (isOpen()) continue;
      for (const { row, position } of kept)
        if (this.#waits.answers.has(row, data.id)) this.#waits.refuse(row, position, answer);
      break;
    }
    return "taken";
  }

  #rowsFor({ type, message, data }: ControlInteraction): WaitRow[] {
    const control = type === InteractionType.ModalSubmit ? { customId: data.custom_id } : { messageId: message.id };
    return this.#waits.listeningTo({ type: "INTERACTION_CREATE", channelId: "", ...control }, now());
  }

  #isClaimed(id: string): boolean {
    return this.#scope.runs.has(claimOf(id));
  }
}
