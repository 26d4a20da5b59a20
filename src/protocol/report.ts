/** Its request is signed as a batch is, with either `DISCORD_TOKEN` or `BRIDGE_SECRET`. */
export const REPORT_PATH = "/health/report";

/**
 * `edgecog deploy` gives each upload a random name in this variable. Unlike a version's id, it outlasts a change of secrets.
 * A request for the report with that name as `?upload=` has the Worker put its version to work.
 */
export const UPLOAD_SETTING = "EDGECOG_UPLOAD";

/** `edgecog serve` gives that variable this value. */
export const SERVED = "serve";

/** The bot scope notes a tick this often at most, since each note is a billed write. */
export const TICK_NOTE_MS = 600_000;

/** What a Worker tells the `edgecog` command of itself. It holds no secret. */
export interface Report {
  intents: number;
  /** Whether it has prefixed commands or gateway listeners. */
  needsBridge: boolean;
  hasBridgeSecret: boolean;
  /** Whether it runs under `edgecog serve`, and not on Cloudflare. */
  isServed?: boolean;
  /** Those that its checks ask the bot to have. */
  permissions: string[];
  applicationId: string | undefined;
  publicKey: string | undefined;
  devGuilds: readonly string[];
  /** Present if it has the hosted bridge. */
  hosted?: HostedReport | undefined;
  /** Absent if the bot scope cannot be reached. */
  scope?: ScopeReport | undefined;
  /** Present if an allowance of the Free plan is used up. It says which. */
  usedUp?: string | undefined;
  /** Present if the request has named the upload that this Worker is of. */
  start?: Start | undefined;
}

/** How far a new version has got. With neither field, its commands are registered and its hooks have run. */
export interface Start {
  /** What it is still waiting for. */
  pending?: string | undefined;
  /** What has failed, and will not pass by itself. */
  fault?: string | undefined;
}

export interface HostedReport {
  shards: number;
  /** How many of them are. */
  connected: number;
  /** What needs a fix, and the fix. */
  fault?: string | undefined;
}

export interface ScopeReport {
  /** Those of the extensions that are loaded, as they are registered. */
  commands: object[];
  /** How long ago the cron trigger was last noted, if ever. */
  tickAge: number | undefined;
  bridges: number;
  /** How many runs are stalled or were given up, in the scopes that have said so. */
  stuck?: number;
  /** The scopes that have fallen behind, each with how many runs wait there. */
  behind?: [scope: string, count: number][];
}

/** A command as it is registered in one guild: only global ones have these two fields. */
export function forGuild(command: object): object {
  return { ...command, contexts: undefined, integration_types: undefined };
}
