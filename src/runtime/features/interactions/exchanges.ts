import type { APIInteraction } from "discord-api-types/v10";
import { Exchange, type Line } from "../../../interactions/index.ts";

/** The number of exchanges that are remembered. Finding the state of a forgotten exchange costs a request. */
const REMEMBERED = 100;

/** The interactions that this scope is answering. A click's run and the run that waits for it share one exchange. */
export class Exchanges {
  readonly #line: Line;
  readonly #known = new Map<string, Exchange>();
  readonly #watched = new Map<string, Exchange>();

  constructor(line: Line) {
    this.#line = line;
  }

  /** Whether any interaction has yet to be answered or deferred. */
  get isBusy(): boolean {
    return this.#watched.size > 0;
  }

  get(interaction: APIInteraction): Exchange {
    const { id } = interaction;
    const exchange = this.#watched.get(id) ?? this.#known.get(id) ?? new Exchange(interaction, this.#line);
    this.#known.set(id, exchange);
    if (this.#known.size > REMEMBERED) this.#known.delete(this.#known.keys().next().value ?? "");
    return exchange;
  }

  /** Makes sure that the interaction is acknowledged in time. */
  watch(interaction: APIInteraction, ephemeral: boolean): Promise<void> {
    const exchange = this.get(interaction);
    this.#watched.set(interaction.id, exchange);
    return exchange.watch(ephemeral).finally(() => this.#watched.delete(interaction.id));
  }
}
