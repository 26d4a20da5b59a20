import { describe, test } from "vitest";
import { RESHARDINGS } from "../support/resharding.ts";

describe("on workerd, a change in the number of shards loses and doubles nothing", () => {
  for (const [name, run] of Object.entries(RESHARDINGS)) test(name, { timeout: 120_000 }, run);
});
