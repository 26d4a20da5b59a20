// A stand-in for the part of Cloudflare's API that `wrangler deploy` and `wrangler secret bulk` call. It runs what is uploaded.
import { once } from "node:events";
import { rmSync } from "node:fs";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { miniflare } from "../../src/dev/build/toolchain.ts";
import { scratch } from "./cli.ts";

export async function startCloudflare() {
  const folder = scratch();
  /** With `holds`, an upload reaches neither the "worker" nor its "objects", or only the Worker, until `release`. */
  const cloud = { calls: [], secrets: {}, versions: 0, refuses: undefined, holds: undefined, url: undefined };
  let upload;
  /** The uploads that the Worker and its objects run, each with its version and its secrets. */
  let live = {};
  let running;

  function optionsOf(name, { metadata, code, secrets, version }) {
    const bindings = { ...secrets };
    const durableObjects = {};
    for (const { type, name: binding, text, class_name: className } of metadata.bindings) {
      if (type === "plain_text") bindings[binding] = text;
      if (type === "version_metadata") bindings[binding] = { id: String(version) };
      if (type !== "durable_object_namespace") continue;
      const useSQLite = metadata.exports[className].storage === "sqlite";
      durableObjects[binding] = { className, scriptName: "objects", useSQLite };
    }
    const compatibilityDate = metadata.compatibility_date;
    return { name, modules: true, script: code, compatibilityDate, bindings, durableObjects };
  }

  async function run() {
    if (cloud.holds === "worker") return;
    const newest = { ...upload, secrets: { ...cloud.secrets }, version: cloud.versions };
    live = { worker: newest, objects: cloud.holds === "objects" ? live.objects : newest };
    await running?.dispose();
    running = new miniflare.Miniflare(
      miniflare.convertV4MiniflareOptions({
        ...{ host: "127.0.0.1", port: Number(cloud.url ? new URL(cloud.url).port : 0), cf: false },
        ...{ resourcePersistencePath: folder, handleStructuredLogs() {} },
        workers: Object.entries(live).map(([name, version]) => optionsOf(name, version)),
      }),
    );
    cloud.url = (await running.ready).origin;
  }

  async function answer(call, request) {
    if (/^PUT .*\/scripts\/[^/]+$/.test(call)) {
      const form = await request.formData();
      const metadata = JSON.parse(form.get("metadata"));
      upload = { metadata, code: await form.get(metadata.main_module).text() };
      cloud.vars = Object.fromEntries(metadata.bindings.map(({ name, text }) => [name, text]));
      cloud.strategy = metadata.code_update_strategy;
      cloud.versions++;
      return run().then(() => ({
        id: "bot",
        deployment_id: crypto.randomUUID().replaceAll("-", ""),
        startup_time_ms: 1,
      }));
    }
    if (/^PATCH .*\/secrets-bulk$/.test(call)) {
      for (const [name, { text }] of Object.entries((await request.json()).secrets)) cloud.secrets[name] = text;
      cloud.versions++;
      return run().then(() => ({}));
    }
    if (call.endsWith("/workers/subdomain")) return { subdomain: "example" };
    if (/\/workers\/workers\/[^/]+$/.test(call))
      return { subdomain: { enabled: true, previews_enabled: false, url: "https://bot.example.workers.dev" } };
    if (call.endsWith("/subdomain")) return { enabled: true, previews_enabled: false };
    if (call.endsWith("/schedules")) return { schedules: await request.json() };
    if (call.endsWith("/secrets")) return Object.keys(cloud.secrets).map((name) => ({ name, type: "secret_text" }));
    if (call.endsWith("/deployments")) return { deployments: [] };
    if (/\/services\/[^/]+$/.test(call))
      return (
        upload && {
          default_environment: {
            environment: "production",
            script: { tag: "t", last_deployed_from: cloud.deployedFrom ?? "wrangler" },
          },
        }
      );
    return {};
  }

  const server = createServer(async (incoming, response) => {
    const { method, url, headers } = incoming;
    const body = await buffer(incoming);
    const call = `${method} ${url.split("?")[0]}`;
    cloud.calls.push(call);
    const request = new Request("http://127.0.0.1", { method, headers, body: body.length > 0 ? body : undefined });
    const isRefused = cloud.refuses?.test(call);
    const result = isRefused ? undefined : await answer(call, request);
    const [status, error] = isRefused
      ? [400, { code: 10_021, message: "Refused" }]
      : [404, { code: 10_090, message: "No such Worker" }];
    const errors = result ? [] : [error];
    response.writeHead(result ? 200 : status, { "content-type": "application/json" });
    response.end(JSON.stringify({ success: Boolean(result), errors, messages: [], result }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(async () => {
    server.close().closeAllConnections();
    await running?.dispose();
  });
  const api = `http://127.0.0.1:${server.address().port}`;
  return Object.assign(cloud, {
    /** Deletes the Worker's data, and stops the Worker until `release`. */
    async wipe() {
      await running.dispose();
      running = undefined;
      rmSync(folder, { recursive: true });
    },
    release(holds) {
      cloud.holds = holds;
      return run();
    },
    env: { CLOUDFLARE_API_BASE_URL: api, CLOUDFLARE_API_TOKEN: "stand-in", CLOUDFLARE_ACCOUNT_ID: "a".repeat(32) },
  });
}
