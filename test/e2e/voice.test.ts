// Speech takes real time, so the tests that measure what was recorded are in test/system.
import { expect, test } from "vitest";
import { startBot } from "../support/bot.ts";
import { tone } from "../support/tones.ts";
import { startVoiceBot } from "../support/voice.ts";

test("a recording that cannot begin says why", async () => {
  const bot = await startVoiceBot({ failOnError: false });
  const { mod } = bot.users;
  const start = async (options, where) => (await bot.say(`!start tape ${JSON.stringify(options)}`, where))[0];
  const locked = bot.guild.addChannel("locked", {
    type: 2,
    permission_overwrites: [{ id: bot.guild.id, type: 0, allow: "0", deny: String(1 << 20) }],
  });
  expect(await start({}, { as: mod })).toBe("Join a voice channel first.");
  expect(await start({}, { channel: bot.dm(mod), as: mod })).toBe("That works only in a server.");
  expect(await start({ channel: bot.channels.general.id })).toBe("That is not a voice channel of this server.");
  expect(await start({ channel: locked.id })).toBe("I need the permission Connect.");
  expect(await start({ maxBytes: 2 ** 30 })).toMatch(/no room/);
  expect(await bot.say("!stop")).toEqual(["I am not recording here."]);
  for (const [options, message] of [
    [{ format: "wma" }, 'The `format` of recorder "tape" is "wma". Use one of ogg, wav, pcm, mp3, flac.'],
    [
      { format: "wav", chunk: "6s" },
      'The `chunk` of recorder "tape" is 6s. For wav of full quality, give 200ms to 5s.',
    ],
    [{ maxDuration: "7h" }, "give 200ms to 6h."],
    [{ users: Array(101).fill(mod.id) }, "must be a list of users or their ids, 100 at most."],
    [{ except: mod.id }, "must be a list of users"],
    [{ channel: undefined }, "This handler has no user whose voice channel to join. Pass `channel`."],
  ])
    expect(await (await bot.route("start", { guild: bot.guild.id, ...options })).text()).toContain(message);

  const id = await bot.record({}, "plain");
  expect(await start({})).toBe("I am already recording in this server.");
  expect(await (await bot.route(`${id}/${mod.id}`, { encoded: false })).text()).toMatch(/cannot decode ogg/);
  expect(await bot.say("!stop plain")).toEqual([`Stopped ${id}`]);
  expect([await bot.about("nonsense"), await bot.about(id.replace(/\w+$/, "0".repeat(12)))]).toEqual([null, null]);
  expect([await bot.say(`!get ${id}`)]).toEqual([[id]]);
  const { started } = await bot.worker.tool("counts");
  expect([await bot.about(id.replace(/^\d+/, "1")), (await bot.worker.tool("counts")).started]).toEqual([
    null,
    started,
  ]);
  let channel;
  bot.addGuild("Other", (guild) => {
    channel = guild.addChannel("general");
  });
  expect(await bot.say(`!get ${id}`, { channel })).toEqual(["undefined"]);
});

test("the example bot announces its recording, and uploads a file for each speaker", async () => {
  const bot = await startBot(undefined, { failOnError: false });
  const { ada, sam, mod } = bot.users;
  const lounge = bot.guild.addChannel("lounge", { type: 2 });
  for (const as of [ada, sam, mod]) await bot.joinVoice(lounge, { as });
  expect(await bot.say("!record start", { as: mod })).toEqual([]);
  await bot.say("!ext load record");
  expect(await bot.say("!record start", { as: ada })).toEqual([expect.stringContaining("You need the permission")]);
  await bot.slash("record start", {}, { as: mod });
  const notice = expect.stringContaining(`I am recording <#${lounge.id}>`);
  expect([bot.said(lounge), bot.said().at(-1)]).toEqual([[notice], notice]);
  await bot.speak(tone([400, 300]), { as: ada });
  await bot.speak(tone([800, 300]), { as: sam });
  const files = (await bot.ask("!record stop", { as: mod })).flatMap(({ attachments }) => attachments);
  expect(
    files.map((file) => [file.filename, file.content_type, Buffer.from(bot.download(file)).toString("latin1", 28, 36)]),
  ).toEqual([
    ["ada.ogg", "audio/ogg", "OpusHead"],
    ["sam.ogg", "audio/ogg", "OpusHead"],
  ]);

  // Nobody is recorded unannounced.
  bot.fail(new RegExp(`POST /channels/${lounge.id}/messages`), { status: 403, code: 50013 });
  expect((await bot.say("!record start", { as: mod }))[0]).toContain("does not allow");
  expect((await bot.counters()).packets.kept).toBe(40);
  expect(bot.logs.bridge.filter(({ event }) => event === "recording-begun")).toHaveLength(1);
});
