import { spawn } from "node:child_process";
import { once } from "node:events";
import { tmpdir } from "node:os";
import { apertium } from "edgecog/i18n";
import { expect, onTestFinished, test } from "vitest";
import { startBot } from "../support/bot.ts";

// The server has no option for its address, and would listen on every interface.
const ON_LOOPBACK = `
from tornado import httpserver, netutil
sockets = netutil.bind_sockets(0, "127.0.0.1")
httpserver.HTTPServer.bind = lambda self, port: self.add_sockets(sockets)
print(sockets[0].getsockname()[1], flush=True)
from apertium_apy import apy
apy.main()`;

async function startApertium() {
  const server = spawn("/usr/bin/python3", ["-c", ON_LOOPBACK, "/usr/share/apertium/modes"], {
    cwd: tmpdir(),
    env: { PATH: "/usr/bin:/bin", LANG: "C.UTF-8" },
    stdio: ["ignore", "pipe", "ignore"],
    detached: true,
  });
  onTestFinished(() => void process.kill(-server.pid, "SIGKILL"));
  return `http://127.0.0.1:${Number((await once(server.stdout, "data"))[0])}`;
}

test("a command gets a Spanish reply from a real Apertium server", async () => {
  const url = await startApertium();
  const call = (to, texts) => apertium({ url })(texts, { from: "en-US", to, signal: new AbortController().signal });
  const texts = await call("es-419", ["The dog", "is big.", "Cats & <3 é", "{0}"]);
  expect(texts.map((text) => text.trim().toLowerCase())).toEqual(["el perro", "es grande.", "gatos & <3 é", "{0}"]);
  await expect(call("ja", ["Hello"])).rejects.toThrow("Apertium answered 400: That pair is not installed.");

  const bot = await startBot(undefined, { env: { APERTIUM_URL: url } });
  const { id } = bot.channels.general;
  await bot.say("!language es");
  // The first try may be past the timeout on a busy machine.
  await expect
    .poll(() => bot.say(`!echo The **dog** eats in <#${id}>.\n- Type \`!help me\` today`))
    .toEqual([
      expect.stringMatching(new RegExp(`^El \\*\\*perro\\*\\* come en <#${id}>\\.\\n- \\p{L}+ \`!help me\` hoy$`, "u")),
    ]);
});
