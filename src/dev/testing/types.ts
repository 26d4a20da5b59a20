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

/** What Cloudflare would bill. */
export interface Usage {
  workerRequests: number;
  /** Requests to Durable Objects, alarms among them. A message on a WebSocket is a twentieth of one. */
  objectRequests: number;
  /** With those of indexes, deletes and each setting of an alarm. */
  rowsWritten: number;
  rowsRead: number;
}

/** A file that a user picks for an option of a slash command. */
export interface TestFile {
  name: string;
  data: string | Uint8Array;
  contentType?: string;
}

/** Who acts, and where. By default, `owner` in `general`. */
export interface ActionOptions {
  as?: APIUser;
  channel?: APIChannel;
}

/** A guild of the local Discord. Once the bot is in it, each change is an event on the gateway. */
export interface TestGuild {
  readonly id: string;
  readonly members: ReadonlyMap<string, APIGuildMember>;
  readonly channels: ReadonlyMap<string, APIChannel>;
  readonly bans: ReadonlyMap<string, { user: APIUser; reason: string | null }>;
  /** By user, of those who are in a voice channel. */
  readonly voiceStates: ReadonlyMap<string, APIVoiceState>;
  /** Each new role stands above the earlier ones. */
  addRole(name: string, permissions?: readonly PermissionName[], more?: Partial<APIRole>): APIRole;
  editRole(id: string, changes: Partial<APIRole>): void;
  addMember(user: APIUser, more?: Partial<APIGuildMember>): APIGuildMember;
  editMember(id: string, changes: Partial<APIGuildMember>): APIGuildMember;
  removeMember(id: string): void;
  /** A text channel, unless `more` has another `type`. */
  addChannel(name: string, more?: object): APIChannel;
  editChannel(id: string, changes: object): APIChannel;
  deleteChannel(id: string): APIChannel;
  deleteRole(id: string): void;
  /** A public thread, unless `type` is 12, for a private one. */
  addThread(parent: APIChannel, name: string, owner: APIUser, type?: number): APIChannel;
  /** The ids of those who are in each thread. */
  readonly threadMembers: ReadonlyMap<string, ReadonlySet<string>>;
  /** Oldest first. */
  readonly auditLog: readonly APIAuditLogEntry[];
  /** `false` begins an outage, in which the bot hears nothing of the guild, and `true` ends it. */
  setAvailable(isAvailable: boolean): void;
}

/** What the bot has answered to an interaction. */
export interface InteractionResult {
  /** Its replies and follow-ups, ephemeral ones too, as they are now. */
  readonly messages: readonly APIMessage[];
  /** The text of each message that the bot then sent or edited, whether in answer or not. */
  readonly said: readonly string[];
  readonly modal: { title: string; custom_id: string; components: readonly object[] } | undefined;
  /** Of autocomplete. */
  readonly choices: readonly { name: string; value: string | number }[] | undefined;
}

/** A request that the bot has made to Discord. `path` is such as `/channels/1/messages`. */
export interface DiscordCall {
  readonly method: string;
  readonly path: string;
  readonly query: Readonly<Record<string, string | undefined>>;
  readonly body: unknown;
  /** 0 until it has been answered. */
  readonly status: number;
}

/** Picks calls: a function, or a pattern that is tried on the likes of `PUT /guilds/1/bans/2`. */
export type CallFilter = RegExp | ((call: DiscordCall) => boolean);

/**
 * A bot on workerd, in a Discord of its own. Each method that returns a promise, bar `fetch`, resolves when the bot has
 * come to rest: every handler has ended, or only sleeps or waits. It rejects with the error of a handler that threw.
 */
export interface TestBot extends EventActions {
  /** The guild that every test starts with. */
  readonly guild: TestGuild;
  /** `owner` owns the guild and the bot, and `mod` may kick, ban, time out and manage messages. */
  readonly users: Readonly<Record<"owner" | "mod" | "ada" | "sam", APIUser>>;
  readonly channels: Readonly<Record<"general" | "off-topic", APIChannel>>;
  /** The bot's own user. */
  readonly self: APIUser;
  readonly calls: readonly DiscordCall[];
  /** The addresses that the bot has fetched outside Discord. */
  readonly fetched: readonly string[];
  /** What the Worker has written to its console. */
  readonly output: readonly string[];
  /** The Worker's bindings, through which a test seeds and reads KV, D1 and R2. It is filled after `before`. */
  readonly env: Env;

  /** `locale` is the language of their Discord app. */
  addUser(name: string, options?: { locale?: string }): APIUser;
  /** The bot joins a guild that `build` has filled. */
  addGuild(name: string, build?: (guild: TestGuild) => void): TestGuild;
  /** The bot's DM channel with a user. */
  dm(user: APIUser): APIChannel;

  /** Sends a message, and gives the text of each message that the bot then sends. */
  say(content: string, where?: ActionOptions & Partial<APIMessage>): Promise<string[]>;
  /** Like `say`, and gives the whole messages. */
  ask(content: string, where?: ActionOptions & Partial<APIMessage>): Promise<APIMessage[]>;
  /** Sends a message, and does not wait. */
  post(content: string, where?: ActionOptions & Partial<APIMessage>): APIMessage;
  /** Reacts to `message`, by default the bot's newest in the channel. */
  react(emoji: string, where?: ActionOptions & { message?: APIMessage }): Promise<APIMessage[]>;
  /** Does something, and gives the messages that the bot then sends. */
  during(action: () => unknown): Promise<APIMessage[]>;
  idle(): Promise<void>;

