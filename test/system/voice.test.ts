import { expect, test } from "vitest";
import { BotLink } from "../../src/cli/operate/link.ts";
import { fromPcm, fromWav, near, tone } from "../support/tones.ts";
import { startVoiceBot } from "../support/voice.ts";

const SPEECH = { format: "wav", quality: "speech" };

test("two tones at once are each in their own speaker's stream, in mid-recording and after workerd was killed", async () => {
  const bot = await startVoiceBot();
  const { ada, sam, owner } = bot.users;
  const id = await bot.record({ format: "wav" });
  await Promise.all([bot.speak(tone([400, 1000]), { as: ada }), bot.speak(tone([0, 300], [1000, 600]), { as: sam })]);
  await expect.poll(async () => fromWav(await bot.read(id, ada)).heard(400).ms).toEqual(near(1000));
  const soFar = await bot.read(id, sam, { encoded: false });
  const [early, late] = [fromWav(await bot.read(id, ada)), fromWav(await bot.read(id, sam))];
  expect([late.heard(1000).ms, late.heard(400).ms, early.heard(1000).ms]).toEqual([near(600), 0, 0]);
  expect(await bot.about(id)).toMatchObject({ sampleRate: 48_000, channels: 2, userId: owner.id, gaps: [] });
  expect((await bot.about(id)).ended).toBeUndefined();

  // The Worker is down for all of this speech.
  await bot.worker.kill();
  await Promise.all([bot.sayAloud(ada, tone([600, 1400])), bot.sayAloud(sam, tone([1500, 800]))]);
  await bot.restart();
  expect((await bot.say("!stop")).sort()).toEqual(["Ended: stopped", `Stopped ${id}`]);
  await bot.restart();

  const { duration, speakers, gaps } = await bot.about(id);
  const [first, second] = [fromWav(await bot.read(id, ada)), fromWav(await bot.read(id, sam))];
  const lengths = (sound) => [400, 1000, 600, 1500].map((hertz) => sound.heard(hertz).ms);
  expect([lengths(first), lengths(second)]).toEqual([
    [near(1000), 0, near(1400), 0],
    [0, near(600), 0, near(800)],
  ]);
  expect([first.ms, second.ms, speakers.sort(), gaps, bot.isInVoice()]).toEqual([
    duration,
    duration,
    [ada.id, sam.id],
    [],
    false,
  ]);
  expect(second.heard(1000).from - first.heard(400).from).toEqual(near(300, 200));
  expect(Buffer.compare(await bot.read(id, sam, { encoded: false, to: soFar.length / 192 }), soFar)).toBe(0);

  // Each chunk was heard of once, plays by itself, and is that part of the whole.
  const own = bot.chunks.filter(({ userId }) => userId === ada.id);
  expect(new Set(own.map(({ start }) => start)).size).toBe(own.length);
  expect(own.reduce((sum, { file }) => sum + fromWav(file).heard(600).ms, 0)).toBe(first.heard(600).ms);
  for (const { start, duration: length, file } of own)
    expect(Buffer.compare(await bot.read(id, ada, { from: start, to: start + length }), file)).toBe(0);
});

test("a recording is read from any offset, as a file or as samples, and in files of a greatest size", async () => {
  const bot = await startVoiceBot();
  const { owner, sam } = bot.users;
  const id = await bot.record({ format: "pcm", quality: "speech" });
  await bot.speak(tone([400, 500], [0, 200], [800, 500]));
  await bot.say("!stop");
  const { duration } = await bot.about(id);
  const bare = await bot.read(id, owner);
  const whole = fromPcm(bare, { sampleRate: 16_000, channels: 1 });
  expect([whole.ms, whole.heard(800).from - whole.heard(400).to]).toEqual([duration, near(200)]);
  expect(await bot.read(id, owner, { from: "333ms", to: 1007 })).toEqual(bare.subarray(333 * 32, 1007 * 32));
  expect(fromWav(await bot.read(id, owner, { from: 1, encoded: true })).samples).toEqual(whole.samples.subarray(16));
  expect(fromWav(await bot.read(id, owner, { from: "1h", encoded: true })).ms).toBe(0);
  expect(await bot.read(id, sam)).toEqual(new Uint8Array(bare.length));

  const files = (await bot.ask("!files 20000")).map(({ attachments }) => attachments[0]);
  expect(files.map(({ filename }) => filename)).toEqual(bot.chunks.map((_, n) => `me-${n + 1}.pcm`));
  expect(Math.max(...files.map(({ size }) => size))).toBeLessThanOrEqual(20_000);
  expect(
    Buffer.compare(
      Buffer.concat(files.map(bot.download)),
      Buffer.concat(bot.chunks.toSorted((a, b) => a.start - b.start).map(({ file }) => file)),
    ),
  ).toBe(0);
  const [{ attachments }] = await bot.ask("!files 1000000");
  expect([attachments[0].filename, Buffer.compare(bot.download(attachments[0]), bare)]).toEqual(["me.pcm", 0]);
});

