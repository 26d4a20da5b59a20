import { RequestMethod } from "@discordjs/rest";
import { type GatewayMessageCreateDispatchData, Routes } from "discord-api-types/v10";
import {
  COMMANDS,
  CommandContext,
  checkedPrefixes,
  findCall,
  nearCommands,
  type PrefixedCall,
  resolvePrefixes,
  runCommand,
  runUnknown,
  sourceOfMessage,
  suggest,
  unknownNode,
} from "../../commands/index.ts";
import { type Env, PREFIXES, WAITS } from "../../context/index.ts";
import { LimitError } from "../../errors/index.ts";
import type { Registry } from "../../extensions/index.ts";
import { isFromBot, isSpoken, leadingMention, originOf, type ScopeInterest } from "../../protocol/index.ts";
import { fingerprint, isSnowflake, Sequence, timeOf, within } from "../../values/index.ts";
import type { Arrival } from "../scope/delivery.ts";
import { type Feature, type Handler, provide, type RunKind } from "../scope/feature.ts";
import type { Run } from "../scope/run.ts";
import type { Scope } from "../scope/scope.ts";
import { wasAnswered } from "./late.ts";
import { guardOf, wasStopped } from "./listeners/guards.ts";

/**
 * How long a prefix function may take, since later commands wait for it. After that, an error is logged, and only the
 * bot's mention counts as a prefix for that message.
 */
const PREFIX_MS = 2000;

type MessageData = GatewayMessageCreateDispatchData;

interface CommandInput {
  kind: "command";
  call: PrefixedCall;
  message: MessageData;
  /** The key of the message's event, if that event has `first` listeners, which can stop the command. */
  guard?: string | undefined;
}

