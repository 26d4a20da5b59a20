import { MessageFlags } from "discord-api-types/v10";
import { inFrame, STORES } from "../../../context/index.ts";
import {
  ComponentContext,
  findInvocation,
  INTERACTIONS,
  type OfferResult,
  Overlaps,
  Responder,
} from "../../../interactions/index.ts";
import { originOf, type ScopeName } from "../../../protocol/index.ts";
import { timeOf } from "../../../values/index.ts";
import type { StepSpec } from "../../engine/types.ts";
import { now } from "../../platform/clock.ts";
import type { ScopeCalls } from "../../scope/calls.ts";
import type { Arrival } from "../../scope/delivery.ts";
import { type Feature, type Handler, provide, type RunKind } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import { compareBodies, digestOf } from "../../scope/run-link.ts";
import type { Scope } from "../../scope/scope.ts";
import { wasAcknowledged, wasAnswered } from "../late.ts";
import { Clicks } from "./clicks.ts";
import { Exchanges } from "./exchanges.ts";
import { handlerOf, type Interaction, isAutocomplete, isControl } from "./matching.ts";

/**
 * The name of the store that maps a message's id to the other scope in which a run waits for clicks on that message.
 */
const REDIRECTS = "~redirect";

/**
 * An interaction that arrives more than this long after it was made is late, and starts no new run. It is Discord's
 * three seconds, plus a margin for clocks that differ.
 */
const ACKNOWLEDGE_MS = 3500;

interface InteractionInput {
  kind: "interaction";
  interaction: Interaction;
  /** For a click that was kept for waits, none of which took it: whether a wait refused it or none wanted it. */
  offered?: OfferResult;
}

/** Runs slash commands, clicks and modals, and sees that each is acknowledged in time. */
export class Interactions implements Feature {
  readonly services = [
    provide(INTERACTIONS, (run) => ({
      exchange: (interaction) => this.#exchanges.get(interaction),
      responder: (interaction, ephemeral) => new Responder(run, interaction, ephemeral),
      act({ what, kind, payload }, perform) {
        const message = (kind === "write" && payload !== undefined) || undefined;
        const standIn = (): object => run.link.someMessage;
        const compare: StepSpec["compare"] = (answer) => compareBodies(payload, answer);
        return run.link.call({ what, digest: digestOf(payload), kind, message, standIn, compare }, perform);
      },
      offer: (interaction, isUnhandled) =>
        run.execution.remote({ what: "offer", kind: "hint" }, async () => {
          const { offered } = run.details.input as InteractionInput;
          const result = offered ?? (await this.#clicks.offer(interaction, isUnhandled));
          // Once the user is told that nothing takes the click, a replay must not offer it to a wait that has opened
          // since.
          if (isUnhandled && result !== "taken") run.execution.saving.learned();
          return result;
        }),
      async redirect(scope, id, ms) {
        const to = run.scope.name;
        const note = (): string => JSON.stringify({ to, until: now() + ms });
        if (scope !== to) await run.use(STORES).write({ scope, store: REDIRECTS, id }, "redirect", note);
      },
      contextOf: (interaction) => new ComponentContext(run, interaction),
    })),
  ];
  readonly runs: { interaction: RunKind<InteractionInput> } = {
    interaction: {
      describe({ interaction }) {
        const origin = originOf("INTERACTION_CREATE", interaction);
        const name = isControl(interaction)
          ? { component: interaction.data.custom_id }
          : { command: interaction.data.name };
        return { origin, label: { ...name, ...origin }, locale: interaction.locale, since: interaction.id };
      },
      handler: ({ interaction }, past) => {
        const handler = handlerOf(this.#scope, interaction, past);
        return handler && { ...handler, run: (run) => this.#acknowledging(run, interaction, handler) };
      },
      notify: async ({ interaction }, words, nonce) => {
        const exchange = this.#exchanges.get(interaction);
        const flags = !exchange.isExpired || this.#isPrivate(interaction) ? MessageFlags.Ephemeral : undefined;
        await exchange.defer(true);
        await exchange.reply({ ...words, flags }, { hasAnswered: true, hasReplied: true }, { nonce, repeat: false });
      },
    },
  };
  readonly #scope: Scope;
  readonly #exchanges: Exchanges;
  readonly #clicks: Clicks;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#exchanges = new Exchanges({
      request: (request, retry) => scope.discord.request(request, retry),
      now,
      overlaps: new Overlaps((error) => scope.report("update-failed", error)),
    });
    this.#clicks = new Clicks(scope, (interaction, offered) => {
      // Once its token has expired, a click can no longer be answered.
      if (this.#exchanges.get(interaction).isExpired) return;
      scope.enqueue<InteractionInput>(`i ${interaction.id} passed on`, { kind: "interaction", interaction, offered });
    });
  }

  isBusy(): boolean {
    return this.#exchanges.isBusy;
  }

  take(arrival: Arrival): void {
    const { event, receipt, start, aside } = arrival;
    if (event.type !== "INTERACTION_CREATE") return;
    const { values, name, botId, runner } = this.#scope;
    const interaction = event.data as Interaction;
    // An interaction over HTTP comes without the bot's id. The application's id differs from it only for bots from
    // Discord's first years.
    if (!botId) this.#scope.db.set("botId", interaction.application_id);
    const { to = name, until = 0 }: { to?: ScopeName; until?: number } = JSON.parse(
      (interaction.message && values.read(REDIRECTS, interaction.message.id)) ?? "{}",
    );
    if (to !== name && until >= now())
      return aside(this.#scope.at<ScopeCalls>(to).deliver(botId, [{ ...event, epoch: "", direct: true }]));
    const id = `i ${interaction.id}`;
    const fleeting = isAutocomplete(interaction);
    const begin = (): void => {
      start<InteractionInput>(id, { kind: "interaction", interaction }, { fleeting });
      if (runner.waitsForRoom(id)) this.#acknowledgeInTime(interaction);
    };
    const isLate = event.late || now() - timeOf(interaction.id) > ACKNOWLEDGE_MS;
    if (!isLate || runner.knows(id)) return begin();
    // A late interaction runs only if a run that was cut off had acknowledged it. Otherwise Discord has shown the user
    // a failure, and the user has probably tried again.
    const exchange = this.#exchanges.get(interaction);
    const hasBegun = async (): Promise<boolean> =>
      exchange.isExpired ? wasAnswered(this.#scope, arrival, interaction.id) : !fleeting && wasAcknowledged(exchange);
    if (event.again) aside(hasBegun().then((has) => (has ? begin() : receipt.late++)));
    else receipt.late++;
  }

  #acknowledging(run: Run, interaction: Interaction, handler: Handler): unknown {
    if (!run.execution.replay.isRehearsal) this.#acknowledgeInTime(interaction);
    return handler.run(run);
  }

  #acknowledgeInTime(interaction: Interaction): void {
    if (isAutocomplete(interaction)) return;
    const { label } = this.runs.interaction.describe({ kind: "interaction", interaction });
    const failed = (error: unknown): void => this.#scope.report("defer-failed", error, label);
    const watch = (): Promise<void> => this.#exchanges.watch(interaction, this.#isPrivate(interaction));
    this.#scope.keepAlive(inFrame(undefined, watch).catch(failed));
  }

  #isPrivate(interaction: Interaction): boolean {
    return !isControl(interaction) && (findInvocation(this.#scope.registry.commands, interaction)?.ephemeral ?? true);
  }
}
