// How the bridge reads a track's bytes as frames of 20 ms, and finds a position in them.
import { setTimeout as sleep } from "node:timers/promises";
import * as opus from "libopus-wasm";
import { expect, onTestFinished, test, vi } from "vitest";
import { framesOf } from "../../gateway-bridge/voice/playing/frames.ts";
import { TrackSound } from "../../gateway-bridge/voice/playing/sound.ts";
import { oggTone } from "../support/tones.ts";

async function* inPieces(...pieces) {
  yield* pieces;
}
const read = (file, fromMs, codecs = opus) => Array.fromAsync(framesOf(file, { volume: 1, fromMs }, codecs));

test.for([10, 20, 40, 60])("packets of %i ms before the position are passed over, and not decoded", async (ms) => {
  let decoded = 0;
  const createDecoder = async (options) => {
    const decoder = await opus.createDecoder(options);
    return { decode: (packet) => ++decoded && decoder.decode(packet), free: () => decoder.free() };
  };
  const frames = await read(inPieces(await oggTone([[400, 1200]], ms)), 960, { ...opus, createDecoder });
  expect(frames).toHaveLength(12);
  expect(decoded).toBeLessThanOrEqual(240 / ms);
});

test("an ID3 tag behind the last page is no damage, and other bytes are", async () => {
  const file = await oggTone([[400, 200]]);
  expect(await read(inPieces(file, Buffer.from("TAG".padEnd(128))), 0)).toHaveLength(10);
  await expect(read(inPieces(file, Buffer.from("<html>".repeat(9))), 0)).rejects.toThrow("damaged");
});

test.for([
  ["a file of unknown length is read up to the position", {}, 200, 50],
  ["a stream that comes in real time goes on live", {}, 2000, 400],
  ["a radio goes on live, whatever length it claims", { "icy-name": "Tones", "content-length": "9999999" }, 200, 500],
])("%s", async ([, headers, msForEachSong, framesLeft]) => {
  const song = await oggTone([[400, 2000]]);
  let clock = 0;
  const spy = vi.spyOn(performance, "now").mockImplementation(() => clock);
  onTestFinished(() => spy.mockRestore());
  async function* body() {
    // The first bytes are slow to come, as they are from a distant host.
    for (clock += 1900; clock < 1900 + 5 * msForEachSong; clock += msForEachSong) yield await sleep(0, song);
  }
  const packages = { opus, voice: { createAudioResource: (frames) => frames, StreamType: {} } };
  const sound = new TrackSound({ url: "https://audio.example" }, 1, 9000, packages, async () => ({
    headers,
    body: body(),
  }));
  expect(await sound.resource.toArray()).toHaveLength(framesLeft);
});
