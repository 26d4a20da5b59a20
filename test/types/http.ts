import { command, type EdgecogError } from "edgecog";
import { cookieJar, createClient, type HttpClient, HttpStatusError, retry, tokenRefresh } from "edgecog/http";
import * as v from "valibot";
import { z } from "zod";
import { typeOf } from "./expect.ts";

const api = createClient({
  timeout: "5s",
  middleware: [
    retry(),
    cookieJar(),
    (request, next) => {
      typeOf(request).is<Request>();
      typeOf(next(request)).is<Promise<Response>>();
      return new Response();
    },
  ],
});

typeOf(api.extend({})).is<HttpClient>();
typeOf(await api.get("/")).is<Response>();
typeOf(await api.get("/").json()).is<unknown>();
typeOf(await api.get("/").json(z.object({ n: z.string().transform(Number) }))).is<{ n: number }>();
typeOf(await api.get("/").json(v.array(v.string()))).is<string[]>();
typeOf(await api.get("/").text()).is<string>();
typeOf(await api.get("/").bytes()).is<Uint8Array>();
typeOf(await api.websocket("/")).is<WebSocket>();

command({ name: "a", run: (ctx) => api.post("/", { ctx, multipart: { file: new Blob(), tags: ["a", 1] } }) });

declare const error: unknown;
if (error instanceof HttpStatusError) {
  error.code satisfies "http-status";
  error satisfies EdgecogError;
}

// @ts-expect-error: only a schema can vouch for a type
api.get("/").json<{ n: number }>();
// @ts-expect-error: not a duration
api.get("/", { timeout: "soon" });
// @ts-expect-error: a query is flat
api.get("/", { query: { a: { b: 1 } } });
// @ts-expect-error: a body belongs to a request
createClient({ json: {} });
// @ts-expect-error: no password
createClient({ auth: { username: "u" } });
// @ts-expect-error: a middleware gives a response
createClient({ middleware: [() => {}] });
// @ts-expect-error: a refresh gives an object
tokenRefresh({ refresh: async () => "token" });