/** Finds the commands that messages call, and keeps a guild's own prefixes. */
export class Commands implements Feature {
  readonly services = [
    provide(COMMANDS, (run) => ({
      admission: () => run.execution.recorded.recall("admitted"),
      admit(admission) {
        const { recorded, isFresh } = run.execution;
        // If the command was let in before the run took any step, a replay would decide the same, so this need not be
        // saved.
        if (admission) recorded.note("admitted", admission, !isFresh);
        else recorded.skipTo("admitted");
      },
    })),
    provide(PREFIXES, (run) => ({
      list: async (message) =>
        (await run.readHere("prefixes", () => this.interest().prefixes?.list ?? null, "hint")) ??
        resolvePrefixes(this.#scope.registry.prefix, message, run.env),
      set: (prefixes) => {
        const list = prefixes === null ? null : checkedPrefixes(prefixes);
        return run.writeHere("set prefixes", JSON.stringify(list), () => {
          this.#scope.db.set("prefixes", { list, after: run.use(WAITS).listeningSince(run.origin.channelId ?? "") });
          this.#scope.interest.changed();
        });
      },
    })),
  ];
  readonly runs: { command: RunKind<CommandInput> } = {
    command: {
      describe({ call, message }) {
        const origin = originOf("MESSAGE_CREATE", message);
        return { origin, label: { command: call.command, ...origin }, since: message.id };
      },
      handler: (input) => this.#scope.extensions.find((registry) => handlerIn(registry, input), input.call.extension),
      notify: ({ message: { id, channel_id } }, words, nonce) =>
        this.#scope.discord.request({
          method: RequestMethod.Post,
          fullRoute: Routes.channelMessages(channel_id),
          body: {
            ...words,
            message_reference: { message_id: id, fail_if_not_exists: false },
            nonce,
            enforce_nonce: true,
          },
        }),
    },
  };
  readonly #scope: Scope;
  /**
   * Orders the messages whose command can be found only asynchronously, as with a prefix function. The searches run at
   * the same time, but the commands start in order.
   */
  readonly #lookups = new Sequence();

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  interest(): Pick<ScopeInterest, "prefixes"> {
    return { prefixes: this.#scope.db.get("prefixes") };
  }

  take(arrival: Arrival): void {
    const { key, type, data, wait, late, again } = arrival.event;
    const { registry, runner, botId } = this.#scope;
    const message = data as MessageData;
    const id = type === "MESSAGE_CREATE" && isSpoken(type, data, botId) ? key : this.#runOfEdit(type, message);
    if (id === undefined) return;
    // A command that has begun goes on, even if its prefix has changed since or its message has grown too old.
    if (runner.knows(id)) {
      arrival.isCommand = true;
      return wait === undefined ? arrival.rejoin(id) : undefined;
    }
    if (!registry.commands.hasTyped && !registry.takesUnknown) return;
    const prefixes = this.#fixedPrefixes(message);
    // A late event that the bridge has sent before takes the asynchronous path below too, to find out whether its first
    // try was answered.
    const isLateRepeat = late && again;
    if (prefixes && !leadingMention(message.content)?.isRole && !isLateRepeat) {
      const call = findCall(message.content, registry, { prefixes, botId, isOwnRole: () => false });
      arrival.isCommand = this.#start(arrival, id, call, late === true);
      return;
    }
    const finding = this.#findCall(message, prefixes);
    arrival.isCommand = this.#lookups.add(async () => {
      const call = await finding;
      const isDropped = call && late && !(again && (await wasAnswered(this.#scope, arrival, message.id)));
      return this.#start(arrival, id, call, isDropped === true);
    });
    arrival.aside(arrival.isCommand);
  }

  /**
   * Starts the command that a message calls, and returns whether it calls one. A command that `isDropped` is only
   * counted as late.
   */
  #start(
    { event, guard, receipt, start }: Arrival,
    id: string,
    call: PrefixedCall | undefined,
    isDropped: boolean,
  ): boolean {
    if (!call || event.wait !== undefined) return call !== undefined;
    const input: CommandInput = { kind: "command", call, message: event.data as MessageData, guard };
    if (isDropped) receipt.late++;
    else start(id, input, guard ? { about: [guardOf(guard)], turn: `${guard} command` } : {});
    return true;
  }

  /**
   * Returns the run id for an edited message, if the edit may call a command. Discord also sends an update when it adds
   * a link's preview or the message is pinned. The id is made from the text, so such an update starts no second run.
   */
  #runOfEdit(type: string, message: Partial<MessageData>): string | undefined {
    const { id, content, author, edited_timestamp: editedAt } = message;
    if (type !== "MESSAGE_UPDATE" || !isSnowflake(id) || !content || !author || !editedAt || isFromBot(message))
      return undefined;
    const { editWindow } = this.#scope.registry;
    return editWindow > 0 && Date.parse(editedAt) - timeOf(id) <= editWindow
      ? `${id} edit ${fingerprint(content)}`
      : undefined;
  }

  /** Returns the prefixes that apply to a message, or `undefined` if a function picks them. */
  #fixedPrefixes({ guild_id: guildId }: MessageData): readonly string[] | undefined {
    const { prefix } = this.#scope.registry;
    const own = guildId && guildId === this.#scope.guildId ? this.interest().prefixes?.list : undefined;
    return own ?? (typeof prefix === "function" ? undefined : [prefix].flat());
  }

  /**
   * Returns the command that a message calls, and uses the bot's prefix function or the guild's roles if necessary. It
   * does not reject.
   */
  async #findCall(message: MessageData, fixed: readonly string[] | undefined): Promise<PrefixedCall | undefined> {
    const { registry, botId } = this.#scope;
    const { content, guild_id: guildId } = message;
    const failed = (event: string) => (error: unknown) =>
      this.#scope.report(event, error, originOf("MESSAGE_CREATE", message));
    // The mention still works if the prefix function fails.
    const prefixes = fixed ?? (await this.#pickPrefixes(message).catch(failed("prefix-failed"))) ?? [];
    const callsRole =
      leadingMention(content)?.isRole && findCall(content, registry, { prefixes: [], botId, isOwnRole: () => true });
    const guild =
      callsRole && guildId && (await this.#scope.cacheOf(guildId).guild().catch(failed("roles-unavailable")));
    const isOwnRole = (id: string): boolean =>
      guild ? guild.roles.some((role) => role.id === id && role.tags?.bot_id === botId) : false;
    return findCall(content, registry, { prefixes, botId, isOwnRole });
  }

  async #pickPrefixes(message: MessageData): Promise<string[]> {
    const { registry, env } = this.#scope;
    const prefixes = await within(PREFIX_MS, resolvePrefixes(registry.prefix, message, env as Env));
    if (prefixes) return prefixes;
    throw new LimitError(
      `The prefix function took more than ${PREFIX_MS} ms, and held up the guild. Make it faster.`,
      PREFIX_MS,
    );
  }
}

function handlerIn(registry: Registry, { call, message, guard }: CommandInput): Handler | undefined {
  const { onUnknownCommand: hook } = registry.options;
  const node = call.unknown ? hook && unknownNode(registry.options) : registry.commands.get(call.command);
  if (!node) return undefined;
  const run = (host: Run): Promise<void> | undefined => {
    if (guard && wasStopped(host, guard)) return undefined;
    const ctx = new CommandContext(host, registry, sourceOfMessage(message, call), node);
    if (call.unknown) return runUnknown(node, ctx, () => hook?.(ctx, call.invokedWith));
    if (call.mistyped) return suggest(ctx, nearCommands(registry.commands.nodes, call.invokedWith));
    return runCommand(node, ctx, call.text);
  };
  return { extension: node.extension, run };
}
