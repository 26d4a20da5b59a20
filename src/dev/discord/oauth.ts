import { randomBytes } from "node:crypto";
import type { APIUser } from "discord-api-types/v10";
import { type Context, Hono } from "hono";
import { html } from "hono/html";
import { auth } from "hono/utils/basic-auth";
import type { World } from "./world.ts";

const LIFETIME_MS = { code: 600_000, access: 604_800_000, refresh: Number.POSITIVE_INFINITY };

type SecretKind = keyof typeof LIFETIME_MS;

/** A user's authorization. All its codes and tokens share this object, so revoking any token revokes them all. */
interface OAuthGrant {
  user: APIUser;
  scopes: string[];
  redirectUri: string;
  isRevoked?: true;
}

const paths = (path: string): string[] => [`/api${path}`, `/api/v10${path}`];

/**
 * Discord's OAuth2 login, with the authorization code grant. It accepts any client secret and any HTTP redirect URI.
 */
export class LocalOAuth {
  readonly routes: Hono = new Hono();
  readonly #world: World;
  readonly #issued = new Map<string, { kind: SecretKind; grant: OAuthGrant; until: number }>();

  constructor(world: World) {
    this.#world = world;
    this.routes
      .on(["GET", "POST"], ["/oauth2/authorize", ...paths("/oauth2/authorize")], (c) => this.#ask(c))
      .on("POST", paths("/oauth2/token"), (c) => this.#asClient(c, (form) => this.#exchange(c, form)))
      .on("POST", paths("/oauth2/token/revoke"), (c) =>
        this.#asClient(c, (form) => {
          const grant = this.#issued.get(form.get("token") ?? "")?.grant;
          if (grant) grant.isRevoked = true;
          return c.json({});
        }),
      );
    this.#asUser("/users/@me", "identify", (user) => ({
      ...user,
      mfa_enabled: false,
      locale: world.locales.get(user.id) ?? "en-US",
    }));
    this.#asUser("/users/@me/guilds", "guilds", ({ id: userId }) =>
      world.guildsOf(userId).map((guild) => ({
        ...{ id: guild.id, name: guild.raw.name, icon: null, banner: null, features: [] },
        owner: guild.raw.owner_id === userId,
        permissions: String(guild.permissions(userId).bits),
      })),
    );
    this.#asUser("/users/@me/guilds/:guild/member", "guilds.members.read", ({ id }, c) =>
      world
        .guildsOf(id)
        .find((guild) => guild.id === c.req.param("guild"))
        ?.member(id),
    );
  }

  /**
   * Returns the URL to which Discord redirects after `user` has authorized the app on this page. Without a user,
   * returns the URL for a denial.
   */
  authorize(page: URL, user: APIUser | undefined): URL {
    const { client_id, response_type, scope, redirect_uri = "", state } = Object.fromEntries(page.searchParams);
    if (client_id !== this.#world.application.id)
      throw new Error(`The login's client_id is "${client_id}". Give the application's id, which is ctx.botId.`);
    if (response_type !== "code" || !scope) throw new Error("The login needs a scope, and the response_type code.");
    if (!/^https?:\/\//.test(redirect_uri)) throw new Error("The login's redirect_uri must be a whole web address.");
    const back = new URL(redirect_uri);
    const grant = user && { user, scopes: scope.split(" "), redirectUri: redirect_uri };
    back.searchParams.set(grant ? "code" : "error", grant ? this.#issue("code", grant) : "access_denied");
    if (state !== undefined) back.searchParams.set("state", state);
    return back;
  }

  async #ask(c: Context): Promise<Response> {
    const { users } = this.#world;
    try {
      const chosen = c.req.method === "POST" ? users.get(String((await c.req.parseBody()).user)) : undefined;
      const back = this.authorize(new URL(c.req.url), chosen);
      if (c.req.method === "POST") return c.redirect(back.href, 303);
    } catch (error) {
      return c.text((error as Error).message, 400);
    }
    const people = [...users.values()].filter(({ bot }) => !bot).slice(0, 50);
    return c.html(html`<!doctype html>
      <meta name="viewport" content="width=device-width" />
      <title>Log in to the local Discord</title>
      <form method="post" style="font: 1rem/2.5 system-ui; max-width: 30rem; margin: 3rem auto; padding: 0 1rem">
        <h1>The local Discord</h1>
        <p>The bot asks for: ${c.req.query("scope")}. Who are you?</p>
        ${people.map(({ id, username }) => html`<button name="user" value="${id}">${username}</button> `)}
        <p><button>Cancel</button></p>
      </form>`);
  }

  async #asClient(c: Context, answer: (form: URLSearchParams) => Response): Promise<Response> {
    if (!c.req.header("content-type")?.startsWith("application/x-www-form-urlencoded"))
      return c.json({ error: "invalid_request" }, 400);
    const form = new URLSearchParams(await c.req.text());
    const { username = form.get("client_id"), password = form.get("client_secret") } = auth(c.req.raw) ?? {};
    return username === this.#world.application.id && password
      ? answer(form)
      : c.json({ error: "invalid_client" }, 401);
  }

  #exchange(c: Context, form: URLSearchParams): Response {
    const isCode = form.get("grant_type") === "authorization_code";
    if (!isCode && form.get("grant_type") !== "refresh_token") return c.json({ error: "unsupported_grant_type" }, 400);
    const secret = form.get(isCode ? "code" : "refresh_token") ?? "";
    const grant = this.#grantOf(isCode ? "code" : "refresh", secret);
    if (!grant || (isCode && grant.redirectUri !== form.get("redirect_uri")))
      return c.json({ error: "invalid_grant" }, 400);
    this.#issued.delete(secret);
    return c.json({
      access_token: this.#issue("access", grant),
      token_type: "Bearer",
      expires_in: LIFETIME_MS.access / 1000,
      refresh_token: this.#issue("refresh", grant),
      scope: grant.scopes.join(" "),
    });
  }

  /** Adds a route that needs a user's bearer token. A request with the bot's token passes on to the bot's routes. */
  #asUser(path: string, scope: string, answer: (user: APIUser, c: Context) => object | undefined): void {
    this.routes.on("GET", paths(path), async (c, next) => {
      const token = /^Bearer (.+)/.exec(c.req.header("authorization") ?? "")?.[1];
      if (!token) return next();
      const grant = this.#grantOf("access", token);
      if (!grant?.scopes.includes(scope)) return c.json({ message: "401: Unauthorized", code: 0 }, 401);
      const found = answer(grant.user, c);
      return found ? c.json(found) : c.json({ message: "Unknown Guild", code: 10004 }, 404);
    });
  }

  #issue(kind: SecretKind, grant: OAuthGrant): string {
    const secret = randomBytes(15).toString("hex");
    this.#issued.set(secret, { kind, grant, until: this.#world.now() + LIFETIME_MS[kind] });
    return secret;
  }

  #grantOf(kind: SecretKind, secret: string): OAuthGrant | undefined {
    const issued = this.#issued.get(secret);
    return issued?.kind === kind && issued.until > this.#world.now() && !issued.grant.isRevoked
      ? issued.grant
      : undefined;
  }
}
