// Playing through the kit, over real UDP and encryption. test/system/playing.test.ts has ffmpeg and the crashes.
import { expect, test } from "vitest";
import { startBot } from "../support/bot.ts";
import { fromWav, near, oggTone, tone } from "../support/tones.ts";

const AT = "https://audio.example";
const short = { low: await oggTone([[400, 300]]), high: await oggTone([[800, 360]], 60) };
const long = await oggTone([[1200, 20_000]]);

async function start(name = "playing") {
  const bot = await startBot(name || undefined, { plan: "free" });
  const [lounge, stage] = ["lounge", "stage"].map((one) => bot.guild.addChannel(one, { type: 2 }));
  await bot.joinVoice(lounge);
  const answers = {
    ...{ ...short, long, huge: new Uint8Array(300_000), broken: short.low.toString("latin1", 0, 60).padEnd(400) },
    inward: () => Response.redirect("http://192.168.0.1/low"),
    onward: () => Response.redirect(`${AT}/low`),
    missing: () => new Response("", { status: 404 }),
  };
  bot.serve(AT, ({ url }) => {
    const answer = answers[url.split("/").at(-1)];
    return typeof answer === "function" ? answer() : new Response(answer);
  });
  const play = (names, where) => bot.say(`!play ${names.replace(/\w+/g, `${AT}/$&`)}`, where);
  return Object.assign(bot, { lounge, stage, play, where: () => bot.guild.voiceStates.get(bot.self.id)?.channel_id });
}

test("tracks and clips are heard in order, those that fail are passed over, and the bot then leaves", async () => {
  const bot = await start();
  await bot.play("missing inward broken onward high");
  await bot.say(`!clip ${AT}/low`);
  const sound = fromWav(await bot.hear());
  expect([sound.heard(400), sound.heard(800)]).toEqual([
    { ms: near(600, 60), from: near(0), to: near(960, 60) },
    { ms: near(360, 40), from: near(300), to: near(660, 40) },
  ]);
  const played = ["onward", "high", "clip"].flatMap((title) => [`Start ${title}`, `End ${title} finished`]);
  expect(bot.said()).toEqual([
    "End missing unreachable",
    "End inward private-address",
    "End broken unplayable",
    ...played,
  ]);
  expect([bot.fetched.filter((url) => !url.startsWith(AT)), bot.where()]).toEqual([[], bot.lounge.id]);
  await bot.skip("2m");
  await expect.poll(bot.where).toBeUndefined();
});

test("a queue is paused, skipped and stopped, follows a move, and costs nothing while it plays", async () => {
  const bot = await start();
  const { ada } = bot.users;
  expect(await bot.play("long long low")).toEqual(["Start long"]);
  await bot.usage();
  await bot.hear("1s");
  expect(await bot.usage()).toMatchObject({ workerRequests: 0, rowsWritten: 0 });
  await bot.say("!pause");
  await bot.hear();
  expect([fromWav(await bot.hear()).ms, await bot.say("!show")]).toEqual([0, ["Queue: long,long,low"]]);
  await bot.say("!resume");
  expect(fromWav(await bot.hear("100ms")).heard(1200).ms).toBeGreaterThan(50);
  expect(await bot.say("!skip")).toEqual(["End long skipped", "Start long"]);

  expect(await bot.play("low", { as: ada })).toEqual(["Join a voice channel first."]);
  await bot.joinVoice(bot.stage, { as: ada });
  expect(await bot.play("low", { as: ada })).toEqual(["I am busy in another voice channel."]);
  await bot.joinVoice(bot.stage, { as: bot.self });
  await expect.poll(() => bot.play("high", { as: ada })).toEqual([]);
  await bot.hear(0);
  await expect.poll(async () => fromWav(await bot.hear("100ms")).ms).toBeGreaterThan(0);
  await bot.say("!erase", { as: ada });
  expect([bot.where(), await bot.say("!show")]).toEqual([bot.stage.id, ["Queue: long,low"]]);
  expect(await bot.say("!stop")).toEqual(["End long stopped"]);
  await expect.poll(bot.where).toBeUndefined();
});

