import { sign } from "node:crypto";
import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { Endpoint } from "./endpoint.ts";
import { LocalGateway } from "./gateway.ts";
import { createApi, type Interceptor, type RestCall } from "./http.ts";
import { PRIVILEGED_INTENTS, switchesFor } from "./intents.ts";
import { InteractionClient } from "./interactions/client.ts";
import { LocalOAuth } from "./oauth.ts";
import { RateLimits } from "./rate-limits.ts";
import { accountRoutes } from "./routes/account.ts";
import { channelRoutes } from "./routes/channels.ts";
import { entitlementRoutes } from "./routes/entitlements.ts";
import { guildRoutes } from "./routes/guilds.ts";
import { interactionRoutes } from "./routes/interactions.ts";
import { inviteRoutes } from "./routes/invites.ts";
import { memberRoutes } from "./routes/members.ts";
import { messageRoutes } from "./routes/messages.ts";
import { reactionRoutes } from "./routes/reactions.ts";
import { roleRoutes } from "./routes/roles.ts";
import { threadRoutes } from "./routes/threads.ts";
import { webhookRoutes } from "./routes/webhooks.ts";
import { LocalVoice } from "./voice/voice.ts";
import { World } from "./world.ts";

export interface LocalDiscordOptions {
  /** Whether Discord's rate limits apply. They do by default. */
  rateLimits?: boolean;
  /** Whether to keep every request in `calls`. On by default. */
  record?: boolean;
  shards?: number;
  /** The privileged intents that are turned on. By default, all. */
  privileged?: number;
  heartbeatMs?: number;
  /** Called whenever a client asks for something that the local Discord lacks. */
  onUnsupported?(what: string, call?: string): void;
}

/** A strict stand-in for Discord on loopback: a gateway, a REST API and a voice server over one `World`. */
export class LocalDiscord {
  readonly endpoint: Endpoint;
  readonly token: string;
  readonly world: World;
  readonly gateway: LocalGateway;
  readonly voice: LocalVoice;
  readonly interactions: InteractionClient;
  readonly oauth: LocalOAuth;
  readonly calls: RestCall[] = [];
  /** Descriptions of everything that a client has asked for and the local Discord lacks. */
  readonly unsupported: string[] = [];
  /** Answers a request to the REST API in this process, without a socket, just as the HTTP server would. */
  readonly fetch: (request: Request) => Response | Promise<Response>;
  intercept: Interceptor | undefined;
  readonly #server: Server;

  constructor(options: LocalDiscordOptions = {}, endpoint: Endpoint = new Endpoint()) {
    this.endpoint = endpoint;
    this.token = endpoint.token;
    this.#server = endpoint.server;
    const {
      rateLimits = true,
      record = true,
      shards = 1,
      privileged = PRIVILEGED_INTENTS,
      heartbeatMs = 41_250,
    } = options;
    const { token } = this;
    const unsupported = (what: string, call?: string): void => {
      this.unsupported.push(what);
      options.onUnsupported?.(what, call);
    };
    const world = new World(
      endpoint.keys.publicKey.export({ format: "der", type: "spki" }).subarray(-32).toString("hex"),
    );
    this.world = world;
    world.application.flags = switchesFor(privileged);
    this.voice = new LocalVoice(world, unsupported);
    this.gateway = new LocalGateway(
      world,
      this.voice,
      this.#server,
      { token, shards, privileged, heartbeatMs, rateLimits },
      unsupported,
    );
    this.interactions = new InteractionClient(world);
    this.oauth = new LocalOAuth(world);
    const http = {
      login: this.oauth.routes,
      token,
      unsupported,
      rateLimits: rateLimits ? new RateLimits(() => world.now()) : undefined,
      interceptor: () => this.intercept,
      record: record ? (call: RestCall) => void this.calls.push(call) : undefined,
    };
    const api = createApi(http, (routes) => {
      accountRoutes(routes, world, this.gateway);
      webhookRoutes(routes, world);
      memberRoutes(routes, world, this.voice);
      interactionRoutes(routes, world, this.interactions);
      for (const addRoutes of [
        messageRoutes,
        reactionRoutes,
        channelRoutes,
        threadRoutes,
        guildRoutes,
        roleRoutes,
        inviteRoutes,
        entitlementRoutes,
      ])
        addRoutes(routes, world);
    });
    this.fetch = api.fetch;
    this.#server.on("request", getRequestListener(api.fetch, { overrideGlobalObjects: false }));
  }

  /** The value for `DISCORD_API_URL`. */
  get apiUrl(): string {
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}/api`;
  }

  async listen(): Promise<this> {
    if (!this.#server.listening) await once(this.#server.listen(0, "127.0.0.1"), "listening");
    this.gateway.url = new URL(this.apiUrl).origin.replace("http", "ws");
    return this;
  }

  /** Sets the application's Interactions Endpoint URL. Without a URL, interactions go over the gateway. */
  setInteractionsUrl(url: string | undefined): void {
    const post = async (interaction: object): Promise<void> => {
      const body = JSON.stringify(interaction);
      const response = await fetch(url ?? "", { method: "POST", body, headers: this.sign(body) });
      const text = await response.text();
      if (response.status === 200) this.unsupported.push("answering an interaction in its HTTP response");
      if (response.status !== 202)
        throw new Error(`The Worker answered an interaction with ${response.status}: ${text}`);
    };
    this.world.application.interactions_endpoint_url = url ?? null;
    this.interactions.post = url === undefined ? undefined : post;
  }

  /** Returns the signed headers with which Discord posts an interaction. */
  sign(body: string, time: number = Date.now()): Record<string, string> {
    const timestamp = String(Math.floor(time / 1000));
    const signature = sign(null, Buffer.from(timestamp + body), this.endpoint.keys.privateKey).toString("hex");
    return { "content-type": "application/json", "x-signature-timestamp": timestamp, "x-signature-ed25519": signature };
  }

  /**
   * Disconnects all gateway and voice clients but keeps the server listening, for the next local Discord on this
   * endpoint.
   */
  leave(): void {
    this.gateway.drop();
    this.voice.close();
    this.#server.removeAllListeners("request").removeAllListeners("upgrade");
  }

  close(): void {
    this.leave();
    this.#server.close().closeAllConnections();
  }
}
