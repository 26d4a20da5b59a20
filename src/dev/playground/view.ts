import { ApplicationCommandType, InteractionType } from "discord-api-types/v10";
import { type Actor, type GuildChannel, isSubcommand, NotAllowed, type Registered } from "../discord/index.ts";
import type { Stack } from "../stack/stack.ts";
import type { Observer } from "./observer.ts";
import type { Chat, Command, People, Seat, View } from "./wire.ts";

/** By default it is the owner, in the first channel. So is a seat in a channel that has been deleted. */
export function actorAt({ home, discord }: Stack, seat: Partial<Seat>): Actor {
  const user = seat.user ? Object.values(home.users).find(({ id }) => id === seat.user) : home.users.owner;
  if (!user) throw new NotAllowed("There is no such user. Reload the page.");
  const { channels } = home.guild;
  const channel = seat.channel === "dm" ? undefined : (channels.get(seat.channel ?? "") ?? [...channels.values()][0]);
  return { user, channel: channel ?? discord.world.dm(user) };
}

/** All that a page shows, as that user would see it. */
export function viewOf(observer: Observer, actor: Actor): View {
  const { status, runs, stored, log, session } = observer;
  const commands = session.stack.discord.interactions.visible(actor).flatMap((command) => listed(command));
  return { status, people: peopleOf(session.stack, actor), chat: chatOf(observer, actor), commands, runs, stored, log };
}

function peopleOf({ home: { guild }, discord: { world } }: Stack, { user }: Actor): People {
  const newest = (channelId: string): string | undefined => world.messages.in(channelId, user).at(-1)?.id;
  const isShown = (channel: GuildChannel): boolean =>
    !channel.thread_metadata || guild.permissions(user.id, channel).has("ViewChannel");
  return {
    guild: guild.raw.name,
    users: Array.from(world.users.values(), ({ id, username, bot = false }) => {
      const member = guild.members.get(id);
      const { nick, roles = [] } = member ?? {};
      return { id, name: username, isBot: bot, isMember: member !== undefined, nick: nick ?? undefined, roles };
    }),
    roles: guild.raw.roles.map(({ id, name }) => ({ id, name })),
    channels: [...guild.channels.values()]
      .filter(isShown)
      .map(({ id, name, type }) => ({ id, name, type, newest: newest(id) })),
    newestDm: newest(world.dm(user).id),
  };
}

function chatOf(observer: Observer, { user, channel }: Actor): Chat {
  const { world, interactions } = observer.session.stack.discord;
  const exchanges = [...interactions.exchanges.values()];
  const used = new Map(
    exchanges.map(({ interaction }) => [
      interaction.id,
      interaction.type === InteractionType.ApplicationCommand
        ? (interaction.data.type === ApplicationCommandType.ChatInput ? "/" : "") + wordsOf(interaction.data)
        : undefined,
    ]),
  );
  const { modal, interaction } = exchanges.findLast((item) => item.modal && item.user.id === user.id) ?? {};
  return {
    seat: { user: user.id, channel: world.guildOf(channel) ? channel.id : "dm" },
    messages: world.messages.in(channel.id, user).map((message) => ({
      ...message,
      // One level is all that is shown of a chain of replies.
      referenced_message: message.referenced_message && {
        ...message.referenced_message,
        referenced_message: undefined,
      },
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

function listed({ name, type, description = "", options = [] }: Registered, before = ""): Command[] {
  if (options.some(isSubcommand)) return options.flatMap((sub) => listed(sub, `${before}${name} `));
  const menu = type === ApplicationCommandType.User ? "user" : "message";
  const kind = before || type === ApplicationCommandType.ChatInput ? "slash" : menu;
  return [{ kind, name: before + name, description, options }];
}
