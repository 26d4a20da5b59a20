import { type Command, type Hooks, readHooks } from "../commands/index.ts";
import type { Loop } from "../tasks/index.ts";
import { checkName } from "../values/index.ts";
import type { Listener } from "./listener.ts";

export interface ExtensionOptions extends Hooks {
  name: string;
  description?: string;
  commands?: readonly Command[];
  listeners?: readonly Listener[];
  tasks?: readonly Loop[];
  /** SQL that makes this extension's tables. Each runs once in each scope, in order. Only ever add to the end. */
  migrations?: readonly string[];
}

/** An extension, as `extension` made it. */
export type Extension = Readonly<Hooks & Required<Omit<ExtensionOptions, keyof Hooks>>>;

/** Groups commands, listeners and tasks that belong together. */
export function extension(options: ExtensionOptions): Extension {
  const { name, description = "", commands = [], listeners = [], tasks = [], migrations = [] } = options;
  checkName(name, "An extension");
  return { ...readHooks(options, name), name, description, commands, listeners, tasks, migrations };
}