test("lost, late, repeated and damaged packets leave the tone at its length", async () => {
  const bot = await startVoiceBot();
  const id = await bot.record(SPEECH);
  let held;
  await bot.sayAloud(bot.users.owner, tone([400, 1600]), (datagram, index, send) => {
    if (index === 10) return;
    if (index === 20) held = datagram;
    else if (index === 30) send(datagram.with(40, ~datagram[40]));
    else send(index === 40 ? datagram.subarray(0, 14) : datagram);
    if (index === 23 || index === 75) send(held);
    if (index === 50) for (const junk of [datagram, Buffer.alloc(0), Buffer.alloc(900, 0x80)]) send(junk);
  });
  await bot.say("!stop");
  const { ms, from, to } = fromWav(await bot.read(id, bot.users.owner)).heard(400);
  expect([ms, to - from, (await bot.about(id)).ended]).toEqual([near(1600, 50), near(1600), "stopped"]);
  // DAVE refuses the two repeats as well.
  expect((await bot.counters()).packets).toMatchObject({ damaged: 4 });
});

test("only the chosen users are recorded, also one who joins later", async () => {
  const bot = await startVoiceBot();
  const { ada, sam, mod, owner } = bot.users;
  const id = await bot.record({ ...SPEECH, users: [ada.id, mod.id], except: [ada.id] });
  await bot.joinVoice(bot.lounge, { as: mod });
  await Promise.all([ada, sam, mod, owner].map((as) => bot.speak(tone([400, 300]), { as })));
  await bot.say("!stop");
  expect([(await bot.about(id)).speakers, fromWav(await bot.read(id, mod)).heard(400).ms]).toEqual([
    [mod.id],
    near(300),
  ]);
});

test("it ends by itself at the longest time and before the greatest size, and says why", async () => {
  const bot = await startVoiceBot();
  const timed = await bot.record({ ...SPEECH, maxDuration: "2500ms" });
  await bot.speak(tone([400, 2700]));
  await expect.poll(() => bot.about(timed)).toMatchObject({ ended: "time-limit", duration: 2500 });
  // The clock runs from before the speech begins, so only the end is known: a last chunk that is cut short.
  const sound = fromWav(await bot.read(timed, bot.users.owner));
  expect([sound.ms, sound.heard(400).to]).toEqual([2500, near(2500)]);
  await bot.idle();
  expect(bot.chunks.find(({ start }) => start === 2400).duration).toBe(100);
  const first = Math.min(...bot.chunks.map(({ start }) => start));
  expect((await bot.about(timed)).size).toBe((2500 - first) * 32 + bot.chunks.length * 44);
  const sized = await bot.record({ ...SPEECH, maxBytes: 20_000 });
  await bot.speak(tone([400, 1000]));
  await expect.poll(() => bot.about(sized)).toMatchObject({ ended: "size-limit", size: 400 * 32 + 44 });
  await bot.idle();
  expect([bot.said().filter((text) => text.startsWith("Ended")), bot.isInVoice()]).toEqual([
    ["Ended: time-limit", "Ended: size-limit"],
    false,
  ]);
});

test("a moderator's disconnect or move and an unload each end it, and the bot stays out", async () => {
  const bot = await startVoiceBot();
  const elsewhere = bot.guild.addChannel("elsewhere", { type: 2 });
  for (const [act, ended] of [
    [() => bot.leaveVoice({ as: bot.self }), "disconnected"],
    [() => bot.joinVoice(elsewhere, { as: bot.self }), "disconnected"],
    [() => bot.say("!unload"), "unloaded"],
  ]) {
    await bot.record();
    await act();
    await expect.poll(() => [bot.said().at(-1), bot.isInVoice()]).toEqual([`Ended: ${ended}`, false]);
  }
});

