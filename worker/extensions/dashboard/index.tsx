/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { CommandError, type Context, extension, type Guild, orMissing, type RouteEnv } from "edgecog";
import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { csrf } from "hono/csrf";
import { secureHeaders } from "hono/secure-headers";
import { login, recall } from "./login.ts";
import { Forms, Guilds, Page } from "./pages.tsx";
import { change, read } from "./settings.ts";

/**
 * Returns the guild, if the bot is in it and the user may manage it. This is checked on each request, so a lost
 * permission takes effect at once.
 */
async function managed(ctx: Context, guildId: string, userId: string): Promise<Guild | undefined> {
  const raw = await orMissing(ctx.api.guilds.get(guildId));
  const guild = raw && ctx.adopt("guild", raw);
  const member = await guild?.member(userId);
  return (await member?.permissions())?.has("ManageGuild") ? guild : undefined;
}

/**
 * Returns a CommandError's message, which is meant for the user. Any other error is thrown again, and fails the route.
 */
function refusal(error: unknown): string {
  if (error instanceof CommandError) return error.message;
  throw error;
}

const routes = new Hono<RouteEnv>()
  .use(async (c, next) => (c.env.DISCORD_CLIENT_SECRET ? next() : c.notFound()))
  .use(bodyLimit({ maxSize: 4096 }))
  .use((c, next) => csrf({ origin: new URL(c.env.baseUrl).origin })(c, next))
  .use(
    secureHeaders({
      contentSecurityPolicy: { defaultSrc: ["'none'"], styleSrc: ["'unsafe-inline'"], imgSrc: ["data:"] },
      referrerPolicy: "same-origin",
    }),
  )
  .use((c, next) => {
    c.header("cache-control", "no-store");
    return next();
  })
  .route("/", login)
  .get("/", async (c) => {
    const { ctx, baseUrl: base } = c.env;
    const session = await recall(c, "session");
    if (!session) {
      const problem = c.req.query("failed") === undefined ? undefined : "The login was cancelled, or has expired.";
      return c.html(
        <Page base={base} title="Manage your servers" problem={problem}>
          <a href={`${base}/login`}>Log in with Discord</a>
        </Page>,
      );
    }
    const guilds = await Promise.all(session.guilds.map((id) => managed(ctx, id, session.userId)));
    return c.html(
      <Page base={base} title="Your servers" user={session.name}>
        <Guilds base={base} guilds={guilds.filter((guild) => guild !== undefined)} />
      </Page>,
    );
  })
  .on(["GET", "POST"], "/:id{\\d{15,20}}", async (c) => {
    const { ctx, baseUrl: base } = c.env;
    const session = await recall(c, "session");
    if (!session) return c.redirect(`${base}/`, 303);
    const page = { base, user: session.name };
    const guild = await managed(ctx, c.req.param("id"), session.userId);
    if (!guild) return c.html(<Page {...page} title="Not allowed" problem="You do not manage a server here." />, 403);

    const there = { in: { guild } };
    let problem: string | undefined;
    if (c.req.method === "POST") {
      const [what = "", value = ""] = Object.entries(await c.req.parseBody())[0] ?? [];
      problem = await change.call(ctx, { what, value: String(value) }, there).then(() => undefined, refusal);
      const anchor = what.endsWith("able") ? `#${encodeURIComponent(String(value))}` : "";
      if (!problem) return c.redirect(`${base}/${guild.id}${anchor}`, 303);
    }
    const settings = await read.call(ctx, undefined, there).catch(refusal);
    if (typeof settings === "string") return c.html(<Page {...page} title={guild.name} problem={settings} />, 403);
    return c.html(
      <Page {...page} title={guild.name} problem={problem}>
        <Forms {...settings} />
      </Page>,
      problem ? 400 : 200,
    );
  });

export default extension({
  name: "dashboard",
  description: "Change this server's settings on the web.",
  routes,
  tasks: [read, change],
});
