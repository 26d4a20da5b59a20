import type {
  APIAuditLogEntry,
  APIChannel,
  APIGuildMember,
  APIMessage,
  APIRole,
  APIUser,
  APIVoiceState,
} from "discord-api-types/v10";
import type { Env } from "../../context/env.ts";
import type { PermissionName } from "../../discord/permissions.ts";
import type { Duration } from "../../values/duration.ts";
import type { EventActions } from "./event-actions.ts";

/** The usage that Cloudflare would bill. */
export interface Usage {
  workerRequests: number;
  /** Requests to Durable Objects, including alarms. A WebSocket message counts as a twentieth of a request. */
  objectRequests: number;
  /** Written SQLite rows. Index entries, deleted rows and each change of an alarm count too. */
  rowsWritten: number;
  rowsRead: number;
}

/** A file that a user picks for an option of a slash command. */
export interface TestFile {
  name: string;
  data: string | Uint8Array;
  contentType?: string;
}

/** The user who acts, and the channel in which they act. By default, `owner` acts in `general`. */
export interface ActionOptions {
  as?: APIUser;
  channel?: APIChannel;
}

/**
 * A guild of the local Discord. Once the bot is in it, changes send the bot the gateway events that its intents and
 * permissions allow.
 */
export interface TestGuild {
  readonly id: string;
  readonly members: ReadonlyMap<string, APIGuildMember>;
  readonly channels: ReadonlyMap<string, APIChannel>;
  readonly bans: ReadonlyMap<string, { user: APIUser; reason: string | null }>;
  /** The voice state of each user who is in a voice channel, keyed by user id. */
  readonly voiceStates: ReadonlyMap<string, APIVoiceState>;
  /** Adds a role, which ranks above the earlier roles. */
  addRole(name: string, permissions?: readonly PermissionName[], more?: Partial<APIRole>): APIRole;
  editRole(id: string, changes: Partial<APIRole>): void;
  addMember(user: APIUser, more?: Partial<APIGuildMember>): APIGuildMember;
  editMember(id: string, changes: Partial<APIGuildMember>): APIGuildMember;
  removeMember(id: string): void;
  /** Adds a channel. It is a text channel unless `more` has another `type`. */
  addChannel(name: string, more?: object): APIChannel;
  editChannel(id: string, changes: object): APIChannel;
  deleteChannel(id: string): APIChannel;
  deleteRole(id: string): void;
  /** Adds a public thread under `parent`. For a private thread, pass 12 as `type`. */
  addThread(parent: APIChannel, name: string, owner: APIUser, type?: number): APIChannel;
  /** The user ids of each thread's members, keyed by thread id. */
  readonly threadMembers: ReadonlyMap<string, ReadonlySet<string>>;
  /** The entries of the audit log, oldest first. */
  readonly auditLog: readonly APIAuditLogEntry[];
  /**
   * Begins an outage of the guild with `false`, and ends it with `true`. During the outage, the bot gets none of the
   * guild's events.
   */
  setAvailable(isAvailable: boolean): void;
}

/** The bot's response to an interaction. */
export interface InteractionResult {
  /**
   * The bot's replies and follow-ups, as last edited. Ephemeral and deleted messages are included, except a deleted
   * "thinking…" message.
   */
  readonly messages: readonly APIMessage[];
  /**
   * The text of every message that the bot sent or edited from the interaction until it was idle, whether or not it
   * answered the interaction. Messages without text are left out.
   */
  readonly said: readonly string[];
  /** The modal that the bot opened in response, if that is still open. */
  readonly modal: { title: string; custom_id: string; components: readonly object[] } | undefined;
  /** The suggestions that the bot returned, if the interaction asked for autocomplete. */
  readonly choices: readonly { name: string; value: string | number }[] | undefined;
}

/** A request that the bot has made to Discord. `path` looks like `/channels/1/messages`. */
export interface DiscordCall {
  readonly method: string;
  readonly path: string;
  readonly query: Readonly<Record<string, string | undefined>>;
  readonly body: unknown;
  /** The HTTP status of the response, or 0 until the request has been answered. */
  readonly status: number;
}

/** Selects calls to Discord. A pattern is matched against the method and the path, as in `PUT /guilds/1/bans/2`. */
export type CallFilter = RegExp | ((call: DiscordCall) => boolean);

