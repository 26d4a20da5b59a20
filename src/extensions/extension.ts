import { type Command, type Hooks, readHooks } from "../commands/index.ts";
import type { Component } from "../interactions/index.ts";
import type { Loop } from "../tasks/index.ts";
import { checkName } from "../values/index.ts";
import type { Listener } from "./listener.ts";

export interface ExtensionOptions extends Hooks {
  name: string;
  description?: string;
  commands?: readonly Command[];
  listeners?: readonly Listener[];
  tasks?: readonly Loop[];
  /** Handlers of buttons, menus and modals. */
  components?: readonly Component[];
  /** One of its commands, which `ctx.sendHelp` is to call. */
  helpCommand?: Command<{ topic: string | undefined }>;
  /** SQL that makes this extension's tables. Each runs once in each scope, in order. Only ever add to the end. */
  migrations?: readonly string[];
}

/** An extension, as `extension` made it. */
export type Extension = Readonly<ExtensionOptions & Required<Omit<ExtensionOptions, keyof Hooks | "helpCommand">>>;

/** Groups commands, listeners and tasks that belong together. */
export function extension(options: ExtensionOptions): Extension {
  const {
    name,
    description = "",
    commands = [],
    listeners = [],
    tasks = [],
    components = [],
    helpCommand,
    migrations = [],
  } = options;
  checkName(name, "An extension");
  return {
    ...readHooks(options, name),
    name,
    description,
    commands,
    listeners,
    tasks,
    components,
    helpCommand,
    migrations,
  };
}
