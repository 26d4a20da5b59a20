import { ChannelType, MessageType, PermissionFlagsBits } from "discord-api-types/v10";
import { expect, test } from "vitest";
import { replyFields } from "../../src/dev/discord/index.ts";
import { metadataWith } from "../../src/dev/discord/threads.ts";
import { startDiscord } from "../support/discord.ts";

const HOUR = 3_600_000;

async function start({ isStrict = true } = {}) {
  const local = await startDiscord();
  const { world, guild, users, channels, discord } = local;
  if (isStrict) world.beStrict();
  const { app } = world;
  const { ada } = users;
  const thread = guild.addThread(channels.general, "talk", world.bot);
  const setThread = (changes) => guild.editChannel(thread.id, metadataWith(world, thread, changes));
  const deny = (permission) => {
    const overwrite = { id: ada.id, type: 1, allow: "0", deny: String(PermissionFlagsBits[permission]) };
    guild.editChannel(channels.general.id, { permission_overwrites: [overwrite] });
  };
  const timeOut = () =>
    guild.editMember(ada.id, { communication_disabled_until: new Date(world.now() + HOUR).toISOString() });
  const own = app.say(ada, thread, { content: "mine" });
  app.react(ada, own, "⭐");
  await local.call("PUT", `/applications/${world.application.id}/commands`, [{ name: "ping", description: "Ping." }]);
  // Writing reopens a thread, so it comes late.
  const deeds = {
    edit: () => app.edit(ada, own, "new"),
    react: () => app.react(ada, own, "👍"),
    unreact: () => app.unreact(ada, own, "⭐"),
    click: () => discord.interactions.use(ada, own, { type: 2, custom_id: "a" }),
    slash: () => discord.interactions.slash({ user: ada, channel: thread }, "ping"),
    write: () => app.say(ada, thread, { content: "more" }),
    reply: () => app.say(ada, thread, { content: "more", ...replyFields(world, own) }),
    attach: () => app.say(ada, thread, { attachments: [{ id: "1" }] }),
    delete: () => app.delete(ada, own),
  };
  async function allowed() {
    const names = [];
    for (const [name, deed] of Object.entries(deeds))
      await Promise.try(deed).then(
        () => names.push(name),
        (error) => expect(error.constructor.name).toBe("NotAllowed"),
      );
    return names.join(" ");
  }
  return { ...local, app, ada, thread, setThread, deny, timeOut, allowed };
}

test.for([
  ["nothing is in the way", () => {}, "edit react unreact click slash write reply attach delete"],
  ["the thread is locked", ({ setThread }) => setThread({ locked: true }), "react unreact click delete"],
  ["the thread is archived", ({ setThread }) => setThread({ archived: true }), "write reply attach delete"],
  ["the thread is locked and archived", ({ setThread }) => setThread({ locked: true, archived: true }), ""],
  ["she is timed out", ({ timeOut }) => timeOut(), "delete"],
  ["she has left", ({ app, ada, guild }) => app.leave(ada, guild), ""],
  ["she may not view the channel", ({ deny }) => deny("ViewChannel"), ""],
  ["she may not write", ({ deny }) => deny("SendMessagesInThreads"), "edit react unreact click delete"],
  ["she may not attach", ({ deny }) => deny("AttachFiles"), "edit react unreact click slash write reply delete"],
  ["she may not read the history", ({ deny }) => deny("ReadMessageHistory"), "edit click slash write attach delete"],
])("what a member may do when %s", async ([, arrange, expected]) => {
  const local = await start();
  arrange(local);
  expect(await local.allowed()).toBe(expected);
});

test("a world that is not strict, as the test kit's, lets a member write in a locked thread", async () => {
  const { setThread, allowed } = await start({ isStrict: false });
  setThread({ locked: true, archived: true });
  expect(await allowed()).toBe("edit react unreact click slash write reply attach delete");
});

test("leaving the guild ends the membership of a private thread, but not a time-out", async () => {
  const { world, guild, channels, app, ada, timeOut, allowed } = await start();
  const ticket = guild.addThread(channels.general, "ticket", ada, ChannelType.PrivateThread);
  timeOut();
  app.leave(ada, guild);
  app.join(ada, guild);
  expect(await allowed()).toBe("delete");
  world.skipped += HOUR;
  expect(() => app.say(ada, ticket, { content: "back" })).toThrow("may not view");
  expect(app.say(ada, channels.general, { content: "back" }).content).toBe("back");
});

test("slowmode counts each user's messages, deleted or not, and spares those who may bypass it", async () => {
  const { world, guild, channels, users, app, ada } = await start();
  const say = (user) => app.say(user, channels.general, { content: "hi" });
  guild.editChannel(channels.general.id, { rate_limit_per_user: 30 });
  app.delete(ada, say(ada));
  expect(() => say(ada)).toThrow("Slowmode is on. ada may write again in 30s.");
  for (const user of [users.sam, users.owner, users.owner]) say(user);
  world.skipped += 30_000;
  say(ada);
});

test("a quiet thread is archived, and a poll is counted and announced once", async () => {
  const { world, app, ada, thread, call, messages, channels } = await start();
  const answers = ["rice", "beans"].map((text) => ({ poll_media: { text } }));
  await call("POST", messages, { poll: { question: { text: "Lunch?" }, answers, duration: 1 } });
  const [asked] = world.messages.in(channels.general.id);
  app.vote(ada, asked, "beans");
  const pass = (hours) => {
    world.skipped += hours * HOUR;
    world.expiries.applyDue();
  };
  pass(20);
  app.say(ada, thread, { content: "still here" });
  pass(20);
  expect(thread.thread_metadata.archived).toBe(false);
  pass(5);
  expect(thread.thread_metadata.archived).toBe(true);
  expect(world.messages.in(channels.general.id)).toMatchObject([
    { poll: { results: { is_finalized: true } } },
    { type: MessageType.PollResult, message_reference: { message_id: asked.id } },
  ]);
  expect(world.messages.in(channels.general.id)[1].embeds[0].fields).toContainEqual(
    expect.objectContaining({ name: "victor_answer_text", value: "beans" }),
  );
});
