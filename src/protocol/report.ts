/** The path of the `Report`. The request is signed like a batch, with either `DISCORD_TOKEN` or `BRIDGE_SECRET`. */
export const REPORT_PATH = "/health/report";

/**
 * The variable in which `edgecog deploy` gives a random name to the code that it uploads. Unlike a version's id, the
 * name survives a change of secrets. A request for the report with that name in `?upload=` makes the Worker start the
 * new version.
 */
export const UPLOAD_SETTING = "EDGECOG_UPLOAD";

/** The value of `UPLOAD_SETTING` under `edgecog serve`. */
export const SERVED = "serve";

/** The minimum time between two records of a cron tick in the bot scope, since each record is a billed write. */
export const TICK_NOTE_MS = 600_000;

/** What a Worker tells the `edgecog` command about itself. It holds no secret. */
export interface Report {
  intents: number;
  /** Whether the bot has prefix commands, gateway listeners, recorders or players. */
  needsBridge: boolean;
  hasBridgeSecret: boolean;
  /** Whether the Worker runs under `edgecog serve`, and not on Cloudflare. */
  isServed?: boolean;
  /** The permissions that the bot needs for its checks, listeners, recorders and players. */
  permissions: string[];
  applicationId: string | undefined;
  publicKey: string | undefined;
  devGuilds: readonly string[];
  /** Present if the bot uses the hosted bridge. */
  hosted?: HostedReport | undefined;
  /** Absent if the bot scope cannot be reached. */
  scope?: ScopeReport | undefined;
  /** Present if an allowance of the Free plan is used up. The text says which allowance. */
  usedUp?: string | undefined;
  /** Present if the request's `?upload=` has the value of this Worker's `UPLOAD_SETTING`. */
  start?: Start | undefined;
}

/**
 * How far a newly deployed version has got with starting. With neither field, its commands are registered and its hooks
 * have run.
 */
export interface Start {
  /** What the new version is still waiting for. */
  pending?: string | undefined;
  /** A failure that will not go away by itself. */
  fault?: string | undefined;
}

export interface HostedReport {
  shards: number;
  /** The number of shards that are connected. */
  connected: number;
  /** A fault that needs the owner's attention, with its fix. */
  fault?: string | undefined;
}

export interface ScopeReport {
  /** The application commands of the loaded extensions, in the form that is registered with Discord. */
  commands: object[];
  /** The milliseconds since a cron tick was last recorded, or `undefined` if none ever was. */
  tickAge: number | undefined;
  bridges: number;
  /** The number of runs that have stalled or were given up, in the scopes that have reported such runs. */
  stuck?: number;
  /** The scopes that have fallen behind, each with how many runs and steps wait there. */
  behind?: [scope: string, count: number][];
}

/**
 * Returns a command in the form for registering in one guild, without the two fields that only global commands have.
 */
export function forGuild(command: object): object {
  return { ...command, contexts: undefined, integration_types: undefined };
}
