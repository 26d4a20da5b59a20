import { generateKeyPairSync, randomBytes } from "node:crypto";
import { createServer } from "node:http";

/** What a Worker is told of a local Discord: its address, token and key. One Discord can take it over from another. */
export class Endpoint {
  readonly token = `local.${randomBytes(24).toString("base64url")}`;
  readonly keys = generateKeyPairSync("ed25519");
  readonly server = createServer({ keepAliveTimeout: 0 });
}
