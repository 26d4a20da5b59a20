import { afterAll } from "vitest";
import { stopSpare } from "../../src/dev/testing/launch.ts";

// The kit asks for this when it is loaded, which without isolation is once for several files.
afterAll(stopSpare);
