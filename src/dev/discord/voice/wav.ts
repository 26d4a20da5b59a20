const PCM = 1;
const FLOAT = 3;
const EXTENSIBLE = 0xff_fe;

/** Decodes a WAV file of any sample rate into the 48 kHz stereo that Discord's clients encode. */
export function readWav(file: Uint8Array): Int16Array {
  const bytes = Buffer.from(file.buffer, file.byteOffset, file.length);
  const parts = new Map<string, Buffer>();
  const isWave = bytes.toString("latin1", 0, 4) === "RIFF" && bytes.toString("latin1", 8, 12) === "WAVE";
  for (let at = 12; isWave && at + 8 <= bytes.length; ) {
    const size = bytes.readUInt32LE(at + 4);
    parts.set(bytes.toString("latin1", at, at + 4), bytes.subarray(at + 8, at + 8 + size));
    at += 8 + size + (size % 2);
  }
  const [format, data] = [parts.get("fmt "), parts.get("data")];
  const sampleAt = format && data && format.length >= 16 && readerOf(format, data);
  const [channels = 0, rate = 0, stride = 0] = sampleAt
    ? [format.readUInt16LE(2), format.readUInt32LE(4), format.readUInt16LE(12)]
    : [];
  if (!sampleAt || channels * rate * stride === 0)
    throw new Error(
      "That is not a WAV file of plain samples. Convert it with `ffmpeg -i input -c:a pcm_s16le output.wav`.",
    );

  const count = Math.floor(data.length / stride);
  const at = (index: number, channel: number): number =>
    sampleAt(Math.min(index, count - 1) * stride + (Math.min(channel, channels - 1) * stride) / channels);
  return Int16Array.from({ length: 2 * Math.round((count * 48_000) / rate) }, (_, n) => {
    const position = ((n >> 1) * rate) / 48_000;
    const [before, share] = [Math.floor(position), position % 1];
    const sample = at(before, n % 2) * (1 - share) + at(before + 1, n % 2) * share;
    return Math.max(-32_768, Math.min(32_767, Math.round(sample * 32_768)));
  });
}

/** Returns a function that reads the sample at a byte offset as a number from -1 to 1, if the format is supported. */
function readerOf(format: Buffer, data: Buffer): ((offset: number) => number) | undefined {
  const kind = format.readUInt16LE(format.readUInt16LE(0) === EXTENSIBLE && format.length >= 26 ? 24 : 0);
  const bits = format.readUInt16LE(14);
  if (kind === FLOAT && bits === 32) return (offset) => data.readFloatLE(offset);
  if (kind === FLOAT && bits === 64) return (offset) => data.readDoubleLE(offset);
  if (kind === PCM && bits === 8) return (offset) => data.readUInt8(offset) / 128 - 1;
  if (kind === PCM && [16, 24, 32].includes(bits))
    return (offset) => data.readIntLE(offset, bits / 8) / 2 ** (bits - 1);
  return undefined;
}
