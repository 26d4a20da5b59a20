import type { Env } from "../context/index.ts";

/**
 * Where a recorder keeps its chunks. Each is a whole file, under a key such as `recordings/<id>/<user>/00010000.ogg`.
 * A call that throws, or takes more than four seconds, is made again later, so `put` and `delete` must be safe to repeat.
 */
export interface Sink {
  put(key: string, file: Uint8Array, env: Env): unknown;
  get(key: string, env: Env): Promise<Uint8Array | ArrayBuffer | null | undefined>;
  /** At most 200 at a time. */
  delete(keys: string[], env: Env): unknown;
}

/** The R2 bucket that is bound as `RECORDINGS`, if there is one. */
export function bucketSink(env: object): Sink | undefined {
  const { RECORDINGS: bucket } = env as { RECORDINGS?: R2Bucket };
  if (typeof bucket?.createMultipartUpload !== "function") return undefined;
  return {
    put: (key, file) => bucket.put(key, file),
    get: async (key) => (await bucket.get(key))?.arrayBuffer(),
    delete: (keys) => bucket.delete(keys),
  };
}