test("the queue ends when the bot is alone, removed or turned off, and what cannot be queued is refused", async () => {
  const bot = await start();
  await bot.play("long low");
  await bot.leaveVoice();
  expect(await bot.skip("2m")).toEqual(["End long alone"]);
  await bot.joinVoice(bot.lounge);
  await bot.play("long");
  await bot.leaveVoice({ as: bot.self });
  await expect.poll(() => bot.said().at(-1)).toBe("End long disconnected");

  expect(await bot.say("!play file:///etc/passwd")).toEqual(["That is no web address that I can play."]);
  await expect(bot.say(`!clip ${AT}/huge`)).rejects.toThrow("the limit is 262144");
  await expect(bot.say("!volume 50")).rejects.toThrow("from 0 to 2");
  bot.guild.editChannel(bot.lounge.id, {
    permission_overwrites: [{ id: bot.guild.id, type: 0, allow: "0", deny: String(1 << 21) }],
  });
  expect(await bot.play("low")).toEqual([expect.stringContaining("Speak")]);
  await bot.joinVoice(bot.stage);
  expect(await bot.say(`!flood ${AT}/long`)).toContain("100 The queue is full.");
  await bot.say("!stop");
  await bot.play("long");
  expect(await bot.say("!off")).toEqual(["End long unloaded"]);
});

test("one call plays and records at once, and lasts until both have ended", async () => {
  const bot = await start();
  const flags = () => ["self_deaf", "self_mute"].map((flag) => bot.guild.voiceStates.get(bot.self.id)?.[flag]);
  await bot.play("long");
  expect(flags()).toEqual([true, false]);
  await bot.say("!record");
  await bot.speak(tone([400, 300]));
  expect(flags()).toEqual([false, false]);
  expect(fromWav(await bot.hear(0)).heard(1200).ms).toBeGreaterThan(250);
  await bot.say("!stop");
  await expect.poll(flags).toEqual([false, true]);
  const [{ attachments }] = await bot.ask("!cut");
  expect([fromWav(bot.download(attachments[0])).heard(400).ms, bot.where()]).toEqual([near(300), undefined]);
});

test("a recording of another channel is refused while tracks are queued, and takes the bot from an empty queue", async () => {
  const bot = await start();
  const { ada } = bot.users;
  await bot.joinVoice(bot.stage, { as: ada });
  await bot.play("long");
  expect(await bot.say("!record", { as: ada })).toEqual(["I am busy in another voice channel."]);
  await bot.say("!skip");
  expect([await bot.say("!record", { as: ada }), bot.where()]).toEqual([[], bot.stage.id]);
  expect(await bot.play("long")).toEqual(["I am busy in another voice channel."]);
});

test("a move to a channel that the bot may not join ends the queue, and says so", async () => {
  const bot = await start();
  await bot.play("long");
  bot.guild.editChannel(bot.stage.id, {
    permission_overwrites: [{ id: bot.guild.id, type: 0, allow: "0", deny: String(1 << 20) }],
  });
  await bot.joinVoice(bot.stage, { as: bot.self });
  await expect.poll(() => bot.said().at(-1)).toBe("End long cannot-join");
});

test("the example bot plays for those who are listening", async () => {
  const bot = await start("");
  await bot.say("!ext load music");
  expect((await bot.play("long")).sort()).toEqual(["Now playing `long`.", "Queued `long`, as number 1."]);
  await bot.play("missing");
  expect([await bot.say("!queue"), await bot.say("!skip", { as: bot.users.ada })]).toEqual([
    ["1. `long`\n2. `missing`"],
    [`Join <#${bot.lounge.id}> first.`],
  ]);
  expect((await bot.say("!skip")).sort()).toEqual(["Skipped `long`.", expect.stringContaining("`missing` has ended")]);
  expect(await bot.say("!stop")).toEqual(["Nothing is playing."]);
});
