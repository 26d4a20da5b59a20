import {
  type APIChannel,
  type APIEmbed,
  type APIEntitlement,
  type APIMessage,
  type APIUser,
  GatewayDispatchEvents,
  type GatewayDispatchPayload,
} from "discord-api-types/v10";
import { type Duration, toMilliseconds } from "../../values/index.ts";
import { type Actor, happensInGuilds, type LocalGuild } from "../discord/index.ts";
import type { TestStack } from "./test-stack.ts";
import type { ActionOptions, TestGuild } from "./types.ts";

type Sent = Promise<APIMessage[]>;
type Who = Pick<ActionOptions, "as">;
type Moderator = Who & { guild?: TestGuild; reason?: string };
type Some<T> = T extends readonly unknown[] ? T : T extends object ? { [Field in keyof T]?: Some<T[Field]> } : T;
type PayloadOf<Name, Event = GatewayDispatchPayload> = Event extends { t: infer Type extends string; d: infer Data }
  ? Name extends `${Type}`
    ? Some<Data>
    : never
  : never;

/**
 * Further things that a test can make happen in Discord, such as edits, deletions and bans. Each method but `entitle`
 * returns the messages that the bot sends in response.
 */
export interface EventActions {
  /** Edits a message, as its author. */
  edit(message: APIMessage, content: string, who?: Who): Sent;
  /** Deletes a message, by default as its author. Several messages are deleted in bulk, by default as `owner`. */
  delete(message: APIMessage | readonly APIMessage[], who?: Who): Sent;
  /** Removes a user's reaction from `message`, which is by default the bot's newest message in the channel. */
  unreact(emoji: string, where?: ActionOptions & { message?: APIMessage }): Sent;
  /** Forwards a message into `channel`, which is by default `general`. */
  forward(message: APIMessage, where?: ActionOptions): Sent;
  /** Pins a message, by default as `owner`. */
  pin(message: APIMessage, who?: Who): Sent;
  /** Unpins a message, by default as `owner`. */
  unpin(message: APIMessage, who?: Who): Sent;
  /** Has Discord add a link preview to a message. That updates the message, but does not count as an edit. */
  preview(message: APIMessage, embed?: APIEmbed): Sent;
  /** Votes in the message's poll, for the answer that has this text. */
  vote(message: APIMessage, answer: string, who?: Who): Sent;
  /** Bans a user as a moderator would in Discord's app, by default as `owner`. The audit log records the ban. */
  ban(user: APIUser, by?: Moderator): Sent;
  /** Lifts a user's ban, by default as `owner`. The audit log records that too. */
  unban(user: APIUser, by?: Moderator): Sent;
  /**
   * Has a user buy a SKU, for themselves or for `guild`, and returns the entitlement. With `lasts`, the purchase is a
   * subscription of that length.
   */
  entitle(skuId: string, how?: Who & { guild?: TestGuild; lasts?: Duration }): Promise<APIEntitlement>;
  /** Deletes an entitlement, as Discord does after a refund. */
  refund(entitlement: { id: string }): Sent;
  /**
   * Sends any gateway event, without changing the local Discord's state. If the payload of a guild's event names no
   * guild, the event gets the guild of its channel, or else `bot.guild`.
   */
  emit<Name extends `${GatewayDispatchEvents}`>(event: Name, payload: PayloadOf<Name>): Sent;
}

/** The helpers of `testBot` that the event actions share. */
export interface Stage {
  actor(where?: ActionOptions): Actor;
  during(action: () => unknown): Sent;
  /**
   * Returns the current state of `message`, or without one, the bot's newest message in the channel. Throws if the
   * message has been deleted, or there is none.
   */
  current(message: APIMessage | undefined, channel?: APIChannel): APIMessage;
}

export function eventActions({ stack, transcript }: TestStack, { actor, during, current }: Stage): EventActions {
  const { world, gateway } = stack.discord;
  const { app } = world;
  const act = (
    what: string,
    message: APIMessage,
    as: APIUser | undefined,
    action: (user: APIUser, message: APIMessage) => void,
  ): Sent =>
    during(() => {
      const found = current(message ?? {});
      const { user } = actor({ as, channel: world.channel(found.channel_id) });
      transcript.note(`${user.username} ${what} "${found.content}"`);
      action(user, found);
    });
  const moderate =
    (verb: "ban" | "unban") =>
    (user: APIUser, { as, guild = stack.home.guild, reason }: Moderator = {}): Sent =>
      during(() => {
        const by = as ?? stack.home.users.owner;
        transcript.note(`${by.username} ${verb}s ${user.username}`);
        app[verb](by, guild as LocalGuild, user, reason);
      });

  return {
    edit: (message, content, { as = message?.author } = {}) =>
      act(`writes "${content}" over`, message, as, (user, found) => app.edit(user, found, content)),
    delete(given, who) {
      const [first, ...others] = [given].flat();
      const as = who?.as ?? (others.length > 0 ? undefined : first?.author);
      return act("deletes", first as APIMessage, as, (user, found) =>
        app.delete(user, found, ...others.map((other) => current(other))),
      );
    },
    unreact: async (emoji, { message, as, channel } = {}) =>
      act(`takes ${emoji} from`, current(message, channel), as, (user, found) => app.unreact(user, found, emoji)),
    forward: (message, where) =>
      during(() => {
        const { user, channel } = actor(where);
        app.forward(user, current(message ?? {}), channel);
      }),
    pin: (message, who) => act("pins", message, who?.as, (user, found) => app.pin(user, found, true)),
    unpin: (message, who) => act("unpins", message, who?.as, (user, found) => app.pin(user, found, false)),
    preview: (message, embed) => act("sees a preview in", message, undefined, (_, found) => app.preview(found, embed)),
    vote: (message, answer, who) =>
      act(`votes ${answer} in`, message, who?.as, (user, found) => app.vote(user, found, answer)),
    ban: moderate("ban"),
    unban: moderate("unban"),
    async entitle(skuId, { as = stack.home.users.owner, guild, lasts } = {}) {
      const ms = lasts === undefined ? undefined : toMilliseconds(lasts, "The `lasts` of an entitlement");
      let made: APIEntitlement | undefined;
      await during(() => {
        transcript.note(`${as.username} buys ${skuId}`);
        made = world.entitlements.add(skuId, { user_id: as.id, guild_id: guild?.id }, ms);
      });
      return structuredClone(made as APIEntitlement);
    },
    refund: ({ id }) => during(() => world.entitlements.delete(id)),
    emit: (event, payload) =>
      during(() => {
        if (!Object.values<string>(GatewayDispatchEvents).includes(event))
          throw new Error(`There is no event "${event}". Use the gateway's name for it, such as "TYPING_START".`);
        const channel = world.channels.get((payload as { channel_id?: string })?.channel_id ?? "");
        const guild = channel ? world.guildOf(channel) : stack.home.guild;
        const field = /^GUILD_(?:CREATE|UPDATE|DELETE)$/.test(event) ? "id" : "guild_id";
        transcript.note(`Discord sends ${event}`);
        gateway.offer(event, { ...(happensInGuilds(event) && { [field]: guild?.id }), ...(payload as object) });
      }),
  };
}
