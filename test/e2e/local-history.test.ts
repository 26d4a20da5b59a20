import { ChannelType, PermissionFlagsBits } from "discord-api-types/v10";
import { expect, test } from "vitest";
import { startDiscord } from "../support/discord.ts";

test("a guild lists the last message of each channel and thread, and a forum's last post", async () => {
  const { world, guild, channels, users } = await startDiscord();
  const forum = guild.addChannel("forum", { type: ChannelType.GuildForum });
  const post = guild.addThread(forum, "post", users.ada);
  const [inChannel, inPost] = [channels.general, post].map((at) => world.messages.create(at, users.ada, {}).id);
  // Discord does not take the id back when its message is deleted.
  world.messages.delete(channels.general, [inChannel]);
  const listed = guild.snapshot(false);
  expect([...listed.channels, ...listed.threads].map(({ last_message_id }) => last_message_id)).toEqual([
    inChannel,
    null,
    post.id,
    inPost,
  ]);
});

test("history has content only with the intent or a mention, and in a voice channel needs Connect", async () => {
  const { world, guild, channels, users, call, messages } = await startDiscord({ privileged: 0 });
  const mention = `<@${world.bot.id}>`;
  for (const content of ["private", mention]) world.messages.create(channels.general, users.ada, { content });
  const page = await (await call("GET", `${messages}?after=1`)).json();
  expect(page.map(({ content }) => content)).toEqual([mention, ""]);

  const denial = { id: guild.id, type: 0, allow: "0", deny: String(PermissionFlagsBits.Connect) };
  const voice = guild.addChannel("voice", { type: ChannelType.GuildVoice, permission_overwrites: [denial] });
  expect((await call("GET", `/channels/${voice.id}/messages`)).status).toBe(403);
});
