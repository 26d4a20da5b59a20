import { generateKeyPairSync, randomBytes } from "node:crypto";
import { createServer } from "node:http";

/**
 * The address, token and keys under which a Worker knows a local Discord. A new local Discord can take over the
 * endpoint, so that the Worker needs no restart.
 */
export class Endpoint {
  readonly token = `local.${randomBytes(24).toString("base64url")}`;
  readonly keys = generateKeyPairSync("ed25519");
  readonly server = createServer({ keepAliveTimeout: 0 });
}
