// What a generated bot imports as "edgecog". It is bundled as a Worker is, once for all seeds.
export { hostedBridge } from "../../../src/hosted-bridge/index.ts";
export * from "../../../src/index.ts";
