// The bridge is a process of its own here, and fetches its tracks from a server on loopback.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { startBot } from "../support/bot.ts";
import { fromWav, near, oggTone, tone } from "../support/tones.ts";

const PITCHES = [400, 600, 800, 1000, 1200, 1400, 1600];
const convert = (wav, ...options) =>
  execFileSync("ffmpeg", ["-loglevel", "error", "-i", "-", ...options, "-"], { input: wav });

async function start(files, settings) {
  const server = createServer((request, response) => {
    const file = files[request.url.slice(1)];
    return typeof file === "function" ? file(response) : response.end(file);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const bot = await startBot("playing", { bridge: { BRIDGE_PRIVATE_AUDIO: "1", ...settings } });
  await bot.joinVoice(bot.guild.addChannel("lounge", { type: 2 }));
  const play = (names) => bot.say(`!play ${names.replace(/\w+/g, `http://127.0.0.1:${server.address().port}/$&`)}`);
  const hasSaid = (text) => expect.poll(() => bot.said(), { timeout: 30_000 }).toContain(text);
  return Object.assign(bot, { play, hasSaid });
}

test("a scale is heard in order across a kill of workerd, of the bridge and of the voice socket", async () => {
  const scale = await oggTone(PITCHES.slice(0, 6).map((hertz) => [hertz, 1500]));
  const bot = await start({ scale, last: convert(tone([1600, 500]), "-f", "mp3") });
  const frames = bot.discord.voice.playedIn(bot.guild.id);
  const reach = (ms) => expect.poll(() => frames.length * 20, { timeout: 30_000 }).toBeGreaterThan(ms);
  await bot.play("scale last");
  await bot.restart();
  await reach(4500);
  await bot.restartBridge("SIGKILL");
  await reach(frames.length * 20 + 500);
  bot.discord.voice.calls.get(bot.guild.id).close(4006);
  await bot.hasSaid("End last finished");

  const sound = fromWav(await bot.hear());
  const tones = PITCHES.map(sound.heard);
  expect(tones.map(({ from }) => from)).toEqual(tones.map(({ from }) => from).sort((a, b) => a - b));
  // After its kill, the bridge goes back by up to two seconds.
  expect([tones[0].ms, tones[6].ms]).toEqual([near(1500, 60), near(500, 80)]);
  expect(Math.min(...tones.map(({ ms }) => ms))).toBeGreaterThan(400);
  expect(sound.ms).toBeLessThan(9500 + 3000);
  expect(bot.said()).toEqual(["Start scale", "End scale finished", "Start last", "End last finished"]);
});

test("a radio plays on through its songs at a new volume, and ffmpeg opens nothing but its pipe", async () => {
  const songs = [await oggTone([[400, 200]]), await oggTone([[800, 200]])];
  const radio = (response) => {
    response.setHeader("icy-name", "Tones");
    const timer = setInterval(() => response.write(Buffer.concat(songs)), 300);
    response.on("close", () => clearInterval(timer));
  };
  let followed = 0;
  const list = (response) =>
    response.end(
      `#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nhttp://${response.req.headers.host}/part\n#EXT-X-ENDLIST\n`,
    );
  const bot = await start({
    radio,
    list,
    part: (response) => response.end(String(followed++)),
    page: "<html>".repeat(50),
  });
  await bot.play("list page radio");
  expect([bot.said(), followed]).toEqual([["End list unplayable", "End page unplayable", "Start radio"], 0]);
  const loudest = async () =>
    fromWav(await bot.hear("600ms"))
      .samples.slice(-9600)
      .reduce((most, one) => Math.max(most, one));
  expect(await loudest()).toBeGreaterThan(10_000);
  await bot.say("!volume 0.25");
  await expect.poll(loudest, { timeout: 20_000 }).toBeLessThan(4500);
  expect(bot.said()).toHaveLength(3);
});

test("a track that breaks off is fetched again, one that stalls is given up, and a missing ffmpeg is named", async () => {
  const file = await oggTone([
    [400, 2400],
    [800, 400],
  ]);
  let requests = 0;
  const flaky = (response) => {
    response.setHeader("content-length", file.length);
    if (requests++ > 0) response.end(file);
    else response.write(file.subarray(0, -100), () => setTimeout(() => response.destroy(), 200));
  };
  const bot = await start({ flaky, wav: tone([400, 100]), silent: () => {} }, { PATH: "" });
  await bot.play("wav flaky silent");
  await bot.hasSaid("End silent stalled");
  const sound = fromWav(await bot.hear(0));
  expect([sound.heard(400).ms, sound.heard(800).ms, requests]).toEqual([near(2400, 60), near(400), 2]);
  expect(bot.said().slice(0, 3)).toEqual(["End wav missing-ffmpeg", "Start flaky", "End flaky finished"]);
});

test("by default the bridge refuses loopback, and a full bridge says so", async () => {
  let requests = 0;
  const bot = await start({ low: (response) => response.end(String(requests++)) }, { BRIDGE_PRIVATE_AUDIO: "" });
  expect([await bot.play("low"), requests]).toEqual([["End low private-address"], 0]);
  await bot.say("!stop");
  await bot.stack.bridge.stop();
  bot.stack.bridge = bot.stack.spawnBridge({ BRIDGE_MAX_PLAYERS: "0" });
  await bot.idle();
  expect(await bot.play("low")).toEqual(["End low bridge-full"]);
});

test("a file that would take gigabytes to convert is unplayable, and a skip notices that the bridge is gone", async () => {
  const vast = tone([400, 500]);
  // At one sample a second, these samples last for six hours.
  vast.writeUInt32LE(1, 24);
  vast.writeUInt32LE(2, 28);
  const bot = await start({ vast, long: await oggTone([[400, 20_000]]) });
  expect(await bot.play("vast long long")).toEqual(["End vast unplayable", "Start long"]);
  await bot.stack.bridge.stop("SIGKILL");
  await bot.discord.interactions.slash({ user: bot.users.owner, channel: bot.channels.general }, "skip", {});
  await bot.hasSaid("End long skipped");
  // A pause calls off the wait for the bridge, so the resume must begin it again.
  for (const name of ["pause", "resume"]) {
    await bot.discord.interactions.slash({ user: bot.users.owner, channel: bot.channels.general }, name, {});
    await expect
      .poll(() => bot.calls.filter(({ path }) => path.endsWith("/callback")).length)
      .toBe(name === "pause" ? 2 : 3);
  }
  bot.world.skipped += 44_000;
  await bot.worker.status(bot.world.skipped);
  await bot.hasSaid("End long no-bridge");
});
