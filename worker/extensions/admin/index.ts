import { extension } from "edgecog";
import { disable, enable, ext } from "./extensions.ts";
import { tasks } from "./tasks.ts";

export default extension({
  name: "admin",
  description: "Run the bot.",
  // Without it, nothing could be loaded again.
  essential: true,
  commands: [ext, enable, disable, tasks],
});
