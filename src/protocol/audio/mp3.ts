import { type Container, concat, type Quality, slices } from "./container.ts";

/**
 * Constant bit rates at which every frame has the same size, so that players work out the length without an index.
 * The frames must not borrow bits from each other (LAME's reservoir), or they could not be joined.
 */
export const MP3_MODES = {
  full: { kilobits: 128, frameMs: 24, header: [0xff, 0xfb, 0x94, 0x40] },
  speech: { kilobits: 32, frameMs: 36, header: [0xff, 0xf3, 0x48, 0xc0] },
} as const;

export function mp3(quality: Quality): Container {
  const { kilobits, frameMs, header } = MP3_MODES[quality];
  const silence = new Uint8Array((kilobits * frameMs) / 8);
  silence.set(header);
  return {
    contentType: "audio/mpeg",
    frameMs,
    runUp: 0,
    silence,
    split: (file) => slices(file, silence.length),
    open: () => ({ header: new Uint8Array(), write: concat }),
  };
}
