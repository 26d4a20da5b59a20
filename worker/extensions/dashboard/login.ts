import type { RouteEnv } from "edgecog";
import { type Context, Hono } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { sign, verify } from "hono/jwt";
import * as oauth from "oauth4webapi";

declare module "edgecog" {
  interface Env {
    /** From the OAuth2 page of the Developer Portal. It turns the dashboard on, and signs its cookies. */
    DISCORD_CLIENT_SECRET?: string;
    /** The local tools set this to the address of the local Discord. */
    DISCORD_API_URL?: string;
  }
}

const MANAGE_GUILD = 1n << 5n;
/** The maximum number of guild ids in a session, because a cookie holds only about 4,000 bytes. */
const MAX_GUILDS = 100;
const LIFETIME_S = { state: 600, session: 3600 };

/**
 * `guilds` lists the guilds that the user managed at login. It only says which guilds to show, and grants no access.
 */
export type Session = { userId: string; name: string; guilds: string[] };
type Cookies = { state: { state: string }; session: Session };
type Visit = Context<RouteEnv>;

const secretOf = ({ env }: Visit): string => env.DISCORD_CLIENT_SECRET ?? "";
const apiOf = ({ env }: Visit): string => env.DISCORD_API_URL ?? "https://discord.com/api";
const callbackOf = ({ env }: Visit): string => `${env.baseUrl}/callback`;

function cookieOptions({ env }: Visit) {
  const { pathname, protocol } = new URL(env.baseUrl);
  return { path: pathname, secure: protocol === "https:", httpOnly: true, sameSite: "Lax" } as const;
}

async function keep<Name extends keyof Cookies>(c: Visit, name: Name, value: Cookies[Name]): Promise<void> {
  const maxAge = LIFETIME_S[name];
  const token = await sign({ [name]: value, exp: Math.floor(Date.now() / 1000) + maxAge }, secretOf(c), "HS256");
  setCookie(c, name, token, { ...cookieOptions(c), maxAge });
}

/** Returns a signed cookie's value, or `undefined` if the cookie is missing, forged or expired. */
export async function recall<Name extends keyof Cookies>(c: Visit, name: Name): Promise<Cookies[Name] | undefined> {
  const claims = await verify(getCookie(c, name) ?? "", secretOf(c), "HS256").catch(() => undefined);
  return claims?.[name] as Cookies[Name] | undefined;
}

/** Exchanges the code from Discord's redirect for a session. The user's token is used only here, and is not kept. */
async function sessionFrom(c: Visit, state: string): Promise<Session | undefined> {
  const api = apiOf(c);
  const server = { issuer: api, token_endpoint: `${api}/oauth2/token` };
  const client = { client_id: c.env.ctx.botId };
  // The local Discord has no TLS.
  const options = { [oauth.allowInsecureRequests]: api.startsWith("http://127.0.0.1:") };
  const code = oauth.validateAuthResponse(server, client, new URL(c.req.url), state);
  const proof = oauth.ClientSecretPost(secretOf(c));
  const answer = await oauth.authorizationCodeGrantRequest(
    server,
    client,
    proof,
    code,
    callbackOf(c),
    oauth.nopkce,
    options,
  );
  // The code is invalid, or has already been used.
  if (answer.status === 400) return undefined;
  const { access_token } = await oauth.processAuthorizationCodeResponse(server, client, answer);
  const read = async <T>(path: string): Promise<T> => {
    const response = await fetch(`${api}/v10${path}`, { headers: { authorization: `Bearer ${access_token}` } });
    if (!response.ok) throw new Error(`Discord has answered ${path} with ${response.status}.`);
    return response.json();
  };
  const user = await read<{ id: string; username: string }>("/users/@me");
  const guilds = await read<{ id: string; permissions: string }[]>("/users/@me/guilds");
  const managed = guilds.filter(({ permissions }) => BigInt(permissions) & MANAGE_GUILD).map(({ id }) => id);
  return { userId: user.id, name: user.username, guilds: managed.slice(0, MAX_GUILDS) };
}

export const login = new Hono<RouteEnv>()
  .get("/login", async (c) => {
    const state = oauth.generateRandomState();
    await keep(c, "state", { state });
    const query = { response_type: "code", scope: "identify guilds", client_id: c.env.ctx.botId, state };
    const search = new URLSearchParams({ ...query, redirect_uri: callbackOf(c) });
    return c.redirect(new URL(`/oauth2/authorize?${search}`, apiOf(c)).href);
  })
  .get("/callback", async (c) => {
    const { state } = (await recall(c, "state")) ?? {};
    deleteCookie(c, "state", cookieOptions(c));
    const session = state && state === c.req.query("state") && c.req.query("code") && (await sessionFrom(c, state));
    if (!session) return c.redirect(`${c.env.baseUrl}/?failed`);
    await keep(c, "session", session);
    return c.redirect(`${c.env.baseUrl}/`);
  })
  .post("/logout", (c) => {
    deleteCookie(c, "session", cookieOptions(c));
    return c.redirect(`${c.env.baseUrl}/`, 303);
  });
