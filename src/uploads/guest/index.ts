// The main module of a pushed extension, which `edgecog push` bundles with it.
import { WorkerEntrypoint } from "cloudflare:workers";
import type { Batch, Guest, Opening, Reply } from "../wire.ts";
import { define } from "./definitions.ts";
import { routeFetch } from "./fetch.ts";
import { GuestHost } from "./host.ts";

// At load, because libraries keep a reference to `fetch`.
routeFetch();

/** `given` is the default export of the extension's file. */
export function serve(given: unknown): unknown {
  const definitions = define(given);
  return class extends WorkerEntrypoint implements Guest {
    async describe(): Promise<unknown> {
      return definitions.description;
    }

    open(opening: Opening, nudge: () => void): (batch: Batch) => Promise<Reply> {
      // The stub would be let go when this call returns.
      const host = new GuestHost(definitions, opening, (nudge as unknown as { dup(): () => void }).dup());
      return (batch) => host.pass.receive(batch);
    }
  };
}