/**
 * A bot that runs on workerd, against its own local Discord. Most methods that act in Discord or move the clock resolve
 * when the bot is idle, which means that every handler has ended, or is only sleeping or waiting. If a handler throws,
 * they reject with its error, unless `failOnError` is false.
 */
export interface TestBot extends EventActions {
  /** The guild that every test starts with. */
  readonly guild: TestGuild;
  /** The guild's members. `owner` owns the guild and the bot. `mod` may kick, ban, time out and manage messages. */
  readonly users: Readonly<Record<"owner" | "mod" | "ada" | "sam", APIUser>>;
  readonly channels: Readonly<Record<"general" | "off-topic", APIChannel>>;
  /** The bot's own user. */
  readonly self: APIUser;
  /** The requests that the bot and its bridge have made to Discord, oldest first. */
  readonly calls: readonly DiscordCall[];
  /** The URLs that the bot has fetched, including those of attachments. Calls to Discord's API are in `calls`. */
  readonly fetched: readonly string[];
  /** The lines that the Worker has written to its console. */
  readonly output: readonly string[];
  /** The Worker's bindings, through which a test seeds and reads KV, D1 and R2. They are not yet there in `before`. */
  readonly env: Env;

  /** Creates a user, who is in no guild yet. `locale` is the language of the user's Discord app. */
  addUser(name: string, options?: { locale?: string }): APIUser;
  /** Creates a guild, lets `build` fill it, and then has the bot join it. */
  addGuild(name: string, build?: (guild: TestGuild) => void): TestGuild;
  /** Returns the bot's DM channel with a user. */
  dm(user: APIUser): APIChannel;

  /** Sends a message, and returns the text of each message that the bot then sends. */
  say(content: string, where?: ActionOptions & Partial<APIMessage>): Promise<string[]>;
  /** Like `say`, but returns the whole messages. */
  ask(content: string, where?: ActionOptions & Partial<APIMessage>): Promise<APIMessage[]>;
  /** Sends a message and returns it, without waiting for the bot. */
  post(content: string, where?: ActionOptions & Partial<APIMessage>): APIMessage;
  /** Reacts to `message`, by default the bot's newest in the channel. Returns the messages that the bot then sends. */
  react(emoji: string, where?: ActionOptions & { message?: APIMessage }): Promise<APIMessage[]>;
  /** Runs `action`, and returns the messages that the bot sends until it is idle again. */
  during(action: () => unknown): Promise<APIMessage[]>;
  /** Waits until every handler has ended, or is only sleeping or waiting. */
  idle(): Promise<void>;

  /**
   * Uses a slash command. `name` includes any subcommand, as in `prefix set`. With `focused`, the command is not run,
   * and the bot is asked to autocomplete that option.
   */
  slash(
    name: string,
    options?: Record<string, string | number | boolean | { id: string } | TestFile>,
    where?: ActionOptions & { focused?: string },
  ): Promise<InteractionResult>;
  /** Uses a context menu command on a user or a message. */
  contextMenu(name: string, target: APIUser | APIMessage, where?: ActionOptions): Promise<InteractionResult>;
  /**
   * Presses the button with this label, emoji or custom id, on `message` or else on the newest message that has such a
   * button.
   */
  click(button: string, where?: ActionOptions & { message?: APIMessage }): Promise<InteractionResult>;
  /** Picks values, users, roles or channels from the select menu with this placeholder or custom id. */
  pick(
    menu: string,
    values: readonly (string | { id: string })[],
    where?: ActionOptions & { message?: APIMessage },
  ): Promise<InteractionResult>;
  /** Fills in and submits the modal that is open for the user. The keys of `values` are the names of its fields. */
  submit(
    values: Record<string, string | boolean | string[]>,
    where?: Pick<ActionOptions, "as">,
  ): Promise<InteractionResult>;

  /** Puts a user into a voice channel. To create such a channel, call `guild.addChannel("lounge", { type: 2 })`. */
  joinVoice(channel: APIChannel, who?: Pick<ActionOptions, "as">): Promise<void>;
  /** Takes a user out of their voice channel. With `as: bot.self`, the bot is disconnected as if by a moderator. */
  leaveVoice(who?: Pick<ActionOptions, "as">): Promise<void>;
  /**
   * Has the user speak a WAV file in their voice channel. Pass the file's path or its bytes. This runs in real time, so
   * it takes as long as the audio lasts.
   */
  speak(wav: string | URL | Uint8Array, who?: Pick<ActionOptions, "as">): Promise<void>;
  /**
   * Listens in real time until the bot has played for `duration`, or has stopped playing. Returns all the audio that
   * the bot has played since the last call, without the pauses, as a 48 kHz stereo WAV file.
   */
  hear(duration?: Duration, where?: { guild?: TestGuild }): Promise<Uint8Array>;
  /** Returns the bytes of a file that the bot has uploaded. */
  download(attachment: { id: string }): Uint8Array;

