import type { APIInteraction } from "discord-api-types/v10";
import { Exchange, type Line } from "../../../interactions/index.ts";

/**
 * How many `Exchange`s are kept in memory before the oldest is dropped. Finding out again whether its interaction was
 * answered costs a request.
 */
const REMEMBERED = 100;

/**
 * The interactions that this scope is answering, each as an `Exchange` that knows how far the answer has got. A click's
 * run and the run that waits for it share one.
 */
export class Exchanges {
  readonly #line: Line;
  readonly #known = new Map<string, Exchange>();
  readonly #watched = new Map<string, Exchange>();

  constructor(line: Line) {
    this.#line = line;
  }

  /** Whether any interaction that was given to `watch` has yet to be answered or deferred. */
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

  /** Defers the interaction if its handler has not answered it in time. */
  watch(interaction: APIInteraction, ephemeral: boolean): Promise<void> {
    const exchange = this.get(interaction);
    this.#watched.set(interaction.id, exchange);
    return exchange.watch(ephemeral).finally(() => this.#watched.delete(interaction.id));
  }
}
