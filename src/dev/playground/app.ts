import { setTimeout as sleep } from "node:timers/promises";
import type { HttpBindings } from "@hono/node-server";
import { Hono, type MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import { streamSSE } from "hono/streaming";
import { getMimeType } from "hono/utils/mime";
import { attach, NotAllowed } from "../discord/index.ts";
import { perform } from "./actions.ts";
import type { Assets } from "./assets.ts";
import { guard } from "./guard.ts";
import type { Observer } from "./observer.ts";
import { readAction } from "./read-action.ts";
import { actorAt, viewerAt, viewOf } from "./view.ts";

const MAX_ACTION_BYTES = 128 * 1024;
const MAX_UPLOAD_BYTES = 10 * 1024 * 1024;
/** How long the server waits after a change before it updates the page, so that further changes are sent with it. */
const GATHER_MS = 25;
/**
 * How often the page's view is rebuilt even without a change event, because some changes, such as the end of typing,
 * have none.
 */
const LOOK_AGAIN_MS = 1000;
/** The types that are served as images. SVG is left out, because it can contain a script. */
const PICTURE = /^image\/(?:png|jpeg|gif|webp|avif)$/;

const limit = (maxSize: number): MiddlewareHandler =>
  bodyLimit({
    maxSize,
    onError: (c) => c.json({ error: `That is too large. The playground takes up to ${maxSize / 1024} KiB.` }, 413),
  });

/** Serves the page and the API that it uses. A request's query names the viewing user and their channel. */
export function createApp(observer: Observer, assets: Assets): Hono<{ Bindings: HttpBindings }> {
  const { stack } = observer.session;
  const { world } = stack.discord;
  const app = new Hono<{ Bindings: HttpBindings }>().use(guard);

  app.get("/api/events", (c) => {
    const seat = c.req.query();
    actorAt(stack, seat);
    const since = world.now();
    return streamSSE(c, async (stream) => {
      const sent = new Map<string, string>();
      let change = Promise.withResolvers<void>();
      const wake = (): void => change.resolve();
      const timer = setInterval(wake, LOOK_AGAIN_MS).unref();
      observer.on("change", wake);
      try {
        // Views are not queued. A slow page gets the newest view once it has received the previous view.
        while (!stream.aborted) {
          change = Promise.withResolvers();
          const parts = Object.entries(viewOf(observer, viewerAt(stack, seat), since)).flatMap(([name, part]) => {
            const json = JSON.stringify(part);
            return sent.get(name) !== json && sent.set(name, json) ? `"${name}":${json}` : [];
          });
          if (parts.length > 0) await stream.writeSSE({ data: `{${parts.join(",")}}`, retry: 1000 });
          await change.promise;
          await sleep(GATHER_MS);
        }
      } finally {
        clearInterval(timer);
        observer.off("change", wake);
      }
    });
  });

  app.post("/api/actions", limit(MAX_ACTION_BYTES), async (c) => {
    const action = readAction(await c.req.json().catch(() => undefined));
    const answer = await perform(observer, actorAt(stack, c.req.query()), action);
    observer.forgetOld();
    observer.emit("change");
    return c.json(answer);
  });

  app.post("/api/files", limit(MAX_UPLOAD_BYTES), async (c) => {
    const name = c.req.query("name")?.slice(0, 200).toWellFormed() || "file";
    const type = getMimeType(name) ?? "application/octet-stream";
    const { id } = attach(world, { name, type, data: new Uint8Array(await c.req.arrayBuffer()) });
    observer.forgetOld();
    return c.json({ id });
  });

  app.get("/api/files/:id", (c) => {
    const file = world.messages.files.get(c.req.param("id"));
    if (!file) return c.notFound();
    const type = getMimeType(file.attachment.filename) ?? "";
    return c.body(file.data as Uint8Array<ArrayBuffer>, 200, {
      "content-type": PICTURE.test(type) ? type : "application/octet-stream",
      "content-disposition": "attachment",
    });
  });

  app.get("/:name?", (c) => {
    const name = c.req.param("name") ?? "index.html";
    const asset = assets.get(name) as Uint8Array<ArrayBuffer> | undefined;
    return asset ? c.body(asset, 200, { "content-type": getMimeType(name) ?? "text/plain" }) : c.notFound();
  });

  return app.onError((error, c) => c.json({ error: error.message }, error instanceof NotAllowed ? 400 : 500));
}
