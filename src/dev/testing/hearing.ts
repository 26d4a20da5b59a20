import { setTimeout as sleep } from "node:timers/promises";
import { wav } from "../../protocol/audio/pcm.ts";
import { loadOpus } from "../discord/voice/voice.ts";

const FRAME_MS = 20;
/**
 * After this long without an audio frame, `hear` waits for the bot to be idle. If that happens twice in a row, `hear`
 * concludes that the bot has stopped playing.
 */
const QUIET_MS = 400;
/** How long `hear` listens, beyond the duration that was asked for, before it fails the test. */
const MAX_MS = 60_000;

/**
 * Waits until `played`, the Opus frames that the bot has sent, holds `ms` of audio or stops growing. Then empties
 * `played`, and returns its audio as a WAV file.
 */
export async function hear(played: Buffer[], ms: number | undefined, idle: () => Promise<void>): Promise<Uint8Array> {
  const began = performance.now();
  const isEnough = (): boolean => played.length * FRAME_MS >= (ms ?? Number.POSITIVE_INFINITY);
  for (
    let [count, since, quietSpells] = [played.length, began, 0];
    !isEnough() && quietSpells < 2;
    await sleep(FRAME_MS)
  ) {
    const time = performance.now();
    if (time - began > MAX_MS + (ms ?? 0))
      throw new Error("The bot has played for a minute. Give `hear` the duration to listen for.");
    if (played.length > count) [count, since, quietSpells] = [played.length, time, 0];
    if (time - since < QUIET_MS) continue;
    // The bot may still be starting the next track, so its handlers get time to finish.
    await idle();
    [since, quietSpells] = [performance.now(), quietSpells + 1];
  }
  await idle();
  const decoder = await (await loadOpus()).createDecoder({ sampleRate: 48_000, channels: 2 });
  const frames = played.splice(0).map((frame) => new Uint8Array(decoder.decode(frame).slice().buffer));
  decoder.free();
  const file = wav("full").open({ skip: 0, length: frames.length * FRAME_MS });
  return new Uint8Array(Buffer.concat([file.header, file.write(frames)]));
}
