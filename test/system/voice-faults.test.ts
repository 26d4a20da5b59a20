import { rmSync } from "node:fs";
import { dirname } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { expect, test, vi } from "vitest";
import { WebSocket } from "ws";
import { scopeOf } from "../formats/sql.ts";
import { startProxiedBot } from "../support/bot.ts";
import { fromWav, near, tone } from "../support/tones.ts";
import { startVoiceBot } from "../support/voice.ts";

const SPEECH = { format: "wav", quality: "speech" };
const gapsOf = async (bot, id) => (await bot.about(id)).gaps.map(({ reason }) => reason);

test("a bridge that is stopped or killed rejoins, marks the gap, and keeps the recording's clock", async () => {
  const bot = await startVoiceBot({ bridge: {} });
  const { owner } = bot.users;
  const id = await bot.record(SPEECH);
  const starts = [];
  const say = (hertz) =>
    bot.sayAloud(owner, tone([hertz, 400]), (datagram, index, send) => {
      if (index === 0) starts.push(performance.now());
      send(datagram);
    });
  await say(400);
  await bot.restartBridge("SIGTERM");
  await expect.poll(() => gapsOf(bot, id)).toEqual(["bridge-restart"]);
  await say(800);
  await expect.poll(async () => fromWav(await bot.read(id, owner)).heard(800).ms).toEqual(near(400));
  await bot.restartBridge("SIGKILL");
  await expect.poll(() => gapsOf(bot, id)).toEqual(["bridge-restart", "bridge-restart"]);
  await say(1200);
  await bot.say("!stop");

  const sound = fromWav(await bot.read(id, owner));
  const tones = [400, 800, 1200].map(sound.heard);
  expect(tones.map(({ ms }) => ms)).toEqual([near(400), near(400), near(400)]);
  expect(tones[2].from - tones[0].from).toEqual(near(starts[2] - starts[0], 300));
  for (const [index, { from, to }] of (await bot.about(id)).gaps.entries()) {
    expect(tones[index].to).toBeLessThanOrEqual(from + 10);
    expect(to).toBeLessThanOrEqual(tones[index + 1].from + 10);
  }
});

test("a bridge that has lost its journal ends the recording, and says why", async () => {
  const bot = await startVoiceBot();
  const id = await bot.record();
  await bot.stack.bridge.stop();
  rmSync(dirname(bot.stack.journal), { recursive: true });
  bot.stack.bridge = bot.stack.runBridgeHere();
  await expect.poll(() => bot.about(id)).toMatchObject({ ended: "bridge-lost" });
  await bot.record();
});

test("faults of the voice server, the gateway and DAVE, and being deafened, each leave a gap and no more", async () => {
  const bot = await startVoiceBot();
  const id = await bot.record(SPEECH);
  const call = () => bot.discord.voice.calls.get(bot.guild.id);
  const faults = [
    () => call().close(4015),
    () => call().close(4006),
    () => bot.discord.gateway.drop(4009),
    // A proposal for a user whom the bot does not know to be there, over which the library throws.
    () => {
      bot.guild.setVoiceState(bot.users.mod.id, bot.lounge.id);
      const { send } = WebSocket.prototype;
      const spy = vi.spyOn(WebSocket.prototype, "send").mockImplementation(function (data) {
        if (!String(data).includes("user_ids")) send.call(this, data);
      });
      call().admit();
      spy.mockRestore();
    },
    () => bot.sayAloud(bot.users.ada, tone([900, 2100]), (datagram, _, send) => send(datagram.with(20, ~datagram[20]))),
    async () => {
      for (const deaf of [true, false])
        await bot.during(() => bot.guild.setVoiceState(bot.self.id, bot.lounge.id, { deaf }));
    },
  ];
  for (const [index, fault] of faults.entries()) {
    await fault();
    await expect.poll(() => gapsOf(bot, id)).toEqual(Array(index + 1).fill("connection-lost"));
    await bot.speak(tone([400, 200]));
  }
  await bot.say("!stop");
  expect(fromWav(await bot.read(id, bot.users.owner)).heard(400).ms).toEqual(near(1200, 70));
});

