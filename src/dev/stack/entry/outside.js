// In a test, `fetch` hands every request for a host other than 127.0.0.1 to the test, so that none leaves this machine.
import { env } from "cloudflare:workers";

const direct = globalThis.fetch;

if (env.EDGECOG_OUTSIDE) {
  globalThis.fetch = (input, init) =>
    URL.parse(input.url ?? input)?.hostname === "127.0.0.1"
      ? direct(input, init)
      : env.EDGECOG_OUTSIDE.fetch(input, init);
}
