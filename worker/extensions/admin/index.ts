import { extension } from "edgecog";
import { disable, enable, ext } from "./extensions.ts";
import { tasks } from "./tasks.ts";

export default extension({
  name: "admin",
  description: "Run the bot.",
  // If this extension were unloaded, no command could load it again.
  essential: true,
  commands: [ext, enable, disable, tasks],
});
