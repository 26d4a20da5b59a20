/** The optional packages that voice needs. */
export interface Packages {
  voice: typeof import("@discordjs/voice");
  opus: typeof import("libopus-wasm");
}

/** They are loaded at the first recording, so a bridge that makes none neither needs them nor pays their memory. */
export async function loadPackages(): Promise<Packages> {
  const [voice, opus] = await Promise.all([import("@discordjs/voice"), import("libopus-wasm")]);
  return { voice, opus };
}
