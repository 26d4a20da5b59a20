// In a test, the test answers every request that would leave this machine.
import { env } from "cloudflare:workers";

const direct = globalThis.fetch;

if (env.EDGECOG_OUTSIDE) {
  globalThis.fetch = (input, init) =>
    URL.parse(input.url ?? input)?.hostname === "127.0.0.1"
      ? direct(input, init)
      : env.EDGECOG_OUTSIDE.fetch(input, init);
}
