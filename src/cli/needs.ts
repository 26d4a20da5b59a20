import { Fatal } from "../../gateway-bridge/fatal.ts";
import { isInstalled } from "./own-package.ts";

/**
 * Throws unless Node is a version 22 from 22.19 on, or 24 or later. Wrangler needs Node 22.19, which also has the
 * SQLite that the bridge's journal needs.
 */
export function needNewNode(): void {
  const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
  if (major > 23 || (major === 22 && minor >= 19)) return;
  throw new Fatal(
    `This needs Node 22.19, or 24 or later, and this is ${process.versions.node}. Upgrade Node, or give the project its own: run \`npm install node@24\`, and then use \`npx edgecog\`.`,
  );
}

export function needWrangler(): void {
  if (!isInstalled("wrangler"))
    throw new Fatal(
      "This builds the Worker, and so needs wrangler. In the bot's folder, run `npm install --save-dev wrangler@latest`, and then use `npx edgecog`.",
    );
}
