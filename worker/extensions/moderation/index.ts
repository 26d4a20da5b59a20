import { extension } from "edgecog";
import { purge, slowmode } from "./channels.ts";
import { ban, kick, timeout } from "./members.ts";
import { migrations, warn, warnings } from "./warnings.ts";

export default extension({
  name: "moderation",
  description: "Keep the server tidy.",
  commands: [ban, kick, timeout, purge, slowmode, warn, warnings],
  migrations,
});
