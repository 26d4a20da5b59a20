import {
  type CommandBot,
  CommandContext,
  type CommandRef,
  commandInnerOf,
  restoreArguments,
} from "../../commands/index.ts";
import {
  type Audience,
  Context,
  type Env,
  type Host,
  hostOf,
  innerOf,
  type Say,
  type Service,
  type Steps,
} from "../../context/index.ts";
import { ComponentContext, type ControlInteraction, INTERACTIONS } from "../../interactions/index.ts";
import { EventContext } from "../../listeners/index.ts";
import type { Origin } from "../../protocol/index.ts";
import { inEnglish } from "../../text/index.ts";
import type { Answering, Argument, ContextData, Invoke, Opening } from "../wire.ts";
import type { Definitions, GuestFunction } from "./definitions.ts";
import { GuestLink, type GuestResponder } from "./link.ts";
import { GuestPass } from "./pass.ts";
import { servicesOf, stepsOf, unsupported } from "./services.ts";

/** For some services that a guest lacks, the part of `ctx` to name in the error when a pushed extension uses it. */
const LACKING: Record<string, string> = {
  sql: "ctx.sql",
  streams: "ctx.stream",
  extensions: "ctx.bot or ctx.use",
  erasing: "ctx.bot",
  presence: "ctx.setPresence",
};

/** A command's `ctx` in a guest. It knows only the extension's own commands, so it asks the scope to send help. */
class GuestCommandContext extends CommandContext {
  override sendHelp(topic: CommandRef | null = this.command): Promise<void> {
    const { bot } = commandInnerOf(this);
    const node = bot.commands.all().find((one) => one === topic || one.definition === (topic as unknown));
    return (hostOf(this) as GuestHost).pass.call("help", node?.fullName ?? topic);
  }
}

/** The `Host` of one pass of a run in a guest. With it, the guest uses the same context classes as the scope. */
export class GuestHost implements Host {
  readonly env = {} as Env;
  readonly speaker = undefined;
  readonly trace = undefined;
  readonly origin: Origin;
  readonly link: GuestLink;
  readonly pass: GuestPass;
  readonly steps: Steps;
  readonly #definitions: Definitions;
  readonly #bot: CommandBot;
  readonly #services: Map<Service<unknown>, unknown>;
  readonly #contexts = new Map<number, Context>();

  constructor(definitions: Definitions, opening: Opening, nudge: () => void) {
    const { commands, extensions } = definitions.registry;
    this.#definitions = definitions;
    this.#bot = { prefix: [], owners: opening.owners, commands, extensions, listenersOf: () => [] };
    this.origin = opening.origin;
    this.link = new GuestLink(opening, () => this.pass);
    this.pass = new GuestPass(
      { run: (invoke) => this.#run(invoke), answering: (id) => this.#answering(id), named: this.link.named },
      nudge,
    );
    this.steps = stepsOf(this.pass);
    this.#services = servicesOf(this.pass, this, definitions.extension);
  }

  async say({ userId, locale }: Audience): Promise<Say> {
    const texts = await this.pass.call<Record<string, string>>("say", { userId, locale });
    return (words) => texts[words.key] ?? inEnglish(words);
  }

  use<Methods>(service: Service<Methods>): Methods {
    return (this.#services.get(service) ?? unsupported(LACKING[service.name] ?? service.name)) as Methods;
  }

  has(service: Service<unknown>): boolean {
    return this.#services.has(service);
  }

  report(error: unknown): void {
    void this.pass.call("report", this.pass.errors.send(error));
  }

  warn(event: string, error: unknown): void {
    void this.pass.call("warn", event, this.pass.errors.send(error));
  }

  async #run({ fn, context, args }: Invoke): Promise<unknown> {
    const { id = 0, data } = context ?? {};
    if (data) this.#contexts.set(id, this.#contextOf(data, args[0]));
    const ctx = this.#contexts.get(id) as Context;
    // A replay skips the checks, so later functions must not rely on anything that the checks have cached in `ctx`.
    if (ctx instanceof CommandContext) commandInnerOf(ctx).forget();
    const values = await Promise.all(args.map((arg) => this.#decode(arg, ctx)));
    return (this.#definitions.functions[fn] as GuestFunction)(ctx as never, ...(values as never[]));
  }

  #decode(arg: Argument, ctx: Context): unknown {
    if ("error" in arg) return this.pass.errors.receive(arg.error);
    if ("failure" in arg) return { failed: true, error: this.pass.errors.receive(arg.failure) };
    if ("value" in arg) return arg.value;
    const read = this.#definitions.values.get(ctx) ?? {};
    const own = Object.keys(arg.kept).map((name) => [name, read[name]]);
    return restoreArguments(arg.kept, async () => Object.fromEntries(own), this.link);
  }

  #contextOf(data: ContextData, first: Argument | undefined): Context {
    if (data.is === "plain") return new Context(this);
    if (data.is === "event") return new EventContext(this, data.event, (first as { value: object }).value);
    if (data.is === "component") return new ComponentContext(this, data.interaction as ControlInteraction);
    const { source, command, menu, ephemeral } = data;
    const { commands } = this.#bot;
    const guards = this.#definitions.extension.components.map(({ guard }) => guard);
    const node =
      (menu ? commands.menus.get(`${menu} ${command}`) : commands.get(command)) ??
      guards.find((guard) => guard?.name === command);
    const responder =
      source.interaction && ephemeral !== undefined
        ? this.use(INTERACTIONS).responder(source.interaction, ephemeral)
        : undefined;
    return new GuestCommandContext(this, this.#bot, source, node ?? unsupported(command), responder);
  }

  #answering(context: number): Answering | undefined {
    const ctx = this.#contexts.get(context);
    return ctx && (innerOf(ctx).responder as GuestResponder | undefined)?.answering;
  }
}
