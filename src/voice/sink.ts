import type { Env } from "../context/index.ts";

/**
 * Your own storage for a recorder's chunks. Each chunk is a complete file, under a key such as
 * `recordings/<id>/<user>/00010000.ogg`. A call fails if it throws, or takes more than 4 seconds (40 for `delete`). A
 * failed `put` or `delete` is retried later, so both must be safe to repeat.
 */
export interface Sink {
  /** Stores a chunk. It may return a promise. */
  put(key: string, file: Uint8Array, env: Env): unknown;
  /** Returns a stored chunk, or `null` or `undefined` if there is none under this key. */
  get(key: string, env: Env): Promise<Uint8Array | ArrayBuffer | null | undefined>;
  /** Deletes chunks. It is given at most 200 keys at a time. */
  delete(keys: string[], env: Env): unknown;
}

/** Returns a sink for the R2 bucket that is bound as `RECORDINGS`, if there is one. */
export function bucketSink(env: object): Sink | undefined {
  const { RECORDINGS: bucket } = env as { RECORDINGS?: R2Bucket };
  if (typeof bucket?.createMultipartUpload !== "function") return undefined;
  return {
    put: (key, file) => bucket.put(key, file),
    get: async (key) => (await bucket.get(key))?.arrayBuffer(),
    delete: (keys) => bucket.delete(keys),
  };
}
