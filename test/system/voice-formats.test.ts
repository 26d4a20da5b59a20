import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { fromPcm, near, tone } from "../support/tones.ts";
import { startVoiceBot } from "../support/voice.ts";

const folder = mkdtempSync(join(tmpdir(), "edgecog-voice-"));
afterAll(() => rmSync(folder, { recursive: true }));

function run(program, args) {
  const { status, stdout, stderr, error } = spawnSync(program, ["-v", "error", ...args], { maxBuffer: 2 ** 26 });
  expect([error, status, String(stderr)]).toEqual([undefined, 0, ""]);
  return stdout;
}

/** What ffprobe says of a file, and its sound as ffmpeg decodes it, with every checksum checked. */
function examine(bytes, { format, sampleRate, channels }) {
  const path = join(folder, "audio");
  writeFileSync(path, bytes);
  const input = format === "pcm" ? ["-f", "s16le", "-ar", `${sampleRate}`, "-ch_layout", `${channels}c`, path] : [path];
  const { streams, format: file } = JSON.parse(
    run("ffprobe", ["-of", "json", "-show_streams", "-show_format", ...input]),
  );
  const strictly = ["-xerror", "-err_detect", "crccheck+bitstream+buffer+explode"];
  const decoded = run("ffmpeg", [
    ...strictly,
    ...input.toSpliced(-1, 0, "-i"),
    "-ar",
    "16000",
    "-ac",
    "1",
    "-f",
    "s16le",
    "-",
  ]);
  const [{ codec_name, sample_rate, channels: count }] = streams;
  return {
    ...fromPcm(decoded, { sampleRate: 16_000, channels: 1 }),
    kind: [codec_name, Number(sample_rate), count],
    probedMs: Math.round(file.duration * 1000),
  };
}

const CODECS = { ogg: "opus", wav: "pcm_s16le", pcm: "pcm_s16le", mp3: "mp3", flac: "flac" };

test.for(Object.keys(CODECS))(
  "ffprobe and ffmpeg take %s, in chunks and whole, at the right length",
  async (format) => {
    const bot = await startVoiceBot();
    const { owner } = bot.users;
    for (const [quality, sampleRate, channels] of [
      ["full", 48_000, 2],
      ["speech", 16_000, 1],
    ]) {
      bot.chunks.length = 0;
      const id = await bot.record({ format, quality });
      await bot.speak(tone([400, 900]));
      // Another's speech is the pause in which whole chunks of the first are left out.
      await bot.speak(tone([1500, 1200]), { as: bot.users.ada });
      await bot.speak(tone([800, 500]));
      await bot.say("!stop");
      const about = await bot.about(id);
      // Opus is always decoded at 48 kHz.
      const kind = [CODECS[format], format === "ogg" ? 48_000 : sampleRate, channels];

      for (const { file, duration } of bot.chunks.filter(
        ({ userId, duration }) => userId === owner.id && duration > 100,
      ))
        expect(examine(file, about)).toMatchObject({ kind, probedMs: duration, ms: near(duration, 1) });
      const whole = examine(await bot.read(id, owner), about);
      expect(whole).toMatchObject({ kind, probedMs: about.duration, ms: near(about.duration, 1) });
      const [first, second] = [400, 800].map(whole.heard);
      expect([first.ms, first.to - first.from, second.ms, whole.heard(1500).ms]).toEqual([
        near(900),
        near(900),
        near(500),
        0,
      ]);
      expect(second.from - first.to).toBeGreaterThan(1200);
      // A click where two chunks meet would sound at every frequency.
      const middle = whole.samples.subarray((first.from + 100) * 16, (first.to - 100) * 16);
      expect(Math.max(...middle.subarray(1).map((sample, n) => Math.abs(sample - middle[n])))).toBeLessThan(2600);

      const part = examine(await bot.read(id, owner, { from: 555, to: 2001 }), about);
      const slack = { mp3: 72, flac: 40 }[format] ?? 1;
      expect([part.ms, part.probedMs, part.heard(400).ms]).toEqual([
        near(1446, slack),
        // ffprobe counts the run-up that an Ogg file's header has the decoder skip.
        near(format === "ogg" ? 1446 + 95 : 1446, slack),
        near(first.to - Math.max(555, first.from), slack + 20),
      ]);
    }
  },
);