  /**
   * Returns the bot's messages in a channel, by default `general`, as last edited and oldest first. Deleted and
   * ephemeral messages and the notices of pins are left out.
   */
  sent(channel?: APIChannel): APIMessage[];
  /** Returns everyone's messages in a channel, by default `general`, except deleted and ephemeral ones. */
  messages(channel?: APIChannel): APIMessage[];
  /** Returns the text of each message that `sent` returns for a channel, by default `general`. */
  said(channel?: APIChannel): string[];

  /**
   * Moves the clock forward, runs whatever falls due, and returns the texts that the bot sends. If a loop falls due
   * several times, those runs merge into a single run. With `merge: false`, each run happens at its own time.
   */
  skip(duration: Duration, options?: { merge?: boolean }): Promise<string[]>;
  /** Fires the cron trigger, and returns the texts that the bot sends. */
  cron(): Promise<string[]>;
  /**
   * Kills workerd without warning, and starts it again with the variables in `env` changed. This does not wait for the
   * bot to be idle.
   */
  restart(env?: Record<string, string>): Promise<void>;
  /**
   * Deploys a new version that keeps the stored data, and returns the texts that the bot sends as it starts. `main` is
   * the new entry module, without which the same code is deployed again. `env` has the variables to change.
   */
  deploy(changes?: { main?: string; env?: Record<string, string> }): Promise<string[]>;
  /**
   * Runs `action` while the gateway is down, after which Discord refuses to resume the session. The bridge starts a new
   * session and fetches the messages that it missed. Returns the texts that the bot sends. Discord allows one new
   * session in five seconds, so this can take that long.
   *
   * ```ts
   * import { startBot } from "edgecog/testing";
   *
   * const bot = await startBot();
   * console.log(await bot.loseSession(() => bot.post("!ping")));
   * ```
   */
  loseSession(action: () => unknown): Promise<string[]>;
  /** Builds and pushes the extension that a file exports, as `edgecog push` does. The bot needs `uploads()`. */
  push(file: string): Promise<void>;
  /**
   * Holds up the bot's next matching call to Discord until `release` is called or the bot restarts. `when` says whether
   * the call stops before Discord acts on it, which is the default, or after. `reached` resolves when the call has
   * stopped.
   */
  hold(calls: CallFilter, when?: "before" | "after"): { reached: Promise<DiscordCall>; release(): void };
  /**
   * Makes Discord refuse the next `times` matching calls: by default one call, with the status 500. `code` is Discord's
   * error code.
   */
  fail(calls: CallFilter, how?: { status?: number; code?: number; times?: number }): void;
  /**
   * Answers all later matching calls instead of Discord. `answer` returns a body to send as JSON, a `Response`, or
   * nothing for a 204.
   */
  stub(calls: CallFilter, answer: (call: DiscordCall) => unknown): void;
  /** Delays every later call to Discord by `ms` milliseconds. This replaces any earlier delay, so 0 ends it. */
  latency(ms: number): void;
  /** Returns the bot's usage since `startBot` returned, or since the last call of `usage`. */
  usage(): Promise<Usage>;

  /** Answers the bot's requests to URLs that start with `prefix`. A request that nothing answers fails the test. */
  serve(prefix: string, answer: (request: Request) => Response | Promise<Response>): void;
  /**
   * Makes a request to the Worker, as a webhook would. This follows no redirect, and does not wait for the bot to be
   * idle.
   */
  fetch(path: string, init?: RequestInit): Promise<Response>;
  /**
   * Opens a path of the Worker that redirects to Discord's OAuth2 login, and authorizes the bot there. Returns a
   * `fetch` that sends the user's cookies. On requests other than `GET`, it also sends the Worker's own `Origin`.
   */
  logIn(path: string, who?: Pick<ActionOptions, "as">): Promise<TestBot["fetch"]>;

  /**
   * Stops the bot, which a test must do itself only for a `shared` bot. Rejects if an error has not been reported yet,
   * or if a `hold` or a `fail` has matched no call.
   */
  stop(): Promise<void>;
}
