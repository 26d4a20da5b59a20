/** The settings that edgecog reads on the Worker. */
export interface Settings {
  DISCORD_TOKEN?: string;
  BRIDGE_SECRET?: string;
  DISCORD_APPLICATION_ID?: string;
  DISCORD_PUBLIC_KEY?: string;
  DISCORD_API_URL?: string;
  /** The Worker's address as a browser sees it, if a proxy stands between them. */
  PUBLIC_URL?: string;
  /** Where Cloudflare places new Durable Objects. The default is "enam", which is near Discord. */
  LOCATION_HINT?: string;
  /** Cloudflare's version metadata binding, from which edgecog learns of a new deploy and runs `onStart`. */
  CF_VERSION_METADATA?: { id: string };
}

/**
 * The type of `ctx.env`: the Worker's bindings. It has whatever `wrangler types` declares, and you can add to it:
 *
 * ```ts
 * declare module "edgecog" {
 *   interface Env { WEATHER_KEY: string }
 * }
 * ```
 */
export interface Env extends Cloudflare.Env {}

declare global {
  namespace Cloudflare {
    // `wrangler types` adds to this. It is declared here too, for tests that have only Node's types.
    interface Env {}
  }
}