test("a bot that is removed stays out, though the gateway says so late or the bridge is down", async () => {
  const bot = await startVoiceBot({ bridge: {} });
  const { gateway, voice } = bot.discord;
  const remove = () => voice.move(bot.guild, bot.self.id, undefined);
  const first = await bot.record();
  const [session] = gateway.sessions.values();
  const { socket } = session;
  const held = [];
  session.socket = { send: (frame) => held.push(frame) };
  remove();
  // Someone talks for longer than the bridge pauses before it rejoins.
  await bot.sayAloud(bot.users.ada, tone([400, 1500]));
  session.socket = socket;
  for (const frame of held) socket.send(frame);
  await expect.poll(() => bot.about(first)).toMatchObject({ ended: "disconnected", speakers: [] });

  const second = await bot.record();
  await bot.stack.bridge.stop("SIGKILL");
  remove();
  bot.stack.bridge = bot.stack.spawnBridge();
  await expect.poll(() => bot.about(second)).toMatchObject({ ended: "disconnected" });
  expect(bot.isInVoice()).toBe(false);
});

test("a stop while the gateway is down leaves the channel once it is back", async () => {
  const bot = await startVoiceBot();
  const { gateway } = bot.discord;
  await bot.record();
  gateway.accepts = false;
  gateway.drop();
  expect(await (await bot.route("stop", { guild: bot.guild.id })).json()).toMatchObject({ ended: "stopped" });
  gateway.accepts = true;
  await expect.poll(bot.isInVoice).toBe(false);
});

test("a stop reaches a bridge whose control socket is down, by the answer to its audio", async () => {
  const bot = await startVoiceBot({}, startProxiedBot);
  const id = await bot.record(SPEECH);
  bot.proxy.allowsControl = false;
  bot.proxy.cutControl();
  bot.post("!stop");
  await bot.sayAloud(bot.users.owner, tone([400, 300]));
  await expect.poll(async () => [(await bot.about(id)).ended, bot.isInVoice()]).toEqual(["stopped", false]);
});

test("a stop reaches a bridge with its next control socket, although the guild wants other things of it", async () => {
  const bot = await startVoiceBot({}, startProxiedBot);
  await bot.say("!listen");
  await bot.record({ ...SPEECH, chunk: "10s" });
  bot.proxy.allowsControl = false;
  bot.proxy.cutControl();
  bot.post("!stop");
  const published = async () =>
    (await (await scopeOf(bot.worker, "bot"))("SELECT * FROM edgecog_interests"))[0].interest;
  await expect.poll(published).not.toContain("recording");
  bot.proxy.allowsControl = true;
  await expect.poll(bot.isInVoice, { timeout: 15_000 }).toBe(false);
});

test("without a bridge, a start fails and a stop ends it, and audio that comes later is still kept", async () => {
  const bot = await startVoiceBot();
  const { stack, worker } = bot;
  const id = await bot.record({ ...SPEECH, chunk: "10s" });
  await bot.speak(tone([400, 300]));
  await stack.bridge.stop();
  const inVain = async (command) => {
    const exchange = await bot.discord.interactions.slash(
      { user: bot.users.owner, channel: bot.channels.general },
      command,
      {},
    );
    // Deferred, so it has begun to wait.
    await expect.poll(() => exchange.callback).toBeDefined();
    bot.world.skipped += 29_000;
    await worker.status(bot.world.skipped);
    await expect.poll(() => exchange.messages.at(-1).content).toBeTruthy();
    return exchange.messages.at(-1).content;
  };
  expect(await inVain("stop")).toBe(`Stopped ${id}`);
  expect(await bot.about(id)).toMatchObject({ ended: "bridge-lost", speakers: [] });
  expect(await inVain("start")).toBe("I can't record, because my bridge does not answer.");

  stack.bridge = stack.runBridgeHere();
  await bot.idle();
  expect(fromWav(await bot.read(id, bot.users.owner)).heard(400).ms).toEqual(near(300));
  await expect.poll(async () => [(await stack.bridge.health()).recordings, bot.isInVoice()]).toEqual([0, false]);
});

