import { type APIMessage, ApplicationCommandType, ChannelType, InteractionType } from "discord-api-types/v10";
import {
  type Actor,
  type GuildChannel,
  isSubcommand,
  NotAllowed,
  type Registered,
  type World,
} from "../discord/index.ts";
import type { Stack } from "../stack/stack.ts";
import type { Observer } from "./observer.ts";
import type { Chat, People, Seat, ShownChannel, ShownCommand, View } from "./wire.ts";

/**
 * Returns the user and the channel that a page has chosen, by the ids in `seat`. The defaults are the owner and the
 * first channel, which also replaces a channel that has been deleted.
 */
export function actorAt({ home, discord }: Stack, seat: Partial<Seat>): Actor {
  const user = seat.user ? Object.values(home.users).find(({ id }) => id === seat.user) : home.users.owner;
  if (!user) throw new NotAllowed("There is no such user. Reload the page.");
  const { channels } = home.guild;
  const channel = seat.channel === "dm" ? undefined : (channels.get(seat.channel ?? "") ?? [...channels.values()][0]);
  return { user, channel: channel ?? discord.world.dm(user) };
}

/**
 * Like `actorAt`, but a user who may not view the channel gets the first channel that they may view, or else their DM.
 */
export function viewerAt(stack: Stack, seat: Partial<Seat>): Actor {
  const { world } = stack.discord;
  const { user, channel } = actorAt(stack, seat);
  const choices = [channel, ...stack.home.guild.channels.values()].filter(
    ({ type }) => type !== ChannelType.GuildCategory,
  );
  return { user, channel: choices.find((one) => world.permissions(user.id, one).has("ViewChannel")) ?? world.dm(user) };
}

/**
 * Returns everything that the page shows to this user. `since` is the time at which they opened the channel: without
 * Read Message History, they see no earlier messages.
 */
export function viewOf(observer: Observer, actor: Actor, since: number): View {
  const { status, runs, stored, log, session } = observer;
  const commands = session.stack.discord.interactions.visible(actor).flatMap((command) => listed(command));
  return {
    status,
    people: peopleOf(session.stack, actor),
    chat: chatOf(observer, actor, since),
    commands,
    runs,
    stored,
    log,
  };
}

function peopleOf({ home: { guild }, discord: { world } }: Stack, { user }: Actor): People {
  const newest = (channelId: string): string | undefined => world.messages.in(channelId, user).at(-1)?.id;
  const shown = [...guild.channels.values()].filter((channel) =>
    guild.permissions(user.id, channel).has("ViewChannel"),
  );
  const withThreads = (channel: GuildChannel): GuildChannel[] =>
    channel.thread_metadata
      ? []
      : [channel, ...shown.filter((one) => one.thread_metadata && one.parent_id === channel.id)];
  return {
    guild: guild.raw.name,
    guildId: guild.id,
    dmId: world.dm(user).id,
    users: Array.from(world.users.values(), ({ id, username, bot = false }) => {
      const member = guild.members.get(id);
      const { nick, roles = [] } = member ?? {};
      return { id, name: username, isBot: bot, isMember: member !== undefined, nick: nick ?? undefined, roles };
    }),
    roles: guild.raw.roles.map(({ id, name }) => ({ id, name })),
    channels: shown.flatMap(withThreads).map((channel) => {
      const { id, name, type } = channel;
      return { id, name, type, newest: newest(id), thread: threadStateOf(channel) };
    }),
    newestDm: newest(world.dm(user).id),
  };
}

function threadStateOf({ thread_metadata: metadata }: GuildChannel): ShownChannel["thread"] {
  if (!metadata) return undefined;
  if (metadata.locked) return "locked";
  return metadata.archived ? "archived" : "open";
}

/**
 * Returns the current state of the message that a reply quotes, or `null` if that message has been deleted. Only one
 * level of a chain of replies is included.
 */
function quotedBy(world: World, { referenced_message: then }: APIMessage): APIMessage | null | undefined {
  if (!then) return then;
  const now = world.messages.find(then.channel_id, then.id);
  return now ? { ...now, referenced_message: undefined } : null;
}

function chatOf(observer: Observer, { user, channel }: Actor, since: number): Chat {
  const { world, interactions } = observer.session.stack.discord;
  const used = new Map(
    Array.from(interactions.exchanges.values(), ({ interaction }) => [
      interaction.id,
      interaction.type === InteractionType.ApplicationCommand
        ? (interaction.data.type === ApplicationCommandType.ChatInput ? "/" : "") + wordsOf(interaction.data)
        : undefined,
    ]),
  );
  const { modal, interaction } = interactions.openModalOf(user) ?? {};
  const seesHistory = world.permissions(user.id, channel).has("ReadMessageHistory");
  const messages = world.messages
    .in(channel.id, user)
    .filter(({ timestamp }) => seesHistory || Date.parse(timestamp) >= since);
  return {
    refusal: world.rules?.refusal("write", user, channel),
    seat: { user: user.id, channel: world.guildOf(channel) ? channel.id : "dm" },
    messages: messages.map((message) => ({
      ...message,
      referenced_message: quotedBy(world, message),
      isEdited: observer.looksEdited(message),
      used: used.get(message.interaction_metadata?.id ?? ""),
      mine: (message.reactions ?? []).flatMap(({ emoji }) =>
        world.reactions.usersOf(message, emoji).includes(user.id) ? (emoji.name ?? []) : [],
      ),
    })),
    isTyping: observer.isTyping(channel.id),
    modal: modal && interaction && { id: interaction.id, title: modal.title, components: modal.components },
  };
}

function wordsOf({ name, options }: Pick<Registered, "name" | "options">): string {
  const sub = options?.find(isSubcommand);
  return sub ? `${name} ${wordsOf(sub)}` : name;
}

function listed({ name, type, description = "", options = [] }: Registered, before = ""): ShownCommand[] {
  if (options.some(isSubcommand)) return options.flatMap((sub) => listed(sub, `${before}${name} `));
  const menu = type === ApplicationCommandType.User ? "user" : "message";
  const kind = before || type === ApplicationCommandType.ChatInput ? "slash" : menu;
  return [{ kind, name: before + name, description, options }];
}
