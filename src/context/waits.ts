import type { APIMessage, GatewayMessageReactionAddDispatchData } from "discord-api-types/v10";
import { Emoji, type IdLike, idOf, Message } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { type Duration, toMilliseconds } from "../values/index.ts";
import type { Host } from "./host.ts";

/** A reaction that someone added. */
export interface Reaction {
  readonly raw: GatewayMessageReactionAddDispatchData;
  /** A Unicode emoji, or a custom one as `<:name:id>`. */
  readonly emoji: string;
  readonly userId: string;
}

interface WaitOptions<Answer> {
  /** Five minutes by default. */
  timeout?: Duration;
  /** Whose answer counts. By default, the user whom the handler is answering. */
  from?: IdLike | "anyone";
  /** Answers for which it is false are passed over. It must have no side effects. */
  filter?: (answer: Answer) => boolean;
}

/** What `ctx.waitFor` can wait for. */
export interface Waits {
  message: {
    answer: Message;
    options: WaitOptions<Message> & {
      /** By default, the handler's channel. It can be any other, a DM too. */
      channel?: IdLike;
    };
  };
  reaction: {
    answer: Reaction;
    options: WaitOptions<Reaction> & {
      /** By default, the last message that the handler sent. */
      message?: Message;
    };
  };
}

export function waitFor(host: Host, kind: keyof Waits, options: Waits[keyof Waits]["options"]): Promise<unknown> {
  if (kind === "message") return waitForMessage(host, options as Waits["message"]["options"]);
  if (kind === "reaction") return waitForReaction(host, options as Waits["reaction"]["options"]);
  throw new DefinitionError(`ctx.waitFor cannot wait for "${kind}". Use "message" or "reaction".`);
}

function waitForMessage(host: Host, options: Waits["message"]["options"]): Promise<Message | undefined> {
  const channelId = options.channel === undefined ? host.origin.channelId : idOf(options.channel);
  if (!channelId) throw new DefinitionError("This handler has no channel to wait in. Pass `channel` to ctx.waitFor.");
  const read = (data: object): Message =>
    new Message(host.link, data as APIMessage, (data as { guild_id?: string }).guild_id);
  return wait(host, { type: "MESSAGE_CREATE", channelId }, options, read);
}

function waitForReaction(host: Host, options: Waits["reaction"]["options"]): Promise<Reaction | undefined> {
  const message = options.message
    ? { id: options.message.id, channelId: options.message.channel.id }
    : host.lastMessage();
  if (!message) throw new DefinitionError("This handler has no message to wait on. Pass `message` to ctx.waitFor.");
  const read = (data: object): Reaction => {
    const raw = data as GatewayMessageReactionAddDispatchData;
    return { raw, userId: raw.user_id, emoji: new Emoji(raw.emoji).mention };
  };
  return wait(
    host,
    { type: "MESSAGE_REACTION_ADD", channelId: message.channelId, messageId: message.id },
    options,
    read,
  );
}

async function wait<Answer>(
  host: Host,
  where: Parameters<Host["waitFor"]>[0],
  { timeout = "5m", from = host.origin.userId ?? "anyone", filter }: WaitOptions<Answer>,
  read: (data: object) => Answer,
): Promise<Answer | undefined> {
  const userId = from === "anyone" ? undefined : idOf(from);
  const ms = toMilliseconds(timeout, "The timeout of ctx.waitFor");
  const data = await host.waitFor({ ...where, userId }, ms, (candidate) => !filter || filter(read(candidate)));
  return data && read(data);
}
