// What the server and the page say to each other. Times are on the bot's clock, in Unix milliseconds.
import type { APIMessage } from "discord-api-types/v10";

/** Who is looking, and at which channel: its id, or `dm`. */
export interface Seat {
  user: string;
  channel: string;
}

/** The event stream sends each part when it has changed. */
export interface View {
  status: Status;
  people: People;
  chat: Chat;
  commands: Command[];
  runs: Run[];
  stored: Stored;
  log: LogEntry[];
}

export interface Status {
  /** How far the bot's clock is ahead. */
  skipped: number;
  /** What the playground is waiting for, as a sentence. */
  waitingFor?: string;
  /** Whether the Worker has stopped answering. */
  isFrozen: boolean;
  /** The Worker's address, under which extensions have their routes. */
  workerUrl: string;
  /** Why the saved code is not what runs. */
  buildError?: string;
}

export interface Named {
  id: string;
  name: string;
}

export interface Channel extends Named {
  type: number;
  /** The id of the last message that the user can see there. */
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
  channels: Channel[];
  newestDm?: string;
}

export interface ChatMessage extends APIMessage {
  isEdited: boolean;
  /** The command that it answers. */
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
  /** `id` is that of the interaction which it answers. */
  modal?: { id: string; title: string; components: object[] };
}

export interface CommandOption {
  name: string;
  type: number;
  description?: string;
  required?: boolean;
  autocomplete?: boolean;
  choices?: Choice[];
  channel_types?: number[];
}

export interface Choice {
  name: string;
  value: string | number;
}

/** A slash command, with its subcommand's words, or a context menu. */
export interface Command {
  kind: "slash" | "user" | "message";
  name: string;
  description: string;
  options: CommandOption[];
}

export interface Step {
  step: number;
  what: string;
  /** The step inside which it was taken. */
  parent?: number;
  /** Whether edgecog took it for itself, and not for a call of the handler. */
  isEngines: boolean;
  /** The values that were bound to an SQL statement. */
  given?: string;
  /** Missing while it is open. */
  ms?: number;
  until?: number;
  result?: string;
  error?: string;
}

export interface Call {
  method: string;
  path: string;
  /** 0 if nothing answered. */
  status: number;
  ms: number;
  body?: string;
  refusal?: string;
}

type Stop = "stalled" | "stopped" | "set-aside" | "cut-off" | "given-up";

export interface Run {
  id: string;
  kind: string;
  name: string;
  user?: string;
  at: number;
  /** The message or interaction that started it. */
  cause?: string;
  /** The messages that it sent. */
  made: string[];
  state: "running" | "finished" | "parked" | "restart" | "changed" | "cancelled" | "interrupted" | Stop;
  /** Why it is in that state, if it did not get there by itself. */
  why?: string;
  until?: number;
  passes: number;
  /** The time awake. */
  ms: number;
  args?: [name: string, value: string][];
  checks: { name: string; refusal?: string }[];
  steps: Step[];
  calls: Call[];
  /** How many steps and calls there were no room for. */
  omitted: number;
  error?: string;
  stack?: string;
}

export interface Task {
  kind: "loop" | "job" | "waiting" | "stuck";
  scope: string;
  name: string;
  detail: string;
  /** Only for a task that will run at that time. Any other is shown with its `state`. */
  next?: number;
  state?: "stopped" | "paused" | "removed" | "not started" | "waiting";
  error?: string;
}

export interface Stored {
  values: { scope: string; store: string; id: string; value: string; until?: number }[];
  /** How many values each store has, listed or not. */
  counts: Record<string, number>;
  /** The extensions that have routes. */
  routes: string[];
  tables: { scope: string; name: string; count: number; columns: string[]; rows: string[][] }[];
  tasks: Task[];
  /** There is more than is listed. */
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

export interface Answer {
  error?: string;
  choices?: Choice[];
  /** Of an upload. */
  id?: string;
}