test("a route starts and stops one in any guild, and it is deleted when its time is up", async () => {
  const bot = await startVoiceBot();
  const guild = bot.guild.id;
  const current = async () => (await (await bot.fetch(`voice/current/${guild}`)).json())?.id;
  const { id } = await (await bot.route("start", { guild, channel: bot.lounge.id, keep: "2d" })).json();
  await bot.speak(tone([400, 200]));
  expect(await current()).toBe(id);
  expect(await (await bot.route("stop", { guild })).json()).toMatchObject({
    id,
    ended: "stopped",
    contentType: "audio/ogg",
  });
  expect(await current()).toBeUndefined();
  const stored = async () => {
    const storage = await bot.worker.miniflare.unsafeGetDurableObjectStorage("bot", "Scope", {
      name: `guild:${guild}`,
    });
    return (await storage.exec("SELECT key FROM edgecog_chunks UNION ALL SELECT number FROM edgecog_recordings"))
      .length;
  };
  await bot.skip("47h");
  expect((await bot.about(id)).id).toBe(id);
  expect(await stored()).toBeGreaterThan(1);
  await bot.skip("1h");
  expect([await bot.about(id), await stored()]).toEqual([null, 0]);
});

test("where a bucket is bound, the chunks are files in it until they are deleted", async () => {
  const bot = await startVoiceBot({ config: "test/bots/voice-bucket.toml" });
  const { owner } = bot.users;
  const id = await bot.record({ ...SPEECH, maxBytes: 2 ** 32 });
  await bot.speak(tone([400, 600]));
  await bot.say("!stop");
  const keys = async () => (await bot.fetch("voice/bucket")).json();
  expect(await keys()).toEqual(
    bot.chunks.map(({ start }) => `recordings/${id}/${owner.id}/${String(start).padStart(8, "0")}.wav`).sort(),
  );
  expect(fromWav(await bot.read(id, owner)).heard(400).ms).toEqual(near(600));
  await bot.fetch(`voice/${id}`, { method: "DELETE" });
  await bot.idle();
  expect([await keys(), await bot.about(id)]).toEqual([[], null]);
});

test("erasing a user deletes their voice from the bucket, and erasing the guild all the rest", async () => {
  const bot = await startVoiceBot({ config: "test/bots/voice-bucket.toml" });
  const { owner, ada } = bot.users;
  const id = await bot.record(SPEECH);
  for (const as of [owner, ada]) await bot.speak(tone([400, 600]), { as });
  await bot.say("!stop");
  const erase = (subject) =>
    new BotLink(bot.worker.url, bot.discord.token).call("bot", "eraseNext", subject, "", false);
  const keys = async () => (await bot.fetch("voice/bucket")).json();
  await erase({ userId: owner.id });
  expect([[...new Set((await keys()).map((key) => key.split("/")[2]))], (await bot.about(id)).speakers]).toEqual([
    [ada.id],
    [ada.id],
  ]);
  expect(fromWav(await bot.read(id, ada)).heard(400).ms).toEqual(near(600));
  await erase({ guildId: bot.guild.id });
  expect(await keys()).toEqual([]);
});

test("a sink that hangs or fails delays no command, loses no audio and gets it all in the end", async () => {
  const bot = await startVoiceBot({ failOnError: false });
  const { owner } = bot.users;
  const files = new Map();
  const [asked, gate] = [Promise.withResolvers(), Promise.withResolvers()];
  let isDown = true;
  bot.serve("http://outside.example/sink/", async (request) => {
    asked.resolve();
    await gate.promise;
    if (isDown) return new Response(null, { status: 503 });
    if (request.method === "PUT") files.set(request.url, await request.bytes());
    if (request.method === "DELETE") files.delete(request.url);
    return new Response(request.method === "GET" ? files.get(request.url) : null);
  });
  const id = await bot.record({ ...SPEECH, keep: "1h" }, "own");
  const spoken = bot.speak(tone([400, 800]));
  await asked.promise;
  bot.post("!ping");
  await expect.poll(() => bot.said().at(-1)).toBe("Pong");
  expect(bot.errors("storage-failed")).toEqual([]);
  gate.resolve();
  await spoken;
  expect(await bot.say("!stop own")).toContain("Ended: stopped");
  const heard = async () => fromWav(await bot.read(id, owner)).heard(400).ms;
  expect([await heard(), files.size]).toEqual([near(800), 0]);
  isDown = false;
  await bot.skip("1m");
  expect([await heard(), files.size]).toEqual([near(800), bot.chunks.length]);

  isDown = true;
  expect(await bot.say("!files 1000000 own")).toEqual([]);
  isDown = false;
  await bot.skip("1m");
  expect(fromWav(bot.download(bot.sent().at(-1).attachments[0])).heard(400).ms).toEqual(near(800));

  isDown = true;
  await bot.skip("1h");
  expect([await bot.about(id), files.size]).toEqual([null, bot.chunks.length]);
  isDown = false;
  await bot.skip("1h");
  expect(files.size).toBe(0);
});
