import type { APIUser } from "discord-api-types/v10";
import { CookieJar } from "tough-cookie";
import type { Stack } from "../stack/stack.ts";
import type { TestBot } from "./types.ts";

const MAX_REDIRECTS = 10;

/** Follows a login's redirects as a browser would, and returns a `fetch` that sends the user's cookies. */
export async function logIn({ worker, discord }: Stack, start: string, user: APIUser): Promise<TestBot["fetch"]> {
  // A restart can give the Worker another port. The cookies survive that, because cookies ignore ports.
  const jar = new CookieJar();
  const visit = async (path: string, init: RequestInit = {}): Promise<Response> => {
    const url = `${worker.url}/${path.replace(/^\//, "")}`;
    const headers = new Headers(init.headers);
    if (!headers.has("cookie")) headers.set("cookie", await jar.getCookieString(url));
    if (!headers.has("origin") && (init.method ?? "GET") !== "GET") headers.set("origin", worker.url);
    const response = await fetch(url, { redirect: "manual", ...init, headers });
    for (const cookie of response.headers.getSetCookie()) await jar.setCookie(cookie, url, { ignoreError: true });
    return response;
  };
  let isAuthorized = false;
  for (let [path, left] = [start, MAX_REDIRECTS]; left > 0; left--) {
    const response = await visit(path);
    const [location, text] = [response.headers.get("location"), await response.text()];
    if (!location && isAuthorized && response.status < 400) return visit;
    const [shown] = path.split("?");
    if (!location)
      throw new Error(
        `The login has ended at ${shown} with ${response.status}, and no redirect: ${text.slice(0, 200)}`,
      );
    let next = new URL(location, response.url);
    if (next.pathname.endsWith("/oauth2/authorize")) [next, isAuthorized] = [discord.oauth.authorize(next, user), true];
    if (next.origin !== worker.url)
      throw new Error(`The login leads to ${next.origin}, which is not the bot's address.`);
    path = next.pathname + next.search;
  }
  throw new Error(`The login has not ended after ${MAX_REDIRECTS} redirects.`);
}
