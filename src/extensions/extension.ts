import { type Command, type Hooks, readHooks } from "../commands/index.ts";
import type { Context, Env } from "../context/index.ts";
import { DefinitionError } from "../errors/index.ts";
import type { Component } from "../interactions/index.ts";
import type { Listener } from "../listeners/index.ts";
import type { Task } from "../tasks/index.ts";
import { checkName } from "../values/index.ts";
import { checkManifest, type Manifest } from "./manifest.ts";

/** For `new Hono<RouteEnv>()`: `c.env` has the Worker's bindings, and `ctx` to reach stores and Discord with. */
export interface RouteEnv {
  Bindings: Env & {
    ctx: Context;
    /** The public address of the extension's routes, such as `https://bot.example.workers.dev/shop`. */
    baseUrl: string;
  };
}

/** A Hono app, or anything else that answers requests. */
export interface Routes {
  fetch(request: Request, env: never, ctx: never): Response | Promise<Response>;
}

/** A recorder of `edgecog/voice`, as far as the rest of edgecog knows it. */
export interface RecorderName {
  readonly name: string;
  /** @internal */
  readonly kind: "recorder";
  /** @internal The feature of the scope that it needs, and brings with it. */
  readonly feature?: unknown;
}

/** A player of `edgecog/voice`, as far as the rest of edgecog knows it. */
export interface PlayerName extends Omit<RecorderName, "kind"> {
  /** @internal */
  readonly kind: "player";
}

/** An extension, or a function that makes one without options. */
export type ExtensionEntry = Extension | (() => Extension);

/** What `extension` takes. */
export interface ExtensionOptions<Exposes = unknown> extends Hooks {
  name: string;
  /** Names that it had in earlier deploys. With them, it keeps its tables, switches, listeners and sleeping runs. */
  formerly?: readonly string[];
  description?: string;
  manifest?: Manifest;
  commands?: readonly Command[];
  listeners?: readonly Listener[];
  /** Loops and jobs. */
  tasks?: readonly Task[];
  /** Handlers of buttons, menus and modals. */
  components?: readonly Component[];
  /** Recorders of voice channels, from `edgecog/voice`. */
  recorders?: readonly RecorderName[];
  /** Players of audio, from `edgecog/voice`. */
  players?: readonly PlayerName[];
  /** Served under `/<name>/`. */
  routes?: Routes;
  /** SQL that makes this extension's tables. Each runs once in each scope, in order. Only ever add to the end. */
  migrations?: readonly string[];
  /** Extensions within it. Its checks and hooks hold for them, and they are loaded only while it is. */
  children?: readonly ExtensionEntry[];
  /** Extensions, or their names, that must be loaded for as long as it is. */
  requires?: readonly (string | { readonly name: string })[];
  /** What others get from `ctx.use`. */
  exposes?: Exposes;
  /** `false` ships it unloaded. */
  loaded?: boolean;
  /** `false` leaves it off in each guild until `ctx.bot.enable` turns it on there, and in DMs. */
  enabled?: boolean;
  /** It can be neither unloaded nor disabled, like the extension that holds the commands to do so. */
  essential?: boolean;
  /** One of its commands, which `ctx.sendHelp` is to call. */
  helpCommand?: Command<{ topic: string | undefined }>;
  /** Runs once for each load, in the bot scope. If it throws, `onUnload` runs and the load is rolled back. */
  onLoad?(ctx: Context): unknown;
  /** Runs once for each unload, and after a load that failed. */
  onUnload?(ctx: Context): unknown;
  /** Runs once for each deployed version, if it is loaded. */
  onStart?(ctx: Context): unknown;
  /**
   * Deletes what its own tables and keys have of a user or a guild that is being erased, whether or not it is loaded. For a
   * user it runs in each guild's scope and in the bot scope, and for a guild in the bot scope.
   *
   * ```ts
   * extension({
   *   name: "notes",
   *   migrations: ["CREATE TABLE notes (user_id TEXT NOT NULL, text TEXT NOT NULL)"],
   *   onErase: (ctx, { userId }) => userId && ctx.sql`DELETE FROM notes WHERE user_id = ${userId}`,
   * });
   * ```
   */
  onErase?(ctx: Context, whose: { userId?: string | undefined; guildId?: string | undefined }): unknown;
}

type Filled =
  | "description"
  | "commands"
  | "listeners"
  | "tasks"
  | "components"
  | "recorders"
  | "migrations"
  | "loaded"
  | "essential";

/** An extension, as `extension` made it. */
export interface Extension<Exposes = unknown>
  extends Readonly<
    Omit<ExtensionOptions<Exposes>, Filled | "children" | "requires"> & Required<Pick<ExtensionOptions, Filled>>
  > {
  readonly children: readonly Extension[];
  readonly requires: readonly string[];
}

export function toExtensions(entries: readonly ExtensionEntry[], owner: string): Extension[] {
  if (!Array.isArray(entries)) throw new DefinitionError(`${owner} must be a list of what extension() returns.`);
  return entries.map((entry: ExtensionEntry, index) => {
    const made = typeof entry === "function" && entry.length === 0 ? entry() : entry;
    if (typeof made === "object" && Array.isArray(made?.requires)) return made;
    const fix =
      typeof made === "function" ? "It is a function: call it with its options." : "Make it with extension({ … }).";
    throw new DefinitionError(`Entry ${index + 1} of ${owner} is no extension. ${fix}`);
  });
}

/**
 * Groups commands, listeners and tasks that belong together, so that they can be loaded and unloaded as one. List the
 * result in the `extensions` of `createBot`.
 *
 * ```ts
 * const ping = command({ name: "ping", run: (ctx) => ctx.reply("Pong") });
 * export const general = extension({ name: "general", description: "Everyday commands.", commands: [ping] });
 * ```
 */
export function extension<Exposes = undefined>(options: ExtensionOptions<Exposes>): Extension<Exposes> {
  const {
    name,
    description = "",
    commands = [],
    listeners = [],
    tasks = [],
    components = [],
    recorders = [],
    migrations = [],
    loaded = true,
    essential = false,
  } = options;
  checkName(name, "An extension");
  if (!Array.isArray(options.formerly ?? []))
    throw new DefinitionError(`The \`formerly\` of "${name}" must be a list of names, such as ["notes"].`);
  for (const former of options.formerly ?? []) checkName(former, `A former name of "${name}"`);
  if (!recorders.every((made) => made?.kind === "recorder"))
    throw new DefinitionError(`The \`recorders\` of "${name}" must be what recorder() returns.`);
  if (options.players?.some((made) => made?.kind !== "player"))
    throw new DefinitionError(`The \`players\` of "${name}" must be what player() returns.`);
  if (essential && options.enabled === false)
    throw new DefinitionError(`"${name}" is essential, and so always on. Leave out \`enabled\`.`);
  if (options.manifest) checkManifest(name, options.manifest);
  if (options.routes && (!/^[\w-]+$/.test(name) || ["gateway", "interactions", "health"].includes(name))) {
    throw new DefinitionError(
      `"${name}" has routes, which are served under /${name}/. Give it a name of letters, digits and dashes that edgecog's own routes do not have.`,
    );
  }
  return {
    ...options,
    ...readHooks(options, `"${name}"`),
    ...{ description, commands, listeners, tasks, components, recorders, migrations, loaded, essential },
    children: toExtensions(options.children ?? [], `the children of "${name}"`),
    requires: options.requires?.map((other) => (typeof other === "string" ? other : other.name)) ?? [],
  };
}
