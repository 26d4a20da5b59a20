// A run's draws are not recorded, but derived again on each pass. So the values that this file derives from a seed are
// a stored format.
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex, utf8ToBytes } from "@noble/hashes/utils.js";

/** Returns a generator of numbers in [0, 1), seeded by four 32-bit words. It is Chris Doty-Humphrey's SFC. */
function seededRandom(seed: readonly number[]): () => number {
  let [a = 0, b = 0, c = 0, counter = 0] = seed;
  const word = (): number => {
    const result = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + result) | 0;
    return result >>> 0;
  };
  return () => ((word() >>> 5) * 2 ** 26 + (word() >>> 6)) / 2 ** 53;
}

export const secretFrom = (text: string): string => bytesToHex(sha256(utf8ToBytes(text)));

/** A source of random values that are the same for the same secret, and cannot be predicted without that secret. */
export class Chance {
  readonly #secret: () => string;
  readonly #sequences = new Map<string, () => number>();
  #uuids = 0;
  #blocks = 0;

  /**
   * `seeds` has the seeds that an old history has recorded, by the name of their sequence in `random`. Any other
   * sequence derives its seed from the secret.
   */
  constructor(secret: () => string, seeds: Record<string, number[] | undefined> = {}) {
    this.#secret = secret;
    for (const [source, seed] of Object.entries(seeds)) if (seed) this.#sequences.set(source, seededRandom(seed));
  }

  random(source: string): number {
    let next = this.#sequences.get(source);
    if (!next) {
      const view = new DataView(this.#derive(source).buffer);
      next = seededRandom([0, 4, 8, 12].map((offset) => view.getUint32(offset)));
      this.#sequences.set(source, next);
    }
    return next();
  }

  uuid(): string {
    const hex = bytesToHex(this.#derive(`uuid ${this.#uuids++}`));
    const variant = "89ab"[Number.parseInt(hex.charAt(16), 16) % 4];
    return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-${variant}${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
  }

  /**
   * Fills the array with random bytes. Unlike the numbers of `random`, they reveal nothing about later bytes, so they
   * can serve as a secret.
   */
  fill(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; at += 32)
      bytes.set(this.#derive(`bytes ${this.#blocks++}`).subarray(0, bytes.length - at), at);
  }

  #derive(purpose: string): Uint8Array {
    return sha256(utf8ToBytes(`${this.#secret()} ${purpose}`));
  }
}
