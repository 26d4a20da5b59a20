/** The optional packages that voice needs. */
export interface Packages {
  voice: typeof import("@discordjs/voice");
  opus: typeof import("libopus-wasm");
}

export const MISSING_PACKAGES =
  "two more packages. Run `npm install @discordjs/voice@0.19 libopus-wasm@0.4`, and restart the bridge";

/** Loads the packages on demand, so that a bridge that joins no voice channel needs neither them nor their memory. */
export async function loadPackages(): Promise<Packages> {
  const [voice, opus] = await Promise.all([import("@discordjs/voice"), import("libopus-wasm")]);
  return { voice, opus };
}
