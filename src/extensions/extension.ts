import { type Command, type Hooks, readHooks } from "../commands/index.ts";
import type { Context, Env } from "../context/index.ts";
import { DefinitionError } from "../errors/index.ts";
import { type Component, noteListed } from "../interactions/index.ts";
import type { Listener } from "../listeners/index.ts";
import type { Task } from "../tasks/index.ts";
import { checkItems, checkName } from "../values/index.ts";
import { checkManifest, type Manifest } from "./manifest.ts";

/**
 * The type argument for a Hono app in an extension's `routes`: `new Hono<RouteEnv>()`. `c.env` then has the Worker's
 * bindings, and a `ctx` for reaching stores and Discord.
 */
export interface RouteEnv {
  Bindings: Env & {
    /** The context of the request's run, in the bot scope. */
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
  /**
   * @internal The scope's feature that the recorder needs. It is carried here so that only bots that use it bundle it.
   */
  readonly feature?: unknown;
}

/** A player of `edgecog/voice`, as far as the rest of edgecog knows it. */
export interface PlayerName extends Omit<RecorderName, "kind"> {
  /** @internal */
  readonly kind: "player";
}

/** An extension, or a function that makes one without options. */
export type ExtensionEntry = Extension | (() => Extension);

/** The options of `extension`. Its checks and hooks apply to each of its commands. */
export interface ExtensionOptions<Exposes = unknown> extends Hooks {
  /**
   * Identifies the extension in help, in `ctx.bot` and in stored data. It must be unique in the bot, and have no
   * spaces.
   */
  name: string;
  /**
   * The extension's names in earlier deploys. List them so that a renamed extension keeps its tables, its sleeping runs
   * and what is stored about its listeners, and stays loaded and enabled as it was.
   */
  formerly?: readonly string[];
  /** A summary, which help shows. */
  description?: string;
  /** The version, author and requirements of an extension that you publish. */
  manifest?: Manifest;
  /** Commands made by `command`, `userCommand` and `messageCommand`. */
  commands?: readonly Command[];
  /** Listeners made by `listen`. */
  listeners?: readonly Listener[];
  /** Loops and jobs, made by `loop` and `job`. */
  tasks?: readonly Task[];
  /** Handlers of buttons, menus and modals, made by `component` and `modal`. */
  components?: readonly Component[];
  /** Recorders of voice channels, from `edgecog/voice`. */
  recorders?: readonly RecorderName[];
  /** Players of audio, from `edgecog/voice`. */
  players?: readonly PlayerName[];
  /** A Hono app, which the Worker serves under `/<name>/`. */
  routes?: Routes;
  /**
   * SQL that makes the extension's tables, for `ctx.sql`. Each migration runs once, in order, in each scope that uses
   * `ctx.sql`. Add new migrations only at the end, and never edit one that has run.
   */
  migrations?: readonly string[];
  /** Extensions inside this one. Its checks and hooks apply to their commands, and they are loaded only while it is. */
  children?: readonly ExtensionEntry[];
  /** Other extensions, or their names, that must stay loaded while this extension is loaded. */
  requires?: readonly (string | { readonly name: string })[];
  /** A value that other extensions get, with its type, from `ctx.use(extension)`. */
  exposes?: Exposes;
  /** With `false`, the extension is unloaded until `ctx.bot.load` is called. The default is `true`. */
  loaded?: boolean;
  /**
   * With `false`, the extension is off in DMs, and in each guild until `ctx.bot.enable` is called there. The default is
   * `true`.
   */
  enabled?: boolean;
  /**
   * With `true`, the extension can be neither unloaded nor disabled. Use it for the extension whose commands load the
   * others.
   */
  essential?: boolean;
  /** The command that `ctx.sendHelp` calls, with `{ topic }`. It must be one of this extension's `commands`. */
  helpCommand?: Command<{ topic: string | undefined }>;
  /** Runs once for each load, in the bot scope. If it throws, `onUnload` runs and the load is rolled back. */
  onLoad?(ctx: Context): unknown;
  /** Runs once for each unload, and after a load that failed. */
  onUnload?(ctx: Context): unknown;
  /**
   * Runs once for each deployed version, if the extension is loaded. It needs `[version_metadata]` in `wrangler.toml`.
   */
  onStart?(ctx: Context): unknown;
  /**
   * Deletes the extension's own data about a user or a guild that is being erased, such as rows in its tables. It runs
   * even if the extension is unloaded. For a user it runs in each guild's scope and in the bot scope, and for a guild
   * in the bot scope.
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

/** An extension, as `extension` returns it, with its defaults filled in. */
export interface Extension<Exposes = unknown>
  extends Readonly<
    Omit<ExtensionOptions<Exposes>, Filled | "children" | "requires"> & Required<Pick<ExtensionOptions, Filled>>
  > {
  readonly children: readonly Extension[];
  /** The names of the extensions that this extension requires. */
  readonly requires: readonly string[];
}

export function toExtensions(entries: readonly ExtensionEntry[], owner: string): Extension[] {
  if (!Array.isArray(entries)) throw new DefinitionError(`${owner} must be a list of what extension() returns.`);
  return entries.map((entry: ExtensionEntry, index) => {
    const made = typeof entry === "function" && entry.length === 0 ? entry() : entry;
    if (typeof made === "object" && Array.isArray(made?.requires)) return made;
    const fix =
      typeof made === "function" ? "It is a function: call it with its options." : "Make it with extension({ … }).";
    throw new DefinitionError(`Entry ${index + 1} of ${owner} is not an extension. ${fix}`);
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
  checkItems(listeners, `the listeners of "${name}"`, "listen()", "events");
  checkItems(components, `the components of "${name}"`, "component() or modal()", "match");
  checkItems(tasks, `the tasks of "${name}"`, "loop() or job()", "kind");
  for (const handler of components) noteListed(handler);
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
