// The main module of a pushed extension, which `edgecog push` bundles with it.
import { WorkerEntrypoint } from "cloudflare:workers";
import type { Guest, Opening, Reply, ScopeMessages } from "../wire.ts";
import { define } from "./definitions.ts";
import { routeFetch } from "./fetch.ts";
import { GuestHost } from "./host.ts";

// This must happen at load, because libraries keep their own reference to `fetch`.
routeFetch();

/** Returns the guest's entrypoint class. `given` is the default export of the extension's file. */
export function serve(given: unknown): unknown {
  const definitions = define(given);
  return class extends WorkerEntrypoint implements Guest {
    async describe(): Promise<unknown> {
      return definitions.description;
    }

    open(opening: Opening, nudge: () => void): (sent: ScopeMessages) => Promise<Reply> {
      // `nudge` is an RPC stub, which would be disposed when this call returns, so it is duplicated.
      const host = new GuestHost(definitions, opening, (nudge as unknown as { dup(): () => void }).dup());
      return (sent) => host.pass.receive(sent);
    }
  };
}
