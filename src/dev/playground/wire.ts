// The types of the messages between the server and the page. Times are on the bot's clock, in Unix milliseconds.
import type { APIMessage } from "discord-api-types/v10";

/**
 * Whom a page acts as, and where: the id of the viewing user, and the id of the channel that they are viewing, or `dm`.
 */
export interface Seat {
  user: string;
  channel: string;
}

/** Everything that the page shows. The event stream sends a property only when it has changed. */
export interface View {
  status: Status;
  people: People;
  chat: Chat;
  commands: ShownCommand[];
  runs: ShownRun[];
  stored: Stored;
  log: LogEntry[];
}

export interface Status {
  /** How far the bot's clock is ahead of the real time, in milliseconds. */
  skipped: number;
  /** What the playground is waiting for, as a sentence. */
  waitingFor?: string;
  /** Whether the Worker has stopped answering. */
  isFrozen: boolean;
  /** The Worker's address, under which extensions have their routes. */
  workerUrl: string;
  /** Why the source files that were last saved do not build or start. The last good code is running meanwhile. */
  buildError?: string;
}

export interface Named {
  id: string;
  name: string;
}

export interface ShownChannel extends Named {
  type: number;
  /** The id of the newest message that the user can see in the channel. */
  newest?: string;
  thread?: "open" | "archived" | "locked";
}

export interface People {
  guild: string;
  guildId: string;
  /** The id of the user's DM with the bot. */
  dmId: string;
  users: (Named & { isBot: boolean; isMember: boolean; nick?: string; roles: string[] })[];
  roles: Named[];
  /** The channels that the user may view, each followed by its threads. */
  channels: ShownChannel[];
  newestDm?: string;
}

export interface ChatMessage extends APIMessage {
  isEdited: boolean;
  /** The name of the command that the message answers. */
  used?: string;
  /** The emoji with which the user has reacted. */
  mine: string[];
}

export interface Chat {
  seat: Seat;
  messages: ChatMessage[];
  isTyping: boolean;
  /** Why the user may not write here. */
  refusal?: string;
  /** The open modal. `id` is the id of the interaction that the modal answers. */
  modal?: { id: string; title: string; components: object[] };
}

export interface CommandOption {
  name: string;
  type: number;
  description?: string;
  required?: boolean;
  autocomplete?: boolean;
  choices?: OptionChoice[];
  channel_types?: number[];
}

export interface OptionChoice {
  name: string;
  value: string | number;
}

/** A slash command, whose name includes its subcommand, or a context menu command. */
export interface ShownCommand {
  kind: "slash" | "user" | "message";
  name: string;
  description: string;
  options: CommandOption[];
}

export interface Step {
  step: number;
  what: string;
  /** The number of the step inside which this step was taken. */
  parent?: number;
  /** Whether edgecog took the step for itself, and not for a call that the handler made. */
  isEngines: boolean;
  /** The values that were bound to an SQL statement. */
  given?: string;
  /** How long the step took. Missing while the step is open. */
  ms?: number;
  until?: number;
  result?: string;
  error?: string;
}

export interface TracedCall {
  method: string;
  path: string;
  /** The HTTP status, or 0 if no response came. */
  status: number;
  ms: number;
  body?: string;
  refusal?: string;
}

type Stop = "stalled" | "stopped" | "set-aside" | "cut-off" | "given-up";

export interface ShownRun {
  id: string;
  kind: string;
  name: string;
  user?: string;
  at: number;
  /**
   * The id of the message or the interaction that started the run. For an event about a message, such as a reaction, it
   * is that message's id.
   */
  cause?: string;
  /** The ids of the messages that the run sent. */
  made: string[];
  state: "running" | "finished" | "parked" | "restart" | "changed" | "cancelled" | "interrupted" | Stop;
  /**
   * A sentence that explains `state`, for a run that has stalled, was stopped, set aside, cut off or given up, or whose
   * pass ended with an error.
   */
  why?: string;
  until?: number;
  passes: number;
  /** The total time for which the run was awake, in milliseconds. */
  ms: number;
  args?: [name: string, value: string][];
  checks: { name: string; refusal?: string }[];
  steps: Step[];
  calls: TracedCall[];
  /** The number of steps and calls that are left out of `steps` and `calls`, because those lists were full. */
  omitted: number;
  error?: string;
  stack?: string;
}

export interface ShownTask {
  kind: "loop" | "job" | "waiting" | "stuck";
  scope: string;
  name: string;
  detail: string;
  /**
   * When the task will next run. If no time is known, as for a stopped loop or a run that waits for another, its
   * `state` is shown instead.
   */
  next?: number;
  state?: "stopped" | "paused" | "removed" | "not started" | "waiting";
  error?: string;
}

export interface Stored {
  values: { scope: string; store: string; id: string; value: string; until?: number }[];
  /** The number of values in each store, including the values that are not listed. */
  counts: Record<string, number>;
  /** The extensions that have routes. */
  routes: string[];
  tables: { scope: string; name: string; count: number; columns: string[]; rows: string[][] }[];
  tasks: ShownTask[];
  /** Whether there are more scopes or tasks than are listed. */
  isCut: boolean;
}

export interface LogEntry {
  id: number;
  at: number;
  source: string;
  text: string;
  isProblem: boolean;
}

export type FieldValue = string | boolean | string[];

export type Action =
  | { type: "say"; text: string; replyTo?: string; files?: string[] }
  | { type: "edit"; message: string; text: string }
  | { type: "delete"; message: string }
  | { type: "react"; message: string; emoji: string }
  | { type: "join"; target: string }
  | { type: "leave"; target: string }
  | { type: "line"; text: string }
  | { type: "slash"; name: string; values: Record<string, string>; focused?: string }
  | { type: "menu"; name: string; message?: string; target?: string }
  | { type: "use"; message: string; control: string; values?: string[] }
  | { type: "submit"; modal: string; values: Record<string, FieldValue> }
  | { type: "dismiss"; modal: string }
  | { type: "restart" }
  | { type: "skip"; duration: string };

export interface ActionResult {
  error?: string;
  choices?: OptionChoice[];
  /** The attachment id of an uploaded file. */
  id?: string;
}