  /** `name` is such as `prefix set`. With `focused`, it asks for that option's autocomplete. */
  slash(
    name: string,
    options?: Record<string, string | number | boolean | { id: string } | TestFile>,
    where?: ActionOptions & { focused?: string },
  ): Promise<InteractionResult>;
  contextMenu(name: string, target: APIUser | APIMessage, where?: ActionOptions): Promise<InteractionResult>;
  /** Presses the button with this label or custom id, on the newest message that has it. */
  click(button: string, where?: ActionOptions): Promise<InteractionResult>;
  /** Picks values, or users, roles or channels, from the menu with this placeholder or custom id. */
  pick(menu: string, values: readonly (string | { id: string })[], where?: ActionOptions): Promise<InteractionResult>;
  /** Fills in the modal that is open for the user, by its fields' names. */
  submit(
    values: Record<string, string | boolean | string[]>,
    where?: Pick<ActionOptions, "as">,
  ): Promise<InteractionResult>;

  /** Puts a user into a voice channel, such as one of `guild.addChannel("lounge", { type: 2 })`. */
  joinVoice(channel: APIChannel, who?: Pick<ActionOptions, "as">): Promise<void>;
  /** With `as: bot.self`, a moderator disconnects the bot. */
  leaveVoice(who?: Pick<ActionOptions, "as">): Promise<void>;
  /** Says a WAV file, given by its path or its bytes, in the user's voice channel. It takes as long as the file lasts. */
  speak(wav: string | URL | Uint8Array, who?: Pick<ActionOptions, "as">): Promise<void>;
  /**
   * Listens in real time until the bot has played for `duration`, or plays no more. It gives all that the bot has played since
   * the last call, without the pauses, as a WAV file of 48 kHz stereo.
   */
  hear(duration?: Duration, where?: { guild?: TestGuild }): Promise<Uint8Array>;
  /** The bytes of a file that the bot has uploaded. */
  download(attachment: { id: string }): Uint8Array;

  /** The bot's messages in a channel, as they are now. */
  sent(channel?: APIChannel): APIMessage[];
  /** Everyone's. */
  messages(channel?: APIChannel): APIMessage[];
  /** The texts of the bot's. */
  said(channel?: APIChannel): string[];

  /**
   * Moves the clock on, runs what falls due, and gives the texts that the bot sends. A loop's runs on the way merge into
   * one. With `merge: false`, each happens at its own time.
   */
  skip(duration: Duration, options?: { merge?: boolean }): Promise<string[]>;
  /** Fires the cron trigger, and gives the texts that the bot sends. */
  cron(): Promise<string[]>;
  /** Kills workerd without warning, and starts it again with `env` changed. It does not wait for the bot to come to rest. */
  restart(env?: Record<string, string>): Promise<void>;
  /**
   * Deploys a new version over the same data: the entry module `main`, or else the same code, with `env` changed. It gives
   * the texts that the bot sends as it starts.
   */
  deploy(changes?: { main?: string; env?: Record<string, string> }): Promise<string[]>;
  /**
   * Runs `action` while the gateway is down, and Discord then refuses to resume. The bridge starts a new session and
   * fetches the messages that it missed. Gives the texts that the bot sends. Discord allows one new session in five
   * seconds, so this can take that long.
   *
   * ```ts
   * import { startBot } from "edgecog/testing";
   *
   * const bot = await startBot();
   * console.log(await bot.loseSession(() => bot.post("!ping")));
   * ```
   */
  loseSession(action: () => unknown): Promise<string[]>;
  /** Builds the extension that a file exports and puts it in force, as `edgecog push` does. The bot needs `uploads()`. */
  push(file: string): Promise<void>;
  /** Holds up the next call that fits, before or after Discord acts on it, until `release` or a restart. */
  hold(calls: CallFilter, when?: "before" | "after"): { reached: Promise<DiscordCall>; release(): void };
  /** Makes Discord refuse the next `times` calls that fit: by default once, with a 500. `code` is Discord's error code. */
  fail(calls: CallFilter, how?: { status?: number; code?: number; times?: number }): void;
  /** From now on, answers the calls that fit in Discord's place: with a body, a `Response`, or nothing for a 204. */
  stub(calls: CallFilter, answer: (call: DiscordCall) => unknown): void;
  /** From now on, Discord takes so many milliseconds over each call. */
  latency(ms: number): void;
  /** What the bot has used since it started, or since this was last asked. */
  usage(): Promise<Usage>;

  /** Answers the bot's requests to addresses that start with `prefix`. One that nothing answers fails the test. */
  serve(prefix: string, answer: (request: Request) => Response | Promise<Response>): void;
  /** Makes a request to the Worker, as a webhook would. */
  fetch(path: string, init?: RequestInit): Promise<Response>;
  /**
   * Opens a path of the Worker that leads to Discord's OAuth2 login, and says yes there. It gives a `fetch` that has the
   * user's cookies, and that posts from the Worker's own origin.
   */
  logIn(path: string, who?: Pick<ActionOptions, "as">): Promise<TestBot["fetch"]>;

  stop(): Promise<void>;
}
