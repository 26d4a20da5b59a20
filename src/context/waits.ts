import type { APIMessage, GatewayMessageReactionAddDispatchData } from "discord-api-types/v10";
import { Emoji, type IdLike, idOf, type Message, PartialMember, PartialUser, unicodeEmoji } from "../discord/index.ts";
import { DefinitionError } from "../errors/index.ts";
import type { ComponentContext, ControlInteraction } from "../interactions/context.ts";
import { INTERACTIONS } from "../interactions/service.ts";
import { scopeOf } from "../protocol/index.ts";
import { type Duration, toMilliseconds } from "../values/index.ts";
import type { Inner } from "./context.ts";
import { WAITS, type WaitTarget } from "./services.ts";

/** A reaction that someone added, as `ctx.waitFor("reaction")` returns it. */
export interface Reaction {
  /** Discord's payload of the event. */
  readonly raw: GatewayMessageReactionAddDispatchData;
  /** The Unicode emoji, or `<:name:id>` for a custom emoji (`<a:name:id>` if it is animated). */
  readonly emoji: string;
  /** The id of the user who reacted. */
  readonly userId: string;
}

interface WaitOptions<Answer> {
  /** How long to wait before returning `undefined`. The default is five minutes. */
  timeout?: Duration;
  /**
   * The user whose answer counts, or `"anyone"`. The default is the user whom the handler is answering, or anyone if
   * there is none. Bots never count.
   */
  from?: IdLike | "anyone";
  /**
   * A test that the answer must pass. Other answers are ignored, and the wait goes on. It must have no side effects.
   */
  filter?: (answer: Answer) => boolean;
}

/** What `ctx.waitFor` can wait for. */
export interface Waits {
  message: {
    answer: Message;
    options: WaitOptions<Message> & {
      /** The channel to listen in, by default the handler's. A user or a member stands for the bot's DM with them. */
      channel?: IdLike;
    };
  };
  component: {
    answer: ComponentContext;
    options: WaitOptions<ComponentContext> & {
      /**
       * The message whose buttons and menus to watch. The default is the last message that the handler sent or updated,
       * or else the message of its event.
       */
      message?: Message;
    };
  };
  reaction: {
    answer: Reaction;
    options: WaitOptions<Reaction> & {
      /**
       * The message whose reactions to watch. The default is the last message that the handler sent or updated, or else
       * the message of its event.
       */
      message?: Message;
    };
  };
}

export function waitFor(inner: Inner, kind: keyof Waits, options: Waits[keyof Waits]["options"]): Promise<unknown> {
  if (kind === "message") return waitForMessage(inner, options as Waits["message"]["options"]);
  if (kind === "reaction") return waitForReaction(inner, options as Waits["reaction"]["options"]);
  if (kind === "component") return waitForComponent(inner, options as Waits["component"]["options"]);
  throw new DefinitionError(`ctx.waitFor cannot wait for "${kind}". Use "message", "reaction" or "component".`);
}

function waitForMessage(inner: Inner, options: Waits["message"]["options"]): Promise<Message | undefined> {
  const user = options.channel instanceof PartialMember ? options.channel.user : options.channel;
  if (user instanceof PartialUser)
    return user.dm().then((channel) => waitForMessage(inner, { from: user, ...options, channel }));
  const channelId = options.channel === undefined ? inner.origin.channelId : idOf(options.channel);
  if (!channelId) throw new DefinitionError("This handler has no channel to wait in. Pass `channel` to ctx.waitFor.");
  const read = (data: object): Message => inner.host.link.heard(data as APIMessage);
  return wait(inner, { type: "MESSAGE_CREATE", channelId }, options, read);
}

function messageToWaitOn({ host }: Inner, given: Message | undefined): { channelId: string; messageId: string } {
  const { channelId, messageId: id } = host.origin;
  const message = given ? { id: given.id, channelId: given.channel.id } : (host.link.shown ?? { id, channelId });
  if (message.id && message.channelId) return { channelId: message.channelId, messageId: message.id };
  throw new DefinitionError("This handler has no message to wait on. Pass `message` to ctx.waitFor.");
}

async function waitForComponent(
  inner: Inner,
  options: Waits["component"]["options"],
): Promise<ComponentContext | undefined> {
  const { host, origin } = inner;
  const { message, from, timeout = "5m" } = options;
  const where = messageToWaitOn(inner, message);
  // A click arrives in the scope of its message's guild, or for a DM in its user's scope. That scope is found here, and
  // asked to forward the click.
  const userId = from === undefined || from === "anyone" ? origin.userId : idOf(from);
  const scope = scopeOf({ guildId: message ? message.guildId : origin.guildId, userId });
  if (scope === "bot")
    throw new DefinitionError(
      "The message's guild is not known here. Send it to { id, guildId }, or pass `from` for a DM.",
    );
  await host.use(INTERACTIONS).redirect(scope, where.messageId, toMilliseconds(timeout, "The timeout of ctx.waitFor"));
  return wait(inner, { type: "INTERACTION_CREATE", ...where }, options, (data) =>
    host.use(INTERACTIONS).contextOf(data as ControlInteraction),
  );
}

function waitForReaction(inner: Inner, options: Waits["reaction"]["options"]): Promise<Reaction | undefined> {
  const read = (data: object): Reaction => {
    const raw = data as GatewayMessageReactionAddDispatchData;
    const { mention } = new Emoji(raw.emoji);
    return { raw, userId: raw.user_id, emoji: unicodeEmoji(mention) ?? mention };
  };
  return wait(inner, { type: "MESSAGE_REACTION_ADD", ...messageToWaitOn(inner, options.message) }, options, read);
}

async function wait<Answer>(
  inner: Inner,
  where: WaitTarget,
  { timeout = "5m", from = inner.origin.userId ?? "anyone", filter }: WaitOptions<Answer>,
  read: (data: object) => Answer,
): Promise<Answer | undefined> {
  const userId = from === "anyone" ? undefined : idOf(from);
  const ms = toMilliseconds(timeout, "The timeout of ctx.waitFor");
  const data = await inner.host
    .use(WAITS)
    .waitFor({ ...where, userId }, ms, (candidate) => !filter || Boolean(filter(read(candidate))));
  return data && read(data);
}
