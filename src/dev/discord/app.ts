import {
  type APIChannel,
  type APIEmbed,
  type APIMessage,
  type APIPartialEmoji,
  type APIUser,
  AuditLogEvent,
  EmbedType,
} from "discord-api-types/v10";
import { acceptedEmoji } from "../../discord/models/emoji.ts";
import type { PermissionName } from "../../discord/permissions.ts";
import { NotAllowed } from "./errors.ts";
import type { LocalGuild } from "./guild.ts";
import type { MessageFields } from "./messages.ts";
import type { Deed } from "./people-rules.ts";
import { PLAIN_EMOJI } from "./reactions.ts";
import { forwardFields, isNotice } from "./references.ts";
import type { World } from "./world.ts";

const MAX_REACTIONS = 20;

/** Parses a Unicode emoji, or a custom emoji that is written as `<:name:id>`. */
export function toEmoji(text: string): APIPartialEmoji {
  const [, name = text, id = null] = /^<a?:(\w+):(\d+)>$/.exec(text) ?? [];
  return { id, name };
}

/**
 * The actions of people in Discord's own app. A refused action throws `NotAllowed`. The checks of `PeopleRules`, such
 * as time-outs and slowmode, are made only after `World.beStrict`.
 */
export class App {
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
  }

  say(user: APIUser, channel: APIChannel, fields: MessageFields): APIMessage {
    const { rules, messages } = this.#world;
    const { attachments = [], referenced_message: replied } = fields;
    rules?.check("write", user, channel);
    if (attachments.length > 0) rules?.check("attach", user, channel);
    if (replied) rules?.check("reply", user, channel);
    if (replied && (isNotice(replied) || !messages.isVisibleTo(replied)))
      throw new NotAllowed("A notice or an ephemeral message takes no reply.");
    rules?.pace(user, channel);
    return messages.create(channel, user, fields);
  }

  edit(user: APIUser, message: APIMessage, content: string): void {
    if (message.author.id !== user.id) throw new NotAllowed("Only its author can edit a message.");
    if (!content.trim()) throw new NotAllowed("A message needs text. Delete it instead.");
    this.#check("edit", user, message);
    this.#world.messages.edit(message, { content });
  }

  /** Deletes messages. Several messages are deleted in bulk, as another bot would delete them. */
  delete(user: APIUser, ...messages: APIMessage[]): void {
    const [first] = messages;
    if (!first) return;
    const channel = this.#world.channel(first.channel_id);
    if (!this.#world.messages.isVisibleTo(first)) return this.#world.messages.delete(channel, [first.id]);
    this.#check("delete", user, first);
    if (
      (messages.length > 1 || first.author.id !== user.id) &&
      !this.#world.permissions(user.id, channel).has("ManageMessages")
    )
      throw new NotAllowed(`${user.username} may not delete the messages of others here.`);
    this.#world.messages.remove(channel, messages, user);
  }

  react(user: APIUser, message: APIMessage, text: string): void {
    this.#check("react", user, message);
    const { reactions = [] } = message;
    const old = this.#reactionOn(message, text);
    const emoji = old ?? toEmoji(acceptedEmoji(text));
    if (!this.#world.messages.isVisibleTo(message)) throw new NotAllowed("An ephemeral message takes no reactions.");
    if (!old && !emoji.id && !PLAIN_EMOJI.test(emoji.name ?? "")) throw new NotAllowed("A reaction is one emoji.");
    if (!old && reactions.length >= MAX_REACTIONS)
      throw new NotAllowed(`A message takes ${MAX_REACTIONS} kinds of reaction.`);
    this.#need(user, this.#world.channel(message.channel_id), old ? "ViewChannel" : "AddReactions");
    this.#world.reactions.set(message, user, emoji);
  }

  hasReacted(user: APIUser, message: APIMessage, text: string): boolean {
    const emoji = this.#reactionOn(message, text);
    return emoji !== undefined && this.#world.reactions.usersOf(message, emoji).includes(user.id);
  }

  unreact(user: APIUser, message: APIMessage, text: string): void {
    this.#check("react", user, message);
    if (!this.hasReacted(user, message, text))
      throw new NotAllowed(`${user.username} has not reacted with ${text} to that message.`);
    this.#world.reactions.set(message, user, this.#reactionOn(message, text) as APIPartialEmoji, false);
  }

  forward(user: APIUser, message: APIMessage, to: APIChannel): void {
    if (isNotice(message) || message.poll) throw new NotAllowed("A notice or a poll cannot be forwarded.");
    this.#need(user, to, "SendMessages");
    this.#world.messages.create(to, user, forwardFields(this.#world, message));
  }

  pin(user: APIUser, message: APIMessage, pinned: boolean): void {
    this.#need(user, this.#world.channel(message.channel_id), "PinMessages");
    this.#world.messages.pin(message, user, pinned);
  }

  /** Adds a link preview, as Discord does once it has loaded the page. That does not count as an edit. */
  preview(message: APIMessage, embed: APIEmbed = {}): void {
    const [url = "https://example.com"] = /https?:\/\/\S+/.exec(message.content) ?? [];
    message.embeds = [...message.embeds, { type: EmbedType.Link, url, title: "A page", ...embed }];
    this.#world.messages.announce("MESSAGE_UPDATE", message);
  }

  vote(user: APIUser, message: APIMessage, answer: string): void {
    const { poll } = message;
    const id = poll?.answers.find(({ poll_media }) => poll_media.text === answer)?.answer_id;
    if (!poll || !id) throw new NotAllowed(`That message has no poll with the answer "${answer}".`);
    if (this.#world.polls.isOver(poll)) throw new NotAllowed("That poll has ended.");
    this.#world.polls.vote(message, poll, user, id);
  }

  join(user: APIUser, guild: LocalGuild, code?: string): void {
    if (guild.members.has(user.id)) throw new NotAllowed(`${user.username} is in the guild already.`);
    if (guild.bans.has(user.id)) throw new NotAllowed(`${user.username} is banned from the guild.`);
    if (code !== undefined) this.#world.invites.use(this.#world.invites.get(code));
    guild.addMember(user, this.#world.rules?.keptOf(user, guild.id));
  }

  leave(user: APIUser, guild: LocalGuild): void {
    if (!guild.members.has(user.id)) throw new NotAllowed(`${user.username} is not in the guild.`);
    if (user.id === guild.raw.owner_id) throw new NotAllowed("A guild's owner cannot leave it.");
    guild.removeMember(user.id);
  }

  ban(by: APIUser, guild: LocalGuild, user: APIUser, reason?: string): void {
    const roles = guild.members.get(user.id)?.roles;
    if (!guild.permissions(by.id).has("BanMembers") || (roles && !guild.outranks(by.id, { id: user.id, roles })))
      throw new NotAllowed(
        `${by.username} needs the permission BanMembers, and a role above those of ${user.username}.`,
      );
    guild.ban(user, reason ?? null);
    guild.audit(by, AuditLogEvent.MemberBanAdd, user.id, { reason });
  }

  unban(by: APIUser, guild: LocalGuild, user: APIUser, reason?: string): void {
    if (!guild.permissions(by.id).has("BanMembers"))
      throw new NotAllowed(`${by.username} lacks the permission BanMembers.`);
    if (!guild.bans.has(user.id)) throw new NotAllowed(`${user.username} is not banned.`);
    guild.unban(user.id);
    guild.audit(by, AuditLogEvent.MemberBanRemove, user.id, { reason });
  }

  #reactionOn({ reactions }: APIMessage, text: string): APIPartialEmoji | undefined {
    const { id, name } = toEmoji(text);
    return reactions?.find(({ emoji }) =>
      id ? emoji.id === id : acceptedEmoji(emoji.name ?? "") === acceptedEmoji(name ?? ""),
    )?.emoji;
  }

  #check(deed: Deed, user: APIUser, message: APIMessage): void {
    this.#world.rules?.check(deed, user, this.#world.channel(message.channel_id));
  }

  #need(user: APIUser, channel: APIChannel, permission: PermissionName): void {
    if (!this.#world.permissions(user.id, channel).has(permission))
      throw new NotAllowed(`${user.username} lacks the permission ${permission} there.`);
  }
}
