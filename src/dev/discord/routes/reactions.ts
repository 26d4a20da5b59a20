import type { APIMessage, APIPartialEmoji } from "discord-api-types/v10";
import { known, Refusal } from "../errors.ts";
import { PLAIN_EMOJI } from "../reactions.ts";
import { archivedThread } from "../threads.ts";
import type { World } from "../world.ts";
import {
  type Api,
  channelOf,
  guildChannelOf,
  messageOf,
  noContent,
  pageOf,
  type RouteContext,
  userParam,
} from "./access.ts";

/** Adds the REST routes for reactions and for polls. */
export function reactionRoutes(api: Api, world: World): void {
  const { reactions, polls, bot } = world;
  const all = "/channels/:channel/messages/:message/reactions";
  const emojiOf = (c: RouteContext, message: APIMessage): APIPartialEmoji => {
    const [name = "", id] = (c.req.param("emoji") ?? "").replace(/^a:(?=.+:)/, "").split(":");
    const there = message.reactions?.find(({ emoji }) => (id ? emoji.id === id : emoji.name === name))?.emoji;
    const custom = [...world.guilds.values()].flatMap(({ raw }) => raw.emojis).find((emoji) => emoji.id === id);
    const plain = PLAIN_EMOJI.test(name) ? { id: null, name } : undefined;
    return known(there ?? (custom ? { id: custom.id, name: custom.name } : plain), "Emoji");
  };
  const changeable = (c: RouteContext): APIMessage => {
    const channel = channelOf(world, c);
    if ("thread_metadata" in channel && channel.thread_metadata?.archived) throw archivedThread();
    return messageOf(world, c, "ReadMessageHistory");
  };
  const usersOf = (c: RouteContext, ids: string[]): unknown[] =>
    pageOf(c, ids, String, 25, 100).map((id) => world.users.get(id));

  api.get(`${all}/:emoji`, (c) => {
    const message = messageOf(world, c, "ReadMessageHistory");
    return c.json(usersOf(c, c.req.query("type") === "1" ? [] : reactions.usersOf(message, emojiOf(c, message))));
  });

  api.put(`${all}/:emoji/:me{@me|%40me}`, (c) => {
    const message = changeable(c);
    const emoji = emojiOf(c, message);
    if (reactions.usersOf(message, emoji).length === 0) {
      channelOf(world, c, "AddReactions");
      if (message.reactions?.length === 20) throw new Refusal(403, 30010, "Maximum number of reactions reached (20)");
    }
    reactions.set(message, bot, emoji);
    return noContent(c);
  });

  api.delete(`${all}/:emoji/:user`, (c) => {
    const message = changeable(c);
    const user = known(world.users.get(userParam(world, c)), "User");
    if (user !== bot) guildChannelOf(world, c, "ManageMessages");
    reactions.set(message, user, emojiOf(c, message), false);
    return noContent(c);
  });

  api.on("DELETE", [all, `${all}/:emoji`], (c) => {
    guildChannelOf(world, c, "ManageMessages");
    const message = changeable(c);
    reactions.clear(message, c.req.param("emoji") ? emojiOf(c, message) : undefined);
    return noContent(c);
  });

  api.get("/channels/:channel/polls/:message/answers/:answer", (c) =>
    c.json({
      users: usersOf(c, polls.votersOf(messageOf(world, c, "ReadMessageHistory"), Number(c.req.param("answer")))),
    }),
  );
  api.post("/channels/:channel/polls/:message/expire", (c) => c.json(polls.end(messageOf(world, c))));
}
