import { DefinitionError } from "../../errors/index.ts";
import { atEachHop, type HopMiddleware } from "../chain.ts";
import { copiesOf, setHeader } from "../request.ts";
import { discard } from "../response.ts";
import type { Middleware } from "../types.ts";
import { answerChallenge, findChallenge } from "./digest-answer.ts";

/**
 * Creates a middleware that logs in with HTTP digest authentication (RFC 7616). It answers the server's challenge,
 * unless a redirect has led to another origin.
 *
 * ```ts
 * declare const password: string; // from one of the Worker's secrets
 * const login = digestAuth({ username: "bot", password });
 * const camera = createClient({ baseUrl: "https://camera.example.com", middleware: [login] });
 * ```
 */
export function digestAuth({ username, password }: { username: string; password: string }): Middleware {
  if (typeof username !== "string" || typeof password !== "string")
    throw new DefinitionError("digestAuth needs a username and a password. Check that the secret is set.");

  const hop: HopMiddleware = async (request, next, { hasLeftOrigin }) => {
    if (hasLeftOrigin) return next(request);
    const copy = await copiesOf(request);
    const { pathname, search } = new URL(request.url);
    let response = await next(copy());
    for (let answers = 0; answers < 2 && response.status === 401; answers++) {
      const challenge = findChallenge(response.headers.get("www-authenticate") ?? "");
      // Gives up and returns the 401 if it has no usable challenge, or if our answer was refused, which means a wrong
      // password. A refusal that only calls the nonce stale gets one more answer.
      if (!challenge || (answers > 0 && challenge.params.get("stale")?.toLowerCase() !== "true")) break;
      discard(response);
      const body = new Uint8Array(challenge.qop === "auth-int" ? await copy().arrayBuffer() : new ArrayBuffer(0));
      const cnonce = crypto.randomUUID().replaceAll("-", "");
      const answer = { username, password, method: request.method, uri: pathname + search, body, cnonce };
      const outgoing = copy();
      setHeader(outgoing.headers, "authorization", answerChallenge(challenge, answer));
      response = await next(outgoing);
    }
    return response;
  };
  return (request, next) => atEachHop(next, hop, false)(request);
}