test("a host without the voice packages or ffmpeg runs all else, and names what to install", async () => {
  const withoutVoice = `import { registerHooks } from "node:module";
    registerHooks({ resolve: (name, context, next) => next(name.replace("@discordjs/voice", "not-installed"), context) });`;
  const bot = await startVoiceBot({
    bridge: { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(withoutVoice)}` },
  });
  expect(await bot.say("!start")).toEqual([
    expect.stringContaining("`npm install @discordjs/voice@0.19 libopus-wasm@0.4`"),
  ]);
  expect(await bot.say("!ping")).toEqual(["Pong"]);

  await bot.stack.bridge.stop();
  bot.stack.bridge = bot.stack.spawnBridge({ NODE_OPTIONS: "", PATH: dirname(bot.stack.journal) });
  expect(await bot.say('!start tape {"format":"mp3"}')).toEqual([expect.stringContaining("installs ffmpeg")]);
  expect(bot.logs.bridge.filter(({ level }) => level === "error").map(({ event }) => event)).toEqual([
    "missing-packages",
    "missing-ffmpeg",
  ]);
  await bot.record();
});

test("a full journal ends the recording with what fitted, and leaves commands their room", async () => {
  const bot = await startVoiceBot({ bridge: { BRIDGE_JOURNAL_MB: "1" } });
  const { ada, sam, owner } = bot.users;
  const id = await bot.record({ format: "pcm" });
  await bot.worker.kill();
  await Promise.all([ada, sam, owner].map((user) => bot.sayAloud(user, tone([400, 1800]))));
  await expect.poll(bot.isInVoice).toBe(false);
  bot.post("!ping");
  await bot.restart();
  await bot.idle();
  expect(await bot.about(id)).toMatchObject({ ended: "bridge-full", size: 3 * 1200 * 192 });
  expect(bot.said()).toContain("Pong");
});

test("a speaker after the hundredth is left out, and a bridge that was away for five minutes does not rejoin", async () => {
  const bot = await startVoiceBot();
  const { ada, sam } = bot.users;
  const id = await bot.record(SPEECH);
  const restartWith = async (change) => {
    await bot.stack.bridge.stop();
    const journal = new DatabaseSync(bot.stack.journal);
    journal.exec(`UPDATE state SET value = ${change} WHERE key = 'recording:${id}'`);
    journal.close();
    bot.stack.bridge = bot.stack.runBridgeHere();
  };
  await restartWith(`json_set(value, '$.speakers', json('${JSON.stringify(Array(99).fill("1"))}'))`);
  await expect.poll(() => gapsOf(bot, id)).toHaveLength(1);
  for (const as of [ada, sam]) await bot.speak(tone([400, 100]), { as });
  await restartWith("json_set(value, '$.startedAt', value ->> 'startedAt' - 301000)");
  await expect.poll(() => bot.about(id)).toMatchObject({ ended: "bridge-lost", speakers: [ada.id] });
});

test("a sink that is too far behind ends the recording, and a run that cannot read for a day is set aside", async () => {
  const bot = await startVoiceBot({ failOnError: false });
  let puts = 0;
  bot.serve(
    "http://outside.example/sink/",
    ({ method }) => new Response(null, { status: method === "PUT" && puts++ === 0 ? 200 : 503 }),
  );
  const id = await bot.record(SPEECH, "own");
  await bot.speak(tone([400, 800]));
  const storage = await bot.worker.miniflare.unsafeGetDurableObjectStorage("bot", "Scope", {
    name: `guild:${bot.guild.id}`,
  });
  const fill = `UPDATE edgecog_recordings SET body = json_set(body, '$.backlog.bytes', ${128 * 2 ** 20}, '$.backlog.retryAt', 9e15), due = body ->> 'due' WHERE body ->> 'backlog' NOTNULL RETURNING 1`;
  await expect.poll(() => storage.exec(fill)).toHaveLength(1);
  await bot.speak(tone([400, 100]));
  await expect.poll(() => bot.about(id)).toMatchObject({ ended: "storage-failed" });

  await bot.say("!files 1000000 own");
  await storage.exec("UPDATE edgecog_runs SET stalls = 31 WHERE state = 'waiting'");
  expect([await bot.skip("1m"), await bot.skip("1h")]).toEqual([[], [expect.stringContaining("could not finish")]]);
});
