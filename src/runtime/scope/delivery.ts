import { RequestMethod } from "@discordjs/rest";
import { type APIMessage, type GatewayMessageCreateDispatchData, InteractionType } from "discord-api-types/v10";
import { type Call, findCall, resolvePrefixes } from "../../commands/index.ts";
import type { Env } from "../../context/index.ts";
import { LimitError } from "../../errors/index.ts";
import { type Envelope, isConversation, isFromBot, originOf, type ScopeName } from "../../protocol/index.ts";
import { fingerprint, isSnowflake, timeOf, within } from "../../values/index.ts";
import { subjectsOf } from "../engine/event-order.ts";
import type { Runner } from "../engine/runner.ts";
import type { Twins } from "../features/listeners/duplicates.ts";
import { runIdOf, withoutRuns } from "../features/listeners/run-ids.ts";
import type { Interaction, RunInput } from "../inputs.ts";
import { now } from "../platform/clock.ts";
import type { StoredCache } from "../storage/cache.ts";
import type { Runs } from "../storage/runs.ts";
import type { Receipt } from "./calls.ts";
import type { ScopeServices } from "./feature.ts";
import { REDIRECTS } from "./run.ts";

const PREFIX_MS = 2000;
/** How long the scope's events wait for Discord to say whether a late one was answered. */
const LOOK_MS = 2000;

/** What is gathered while one batch of events is taken. */
interface Delivery {
  receipt: Receipt;
  runs: string[];
  /** What has been said in each channel since its first late event. */
  channels: Map<string, Promise<unknown>>;
}

