import { InteractionType } from "discord-api-types/v10";
import type { Fate } from "../../../context/index.ts";
import type { ControlInteraction } from "../../../interactions/index.ts";
import { originOf } from "../../../protocol/index.ts";
import { delay } from "../../../values/index.ts";
import type { Runner } from "../../engine/runner.ts";
import type { RunInput } from "../../inputs.ts";
import type { Runs } from "../../storage/runs.ts";
import type { Waits } from "../waits/table.ts";

/** How long a click is kept for a run that is between two waits. It must leave time to answer it. */
const PATIENCE_MS = 1500;
const POLL_MS = 20;

/** Brings clicks and submitted modals to the runs that wait for them. */
export class Clicks {
  readonly #waits: Waits;
  readonly #runs: Runs;
  readonly #runner: Runner<RunInput>;
  /** The runs that are only offering a click, and so will open no wait. */
  #offering = 0;

  constructor(waits: Waits, runs: Runs, runner: Runner<RunInput>) {
    this.#waits = waits;
    this.#runs = runs;
    this.#runner = runner;
  }

  /** A wait has taken the click with this id. It is marked in the same commit as the wait's end. */
  claim(id: string): void {
    this.#runs.markSoon(`claim ${id}`);
    this.#runs.writeMarks();
  }

  /** With `patient`, it waits a moment for a wait that may be about to open. */
  async offer(interaction: ControlInteraction, patient: boolean): Promise<Fate> {
    const { id: key, message, data } = interaction;
    const { userId } = originOf("INTERACTION_CREATE", interaction);
    const offered = new Set<string>();
    const deadline = Date.now() + PATIENCE_MS;
    this.#offering++;
    try {
      for (; !this.#isClaimed(key); await delay(POLL_MS)) {
        const concerned = this.#waits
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
          this.#waits.keep(open, key, interaction);
          this.#runner.poke(open.run);
        }
        await this.#runner.catchUp();
        if (this.#waits.isPending(key) || this.#isClaimed(key)) continue;
        if (concerned.length > 0 && offered.size === 0) return "refused";
        const mayOpen =
          concerned.length === 0 && (patient || offered.size > 0) && this.#runner.activeCount > this.#offering;
        if (!mayOpen || Date.now() > deadline) return concerned.length > 0 ? "refused" : "unwanted";
      }
      return "taken";
    } finally {
      this.#offering--;
    }
  }

  #isClaimed(id: string): boolean {
    return this.#runs.find(`claim ${id}`) !== undefined;
  }
}