/** Turns a scope's events into runs and answers, each once, in the order that they came. */
export class Intake {
  readonly #scope: ScopeServices;
  readonly #runner: Runner<RunInput>;
  readonly #cache: StoredCache;
  readonly #runs: Runs;
  readonly #twins: Twins;
  #hasWarned = false;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(scope: ScopeServices, runner: Runner<RunInput>, runs: Runs, cache: StoredCache, twins: Twins) {
    this.#runs = runs;
    this.#twins = twins;
    this.#scope = scope;
    this.#runner = runner;
    this.#cache = cache;
  }

  /** Resolves when every event is finished or stored. */
  async take(events: Envelope[]): Promise<Receipt> {
    const delivery: Delivery = { receipt: { late: 0 }, runs: [], channels: new Map() };
    const started = this.#queue.then(async () => {
      await this.#scope.inForce.renew();
      await this.#runner.catchUp();
      this.#runs.expect(events.flatMap(({ type, key }) => (type === "MESSAGE_CREATE" ? key : [])));
      for (const event of events) {
        await this.#takeOne(event, delivery);
        await this.#runner.catchUp();
      }
    });
    this.#queue = started.catch(() => {});
    await started;
    await this.#runner.handOver(delivery.runs);
    return delivery.receipt;
  }

  async #takeOne(event: Envelope, { runs, receipt, channels }: Delivery): Promise<void> {
    const { key, type, data } = event;
    const start = (id: string, input: RunInput, durable = true): void => {
      runs.push(id);
      // Stored first: it may be what killed the scope, so its tries must be counted, or nobody would send it again.
      const stored = Boolean(event.again || (event.direct && durable));
      const turn = input.kind === "listener" ? { event: key, about: subjectsOf(type, data) } : undefined;
      this.#runner.take(id, input, { stored, turn });
    };
    const spoken = isConversation(type, data) && originOf(type, data).userId !== this.#scope.botId;
    if (event.wait === undefined) this.#updateCache(event);
    if (type === "INTERACTION_CREATE" && !(await this.#redirect(event))) {
      const interaction = data as Interaction;
      const id = `i ${interaction.id}`;
      if (event.late && !this.#runner.knows(id) && (await this.#isTooLate(event, interaction.id, channels)))
        receipt.late++;
      else
        start(
          id,
          { kind: "interaction", interaction },
          interaction.type !== InteractionType.ApplicationCommandAutocomplete,
        );
    }

    const message = data as GatewayMessageCreateDispatchData;
    const commandRun = spoken && type === "MESSAGE_CREATE" ? key : this.#runOfEdit(type, message);
    // A command that has begun goes on even if its prefix has changed since, or it has grown old.
    const begun = commandRun !== undefined && this.#runner.knows(commandRun);
    const call = commandRun !== undefined && !begun ? await this.#findCall(message) : undefined;
    if (spoken && !begun && !call && (event.wait !== undefined || event.blind)) {
      for (const run of this.#scope.waits.offer(event)) this.#runner.poke(run);
    }
    if (event.wait !== undefined) return;

    if (commandRun && begun) {
      runs.push(commandRun);
    } else if (commandRun && call) {
      if (event.late && (await this.#isTooLate(event, message.id, channels))) receipt.late++;
      else start(commandRun, { kind: "command", call, message });
    }
    const listeners = this.#scope
      .listenersFor(type, data)
      .filter(({ definition }) => definition.bots || !("author" in data && isFromBot(data)));
    const [first] = listeners;
    if (!first || this.#isTwin(event, runIdOf(key, first))) return;
    for (const listener of withoutRuns(listeners, key, this.#runs.idsUnder(key), this.#scope.registry)) {
      const { id: name, definition } = listener;
      start(runIdOf(key, listener), { kind: "listener", name, shape: definition.shape, type, data });
    }
  }

  /**
   * Whether a late command or interaction has not begun, and so must not. A run that has only sent a message leaves no row, so
   * for one that may have been cut off, Discord is asked whether the bot has answered it.
   */
  async #isTooLate({ again, type, data }: Envelope, id: string, channels: Delivery["channels"]): Promise<boolean> {
    const { channelId } = originOf(type, data);
    if (!again || !isSnowflake(channelId) || !isSnowflake(id)) return true;
    const query = new URLSearchParams({ after: id, limit: "100" });
    const look = (): Promise<unknown> =>
      this.#scope.discord.request({ method: RequestMethod.Get, fullRoute: `/channels/${channelId}/messages`, query });
    if (!channels.has(channelId))
      channels.set(
        channelId,
        within(
          LOOK_MS,
          look().catch(() => []),
        ),
      );
    const since = ((await channels.get(channelId)) ?? []) as APIMessage[];
    return !since.some(
      ({ author, message_reference, interaction_metadata }) =>
        author.id === this.#scope.botId && (message_reference?.message_id === id || interaction_metadata?.id === id),
    );
  }

  #isTwin(event: Envelope, run: string): boolean {
    if (!this.#twins.isTwin(event, run)) return false;
    const warning =
      "Two gateway sessions bring the same events, each of which is taken once. If two bridges run with this token, stop one.";
    if (!this.#hasWarned) this.#scope.report("two-bridges", warning, { level: "warn" });
    this.#hasWarned = true;
    return true;
  }

  /** Passes a click on to the scope that waits for it, if that is another. */
  async #redirect(event: Envelope): Promise<boolean> {
    const { message } = event.data as Interaction;
    const { values, name, botId } = this.#scope;
    const { to = name, until = 0 }: { to?: ScopeName; until?: number } = JSON.parse(
      (message && values.read(REDIRECTS, message.id)) ?? "{}",
    );
    if (to === name || until < now()) return false;
    await this.#scope.peer(to).deliver(botId, [{ ...event, epoch: "", direct: true }]);
    return true;
  }

  /** Discord also sends an update when it adds a link's preview or the message is pinned, so the text names the run. */
  #runOfEdit(type: string, message: Partial<GatewayMessageCreateDispatchData>): string | undefined {
    const { id, content, author, edited_timestamp: editedAt } = message;
    if (type !== "MESSAGE_UPDATE" || !isSnowflake(id) || !content || !author || !editedAt || isFromBot(message))
      return undefined;
    const { editWindow } = this.#scope.registry;
    return editWindow > 0 && Date.parse(editedAt) - timeOf(id) <= editWindow
      ? `${id} edit ${fingerprint(content)}`
      : undefined;
  }

  #updateCache({ type, data, epoch }: Envelope): void {
    const [kind, guildId = ""] = this.#scope.name.split(":");
    if (kind !== "guild" || !epoch) return;
    this.#cache.enter(epoch);
    if (type === "GUILD_DELETE" && !(data as { unavailable?: boolean }).unavailable) {
      this.#scope.loops.cancelAll();
      this.#scope.changed();
    }
    this.#guard("bad-event", () => this.#scope.cacheOf(guildId).apply(type, data));
  }

  async #findCall(message: GatewayMessageCreateDispatchData): Promise<Call | undefined> {
    const { registry, botId, interest, name } = this.#scope;
    if (!registry.commands.hasTyped) return undefined;
    const guildId = message.guild_id;
    const own = name === `guild:${guildId}` ? interest.prefixes?.list : undefined;
    const failed = (event: string) => (error: unknown) =>
      this.#scope.report(event, error, originOf("MESSAGE_CREATE", message));
    // The mention still works if the prefix function fails.
    const prefixes = own ?? (await this.#defaultPrefixes(message).catch(failed("prefix-failed"))) ?? [];
    const isOwnRole = async (id: string): Promise<boolean> => {
      const guild = guildId ? await this.#scope.cacheOf(guildId).guild().catch(failed("roles-unavailable")) : undefined;
      return guild?.roles.some((role) => role.id === id && role.tags?.bot_id === botId) ?? false;
    };
    return findCall(message.content, registry, { prefixes, botId, isOwnRole });
  }

  async #defaultPrefixes(message: GatewayMessageCreateDispatchData): Promise<string[]> {
    const { registry, env } = this.#scope;
    const resolving = resolvePrefixes(registry.prefix, message, env as Env);
    const prefixes = await (typeof registry.prefix === "function" ? within(PREFIX_MS, resolving) : resolving);
    if (prefixes) return prefixes;
    throw new LimitError(
      `The prefix function took more than ${PREFIX_MS} ms, and held up the guild. Make it faster.`,
      PREFIX_MS,
    );
  }

  #guard(event: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#scope.report(event, error);
    }
  }
}
